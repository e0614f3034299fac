"""Messages on any console: one line each, with no control characters, and in the letters that it has."""

import codecs
import re
import sys
import unicodedata

import click

from rigorous.storage.text import printable

_SPELLED = {"±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "−": "-", "×": "x", "·": "*", "′": "'", "…": "..."}
_SPELLED |= {"∈": "in", "↦": "|->", "→": "->", "∂": "d", "²": "^2", "∞": "infinity"}


def _letter(mark: str) -> str:
    if greek := re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(mark, "")):
        name = greek[1].replace("LAMDA", "LAMBDA")
        return name.title() if mark.isupper() else name.lower()
    return _SPELLED.get(mark, ascii(mark)[1:-1])


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_letter, error.object[error.start : error.end])), error.end


def spell_out_what_is_missing() -> None:
    """A console that lacks ± or μ gets +/- and mu."""
    codecs.register_error("rigorous", _spelled_out)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="rigorous")


def say(label: str, message: object) -> None:
    """One line on standard error."""
    line = printable(" ".join(str(message).split()))
    click.echo(f"{label}: {line if len(line) <= 1000 else f'{line[:500]} … {line[-500:]}'}", file=sys.stderr)

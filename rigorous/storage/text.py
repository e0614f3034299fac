"""Users' text files, in the encodings in which editors and spreadsheets save them."""

import codecs
import os
import re

from rigorous.errors import InputError
from rigorous.storage.files import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys((0xA0, 0x202F, 0x3000), ord(" "))


def read_text(path: str | os.PathLike[str]) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252, with every kind of line end as a newline.

    Full-width characters and unbreakable spaces become ASCII, and a Markdown fence around the whole is dropped.
    """
    content = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"cannot read {path}: it is not valid {encoding.upper()} text") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text:
        raise InputError(f"cannot read {path}: it is not a text file (save a workbook as CSV)")
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)
    if fenced := re.fullmatch(r"\s*```\w*(\n.*\n)```\s*", text, re.DOTALL):
        text = fenced[1]
    if not text.strip():
        raise InputError(f"cannot read {path}: it is empty")
    return text


def printable(text: str) -> str:
    """Text in which nothing acts on a terminal or reorders a line: such characters are spelled as in Python."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)

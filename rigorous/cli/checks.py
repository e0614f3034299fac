"""Numbers on the command line are checked before any work starts."""

from typing import Any

import click

from rigorous.errors import InputError
from rigorous.fields import exact

LARGEST = 10**100
_NUMBERS = {
    *("--jacobi", "--energy", "--to-jacobi", "--to-energy", "--state", "--period", "--time", "--limit", "--radius"),
    *("--box", "--frequency", "--step", "--tolerance", "--reach", "--scale", "--sigma", "--mesh", "--at"),
    *("--rotation", "--noble"),
}


def _numbers(_: Any, option: click.Parameter, words: Any) -> Any:
    for word in ",".join([words] if isinstance(words, str) else words).split(",") if words not in (None, ()) else ():
        try:
            if abs(exact(word)) > LARGEST:
                raise InputError(f"{word!r:.40} is larger than 1e100")
        except InputError as error:
            raise InputError(f"{option.opts[0]}: {error}") from None
    return "".join(words.split()) if isinstance(words, str) else words


def check_numbers(command: click.Command) -> None:
    for option in command.params:
        if option.opts[0] in _NUMBERS:
            option.callback = _numbers

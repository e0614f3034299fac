"""Model files, in TOML."""

import os
import tomllib

from rigorous.errors import InputError
from rigorous.models import NAMES, Model, is_named, named_model
from rigorous.models.description import from_description
from rigorous.storage.text import read_text


def model(name: str | os.PathLike[str]) -> Model:
    """A built-in model by its name, as on the command line, or the model in a TOML file."""
    if isinstance(name, str) and is_named(name):
        return named_model(name)
    if not os.path.exists(name):
        raise InputError(f"unknown model {os.fspath(name)!r:.200}: it is no file, and none of {NAMES}")
    text = read_text(name)
    try:
        # An unquoted decimal means what it says, as a quoted one does.
        return from_description(tomllib.loads(text, parse_float=lambda number: number.replace("_", "")))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None

"""Figures. matplotlib is optional, and is imported on first use."""

import io
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rigorous.errors import InputError
from rigorous.storage.files import write_bytes

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps")


def check(path: str) -> str:
    """The format in which a figure can be written to this path."""
    if find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib: install the extra `plot`")
    suffix = Path(path).suffix[1:].lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot tell the format of {path}: end its name with .png, .pdf or .svg")
    return suffix


def save(figure: Any, path: str) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=check(path), dpi=130)
    write_bytes(path, content.getvalue())

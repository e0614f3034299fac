"""Versioned JSON documents, written atomically."""

import json
import os
import secrets
from pathlib import Path
from typing import Any

from rigorous.errors import InputError

MAX_BYTES = 1 << 28


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there."""
    target = Path(path).resolve()
    draft = target.parent / f".rigorous-{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        try:
            with open(draft, "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"cannot read {path}: it is larger than {MAX_BYTES >> 20} MiB")
    return content


def write_document(path: str | os.PathLike[str], kind: str, version: int, body: dict[str, Any]) -> None:
    """A JSON object with one top-level key to a line, starting with the format and its version."""
    entries = {"format": f"rigorous-{kind}", "version": version, **body}
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in entries.items())
    write_bytes(path, f"{{\n{lines}\n}}\n".encode())


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader who sees one of two entries of the same name must not be told that the other was verified."""
    entries = dict(pairs)
    if len(entries) < len(pairs):
        raise ValueError("a key stands twice in one object")
    return entries


def read_document(path: str | os.PathLike[str], kind: str, version: int) -> dict[str, Any]:
    """The body of a document of this kind, whose version is at most `version`."""
    content = read_bytes(path)
    try:
        document = json.loads(content, object_pairs_hook=_unique)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {kind}: it is not complete, valid JSON ({error})") from None
    if not isinstance(document, dict) or document.pop("format", None) != f"rigorous-{kind}":
        raise InputError(f'{path} is not a {kind}: it lacks "format": "rigorous-{kind}"')
    found = document.pop("version", None)
    if type(found) is not int or found < 1:
        raise InputError(f"{path} has no valid format version")
    if found > version:
        raise InputError(f"{path} has format version {found}, and this release reads up to {version}: upgrade rigorous")
    return document

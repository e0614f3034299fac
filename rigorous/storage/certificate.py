"""Certificates: a model, the exact data of a candidate, and the claims made of it."""

import dataclasses
import importlib
import math
import os
import pkgutil
import re
import typing
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from types import UnionType
from typing import Any

import numpy as np
from flint import arb

from rigorous import fields, proof
from rigorous.errors import InputError, NotProved
from rigorous.fields import Array, Field, exact
from rigorous.fields.exact import text
from rigorous.models import Model
from rigorous.models.description import from_source
from rigorous.proof.claims import Candidate, Claim, Interval
from rigorous.storage.files import read_document, write_document

VERSION = 1

_BINARY = re.compile(r"(-?0x[0-9a-f]{1,5000})p(-?[0-9]{1,6})")


@cache
def _kinds() -> dict[str, type[Candidate]]:
    """The candidates that the modules of proof/ define, by their `kind`."""
    modules = [
        importlib.import_module(f"{proof.__name__}.{found.name}") for found in pkgutil.iter_modules(proof.__path__)
    ]
    classes = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    return {cls.kind: cls for cls in classes if issubclass(cls, Candidate) and "kind" in vars(cls)}


def _members(cls: Any) -> dict[str, Any]:
    """The stored fields of a dataclass, with their types. The model is stored once for the whole file."""
    types = typing.get_type_hints(cls)
    return {member.name: types[member.name] for member in dataclasses.fields(cls) if member.name != "model"}


def _encode(value: Any, kind: Any) -> Any:
    if isinstance(value, Fraction):
        return text(value)
    if isinstance(value, Array):
        pairs = (ball.man_exp() for ball in value.field.to_arb(value).flat)
        return {"field": value.field.name, "shape": value.shape, "values": [f"{int(m):#x}p{e}" for m, e in pairs]}
    if isinstance(value, tuple):
        return [_encode(entry, typing.get_args(kind)[0]) for entry in value]
    if dataclasses.is_dataclass(kind):
        return {name: _encode(getattr(value, name), member) for name, member in _members(kind).items()}
    return value


def _expect(value: Any, kind: Any, where: str, keys: Any = None) -> Any:
    if type(value) is not kind:
        raise InputError(f"{where} is not of the type {kind.__name__}")
    if keys is not None and set(value) != set(keys):
        raise InputError(f"{where} must have the keys {', '.join(keys)}, and no others")
    return value


def _decode_array(entry: Any, where: str) -> Array:
    _expect(entry, dict, where, ("field", "shape", "values"))
    field = fields.field(_expect(entry["field"], str, f"{where}.field"))
    shape = [_expect(size, int, f"{where}.shape") for size in _expect(entry["shape"], list, f"{where}.shape")]
    values = _expect(entry["values"], list, f"{where}.values")
    if field.encloses or len(shape) > 8 or min(shape, default=1) < 1 or math.prod(shape) != len(values):
        raise InputError(f"{where} must hold floating-point numbers, as many as its shape says")
    matches = [_BINARY.fullmatch(_expect(value, str, f"a number of {where}")) for value in values]
    if not all(matches):
        raise InputError(f"{where} has a number that is not written like 0x1bp-4")
    balls = np.array([arb((int(match[1], 16), int(match[2]))) for match in matches if match]).reshape(shape)
    array = field.from_arb(balls)
    if not np.all(field.to_arb(array) == balls):
        raise InputError(f"{where} has a number that {field} cannot hold exactly")
    return array


def _decode(entry: Any, kind: Any, model: Model, where: str) -> Any:
    if isinstance(kind, UnionType):
        return None if entry is None else _decode(entry, typing.get_args(kind)[0], model, where)
    if kind is Fraction:
        return exact(_expect(entry, str, where))
    if kind is Array:
        return _decode_array(entry, where)
    if typing.get_origin(kind) is tuple:
        return tuple(_decode(item, typing.get_args(kind)[0], model, where) for item in _expect(entry, list, where))
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        members = _members(kind)
        _expect(entry, dict, where, members)
        values = {name: _decode(entry[name], member, model, f"{where}.{name}") for name, member in members.items()}
        return kind(model=model, **values) if issubclass(kind, Candidate) else kind(**values)
    return _expect(entry, kind, where)


def encode_claim(claim: Claim) -> Any:
    if isinstance(claim, Interval):
        return {"lo": text(claim.lo), "hi": text(claim.hi)}
    return text(claim) if isinstance(claim, Fraction) else [encode_claim(entry) for entry in claim]


def _decode_claim(entry: Any, where: str, depth: int = 0) -> Claim:
    if isinstance(entry, dict):
        _expect(entry, dict, where, ("lo", "hi"))
        return Interval(*(exact(_expect(entry[end], str, f"{where}.{end}")) for end in ("lo", "hi")))
    if isinstance(entry, list) and depth < 4:
        return tuple(_decode_claim(item, where, depth + 1) for item in entry)
    return exact(_expect(entry, str, where))


def write(path: str | os.PathLike[str], candidate: Candidate, field: Field, claims: Mapping[str, Claim]) -> None:
    body = {
        "kind": candidate.kind,
        "model": candidate.model.source,
        "field": field.name,
        "claims": {name: encode_claim(claim) for name, claim in claims.items()},
        "data": _encode(candidate, _kinds()[candidate.kind]),
    }
    write_document(path, "certificate", VERSION, body)


def read(path: str | os.PathLike[str]) -> tuple[Candidate, Field, dict[str, Claim]]:
    """What a certificate says, unchecked. InputError if the file is none, and NotProved if its contents are unsound."""
    body = read_document(path, "certificate", VERSION)
    try:
        _expect(body, dict, "the certificate", ("kind", "model", "field", "claims", "data"))
        kind, name = (_expect(body[key], str, key) for key in ("kind", "field"))
        field = fields.field(name)
        if kind not in _kinds() or not field.encloses:
            raise InputError(f"there is no proof of the kind {kind!r:.40} in {field}")
        claims = _expect(body["claims"], dict, "claims")
        candidate = _decode(body["data"], _kinds()[kind], from_source(body["model"]), "data")
        return candidate, field, {key: _decode_claim(entry, f"the claim {key!r:.40}") for key, entry in claims.items()}
    except InputError as error:
        raise NotProved(str(error)) from None

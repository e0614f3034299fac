"""Result files: nested records, each of which names its kind. docs/reference/formats.md has the format."""

import dataclasses
import json
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from types import NoneType
from typing import Any, NamedTuple, Protocol

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field
from rigorous.fields.inputs import PathLike
from rigorous.models import Model
from rigorous.models.description import from_source, require_genuine
from rigorous.models.embedding import Embedding, polynomial_embedding
from rigorous.proof.claims import Candidate, Claim
from rigorous.storage import certificate
from rigorous.storage.arrays import expect
from rigorous.storage.codec import Codec, Declared, to_read, to_write
from rigorous.storage.files import Document, Json, checked_path, write_document
from rigorous.storage.layout import Layout
from rigorous.storage.unchecked import marked

VERSION = 1
MAX_DEPTH = 32

# The kinds whose `data` is a plain value. With "model" and "theorem" they are the kinds that have no layout.
VALUES: dict[str, Declared] = {
    "none": NoneType,
    "boolean": bool,
    "integer": int,
    "float": float,
    "text": str,
    "rational": Fraction,
    "array": Array,
    "numpy": np.ndarray,
    "list": list[Any],
    "tuple": tuple[Any, ...],
    "dict": dict[str, Any],
}


class Proved(Protocol):
    """What is stored of a theorem."""

    candidate: Candidate
    field: Field
    claims: Mapping[str, Claim]


class Vocabulary(NamedTuple):
    """What a file may hold besides models and plain values."""

    layouts: Mapping[str, Layout]  # by the name of the kind
    theorem_class: type
    verify: Callable[[Document], Proved]  # every theorem that is read goes through this


def write(path: PathLike, result: object, beside: Mapping[str, object], vocabulary: Vocabulary) -> None:
    """A result file, with other keys `beside` the result."""
    try:
        record = _ResultCodec(checked_path(path), vocabulary).encode(result, Any, None, "result")
    except InputError as error:
        raise InputError(f"cannot write {path!s:.200}: {error}") from None
    write_document(path, "result", VERSION, {**beside, "result": record})


def decode(document: Document, vocabulary: Vocabulary) -> object:
    """The result in a file that has been read."""
    try:
        return _ResultCodec(document.path, vocabulary).decode(document.body.get("result"), Any, None, "result")
    except InputError as error:
        raise InputError(f"cannot load {document.path}: {error}") from None


def _class_of(declared: Declared) -> type:
    """The class list for list[Any], and any class for itself."""
    return typing.cast(type, typing.get_origin(declared) or declared)


class _ResultCodec(Codec):
    """A record says which kind it is. It names its model unless it is part of a record that does."""

    def __init__(self, path: str, vocabulary: Vocabulary) -> None:
        super().__init__()
        self._path = path
        self._layouts = vocabulary.layouts
        self._verify = vocabulary.verify
        self._classes: dict[str, type] = {  # by the name of the kind
            **{name: _class_of(declared) for name, declared in VALUES.items()},
            "model": Model,
            "theorem": vocabulary.theorem_class,
            **{name: layout.cls for name, layout in self._layouts.items()},
        }
        self._names = {cls: name for name, cls in self._classes.items()}
        self._depth = 0
        self._arrays_of_balls = 0  # how many have been met so far
        self._sources: dict[Model, Json] = {}
        self._models: dict[str, Model] = {}

    def checked(self, array: Array, where: str) -> Array:
        if array.field.encloses:
            self._arrays_of_balls += 1
        return array

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self._depth += 1
        try:
            if self._depth > MAX_DEPTH:
                raise InputError(f"results are nested more than {MAX_DEPTH} deep")
            yield
        finally:
            self._depth -= 1

    # Writing

    def encode_record(self, value: Any, declared: Declared, model: Model | None, where: str) -> Json:
        if isinstance(value, np.generic):
            value = value.item()
        name = next((self._names[cls] for cls in type(value).__mro__ if cls in self._names), None)
        if name is None or not (declared is Any or isinstance(value, declared)):
            raise InputError(f"{where} is a {type(value).__name__}, which cannot be saved")
        with self._deeper():
            if name in self._layouts:
                return {"kind": name, **self._encode_result(value, self._layouts[name], model, where)}
            if name == "model":
                data = self._source(value)
            elif name == "theorem":
                data = {
                    "version": certificate.VERSION,
                    **certificate.encode(value.candidate, value.field, value.claims, value.pieces),
                }
            else:
                data = self.encode(value, VALUES[name], model, where)
        return {"kind": name, "data": data}

    def _encode_result(self, result: object, layout: Layout, model: Model | None, where: str) -> dict[str, Json]:
        values = layout.values_of(result)
        layout.made(values, where)  # what `load` would refuse is not written
        record = {}
        if layout.has_model:
            if model is None:
                model = values["model"]
                record["model"] = self._source(values["model"])
            elif values["model"].name != model.name:
                raise InputError(f"{where} belongs to another model than the result that it is part of")
        record["data"] = {
            key: self.encode(values[key], declared, model, f"{where}.{key}")
            for key, declared in to_write(layout.record, values.get).items()
        }
        return record

    def _source(self, model: Model) -> Json:
        if model not in self._sources:
            try:
                require_genuine(model)
            except InputError:
                raise InputError("only a built-in model, or one from a file or a function, can be saved") from None
            self._sources[model] = {"embedding": model.base.source} if isinstance(model, Embedding) else model.source
        return self._sources[model]

    # Reading

    def decode_record(self, entry: Json, declared: Declared, model: Model | None, where: str) -> Any:
        name = expect(expect(entry, dict, where).get("kind"), str, f"the kind of {where}")
        if name not in self._classes:
            raise InputError(f"{where} is of the unknown kind {name!r:.40}: upgrade rigorous if that is a new one")
        if not (declared is Any or issubclass(self._classes[name], declared)):
            raise InputError(f"{where} cannot be of the kind {name!r}")
        if model is None and name in self._layouts and self._layouts[name].has_model:
            expect(entry, dict, where, ["kind", "model", "data"])
            model = self._model(entry["model"])
        else:
            expect(entry, dict, where, ["kind", "data"])
        with self._deeper():
            if name in self._layouts:
                return self._decode_result(entry["data"], self._layouts[name], model, where)
            if name == "model":
                return self._model(entry["data"])
            if name == "theorem":
                return self._verified(expect(entry["data"], dict, where), model, where)
            return self.decode(entry["data"], VALUES[name], model, where)

    def _decode_result(self, data: Json, layout: Layout, model: Model | None, where: str) -> object:
        members = to_read(layout.record, data, where)
        balls_before = self._arrays_of_balls
        values = {key: self.decode(data[key], declared, model, f"{where}.{key}") for key, declared in members.items()}
        if layout.has_model:
            values["model"] = model
        result = layout.made(values, where)
        if self._arrays_of_balls > balls_before and dataclasses.is_dataclass(result):
            return marked(result)
        return result

    def _model(self, source: Json) -> Model:
        key = json.dumps(source)
        if key not in self._models:
            if isinstance(source, dict) and list(source) == ["embedding"]:
                self._models[key] = polynomial_embedding(from_source(source["embedding"]))
            else:
                self._models[key] = from_source(source)
        return self._models[key]

    def _verified(self, data: dict[str, Json], model: Model | None, where: str) -> Proved:
        version = expect(data.get("version"), int, f"{where}.version")
        if not 1 <= version <= certificate.VERSION:
            raise InputError(f"{where} has format version {version!s:.20}: upgrade rigorous if that is a new one")
        body = {key: value for key, value in data.items() if key != "version"}
        theorem = self._verify(Document(f"{where} of {self._path}", "certificate", body))
        if model is not None and theorem.candidate.model.name != model.name:
            raise InputError(f"{where} is about another model")
        return theorem

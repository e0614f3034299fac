"""Certificates: a model, the exact data of a candidate, and the claims made of it. Nothing here checks the claims."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from rigorous import fields
from rigorous.errors import InputError, NotProved
from rigorous.fields import Field
from rigorous.fields.decimals import Interval
from rigorous.fields.inputs import PathLike
from rigorous.models.description import from_source
from rigorous.proof.claims import Candidate, Claim
from rigorous.proof.pieces import MAX_HALVINGS, Piece, piece_of
from rigorous.storage.arrays import expect
from rigorous.storage.codec import Codec
from rigorous.storage.files import Document, Json, read_document, write_document

VERSION = 1
_MAX_CLAIM_AXES = 4


class Certificate(NamedTuple):
    """What a certificate says, unchecked."""

    candidate: Candidate
    field: Field
    claims: dict[str, Claim]


def write(
    path: PathLike, candidate: Candidate, field: Field, claims: Mapping[str, Claim], pieces: Sequence[Piece] = ()
) -> None:
    write_document(path, "certificate", VERSION, encode(candidate, field, claims, pieces))


def read(path: PathLike) -> Document:
    """The file's JSON. It raises `InputError` if the file is no certificate."""
    return read_document(path, {"certificate": VERSION})


def encode(
    candidate: Candidate, field: Field, claims: Mapping[str, Claim], pieces: Sequence[Piece] = ()
) -> dict[str, Json]:
    """A finder's result is stored as its checker, the base class that names the kind, and without its other fields."""
    checker = next(cls for cls in type(candidate).__mro__ if "kind" in vars(cls))
    codec = Codec()
    body = {
        "kind": candidate.kind,
        "model": candidate.model.source,
        "field": field.name,
        "claims": {name: _encode_claim(claim, codec, f"the claim {name!r}") for name, claim in claims.items()},
        "data": codec.encode(candidate, checker, candidate.model, "data"),
    }
    if pieces:
        body["pieces"] = {path: codec.encode(part, checker, part.model, f"the piece {path}") for path, part in pieces}
    return body


def decode(body: dict[str, Json], checkers: Mapping[str, type[Candidate]]) -> Certificate:
    """The certificate of one of these kinds. It raises `NotProved` if the contents make no sense."""
    codec = Codec()
    try:
        optional = ["pieces"] if "pieces" in expect(body, dict, "the certificate") else []
        expect(body, dict, "the certificate", ("kind", "model", "field", "claims", "data", *optional))
        kind = expect(body["kind"], str, "kind")
        field = fields.field(expect(body["field"], str, "field"))
        if kind not in checkers or not field.encloses:
            raise InputError(f"this release has no proof of the kind {kind!r:.40} in {field}")
        entries = expect(body["claims"], dict, "claims")
        candidate = codec.decode(body["data"], checkers[kind], from_source(body["model"]), "data")
        claims = {name: _decode_claim(entry, codec, f"the claim {name!r:.40}") for name, entry in entries.items()}
    except InputError as error:
        raise NotProved(str(error)) from None
    return Certificate(candidate, field, claims)


def decode_pieces(body: dict[str, Json], whole: Candidate) -> tuple[Piece, ...]:
    """The pieces of a certificate whose candidate has been decoded. Most have none."""
    codec = Codec()
    try:
        entries = expect(body.get("pieces", {}), dict, "pieces")
        if len(entries) > 2**MAX_HALVINGS:
            raise InputError(f"a proof has at most {2**MAX_HALVINGS} pieces")
        return tuple(
            Piece(path, codec.decode(entries[path], type(whole), piece_of(whole.model, path), f"the piece {path}"))
            for path in sorted(entries)
        )
    except InputError as error:
        raise NotProved(str(error)) from None


def _encode_claim(claim: Claim, codec: Codec, where: str) -> Json:
    if isinstance(claim, Interval):
        return codec.encode_record(claim, Interval, None, where)
    if isinstance(claim, Fraction):
        return codec.encode(claim, Fraction, None, where)
    return [_encode_claim(entry, codec, where) for entry in claim]


def _decode_claim(entry: Json, codec: Codec, where: str, axes: int = 0) -> Claim:
    if isinstance(entry, dict):
        expect(entry, dict, where, Interval._fields)
        return Interval(codec.rational(entry["lo"], f"{where}.lo"), codec.rational(entry["hi"], f"{where}.hi"))
    if isinstance(entry, list) and axes < _MAX_CLAIM_AXES:
        return tuple(_decode_claim(item, codec, where, axes + 1) for item in entry)
    return codec.rational(entry, where)

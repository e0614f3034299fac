"""Coefficient fields: an algorithm is written once, and the field makes it fast, precise or guaranteed."""

import re

from rigorous.errors import InputError, whole_number
from rigorous.fields.arb import ArbField, arb_field
from rigorous.fields.array import Array, concatenate, stack
from rigorous.fields.ball64 import BALL64
from rigorous.fields.base import Field
from rigorous.fields.exact import exact
from rigorous.fields.float64 import FLOAT64
from rigorous.fields.mp import mp_field

__all__ = [
    "BALL64",
    "FLOAT64",
    "ArbField",
    "Array",
    "Field",
    "arb_field",
    "concatenate",
    "exact",
    "field",
    "stack",
]

MAX_BITS = 16384


def field(name: str | Field | None = None) -> Field:
    """The field called `float64` (the default), `mp:BITS`, `ball64` or `arb:BITS`."""
    if isinstance(name, Field):
        return name
    if name is None or name == "float64":
        return FLOAT64
    if name == "ball64":
        return BALL64
    match = re.fullmatch(r"(mp|arb):([0-9]{1,9})", name) if isinstance(name, str) else None
    if match is None:
        raise InputError(f"unknown field {name!r:.40}: use float64, mp:BITS, ball64 or arb:BITS")
    bits = whole_number(f"the number of bits in {name}", int(match[2]), 53, MAX_BITS)
    return mp_field(bits) if match[1] == "mp" else arb_field(bits)

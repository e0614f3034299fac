"""The values that a user gives to parameters, as the text that a model keeps."""

import re

from rigorous.errors import InputError
from rigorous.fields.exact import exact, text
from rigorous.series.expression import Expression
from rigorous.series.notation import unparse

_LONGEST = 100_000  # characters of a constant, whose shared parts could make its text grow exponentially


def formula_text(what: str, value: object) -> str:
    """A constant as a formula. Text stays as it is, and a float is its binary value."""
    if isinstance(value, str):
        return value
    try:
        return _written(value) if isinstance(value, Expression) else text(exact(value))
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _written(constant: Expression) -> str:
    if constant.uses:
        raise InputError("it must be a constant")
    definitions, (formula,) = unparse([constant], [])
    for name, part in reversed(definitions.items()):
        formula = re.sub(rf"\b{name}\b", f"({part})", formula)
        if len(formula) > _LONGEST:
            raise InputError("it is too long to write as one formula")
    return formula

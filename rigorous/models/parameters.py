"""The values that a user gives to parameters, as the text that a model keeps. An interval is written LO:HI."""

import re
from fractions import Fraction

from rigorous.errors import InputError
from rigorous.fields import Array, reading
from rigorous.fields.exact import exact, text
from rigorous.fields.span import Span
from rigorous.kernels.tape import Op
from rigorous.limits.formulas import metered
from rigorous.series.expression import Expression, expression
from rigorous.series.formula import parse
from rigorous.series.notation import unparse

_LONGEST = 100_000  # characters of a constant, whose shared parts could make its text grow exponentially


def parameter_text(name: str, value: object) -> str:
    """A parameter's value as a formula, or as LO:HI if it is a pair, a ball, or text with a radius."""
    what = f"the parameter {name!r:.40}"
    if isinstance(value, Array) and value.field.encloses and not value.shape:
        value = value.endpoints()
    elif reading.is_interval(value):
        value = reading.interval_ends(value)
    if not isinstance(value, tuple | list):
        return formula_text(what, value)
    if len(value) != 2:
        raise InputError(f"{what}: an interval has two ends, and this has {len(value)}")
    return ":".join(formula_text(what, end) for end in value)


def is_interval(formula: object) -> bool:
    """Whether the text of a parameter is meant as an interval."""
    return isinstance(formula, str) and ":" in formula


def interval_ends(formula: str) -> tuple[Fraction, Fraction]:
    """The ends of LO:HI. A single number is both."""
    first, colon, second = formula.partition(":")
    with metered("it is too long"):
        lo, hi = (parse(end, {}).rational for end in (first, second if colon else first))
    if lo is None or hi is None:
        raise InputError(f"{formula!r:.40} must be a rational number, or two of them as LO:HI")
    if lo > hi:
        raise InputError(f"the interval {formula!r:.40} must have its lower end first")
    return lo, hi


def interval_constant(name: str, lo: Fraction, hi: Fraction) -> Expression:
    """The constant that stands for any one value of a parameter between these ends."""
    return expression(lo) if lo == hi else Expression(Op.CONSTANT, detail=Span(name, lo, hi))


def constant_text(constant: Expression) -> str:
    """The text of a rational constant, or of one that `interval_constant` made."""
    detail = constant.detail
    return f"{text(detail.lo)}:{text(detail.hi)}" if isinstance(detail, Span) else text(detail)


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

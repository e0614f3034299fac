"""Phrases that the statements about the flow and about Poincaré maps share."""

from collections.abc import Iterable
from fractions import Fraction

from rigorous.errors import InputError
from rigorous.fields.decimals import Interval
from rigorous.fields.exact import text
from rigorous.models import Model


def start_words(center: Iterable[Fraction], radius: Fraction) -> str:
    """An exact state, or the box around it."""
    point = f"({', '.join(map(text, center))})"
    return f"any state whose components are within {text(radius)} of {point}" if radius else point


def start_time_words(model: Model, start_time: Fraction) -> str:
    """Words to follow those for the start, if the model has a time."""
    return "" if model.time is None else f" at {model.time} = {text(start_time)}"


def check_start_time(model: Model, start_time: Fraction) -> None:
    """A statement about a model without time would not show it."""
    if start_time and model.time is None:
        raise InputError("a model without time has no time at its start")


def matrix_rows(claimed: Iterable[Iterable[Interval]]) -> list[str]:
    """A claim about a matrix, one row to a line."""
    return ["  " + ", ".join(map(str, row)) for row in claimed]

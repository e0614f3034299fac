"""Phrases that the statements about a user's problems share. No guarantee rests on them."""

from collections.abc import Sequence
from fractions import Fraction

from rigorous.fields.exact import text


def one_line(formula: str) -> str:
    return " ".join(formula.split())


def uniqueness(radius: Fraction, names: Sequence[str]) -> list[str]:
    """The sentence about the box in which a solution is the only one, if one was found."""
    if radius <= 0:
        return []
    return [f"It is the only solution within {text(radius)} of its own values of {', '.join(names)}."]

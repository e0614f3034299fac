"""Krawczyk's test around the curve of zeros, for parameters in intervals. See docs/mathematics/intervals.md.

Every checker is sound for such a model as it stands. This only makes its enclosures about as narrow as the true spread.
"""

from collections.abc import Callable
from typing import NamedTuple

from rigorous.fields import Array
from rigorous.proof.claims import require
from rigorous.proof.krawczyk import System, krawczyk


class Family(NamedTuple):
    """Equations F(x, p) = 0, for the parameters p = p̄ + δ with δ in the balls `offsets`.

    `system` encloses F and ∂F/∂x for all these p, and `by_parameters` encloses ∂F/∂p. `at_middle` encloses F(x, p̄).
    """

    system: System
    by_parameters: Callable[[Array], Array]
    at_middle: Callable[[Array], Array]
    offsets: Array


def krawczyk_along(family: Family, guess: Array, subject: str, slope: Array) -> Array:
    """Balls that hold, for each p, a zero of F(·, p) at which ∂F/∂x is invertible (Lemma 3).

    `guess` is exact and near a zero for p̄, and `slope` is an estimate of ∂F/∂x there.
    """
    field, coarse = guess.field, guess.field.coarse
    rates = family.by_parameters(guess.to(coarse)).midpoint()
    tangent = -coarse.plain.solve(slope, rates).as_exact(coarse)  # any matrix is sound
    offsets = family.offsets.to(coarse)
    line = guess + (tangent @ offsets).to(field)

    values, by_unknowns = family.system(line.to(coarse), True)
    require(values.is_finite(), "F is not shown to be defined along the line of guesses")
    assert by_unknowns is not None
    drift = by_unknowns @ tangent + family.by_parameters(line.to(coarse))
    residual = family.at_middle(guess) + (drift @ offsets).to(field)

    def from_line(shift: Array, derivative: bool) -> tuple[Array, Array | None]:
        if not derivative and shift.is_zero().all():
            return residual.to(shift.field), None
        return family.system(line.to(shift.field) + shift, derivative)

    return line + krawczyk(from_line, field.zeros(len(guess)), subject, slope)

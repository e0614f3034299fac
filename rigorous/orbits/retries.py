"""What to prove in place of a manifold in doubles whose proof fails or is not sharp: the same with more bits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from rigorous.fields import FLOAT64
from rigorous.proof.orbits.compounding import Compounding
from rigorous.proof.orbits.manifold import MAX_DEGREE

SHARP = Fraction(1, 10**8)  # an error bound above this is worth more bits
SPARE_BITS = 16  # for the errors of a forecast, and for the sum over the orders
BITS_STEP = 16
FEWEST_BITS = 80
MOST_BITS = 160  # more would take many minutes, and a smaller patch is the better remedy
TOLERANCE_BITS = 12  # the tolerance is this far above the rounding errors, as `manifold` aims below it
DEGREE_GROWTH = Fraction(4, 3)  # the terms that are left out compound too


@dataclass(frozen=True)
class Request:
    """How to compute a patch again. `scale` is exactly that of the first, so that σ keeps its meaning."""

    solver: Callable[..., object]  # `manifold`, for one orbit, side and basis
    scale: Fraction

    def with_bits(self, bits: int, degree: int, fit_degree: bool) -> object:
        if fit_degree:
            degree = min(math.ceil(degree * DEGREE_GROWTH), MAX_DEGREE)
        tolerance = Fraction(1, 2 ** (bits - TOLERANCE_BITS))
        return self.solver(scale=self.scale, degree=degree, tolerance=tolerance, field=f"mp:{bits}")


def bits_for_error(log_error: float) -> int | None:
    """The precision that makes a bound sharp, from its natural logarithm in doubles. None if that is too high."""
    bits = FLOAT64.bits + (log_error - math.log(SHARP)) / math.log(2) + SPARE_BITS
    if not bits <= MOST_BITS:
        return None
    return BITS_STEP * math.ceil(max(bits, FEWEST_BITS) / BITS_STEP)


def bits_against(failure: Compounding) -> int | None:
    """The bounds of all the orders add up to about first_error·Σ c^k/k!."""
    if not failure.first_error > 0:
        return None
    return bits_for_error(math.log(failure.first_error) + failure.peak_order)

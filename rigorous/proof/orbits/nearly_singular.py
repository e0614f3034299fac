"""Krawczyk's test for an orbit with a second pair of multipliers so near to 1 that doubles cannot invert DF.

The test is the same (Lemma 1 of docs/mathematics/krawczyk.md), and is sound in any field. This only chooses the field.
"""

import numpy as np

from rigorous.errors import NotProved
from rigorous.fields import Array, arb_field
from rigorous.proof.krawczyk import System, isolated_zero, krawczyk

_ILL_CONDITIONED = 1e9  # with a smaller condition number, the width of DF in doubles is not why a test fails
_MOST_UNKNOWNS = 600  # for dense matrices in Arb
_MOST_BITS = 1024  # of the proof
_GUARD_BITS = 32  # for the growth of the enclosures along a segment


def regular_zero(system: System, guess: Array, subject: str, slope: Array | None) -> Array:
    """As `krawczyk`. If that fails and DF is nearly singular, it is tried again with more bits for DF."""
    try:
        return krawczyk(system, guess, subject, slope)
    except NotProved:
        if slope is None or not _needs_more_bits(guess, slope.estimate()):
            raise
    # The zero's box is as wide as the rounding errors times the condition number, and DF over it loses that number
    # again. So the test can only succeed if half the bits are enough for DF.
    finer = arb_field(guess.field.bits // 2 + _GUARD_BITS)
    finer_slope = system(guess.to(finer).midpoint(), True)[1]
    return isolated_zero(system, guess, subject, finer_slope, coarse=finer).enclosure


def _needs_more_bits(guess: Array, slope: np.ndarray) -> bool:
    """An estimate of whether the second test could succeed, at a bearable cost."""
    field = guess.field
    is_affordable = field.coarse.bits < field.bits <= _MOST_BITS and len(guess) <= _MOST_UNKNOWNS
    return bool(is_affordable and np.isfinite(slope).all() and np.linalg.cond(slope) > _ILL_CONDITIONED)

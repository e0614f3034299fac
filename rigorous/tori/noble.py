"""Noble numbers, whose continued fractions end in ones: the rotation numbers farthest from resonance."""

import math
from fractions import Fraction
from typing import Any

from rigorous.errors import InputError
from rigorous.fields import exact

_DIGITS = 40
_GOLDEN = Fraction(10**60 + math.isqrt(5 * 10**120), 2 * 10**60)


def noble(rotation: Any, tolerance: Any = "1e-4") -> Fraction:
    """A noble number within `tolerance` of `rotation`, with as short a continued fraction as can be, to 40 places."""
    target, reach = exact(rotation), exact(tolerance)
    if reach < Fraction(1, 10**30):
        raise InputError("the tolerance of a noble number must be at least 1e-30")
    # Descend the Stern-Brocot tree. Each pair of neighbours has two noble numbers between them.
    (p, q), (r, s) = (math.floor(target), 1), (math.floor(target) + 1, 1)
    while True:
        pair = (p * _GOLDEN + r) / (q * _GOLDEN + s), (r * _GOLDEN + p) / (s * _GOLDEN + q)
        best = round(min(pair, key=lambda x: abs(x - target)), _DIGITS)
        if abs(best - target) <= reach:
            return best
        # Take at once the steps toward the target that leave the far end out of reach.
        if Fraction(p + r, q + s) > target:
            edge = target + 2 * reach
            steps = max(1, math.floor((r - edge * s) / (edge * q - p)))
            r, s = r + steps * p, s + steps * q
        else:
            edge = target - 2 * reach
            steps = max(1, math.floor((edge * q - p) / (r - edge * s)))
            p, q = p + steps * r, q + steps * s

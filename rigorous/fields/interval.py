"""Real intervals held by their two ends, for balls that are too wide for a midpoint and a radius to serve.

The square of the ball 2 ± 1 is 4 ± 5 by the rule for products, which holds 0. From the ends it is [1, 9]. Every rule
here has one argument: the function is monotone between its turning points, so its range lies between its values at the
ends and at the turning points inside. Arb encloses those values. See Lemmas 9 to 11 of docs/mathematics/fields.md.

Call everything here inside `precision`. The precision decides how tight a result is, and never whether it is true.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpq

from rigorous.fields import special
from rigorous.fields.precision import precision
from rigorous.fields.span import Span

# A ball is wide if its radius exceeds its midpoint times 2^-WIDE_BITS. Below that, the rules for balls lose a few
# per cent of the width at most, and are quicker.
WIDE_BITS = 4

# The ranges of the functions that have a bound, which Arb's rounding may overstep.
_FLOORS = {"sqrt": 0, "exp": 0, "cosh": 1, "sin": -1, "cos": -1, "tanh": -1, "acos": 0}
_CEILINGS = {"sin": 1, "cos": 1, "tanh": 1}

# In units of π: where the function is 1. It is −1 one unit further on.
_PEAKS = {"sin": fmpq(1, 2), "cos": fmpq(0)}


def rational(value: Fraction) -> arb:
    """A ball that holds a rational."""
    return arb(fmpq(value.numerator, value.denominator))


def tape_number(value: Fraction | str | Span) -> arb:
    """A ball that holds a constant of a tape: a rational, PI, or every value of a span."""
    if isinstance(value, Span):
        return rational(value.middle) + arb(0, rational(value.radius).upper())
    return arb.pi() if isinstance(value, str) else rational(value)


@dataclass(frozen=True, slots=True)
class Interval:
    """The real numbers from `lo` to `hi`, which are exact and finite. Both are NaN if the interval is undefined."""

    lo: arb
    hi: arb

    @staticmethod
    def hull(*balls: arb) -> Interval:
        """An interval that holds all these balls."""
        if not all(map(arb.is_finite, balls)):
            return UNDEFINED
        return Interval(min(map(arb.lower, balls)), max(map(arb.upper, balls)))

    @staticmethod
    def around(middle: arb, radius: arb) -> Interval:
        """An interval that holds middle ± radius."""
        return Interval.hull(middle - radius, middle + radius)

    def is_finite(self) -> bool:
        """Whether the interval is defined."""
        return bool(self.lo.is_finite())

    def holds_zero(self) -> bool:
        """Whether 0 may lie in the interval. It may if that is undefined."""
        return not (self.lo > 0 or self.hi < 0)

    def __neg__(self) -> Interval:
        return Interval.hull(-self.lo, -self.hi)

    def __add__(self, other: Interval) -> Interval:
        return Interval.hull(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        return Interval.hull(self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi)

    def __truediv__(self, other: Interval) -> Interval:
        return self * other ** Fraction(-1)

    def __abs__(self) -> Interval:
        turning = [arb(0)] if self.holds_zero() else []
        return Interval.hull(abs(self.lo), abs(self.hi), *turning)

    def __pow__(self, exponent: Fraction) -> Interval:
        """A power other than 0. Unless it is whole, the interval must hold no negative number."""
        is_whole = exponent.denominator == 1
        if not self.is_finite() or (exponent < 0 and self.holds_zero()) or (self.lo < 0 and not is_whole):
            return UNDEFINED
        power = fmpq(exponent.numerator, exponent.denominator)
        values = [end if end.is_zero() else end**power for end in (self.lo, self.hi)]
        if self.holds_zero():
            values.append(arb(0))
        return Interval.hull(*values)

    def _may_hold(self, offset: fmpq, period: int) -> bool:
        """False only if the interval holds (offset + k·period)·π for no whole k."""
        least_k = ((self.lo / arb.pi() - offset) / period).lower().ceil()
        most_k = (self.hi / arb.pi() - offset) / period
        return not least_k > most_k

    def _with_second(self, function: str, second: Interval) -> Interval:
        """A function of two arguments. On a box that avoids the cut, atan2 is least and largest at corners."""
        if not (self.is_finite() and second.is_finite()):
            return UNDEFINED
        if function != "atan2":
            return Interval.hull(special.value(function, self.lo.union(self.hi), second.lo.union(second.hi)))
        if self.holds_zero() and not second.lo > 0:
            return UNDEFINED
        return Interval.hull(*(arb.atan2(y, x) for y in (self.lo, self.hi) for x in (second.lo, second.hi)))

    def apply(self, function: str, *others: Interval) -> Interval:
        """A function of the model language, of this interval and any further argument."""
        if others:
            return self._with_second(function, *others)
        if not self.is_finite() or (function == "tan" and self._may_hold(fmpq(1, 2), 1)):
            return UNDEFINED
        values = [getattr(end, function)() for end in (self.lo, self.hi)]  # not finite outside the domain
        if function == "cosh" and self.holds_zero():
            values.append(arb(1))
        if function in _PEAKS and self._may_hold(_PEAKS[function], 2):
            values.append(arb(1))
        if function in _PEAKS and self._may_hold(_PEAKS[function] + 1, 2):
            values.append(arb(-1))
        image = Interval.hull(*values)
        if not image.is_finite():
            return UNDEFINED
        lo = max(image.lo, arb(_FLOORS[function])) if function in _FLOORS else image.lo
        hi = min(image.hi, arb(_CEILINGS[function])) if function in _CEILINGS else image.hi
        return Interval(lo, hi)

    def ball(self, bits: int) -> arb:
        """A ball that holds the interval, with a midpoint of `bits` bits. It crosses 0 only if the interval does.

        Arb rounds a radius up to 30 bits. So the radius is chosen first, and then the midpoint is placed to leave all
        the excess at the end that is farther from 0.
        """
        if not self.is_finite():
            return arb.nan()
        side = 1 if self.lo + self.hi > 0 else -1
        near, far = (self.lo, self.hi) if side == 1 else (-self.hi, -self.lo)
        rounding = far * arb((1, 1 - bits))  # what the midpoint may lose
        spread = arb(0, ((far - near) / 2 + rounding).upper())
        middle = near + spread.rad()
        with precision(bits):
            ball = spread + side * middle.lower()
        return ball if ball.contains(self.lo) and ball.contains(self.hi) else self.lo.union(self.hi)


UNDEFINED = Interval(arb.nan(), arb.nan())


class IntervalRing:
    """Intervals as the values of a tape at order 0."""

    def constant(self, value: Fraction | str) -> Interval:
        return Interval.hull(tape_number(value))

    def zero(self, order: int) -> Interval:
        return self.constant(Fraction(0))

    def scale(self, x: Interval, factor: Fraction) -> Interval:
        return x * self.constant(factor)

    def dot(self, a: Sequence[Interval], b: Sequence[Interval], weights: Sequence[int] | None = None) -> Interval:
        (left,) = a
        (right,) = b
        return left ** Fraction(2) if a is b else left * right

    def apply(self, function: str | Fraction, x: Interval, *others: Interval) -> Interval:
        return x.apply(function, *others) if isinstance(function, str) else x**function

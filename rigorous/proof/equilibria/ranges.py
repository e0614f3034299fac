"""Batches of intervals with doubles for ends, which may be infinite. Lemma 1 of docs/mathematics/zeros.md.

A ball that meets a pole or overflows is undefined. A range keeps what is still known, such as x ≥ 10³⁰⁸. It holds the
result of an operation at those points of the operands where the operation is defined, and says nothing of the others.
So ranges can show that a box holds no zero, and never that it holds one.

A rounded +, −, ×, ÷ or √ is less than one place off, so each end is moved outward by one place.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.fields import Array
from rigorous.fields.array import Index
from rigorous.fields.ball64 import BALL64
from rigorous.kernels.powers import whole_power

_INCREASING = ("exp", "log", "sinh", "tanh", "atan", "asin")
_NO_OVERFLOW = 700.0  # exp and sinh of this are doubles
# Bounds of the functions that have any.
_VALUES = {
    "exp": (0, np.inf),
    "cosh": (1, np.inf),
    "sin": (-1, 1),
    "cos": (-1, 1),
    "tanh": (-1, 1),
    "atan": (-2, 2),
    "asin": (-2, 2),
}


def _down(x: np.ndarray) -> np.ndarray:
    return np.nextafter(x, -np.inf)


def _up(x: np.ndarray) -> np.ndarray:
    return np.nextafter(x, np.inf)


@dataclass(frozen=True, eq=False, slots=True)
class Range:
    """The real numbers from `lo` to `hi`, entry by entry. An entry with lo > hi is empty.

    Use it inside `numpy.errstate(all="ignore")`, after `check_hardware`. An empty operand gives any result, which is
    right, since there is then nothing to hold. An end that is NaN bounds nothing.
    """

    lo: np.ndarray
    hi: np.ndarray

    @staticmethod
    def of(balls: Array) -> Range:
        """Ranges that hold these balls. An undefined one becomes the whole line."""
        balls = balls.to(BALL64)
        middle, radius = balls.estimate(), BALL64.radius(balls).estimate()
        finite = balls.is_finite()
        lo = np.where(radius == 0, middle, _down(middle - radius))
        hi = np.where(radius == 0, middle, _up(middle + radius))
        return Range(np.where(finite, lo, -np.inf), np.where(finite, hi, np.inf))

    @staticmethod
    def between(lo: float | np.ndarray, hi: float | np.ndarray) -> Range:
        return Range(np.asarray(lo, float), np.asarray(hi, float))

    def ball(self) -> Array:
        """Balls that hold these ranges. An unbounded one is undefined."""
        middle = self.middle
        radius = np.where(self.lo == self.hi, 0.0, _up(np.maximum(self.hi - middle, middle - self.lo)))
        return BALL64.from_doubles(middle).widened(BALL64.from_doubles(radius))

    @property
    def middle(self) -> np.ndarray:
        """A double near the middle."""
        return np.clip(self.lo / 2 + self.hi / 2, self.lo, self.hi)

    @property
    def width(self) -> np.ndarray:
        """An estimate of hi − lo."""
        return self.hi - self.lo

    def __len__(self) -> int:
        return len(self.lo)

    def __getitem__(self, index: Index | tuple[Index, ...]) -> Range:
        return Range(self.lo[index], self.hi[index])  # type: ignore[index]

    def __setitem__(self, index: Index | tuple[Index, ...], value: Range) -> None:
        self.lo[index], self.hi[index] = value.lo, value.hi  # type: ignore[index]

    def copy(self) -> Range:
        return Range(self.lo.copy(), self.hi.copy())

    # Sets

    def is_empty(self) -> np.ndarray:
        return self.lo > self.hi

    def is_empty_box(self) -> np.ndarray:
        """For boxes whose sides lie along the last axis."""
        return np.asarray(self.is_empty().any(-1))

    def may_hold_zero(self) -> np.ndarray:
        return ~((self.lo > 0) | (self.hi < 0))

    def within(self, other: Range) -> np.ndarray:
        return (other.lo <= self.lo) & (self.hi <= other.hi)

    def __and__(self, other: Range) -> Range:
        return Range(np.fmax(self.lo, other.lo), np.fmin(self.hi, other.hi))

    def __or__(self, other: Range) -> Range:
        """The least range that holds both."""
        hull = Range(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))
        return _chosen(self.is_empty(), other, _chosen(other.is_empty(), self, hull))

    # Arithmetic

    def __neg__(self) -> Range:
        return Range(-self.hi, -self.lo)

    def __add__(self, other: Range) -> Range:
        lo, hi = self.lo + other.lo, self.hi + other.hi
        return Range(np.where(lo == 0, 0.0, _down(lo)), np.where(hi == 0, 0.0, _up(hi)))  # a sum of 0 is exact

    def __sub__(self, other: Range) -> Range:
        return self + -other

    def __mul__(self, other: Range) -> Range:
        """Of independent factors, unless they are one object."""
        if other is self:
            least = np.maximum(np.maximum(self.lo, -self.hi), 0)
            most = np.maximum(-self.lo, self.hi)
            return Range(np.maximum(_down(least * least), 0), np.where(most == 0, 0.0, _up(most * most)))
        lo, hi = np.asarray(np.inf), np.asarray(-np.inf)
        for a in self.lo, self.hi:
            for b in other.lo, other.hi:
                is_zero = (a == 0) | (b == 0)  # even if the other is infinite, since no point of a range is
                product = a * b
                lo = np.minimum(lo, np.where(is_zero, 0.0, _down(product)))
                hi = np.maximum(hi, np.where(is_zero, 0.0, _up(product)))
        return Range(lo, hi)

    def reciprocal(self) -> Range:
        near, far = np.minimum(abs(self.lo), abs(self.hi)), np.maximum(abs(self.lo), abs(self.hi))
        size = Range(np.maximum(_down(1 / far), 0), _up(1 / near))
        return _chosen(self.lo >= 0, size, _chosen(self.hi <= 0, -size, LINE))

    def factor(self, other: Range) -> Range:
        """The numbers whose product with one of `other` may lie in this range."""
        return _chosen(self.may_hold_zero() & other.may_hold_zero(), LINE, self * other.reciprocal())

    def sqrt(self) -> Range:
        base = self & NOT_NEGATIVE
        return Range(np.maximum(_down(np.sqrt(base.lo)), 0), np.where(base.hi == 0, 0.0, _up(np.sqrt(base.hi))))

    def __pow__(self, exponent: Fraction) -> Range:
        """A power other than 0. Unless it is whole, it is undefined for a negative base."""
        if exponent.denominator > 2:
            return (self.apply("log") * Range.of(BALL64.array(exponent))).apply("exp")
        power = whole_power(self if exponent.denominator == 1 else self.sqrt(), abs(exponent.numerator))
        if exponent.denominator == 2:
            power &= NOT_NEGATIVE  # which a product that underflows forgets
        return power if exponent > 0 else power.reciprocal()

    def apply(self, function: str) -> Range:
        """An elementary function, whose values come from ball arithmetic."""
        if function == "acos":
            return Range.of(BALL64.pi / 2) - self.apply("asin")
        if function in _INCREASING:
            lo = self.lo if function == "log" else np.minimum(self.lo, _NO_OVERFLOW)
            hi = np.maximum(self.hi, np.finfo(float).tiny if function == "log" else -_NO_OVERFLOW)
            at_lo, at_hi = (Range.of(BALL64.from_doubles(end).apply(function)) for end in (lo, hi))
            image = Range(at_lo.lo, at_hi.hi)
        else:
            image = Range.of(self.ball().apply(function))
        return image & Range.between(*_VALUES.get(function, (-np.inf, np.inf)))


def _chosen(condition: np.ndarray, if_true: Range, if_false: Range) -> Range:
    return Range(np.where(condition, if_true.lo, if_false.lo), np.where(condition, if_true.hi, if_false.hi))


def joined(ranges: list[Range]) -> Range:
    """Several batches as one."""
    return Range(np.concatenate([part.lo for part in ranges]), np.concatenate([part.hi for part in ranges]))


LINE = Range.between(-np.inf, np.inf)
NOT_NEGATIVE = Range.between(0, np.inf)
ZERO = Range.between(0, 0)

"""The box that a user gives to a search, and the few boxes in which the search reports what it leaves undecided."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeGuard

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array
from rigorous.fields.ball64 import BALL64
from rigorous.fields.decimals import Interval
from rigorous.fields.exact import decimal_exponent, exact, rounded
from rigorous.limits.zeros import MAX_END, MAX_UNDECIDED
from rigorous.proof.equilibria.cover import Box
from rigorous.proof.equilibria.ranges import Range, joined
from rigorous.series.expression import Expression
from rigorous.series.formula import parse

# Parts are merged if their gap is below this share of the cluster so far, and a cluster is reported that much wider.
# So the cells that a proof must decide keep away from the trouble, and other rounding errors decide them alike.
_MARGIN = 0.25
_LEAST_MARGIN = 2.0**-44  # of |x|, or near 0 of the box
_COARSER = 16  # the factor on the least gap between clusters, while they are too many


def _end(value: object) -> Interval:
    """A number exactly, or a narrow interval around a constant such as "2*pi"."""
    if isinstance(value, Array):
        return Interval(*value.endpoints())
    if isinstance(value, str):
        value = parse(value, {})
    if not isinstance(value, Expression):
        return Interval(exact(value), exact(value))
    if value.rational is None:
        return Interval.around(BALL64.array(value))
    return Interval(value.rational, value.rational)


def is_list(value: object) -> TypeGuard[Sequence[Any]]:
    """Whether a user gave several things, and not one number."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def read_box(box: object, names: Sequence[str]) -> Box:
    """A user's pair of ends for each variable. An end that is not rational is rounded outward."""
    malformed = InputError(f"a box has a low and a high end for each of {', '.join(names):.200}")
    pairs = list(box) if is_list(box) else []
    if len(pairs) != len(names) or not all(is_list(pair) and len(pair) == 2 for pair in pairs):
        raise malformed
    sides = tuple(Interval(_end(lo).lo, _end(hi).hi) for lo, hi in pairs)
    if any(side.width < 0 for side in sides):
        raise malformed
    if any(abs(end) > MAX_END for side in sides for end in side):
        raise InputError(f"the ends of a box must lie between -{MAX_END:.0e} and {MAX_END:.0e}")
    return sides


def _padded(box: Range, gap: np.ndarray) -> Range:
    margin = _MARGIN * box.width + np.maximum(gap, _LEAST_MARGIN * abs(box.middle))
    return Range(box.lo - margin, box.hi + margin)


def _clusters(parts: Range, gap: np.ndarray) -> list[Range] | None:
    """The hulls of groups of parts that lie near each other, or None if there are too many."""
    parts = parts[np.argsort(-parts.width.max(-1), kind="stable")]  # a large part reaches further
    hulls: list[Range] = []
    while len(parts):
        if len(hulls) == MAX_UNDECIDED:
            return None
        hull, parts = parts[0], parts[1:]
        while (near := ~(parts & _padded(hull, gap)).is_empty_box()).any():
            hull |= Range(parts.lo[near].min(0), parts.hi[near].max(0))
            parts = parts[~near]
        hulls.append(hull)
    return hulls


def _short(lo: float, hi: float) -> Interval:
    """An interval with short decimal ends that holds this one, and is a little wider."""
    low, high = Fraction(lo), Fraction(hi)
    if low == high:
        return Interval(low, high)
    place = decimal_exponent(high - low) - 1
    return Interval(rounded(low, place, "down"), rounded(high, place, "up"))


def merged(parts: Range, box: Range) -> tuple[Box, ...]:
    """A few boxes that hold all these parts of a box."""
    gap = _LEAST_MARGIN * np.minimum(box.width, 1)
    while len(parts):
        hulls = _clusters(parts, gap)
        if hulls is None:
            gap = gap * _COARSER
        elif len(hulls) < len(parts):  # hulls that have grown may have come near each other
            parts = joined([hull[None] for hull in hulls])
        else:
            padded = [_padded(hull, gap) & box for hull in hulls]
            return tuple(sorted(tuple(map(_short, hull.lo, hull.hi)) for hull in padded))
    return ()

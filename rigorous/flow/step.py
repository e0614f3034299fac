"""One validated Taylor step, for a batch of steps at once: Lemma 1 of docs/mathematics/flow.md.

A step of length h is scaled to the time s from 0 to 1. Write c_k(X) for an enclosure of the k-th Taylor coefficient in
s of the solutions from X, and p for the order of the field.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rigorous.fields import Array, Field, concatenate, stack
from rigorous.kernels.tape import Tape

_SERIES_BYTES = 1 << 26  # of the Taylor series that are held at once

# Any trial box gives a true result or none. Its margin leaves space for the remainder, as a share of:
_OWN_SWING = 2.0**-8  # the component's own change over the step,
_LARGEST_SWING = 2.0**-44  # the largest change, for a component that hardly moves,
_OWN_SIZE = 2.0**-40  # and the component's size, for its rounding errors.
_LEAST_MARGIN = 2.0**-900  # gives a component that is exactly 0 an interior


class StepEnclosure(NamedTuple):
    """For each step that is `valid`, the solutions stay in `boxes` and end in `ends`, with Lagrange's `remainder`."""

    ends: Array
    boxes: Array
    remainder: Array
    valid: np.ndarray


def unit_interval(field: Field) -> Array:
    """The ball [0, 1], which holds every power of s."""
    half = field.array(0.5)
    return half.widened(half)


def _reduced(reduce: Callable[[Array], Array], tape: Tape, start: Array, length: Array, order: int) -> Array:
    """What `reduce` keeps of the Taylor series of each step. Only a few steps' series are held at a time."""
    field = start.field
    count = max(1, _SERIES_BYTES // (tape.inputs * (order + 1) * field.number_bytes))
    slices = (slice(first, first + count) for first in range(0, len(start), count))
    return concatenate([reduce(field.taylor(tape, start[rows], length[rows], order)).copy() for rows in slices])


def _sum_from_order_1(series: Array) -> Array:
    """The smallest terms are added first, which keeps the rounding errors small."""
    return series[1] + (series[2] + series[3:].sum(0))


def taylor_increment(tape: Tape, start: Array, length: Array) -> Array:
    """Σ c_k(start) over 1 ≤ k ≤ p: the change over a step, without the remainder."""
    return _reduced(_sum_from_order_1, tape, start, length, start.field.order)


def lagrange_remainder(tape: Tape, box: Array, length: Array, order: int) -> Array:
    """c_{order+1}(box): the remainder after `order`, for solutions that stay in `box`."""
    return _reduced(lambda series: series[-1], tape, box, length.to(box.field), order + 1)


def _trial_box(start: Array, swing: Array) -> Array:
    """A guess of a box that holds the whole step, if the Taylor polynomial stays within `swing` of the start."""
    margin = swing.magnitude() * _OWN_SWING + swing.largest(-1)[:, None] * _LARGEST_SWING
    margin = margin + start.magnitude() * _OWN_SIZE
    return (start + swing).widened(margin + _LEAST_MARGIN)


def enclose_step(
    tape: Tape,
    start: Array,
    length: Array,
    enclose_remainder: Callable[[Tape, Array, Array, int], Array] = lagrange_remainder,
) -> StepEnclosure:
    """Steps from the boxes `start`. One is valid if X + Σ c_k(X)[0, 1] + c_{p+1}(W)[0, 1] lies inside its trial W."""
    field = start.field
    unit = unit_interval(field)

    def increment_and_swing(series: Array) -> Array:
        return stack([_sum_from_order_1(series), (series[1:] * unit).sum(0)], 1)

    sums = _reduced(increment_and_swing, tape, start, length, field.order)
    increment, swing = sums[:, 0], sums[:, 1]
    trial = _trial_box(start, swing)
    remainder = enclose_remainder(tape, trial, length, field.order)
    box = start + swing + remainder * unit
    valid = np.asarray(box.inside(trial).all(-1))
    return StepEnclosure(start + (increment + remainder), box, remainder, valid)

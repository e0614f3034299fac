"""Cutting validated steps until their boxes are small enough for a test: Lemma 5 of docs/mathematics/flow.md.

Let a solution start a step of length h in the box X, and stay in the box W. With c_k as in step.py, Lagrange's
formula puts it at the time s·h in Σ_{k≤p} c_k(X) s^k + c_{p+1}(W) s^{p+1}. This gives a start for each part of the
step, and the same formula for that part gives its box. No new proof of existence is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rigorous.errors import NotProved, Remedy
from rigorous.fields import Array, Field, concatenate
from rigorous.flow.step import unit_interval
from rigorous.flow.validated import Tube
from rigorous.limits.flights import step_seconds
from rigorous.models import Model

PARTS = 8  # into which a step is cut
SERIES_PER_PART = 3  # about how many Taylor series a part costs
_MOST_NUMBERS = 1 << 24  # in the series of the parts that are made at once
_MOST_STEPS = 1 << 21
_MOST_SECONDS = 100  # nominal, as in limits/flights.py

# From boxes in rows to whether each is small enough.
BoxTest = Callable[[Array], np.ndarray]


class Steps(NamedTuple):
    """Steps in the order of time: each solution of an `orbit` begins one in `starts`, and stays in `boxes`."""

    orbit: np.ndarray
    starts: Array
    lengths: Array
    boxes: Array

    def at(self, rows: np.ndarray) -> Steps:
        """Those that a mask or a list of indices selects."""
        return Steps(self.orbit[rows], self.starts[rows], self.lengths[rows], self.boxes[rows])

    def to(self, field: Field) -> Steps:
        """The same steps, rounded outward."""
        return Steps(self.orbit, self.starts.to(field), self.lengths.to(field), self.boxes.to(field))

    def followed_by(self, other: Steps) -> Steps:
        """These, and then the others."""
        return Steps(
            np.concatenate([self.orbit, other.orbit]),
            concatenate([self.starts, other.starts]),
            concatenate([self.lengths, other.lengths]),
            concatenate([self.boxes, other.boxes]),
        )


def require_one_direction(steps: Steps) -> None:
    """No orbit turns back in time. One that did would pass the same crossing of a section several times."""
    may_go_forward = ~((-steps.lengths).is_positive() | steps.lengths.is_zero())
    may_go_backward = ~(steps.lengths.is_positive() | steps.lengths.is_zero())
    if np.intersect1d(steps.orbit[may_go_forward], steps.orbit[may_go_backward]).size:
        raise NotProved(
            "the steps of an orbit are not shown to have one direction of time: try a narrower time",
            remedies=[Remedy.SMALLER_BOX],
        )


def _series(model: Model, starts: Array, lengths: Array, boxes: Array) -> Array:
    """The Taylor series of each step in s, with Lagrange's remainder as its last coefficient."""
    field = starts.field
    remainder = field.taylor(model.tape, boxes, lengths, field.order + 1)[-1:]
    return concatenate([field.taylor(model.tape, starts, lengths, field.order), remainder])


def parts(model: Model, steps: Steps) -> Steps:
    """Each step as several of equal length."""
    field = steps.starts.field
    count = len(steps.orbit)
    parent = np.repeat(np.arange(count), PARTS)
    shares = field.array(np.tile(np.arange(PARTS), count)) / PARTS
    starts = _series(model, steps.starts, steps.lengths, steps.boxes)[:, parent].polynomial(shares[:, None])
    lengths = steps.lengths[parent] / PARTS
    series = _series(model, starts, lengths, steps.boxes[parent])
    swing = (series[1:] * unit_interval(field)).sum(0)
    return Steps(steps.orbit[parent], starts, lengths, starts + swing)


def _cut_until_passing(model: Model, steps: Steps, passes: BoxTest) -> Steps | None:
    """The steps, cut until every box passes, or None if that fails or takes too long."""
    field = steps.starts.field
    cuts_left = _MOST_SECONDS / (SERIES_PER_PART * PARTS * step_seconds(model.tape, field))
    cuts_at_once = _MOST_NUMBERS // (PARTS * field.order * model.dimension)
    failing = ~passes(steps.boxes)
    for _ in range(field.bits // 2):
        cuts_left -= failing.sum()
        if cuts_left < 0 or len(failing) > _MOST_STEPS:
            return None
        if not passes(steps.starts[failing]).all():  # no cut helps if the start of a step fails on its own
            return None
        chosen = failing & (np.cumsum(failing) <= cuts_at_once)
        new = parts(model, steps.at(chosen))
        # The parts take the place of their step.
        places = np.concatenate([np.flatnonzero(~chosen), np.repeat(np.flatnonzero(chosen), PARTS)])
        order = np.argsort(places, kind="stable")
        steps = steps.at(~chosen).followed_by(new).at(order)
        failing = np.concatenate([failing[~chosen], ~passes(new.boxes)])[order]
        if not failing.any():
            return steps
    return None


def subdivided(model: Model, tube: Tube, rows: np.ndarray, passes: BoxTest) -> Steps:
    """Some steps of a tube, cut until their boxes pass a test, if that can be done.

    Parameters
    ----------
    model : Model
        The one whose flow the tube encloses.
    tube : Tube
    rows : ndarray
        Which of its steps to take.
    passes : callable
        The test. It only guides the cuts, so the caller must apply it to the result.

    Returns
    -------
    Steps
        Their boxes hold the solutions at all times, in order. They are of the tube's field, or of its coarse field.

    Raises
    ------
    NotProved
        If the steps of an orbit may differ in their direction of time.

    Examples
    --------
    >>> import rigorous as rg
    >>> from rigorous.flow.validated import enclose
    >>> drift, balls = rg.Model.from_function(lambda x: (1,), "x"), rg.field("ball64")
    >>> tube = enclose(drift, balls.array([[0]]), balls.array([8]), 0)
    >>> len(subdivided(drift, tube, tube.orbit == 0, lambda x: balls.radius(x[:, 0]).estimate() < 1).boxes)
    8
    """
    steps = Steps(tube.orbit, tube.starts, tube.lengths, tube.boxes).at(rows)
    require_one_direction(steps)
    if passes(steps.boxes).all():
        return steps
    coarse_then_fine = dict.fromkeys([tube.boxes.field, tube.starts.field])
    for field in coarse_then_fine:
        cut = _cut_until_passing(model, steps.to(field), passes)
        if cut is not None:
            return cut
    return steps

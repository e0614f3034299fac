"""Intervals that hold a solution for a stretch of time: Theorem 3 of docs/mathematics/flow.md.

The boxes of a validated integration hold the solutions at all times. A box is dropped if its step is shown to be over
before the stretch. The boxes that stand out are cut, until they hardly exceed the states that they begin with.
"""

from typing import NamedTuple

import numpy as np

from rigorous.errors import NotProved, Remedy
from rigorous.fields import Array, concatenate
from rigorous.flow.step import unit_interval
from rigorous.flow.subdivision import PARTS, SERIES_PER_PART, Steps, parts
from rigorous.flow.validated import PACE, enclose
from rigorous.limits.flights import step_seconds
from rigorous.models import Model

# These only steer the cuts.
_TIGHTNESS = 2.0**-28  # what a box may add, in parts of the hull's width. Arb's radii have no more bits
_BLUR_SHARE = 2.0**-6  # or in parts of the radius of one state, if that is more
_STATE_BLUR, _HULL_BLUR = 2.0**-2, 2.0**-24  # what other steps may add, in parts of those two radii
_LEAST_ALLOWED = 2.0**-800  # above the radius that a component has even if it is 0 throughout
_MOST_CUTS = 1024  # at a time
_MOST_SECONDS = 10  # of cutting, nominal as in limits/flights.py. After that the hull is only less tight
_POINTLIKE = 2.0**-40  # a start of a larger relative radius is a box
_BOX_PACE = PACE / 4  # within a step a box is wrapped, and shorter steps wrap it less


class Hull(NamedTuple):
    """`balls` hold the states. `blur` estimates how much of their radii another choice of steps may change."""

    balls: Array
    blur: Array


class _Timed(NamedTuple):
    """Steps, and the time at which each begins."""

    steps: Steps
    begins: Array

    def at(self, rows: np.ndarray) -> "_Timed":
        return _Timed(self.steps.at(rows), self.begins[rows])

    def followed_by(self, other: "_Timed") -> "_Timed":
        return _Timed(self.steps.followed_by(other.steps), concatenate([self.begins, other.begins]))

    def cut(self, model: Model) -> "_Timed":
        """Lemma 5: each step as its parts."""
        offsets = self.steps.lengths[:, None] * np.arange(PARTS) / PARTS
        return _Timed(parts(model, self.steps), (self.begins[:, None] + offsets).reshape(-1))

    def since(self, time: Array, sense: int) -> "_Timed":
        """Without the steps whose times are all shown to come before this one, in the direction `sense`."""
        times = self.begins + self.steps.lengths * unit_interval(time.field)
        return self.at(~((time - times) * sense).is_positive())


def enclose_hull(model: Model, start: Array, time: Array, since: Array) -> Hull:
    """Balls that hold every solution from one box `start`, at all times between `since` and `time`.

    `since` lies between 0 and `time`.
    """
    field = start.field
    is_box = field.radius(start).estimate().max() > _POINTLIKE * np.abs(start.estimate()).max()
    tube = enclose(model, start[None], time[None], 0, _BOX_PACE if is_box else PACE)
    end = tube.state[0]
    sense = int(time.is_positive()) - int((-time).is_positive())  # if that is unknown, no step is dropped
    begins = concatenate([field.zeros(1), np.cumsum(tube.lengths)[:-1]])  # type: ignore[list-item]
    timed = _Timed(Steps(tube.orbit, tube.starts, tube.lengths, tube.boxes).to(field), begins).since(since, sense)

    cuts_left = _MOST_SECONDS / (SERIES_PER_PART * PARTS * step_seconds(model.tape, field))
    for _ in range(field.bits // 2):
        is_inside = ((timed.begins - since) * sense).is_positive() | (timed.begins - since).is_zero()
        reached = concatenate([end[None], timed.steps.starts[is_inside]])
        excess = _excess(timed.steps, reached)
        chosen = np.zeros(len(excess), bool)
        chosen[np.argsort(-excess)[:_MOST_CUTS]] = True
        chosen &= excess > 1
        if not chosen.any() or cuts_left < 0:
            break
        cuts_left -= chosen.sum()
        timed = timed.at(~chosen).followed_by(timed.at(chosen).cut(model).since(since, sense))

    balls = _union(concatenate([end[None], timed.steps.boxes]))
    if not balls.is_finite().all():
        raise NotProved(f"the hull overflows in {field}: fly for a shorter time", remedies=[Remedy.SHORTER_TIME])
    return Hull(balls, field.radius(reached).largest(0) * _STATE_BLUR + field.radius(balls) * _HULL_BLUR)


def _ends(balls: Array) -> tuple[np.ndarray, np.ndarray]:
    """Estimates of the lower and upper ends."""
    middles, radii = balls.estimate(), balls.field.radius(balls).estimate()
    return middles - radii, middles + radii


def _excess(steps: Steps, reached: Array) -> np.ndarray:
    """An estimate of how far each box stands out from the states that are reached, in parts of what it may.

    No cut gains more than the box exceeds the start of its step by.
    """
    boxes = steps.boxes
    origin = reached[0].center()
    lows, highs = _ends(reached - origin)
    low, high = lows.min(0), highs.max(0)
    allowed = (high - low) * _TIGHTNESS + (highs - lows).max(0) * _BLUR_SHARE
    allowed += np.abs(origin.estimate()) * 2.0 ** (2 - boxes.field.bits) + _LEAST_ALLOWED
    box_lows, box_highs = _ends(boxes - origin)
    gain = 2 * (boxes.field.radius(boxes).estimate() - boxes.field.radius(steps.starts).estimate())
    with np.errstate(all="ignore"):
        standing_out = np.minimum(np.maximum(low - box_lows, box_highs - high), gain)
        return np.asarray(np.nan_to_num(standing_out / allowed).max(-1))


def _union(boxes: Array) -> Array:
    """Balls that hold all the rows. Any center gives true ones."""
    origin = boxes[0].center()
    lows, highs = _ends(boxes - origin)
    middle = np.nan_to_num(lows.min(0) / 2 + highs.max(0) / 2)
    center = (origin + boxes.field.from_doubles(middle)).center()
    return center.widened((boxes - center).largest(0))

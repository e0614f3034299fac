"""Orbits that leave one torus along its unstable whisker and reach another along its stable one. All are estimates.

Inside an energy level each whisker cuts a section in a surface of a four-dimensional space, so they meet in points.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from rigorous.errors import InputError, whole_number
from rigorous.fields import FLOAT64, Array, concatenate, exact
from rigorous.fields.exact import text
from rigorous.flow.section import Section, cross
from rigorous.flow.trajectory import with_identity
from rigorous.models import CR3BP
from rigorous.progress import report
from rigorous.tori import angles, surface
from rigorous.tori.torus import Torus

TOLERANCE = 1e-7  # rounding errors at the tori grow a million times and more on the way to the section
MAX_GUESSES = 400


@dataclass(frozen=True, eq=False)
class Leg:
    """Half a connection: `start` is `torus.whisker(side, *angles, sigma)`, and reaches the section after `time`."""

    angles: tuple[float, float]
    sigma: float
    start: Array
    time: float


@dataclass(frozen=True, eq=False, repr=False)
class TorusConnection:
    """Two legs that end within `gap` of each other, at `point` on the section."""

    source: Torus
    target: Torus
    departure: Leg
    arrival: Leg
    point: Array
    gap: float

    def __repr__(self) -> str:
        place = ", ".join(f"{x:.7g}" for x in self.point.estimate())
        return f"connection of tori through ({place}) (estimate, with a gap of {self.gap:.0e})"


class _Whisker:
    """One branch, as K_i(θ) + σV_i(θ). Its coordinates are θ and log |σ|, and the time from there."""

    def __init__(self, torus: Torus, side: str, branch: Any, section: Section) -> None:
        if branch not in (1, -1, None):
            raise InputError(f"a branch is 1, -1, or None for the one that heads for the section, not {branch!r:.40}")
        self.torus, self.section, (bundle, rate) = torus, section, torus.side(side)
        both = concatenate([torus.curves, bundle], -1)
        self._functions, self.rate = concatenate([both, angles.derivative(both)], -1), float(rate)
        value, _, slopes = section.jet(torus.curves)
        self.branch = branch or (1 if angles.mean(value * (slopes * bundle).sum()) < 0 else -1)
        self.height = np.log(surface.linear_reach(torus) * 64)

    def starts(self, curves: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states, and their derivatives by θ and log |σ|."""
        values = angles.evaluate(self._functions, curves, FLOAT64.array(x[:, 0])).estimate().reshape(-1, 2, 2, 6)
        offsets = self.branch * np.exp(x[:, 1, None, None]) * values[:, :, 1]
        state, slope = (values[:, :, 0] + offsets).swapaxes(0, 1)
        return state, np.stack([slope, offsets[:, 0]], -1)

    def cloud(self, grid: int, count: int, limit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For an even grid of its orbits that reach the section: the curve, the coordinates, and the point there."""
        first, second = np.meshgrid(np.arange(grid) / grid, np.arange(grid) / grid * self.torus.segments)
        curves, period = np.rint(second.ravel()).astype(int), float(self.torus.flight_time) / self.torus.segments
        x = np.column_stack([first.ravel(), self.height - self.rate * period * (second.ravel() - curves)])
        curves %= self.torus.segments
        states, times = cross(self.section, FLOAT64.array(self.starts(curves, x)[0]), limit * np.sign(self.rate), count)
        reached = states.is_finite().all(-1)
        return curves[reached], np.column_stack([x, times.estimate()])[reached], states.estimate()[reached]

    def flown(self, curves: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends, and their derivatives by the coordinates. An orbit that is lost gives NaN."""
        model, (states, slopes) = self.torus.model, self.starts(curves, x)
        start, times = with_identity(FLOAT64.array(states)), FLOAT64.array(x[:, 2])
        ends, left = FLOAT64.fly(model.variational_tape, start, times, 2000)
        ends[left.is_nonzero()] = FLOAT64.zeros() / 0
        speeds = model(ends[:, :6]).estimate()[..., None]
        return ends.estimate()[:, :6], np.concatenate([ends.estimate()[:, 6:].reshape(-1, 6, 6) @ slopes, speeds], -1)

    def leg(self, curve: int, x: np.ndarray) -> Leg:
        start = FLOAT64.array(self.starts(np.array([curve]), x[None])[0][0])
        place = float(x[0] % 1), float(curve / self.torus.segments)
        return Leg(place, float(self.branch * np.exp(x[1])), start, float(x[2]))


def _guesses(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of nearby points of two clouds, the nearest first, and thinned so that they spread over the places."""
    from scipy.spatial import KDTree

    scale = np.maximum(np.subtract(*np.percentile(np.vstack([first, second]), [90, 10], 0)), 1e-6 * np.abs(first).max())
    distances, partners = KDTree(second / scale).query(first / scale)
    neighbours = KDTree(first / scale).query(first / scale, range(1, min(4, len(first)) + 1))[1]
    least = np.flatnonzero(distances <= distances[neighbours].min(1))
    least = least[np.argsort(distances[least])[:MAX_GUESSES]]
    return least, partners[least]


def search(
    source: Torus,
    target: Torus,
    *,
    section: Any = None,
    crossings: Any = (1, 1),
    branches: Any = (None, None),
    grid: int = 96,
    time: Any = None,
) -> list[TorusConnection]:
    """Connections that a grid × grid cloud of orbits on each whisker suggests, refined by Newton's method, in doubles.

    `section` is a formula, by default "x = 1 − μ". `crossings` counts its crossings from each torus, `branches` gives
    the sign of σ on each, and `time` limits the flight of each leg. The list may be incomplete, or empty.
    """
    if not isinstance(target, Torus) or source.model.source != target.model.source:
        raise InputError("a connection joins two tori of one model")
    if abs(source.level - target.level) > 1e-11:
        raise InputError(
            f"the tori must have one energy, not {float(source.level):.12g} and {float(target.level):.12g}"
        )
    if section is None and not isinstance(source.model, CR3BP):
        raise InputError('give a section, such as "x = 0"')
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in (crossings, branches)):
        raise InputError("`crossings` and `branches` are pairs, with an entry for each torus")
    plane = Section(source.model, f"x = {text(1 - source.model.mu)}" if section is None else section)  # type: ignore[attr-defined]
    counts, grid = [whole_number("a crossing", n, 1, 50) for n in crossings], whole_number("the grid", grid, 4, 1000)
    if time is not None and exact(time) <= 0:
        raise InputError("the time must be positive")

    ends = zip((source, target), ("unstable", "stable"), branches, strict=True)
    whiskers, clouds = [_Whisker(torus.to(FLOAT64), side, branch, plane) for torus, side, branch in ends], []
    for whisker, count in zip(whiskers, counts, strict=True):
        report(f"flying {grid * grid} orbits of a whisker to the section")
        usual = -whisker.height / abs(whisker.rate) + (count + 1) * float(whisker.torus.flight_time)
        clouds.append(whisker.cloud(grid, count, usual if time is None else float(exact(time))))
    if not all(len(cloud[0]) for cloud in clouds):
        return []
    picks = _guesses(clouds[0][2], clouds[1][2])
    curves, x = (np.stack([cloud[k][pick] for cloud, pick in zip(clouds, picks, strict=True)]) for k in (0, 1))

    found: list[TorusConnection] = []
    close = np.zeros(x.shape[1], bool)  # an orbit that is close enough gets one more step
    for _ in range(30):
        report(f"refining {x.shape[1]} guesses of connections")
        (there, forward), (back, backward) = (w.flown(*own) for w, *own in zip(whiskers, curves, x, strict=True))
        value, _, slopes = map(np.asarray, plane.jet(Array(FLOAT64, there)))
        residual = np.column_stack([there - back, value])
        matrix = np.block([[forward, -backward], [slopes[:, None] @ forward, np.zeros((len(there), 1, 3))]])
        gaps = np.abs(residual).max(1)
        for k in np.flatnonzero(done := close & (gaps < TOLERANCE)):
            if all(np.abs(there[k] - other.point.estimate()).max() > 1e-4 for other in found):
                legs = (w.leg(c[k], own[k]) for w, c, own in zip(whiskers, curves, x, strict=True))
                found.append(TorusConnection(source, target, *legs, FLOAT64.array(there[k]), float(gaps[k])))  # type: ignore[call-arg, arg-type]
        alive = ~done & np.isfinite(matrix).all((1, 2))
        step = (np.linalg.pinv(matrix[alive], 1e-9) @ residual[alive, :, None]).reshape(-1, 2, 3).swapaxes(0, 1)
        x = x[:, alive] - step / np.maximum(1, np.abs(step * [20, 2, 4]).max((0, 2)))[:, None]
        near = np.all([np.abs(own[:, 1] - w.height) < 3 for w, own in zip(whiskers, x, strict=True)], 0)
        curves, x, close = curves[:, alive][:, near], x[:, near], (gaps < TOLERANCE)[alive][near]
        if not near.any():
            break
    return sorted(found, key=lambda connection: np.round(connection.point.estimate()[1:], 5).tolist())

"""Rough curves with a given rotation number, from the orbits on two lines through a state."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rigorous.curves.numerics import birkhoff_weights
from rigorous.fields import FLOAT64
from rigorous.flow.angles import in_turns, shift
from rigorous.models import Model
from rigorous.progress import report

_ITERATES = 1500
_STARTS = 64  # on each half of a line, in geometric progression
_NEAREST, _FARTHEST = 1e-4, 0.6  # of them, in parts of the state's size
_WINDOWS = 4  # stretches of the lines that are looked at more closely
_ZOOMS = 2
_STARTS_IN_WINDOW = 49
_WRAPPED = 0.25  # a misfit beyond this changes its sign by passing half a turn
_NEAR_ENOUGH = 1e-2  # a misfit from which Newton's method is worth a try
_GRID = 512


class RoughCircle(NamedTuple):
    """States on an even grid of θ, less what their winding adds."""

    points: np.ndarray
    winding: tuple[int, ...]


class _Survey(NamedTuple):
    """Orbits of the shape (time, starts, 2), and what is measured on each."""

    orbits: np.ndarray
    windings: np.ndarray
    rotations: np.ndarray
    misfits: np.ndarray  # of the rotation number, modulo 1
    scores: np.ndarray  # low where the misfit is small and the orbit is regular


def _centered(turns: np.ndarray) -> np.ndarray:
    return np.asarray(turns - np.round(turns))


def _turns_about_center(orbits: np.ndarray) -> np.ndarray:
    """The angle of each step about the orbit's mean, in coordinates in which the orbit is round."""
    x, y = np.moveaxis(orbits - orbits.mean(0), -1, 0)
    y = y - x * (x * y).mean(0) / (x * x).mean(0)
    steps = np.diff(np.arctan2(y / y.std(0), x / x.std(0)), axis=0) / (2 * np.pi)
    typical = np.angle(np.exp(2j * np.pi * steps).mean(0)) / (2 * np.pi)
    return np.asarray(typical + _centered(steps - typical))


def _survey(model: Model, starts: np.ndarray, rotation: float) -> _Survey:
    states = [FLOAT64.from_doubles(starts)]
    for _ in range(_ITERATES):
        states.append(model(states[-1]))
    orbits = np.array([state.estimate() for state in states])

    turns = in_turns(model, orbits)
    spans = np.ptp(turns, axis=0)
    winds = spans.max(-1) > 1
    windings = np.eye(2, dtype=int)[spans.argmax(-1)] * winds[:, None]
    steps = np.where(winds, (np.diff(turns, axis=0) * windings).sum(-1), _turns_about_center(orbits))
    rotations = birkhoff_weights(_ITERATES) @ steps
    irregularities = np.abs(birkhoff_weights(_ITERATES // 2) @ steps[: _ITERATES // 2] - rotations)
    # A curve that does not wind can be run through in either sense.
    is_reversed = ~winds & (np.abs(_centered(rotations + rotation)) < np.abs(_centered(rotations - rotation)))
    rotations = np.where(is_reversed, -rotations, rotations)
    misfits = _centered(rotations - rotation)
    return _Survey(orbits, windings, rotations, misfits, np.nan_to_num(np.abs(misfits) + irregularities, nan=np.inf))


def _first_windows(model: Model, state: np.ndarray, rotation: float) -> np.ndarray:
    """The ends of stretches in which the misfit changes its sign or is least, the nearest to the state first."""
    half = np.geomspace(_NEAREST, _FARTHEST, _STARTS)
    offsets = np.concatenate([-half[::-1], [0], half])
    periods = shift(model, [1, 1], FLOAT64).estimate()
    sizes = np.where(periods > 0, periods, max(np.abs(state).max(), periods.max()) or 1)
    lines = state + offsets[:, None] * np.diag(sizes)[:, None]
    survey = _survey(model, lines.reshape(-1, 2), rotation)
    windows = []
    for line, misfits, scores in zip(lines, survey.misfits.reshape(2, -1), survey.scores.reshape(2, -1), strict=True):
        crosses = (misfits[:-1] * misfits[1:] <= 0) & (np.abs(np.diff(misfits)) < _WRAPPED)
        places = np.flatnonzero(crosses)
        places = places[np.diff(places, prepend=-len(line)) > 2]  # chaos changes the sign many times in a row
        for place in {*places.tolist(), int(scores.argmin())}:
            ends = [max(place - 1, 0), min(place + 2, len(line) - 1)]
            windows.append((abs(offsets[place]), line[ends]))
    windows.sort(key=lambda window: window[0])
    return np.array([ends for _, ends in windows[:_WINDOWS]])


def _circle(model: Model, orbit: np.ndarray, winding: np.ndarray, rotation: float) -> RoughCircle:
    """The points of an orbit, sorted by the angle that its own rotation number gives them."""
    angles = np.arange(len(orbit)) * rotation
    periodic = orbit - angles[:, None] * shift(model, winding, FLOAT64).estimate()
    points = [np.interp(np.arange(_GRID) / _GRID, angles, values, period=1) for values in periodic.T]
    return RoughCircle(np.array(points).T, tuple(winding.tolist()))


def rough_circles(model: Model, state: np.ndarray, rotation: float) -> Iterator[RoughCircle]:
    """Curves through regular orbits whose rotation numbers are near this one, the nearest to the state first."""
    report("measuring the rotation numbers of nearby orbits")
    windows = _first_windows(model, state, rotation)
    each = np.arange(len(windows))
    for _ in range(_ZOOMS):
        starts = np.linspace(windows[:, 0], windows[:, 1], _STARTS_IN_WINDOW, axis=1)
        survey = _survey(model, starts.reshape(-1, 2), rotation)
        best = survey.scores.reshape(len(windows), -1).argmin(1)
        windows = starts[each[:, None], np.clip(best[:, None] + [-1, 1], 0, _STARTS_IN_WINDOW - 1)]
    for index in each * _STARTS_IN_WINDOW + best:
        if survey.scores[index] < _NEAR_ENOUGH:
            yield _circle(model, survey.orbits[:, index], survey.windings[index], survey.rotations[index])

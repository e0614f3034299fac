"""Rough connections between equilibria: orbits that leave one, and come near the other. All is in doubles."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from rigorous.connections.splitting import splitting
from rigorous.fields import FLOAT64
from rigorous.models import Model

_STEP = 0.2  # between samples, in units of the fastest linear time scale
_HORIZON = 60  # of the search, in units of the slowest
_MOST_SAMPLES = 5000
_STEPS_PER_SAMPLE = 100  # of the integrator: an orbit that needs more is running into a singularity
_SEEDS_ON_CIRCLE, _SEEDS_ON_SPHERE = 48, 128
_LINEARITY = 0.01  # the share to which the vector field is linear, in what counts as its linear range
_START = 0.01  # an orbit starts at this share of that range, and of the distance between the equilibria
_LEAST_OFFSET = 1e-9  # beside the equilibrium's coordinates, so that rounding errors do not pass for nonlinearity
_LEFT = 20  # an orbit has left an equilibrium once it is this many times as far away as it started
_NEARER = 0.95  # a visit comes nearer than this share of the greatest distance so far
_ARRIVED = 1e-3  # and at this share the orbit has arrived
_MOST_VISITS = 3  # of one orbit


class Approach(NamedTuple):
    """States at equal steps of time, from near the `source` to near the `target`. `middle` is the row for time 0."""

    states: np.ndarray
    step: float
    middle: int
    source: np.ndarray
    target: np.ndarray


class _Visit(NamedTuple):
    """Where an orbit comes near an equilibrium. The best visits sort first."""

    number: int
    nearness: float
    orbit: int
    sample: int


class Scout:
    """Flies orbits of a model, and finds where they come near two equilibria."""

    def __init__(self, model: Model, source: np.ndarray, target: np.ndarray) -> None:
        from scipy.linalg import matrix_balance

        self._model = model
        self._source = source
        self._target = target
        jacobians = model.jacobian([source, target]).estimate()
        _, (self.units, _) = matrix_balance(np.abs(jacobians).sum(0), permute=False, separate=True)
        eigenvalues = np.linalg.eigvals(jacobians)
        horizon = _HORIZON / np.abs(eigenvalues.real).min()
        self._step = max(_STEP / np.abs(eigenvalues).max(), horizon / _MOST_SAMPLES)
        self._samples = int(horizon / self._step)
        self._periods = {index: float(FLOAT64.array(period)) for index, period in model.angles.items()}

    def _flown(self, starts: np.ndarray, direction: int) -> np.ndarray:
        """The samples of each orbit, with NaN after it is lost."""
        paths = np.full((len(starts), self._samples, starts.shape[1]), np.nan)
        paths[:, 0] = starts
        for sample in range(1, self._samples):
            alive = np.isfinite(paths[:, sample - 1]).all(-1)
            if not alive.any():
                break
            times = FLOAT64.from_doubles(np.full(alive.sum(), direction * self._step))
            states = FLOAT64.from_doubles(paths[alive, sample - 1])
            states, left = FLOAT64.fly(self._model.tape, states, times, _STEPS_PER_SAMPLE)
            paths[alive, sample] = np.where(left.is_zero()[:, None], states.estimate(), np.nan)
        return paths

    def _nearest_copy(self, point: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The point moved by whole turns of the angles, so that it is nearest to each state."""
        copies = point + np.zeros_like(states)
        for index, period in self._periods.items():
            copies[..., index] += period * np.round((states[..., index] - point[index]) / period)
        return copies

    def _visits(self, paths: np.ndarray, point: np.ndarray, is_return: bool) -> list[_Visit]:
        """The first near passes of each orbit, or else its arrival."""
        visits = []
        for orbit, path in enumerate(paths):
            distances = np.linalg.norm((path - self._nearest_copy(point, path)) / self.units, axis=-1)
            farthest = np.fmax.accumulate(distances)
            nearness = np.where(farthest > _LEFT * is_return * distances[0], distances / farthest, 1)
            arrivals = np.flatnonzero(nearness < _ARRIVED)
            is_least = (distances[1:-1] < distances[:-2]) & (distances[1:-1] <= distances[2:])
            passes = 1 + np.flatnonzero(is_least & (nearness[1:-1] < _NEARER))
            for number, sample in enumerate(arrivals[:1] if len(arrivals) else passes[:_MOST_VISITS]):
                visits.append(_Visit(number, max(round(nearness[sample], 6), _ARRIVED), orbit, sample))
        return sorted(visits)

    def _seeds(self, point: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """States near an equilibrium, in the directions that the columns of `basis` span."""
        vectors = _directions(basis.shape[1]) @ np.linalg.qr(basis / self.units[:, None])[0].T * self.units
        sizes = 2.0 ** np.arange(-200, 200)
        sizes = sizes[sizes > _LEAST_OFFSET * np.abs(point / self.units).max()]
        offsets = sizes[:, None, None] * vectors
        linear = offsets @ self._model.jacobian(point).estimate().T
        errors = self._model(FLOAT64.from_doubles(point + offsets)).estimate() - linear
        is_linear = np.abs(errors / self.units).max((1, 2)) < _LINEARITY * np.abs(linear / self.units).max((1, 2))
        first = int(is_linear.argmax())  # rounding errors may spoil the very smallest
        size = sizes[first + np.append(is_linear[first:], False).argmin() - 1] if is_linear.any() else sizes[0]
        distance = np.linalg.norm((self._target - self._source) / self.units)
        return np.asarray(point + vectors * _START * min(size, distance or np.inf))

    def from_equilibrium(self, direction: int) -> Iterator[Approach]:
        """Orbits on the source's unstable manifold, or for the direction −1 on the target's stable one."""
        origin, goal = (self._source, self._target)[::direction]
        coordinates, dimension, _ = splitting(self._model.jacobian(origin) * -direction, self.units)
        basis = np.linalg.inv(coordinates.estimate())[:, :dimension]
        paths = self._flown(self._seeds(origin, basis), direction)
        is_return = np.array_equal(self._nearest_copy(goal, origin).round(9), origin.round(9))
        for visit in self._visits(paths, goal, is_return):
            states = paths[visit.orbit, : visit.sample + 1]
            reached = self._nearest_copy(goal, states[-1])
            source, target = (origin, reached)[::direction]
            states = states[::direction]
            distances = [np.linalg.norm((states - point) / self.units, axis=-1) for point in (source, target)]
            middle = int(np.clip(np.minimum(*distances).argmax(), 1, len(states) - 2))
            yield Approach(states, self._step, middle, source, target)

    def through(self, state: np.ndarray) -> Iterator[Approach]:
        """Pieces of the orbit of a state, from near the source to near the target."""
        before, after = (self._flown(state[None], direction) for direction in (-1, 1))
        departures = self._visits(before, self._source, is_return=False)
        arrivals = self._visits(after, self._target, is_return=False)
        pairs = sorted(product(departures, arrivals), key=lambda pair: pair[0].number + pair[1].number)
        for departure, arrival in pairs:
            states = np.vstack([before[0, departure.sample : 0 : -1], after[0, : arrival.sample + 1]])
            source = self._nearest_copy(self._source, states[0])
            yield Approach(states, self._step, departure.sample, source, self._nearest_copy(self._target, states[-1]))


def _directions(dimension: int) -> np.ndarray:
    """Unit vectors in rows. They are the same in every run."""
    if dimension == 1:
        return np.array([[-1.0], [1.0]])
    if dimension == 2:
        angles = 2 * np.pi * (np.arange(_SEEDS_ON_CIRCLE) + 0.5) / _SEEDS_ON_CIRCLE
        return np.column_stack([np.cos(angles), np.sin(angles)])
    vectors = np.random.default_rng(0).normal(size=(_SEEDS_ON_SPHERE, dimension))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

"""A normally hyperbolic circle as a graph w = G(x) over an angle x, in polynomial pieces and in doubles.

With the inner dynamics f(x) = F_x(x, G(x)), the equation is F_w(x, G(x)) = G(f(x)). Where f contracts or expands, the
equation at the nodes alone has false solutions. So it is solved by least squares at more points than there are nodes.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.curves.numerics import Stencil
from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64
from rigorous.flow.angles import centered
from rigorous.models import Model
from rigorous.progress import report
from rigorous.solve.iteration import Iterate, iterate
from rigorous.solve.stepping import Stride, march

MAX_NODES = 2048
_FIRST_NODES = 64
_ORDER = 6  # the nodes of each polynomial piece
_POINTS_PER_NODE = 3
_SLOPE_STEP = 1e-3  # of a difference quotient, in parts of the nodes' spacing
_TOLERANCE = 1e-11  # of a step or a residual, in parts of the graph's size
_SETTLED = 0.02  # a step that is this share of the least-squares residual changes nothing
_ITERATIONS = 12
_ROUGH_RESIDUAL = 0.02  # at most, on the first nodes and in parts of the graph's size
_FINE_RESIDUAL = 1e-4  # likewise on the last nodes
_FIRST_STEP, _SHORTEST_STEP, _MOST_STEPS = 0.25, 1e-3, 40  # in the strength of the inner dynamics


class Fit(NamedTuple):
    """Values at the nodes, and the largest residual in parts of their size."""

    values: np.ndarray
    residual: float


@dataclass(frozen=True)
class Graphs:
    """The graphs over the angle `index` of a map. One is given by its values on an even grid, in rows."""

    model: Model
    index: int

    @property
    def period(self) -> float:
        return float(FLOAT64.array(self.model.angles[self.index]))

    @property
    def others(self) -> list[int]:
        return [other for other in range(self.model.dimension) if other != self.index]

    def _stencil(self, count: int, angles: np.ndarray) -> Stencil:
        return Stencil.at(angles / self.period, count, _ORDER)

    def states(self, values: np.ndarray, angles: np.ndarray) -> np.ndarray:
        return np.insert(self._stencil(len(values), angles)(values), self.index, 0, -1) + np.multiply.outer(
            angles, np.eye(self.model.dimension)[self.index]
        )

    def tangents(self, values: np.ndarray, angles: np.ndarray) -> np.ndarray:
        step = _SLOPE_STEP * self.period / len(values)
        return np.asarray((self.states(values, angles + step) - self.states(values, angles - step)) / (2 * step))

    def grid(self, count: int) -> np.ndarray:
        return np.arange(count) * self.period / count

    def dynamics(self, values: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """f."""
        return np.asarray(self.model(FLOAT64.from_doubles(self.states(values, angles))).estimate()[..., self.index])

    def _linearized(self, values: np.ndarray, strength: float) -> Iterate[np.ndarray, Fit]:
        """A step of Gauss and Newton, for the inner dynamics x + strength·(f(x) − x)."""
        from scipy.sparse import bsr_array, csc_array
        from scipy.sparse.linalg import splu

        count, n = values.shape
        angles = self.grid(_POINTS_PER_NODE * count)
        states = FLOAT64.from_doubles(self.states(values, angles))
        images = self.model(states).estimate()
        jacobians = self.model.jacobian(states).estimate()[..., self.others]
        if not (np.isfinite(images).all() and np.isfinite(jacobians).all()):
            raise NoConvergence("the map is not finite on the circle")
        targets = angles + strength * (images[:, self.index] - angles)
        gaps = centered(self.model, FLOAT64.from_doubles(images - self.states(values, targets))).estimate()
        residual = gaps[:, self.others]
        slopes = self.tangents(values, targets)[:, self.others, None]
        normal = jacobians[:, self.others] - strength * slopes * jacobians[:, None, self.index]

        def interpolation(places: np.ndarray, factors: np.ndarray) -> csc_array:
            nodes, weights = self._stencil(count, places)
            blocks = (weights[..., None, None] * factors).reshape(-1, n, n)
            rows = np.arange(len(places) + 1) * _ORDER
            return csc_array(bsr_array((blocks, nodes.ravel(), rows), shape=(residual.size, values.size)))

        matrix = interpolation(angles, normal[:, None]) - interpolation(targets, np.eye(n))
        try:
            step = splu(csc_array(matrix.T @ matrix)).solve(matrix.T @ residual.ravel()).reshape(count, n)
        except RuntimeError:
            raise NoConvergence("the linearized equation is singular") from None
        size = np.abs(values - step).max() + _TOLERANCE**0.5 * self.period
        fit = Fit(values - step, float(np.abs(residual).max() / size))
        error = float(np.abs(step).max() / size)
        converged = error <= max(_TOLERANCE, _SETTLED * fit.residual)
        return Iterate(fit, error, converged, lambda: fit.values, noisy=error < fit.residual)

    def corrected(self, guess: np.ndarray, strength: float = 1) -> Fit:
        fit = iterate(lambda values: self._linearized(values, strength), guess, iterations=_ITERATIONS, stalls=4).answer
        if not fit.residual < _ROUGH_RESIDUAL:
            raise NoConvergence("the invariance equation is not solved")
        return fit

    def _rough(self, start: np.ndarray) -> Fit:
        """From a constant graph, at once or else as the inner dynamics grows from the identity."""
        constant = np.tile(start, (_FIRST_NODES, 1))
        with suppress(NoConvergence):
            return self.corrected(constant)

        def advance(last: tuple[float, Fit], length: float) -> Stride[tuple[float, Fit]]:
            strength = min(1.0, last[0] + length)
            return Stride((strength, self.corrected(last[1].values, strength)), min(2 * length, _FIRST_STEP))

        path = march(
            advance, (0.0, self.corrected(constant, 0)), _FIRST_STEP, shortest=_SHORTEST_STEP, tries=_MOST_STEPS
        )
        return next(fit for strength, fit in path if strength == 1)

    def near(self, start: np.ndarray) -> Fit:
        """The invariant graph near a constant one, on as many nodes as are of use."""
        fit = self._rough(start)
        while fit.residual > _TOLERANCE and len(fit.values) < MAX_NODES:
            count = 2 * len(fit.values)
            report(f"refining the circle on {count} nodes")
            fit = self.corrected(self.states(fit.values, self.grid(count))[:, self.others])
        if fit.residual > _FINE_RESIDUAL:
            raise NoConvergence(f"the residual is still {fit.residual:.1e} on {MAX_NODES} nodes")
        return fit

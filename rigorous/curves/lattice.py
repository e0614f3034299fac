"""A driven map whose rotation is replaced by a near fraction step/count.

A curve is then a set of periodic orbits on the phases i/count. Their Newton matrix is sparse, and asks for no constant
multipliers. This gives the first guess of a curve, and the preconditioner for the true rotation.
Points have the shape (pieces, count, components), and are doubles.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.models.driving import Drive
from rigorous.solve.iteration import Iterate, iterate
from rigorous.solve.stepping import Stride, march

Solver = Callable[[np.ndarray], np.ndarray]

_AVERAGED_PHASES = 4
_TOLERANCE = 1e-9  # of a Newton step, in parts of the points' size
_ITERATIONS = 30
_CORRECTIONS = 7  # in a step of continuation
_QUICK = 4  # corrections, after which the next step is longer
_FIRST_STEP, _SHORTEST_STEP, _MOST_STEPS = 0.125, 1e-4, 60  # in the strength of the forcing
_HALVINGS = 6  # of a Newton step that does not lower the residual


@dataclass(frozen=True)
class Lattice:
    """The phases i/count, on which the map adds `step` to i."""

    drive: Drive
    count: int
    step: int

    @classmethod
    def near(cls, drive: Drive, least: int) -> "Lattice":
        """The odd count from `least` to about twice that which fits the rotation best."""
        rotation = float(FLOAT64.array(drive.rotation)) % 1
        counts = np.arange(least | 1, 2 * least, 2)
        misfits = np.abs(counts * rotation - np.round(counts * rotation))
        count = int(counts[np.argmin(misfits * counts**2)])
        return cls(drive, count, round(count * rotation))

    @property
    def phases(self) -> Array:
        return FLOAT64.from_doubles(np.arange(self.count) / self.count)

    def following(self, points: np.ndarray) -> np.ndarray:
        """For each point, the one that should be its image."""
        return np.roll(points, (-1, -self.step), (0, 1))

    def _blended(self, function: Callable[[Array, Array], Array], points: np.ndarray, strength: float) -> np.ndarray:
        """A function of the map with its forcing scaled: at the strength 0 it is the average over the phases."""
        forced = function(FLOAT64.from_doubles(points), self.phases).estimate()
        if strength == 1:
            return forced
        copies = FLOAT64.from_doubles(points).broadcast(_AVERAGED_PHASES, *points.shape)
        phases = FLOAT64.from_doubles(np.arange(_AVERAGED_PHASES)[:, None, None] / _AVERAGED_PHASES)
        return np.asarray(strength * forced + (1 - strength) * function(copies, phases).estimate().mean(0))

    def image(self, points: np.ndarray, strength: float = 1) -> np.ndarray:
        return self._blended(self.drive.image, points, strength)

    def jacobians(self, points: np.ndarray, strength: float = 1) -> np.ndarray:
        return self._blended(self.drive.jacobian, points, strength)

    def solver(self, jacobians: np.ndarray) -> Solver:
        """The inverse of ξ ↦ jacobians·ξ − following(ξ)."""
        from scipy.sparse import bsr_array, csc_array
        from scipy.sparse.linalg import splu

        if not np.isfinite(jacobians).all():
            raise NoConvergence("the map's derivative is not finite on the curve")
        shape = jacobians.shape[:-1]
        blocks = jacobians.reshape(-1, *jacobians.shape[-2:])
        unknowns = np.arange(np.prod(shape))
        diagonal = bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
        advance = csc_array((np.ones(len(unknowns)), (unknowns, self.following(unknowns.reshape(shape)).ravel())))
        try:
            factors = splu(csc_array(diagonal - advance))
        except RuntimeError:
            raise NoConvergence("the linearized equation is singular: the curve is not hyperbolic") from None
        return lambda right: factors.solve(right.ravel()).reshape(right.shape)

    def corrected(
        self, guess: np.ndarray, offsets: np.ndarray, strength: float = 1, iterations: int = _ITERATIONS
    ) -> tuple[np.ndarray, int]:
        """Newton's method, with shortened steps. It gives the points, and the number of iterations."""
        floor = _TOLERANCE * np.abs(guess).max()

        def residual(points: np.ndarray) -> np.ndarray:
            return np.asarray(self.image(points, strength) - self.following(points) - offsets[:, None])

        def linearize(points: np.ndarray) -> Iterate[np.ndarray, np.ndarray]:
            solve = self.solver(self.jacobians(points, strength))
            step = solve(residual(points))
            error = float(np.abs(step).max())

            def shortened() -> np.ndarray:
                for halvings in range(_HALVINGS):
                    trial = points - step / 2**halvings
                    if np.linalg.norm(solve(residual(trial))) < np.linalg.norm(step):
                        return np.asarray(trial)
                raise NoConvergence("Newton's method makes no progress")

            return Iterate(points - step, error, error <= _TOLERANCE * max(np.abs(points).max(), floor), shortened)

        solution = iterate(linearize, guess, iterations=iterations)
        return solution.answer, solution.iterations

    def forced(self, cycle: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Continue a periodic orbit of the averaged map, as the forcing grows to its full strength."""
        Path = tuple[float, np.ndarray, np.ndarray]  # the strength, the points, and their derivative by the strength

        def advance(last: Path, length: float) -> Stride[Path]:
            strength, points, slope = last
            goal = min(1.0, strength + length)
            later, iterations = self.corrected(points + (goal - strength) * slope, offsets, goal, _CORRECTIONS)
            next_length = 2 * length if iterations <= _QUICK else length
            return Stride((goal, later, (later - points) / (goal - strength)), next_length)

        start = np.repeat(cycle[:, None], self.count, 1)
        path = march(advance, (0.0, start, 0 * start), _FIRST_STEP, shortest=_SHORTEST_STEP, tries=_MOST_STEPS)
        return next(points for strength, points, _ in path if strength == 1)

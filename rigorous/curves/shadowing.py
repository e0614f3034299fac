"""Points of a normally hyperbolic circle to the precision of any field, from a rough graph.

A true orbit that stays near the circle for m iterates each way is exponentially near to it, in m, at its middle. So
the circle need not be smooth, and its graph need not be accurate.
"""

from fractions import Fraction

import numpy as np

from rigorous.curves.graphs import Graphs
from rigorous.curves.numerics import in_doubles
from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.flow.angles import centered
from rigorous.solve.iteration import Iterate, iterate, size_of

_FIRST_REACH = 16  # iterates each way
_LONGEST_REACH = 8192
_ROUNDINGS = 64  # within which two lengths of orbit must agree
_ITERATIONS = 12
_BITS_PER_ITERATION = 12  # a safe guess of what a step in doubles gains
_SAMPLES_PER_NODE = 8  # of the table of the inner dynamics


class InnerDynamics:
    """The increasing circle map f of a graph, and its inverse, from a table."""

    def __init__(self, graphs: Graphs, values: np.ndarray) -> None:
        self.period = graphs.period
        self._angles = graphs.grid(_SAMPLES_PER_NODE * len(values))
        images = graphs.dynamics(values, np.append(self._angles, self.period))
        if not ((np.diff(images) > 0).all() and round((images[-1] - images[0]) / self.period) == 1):
            raise NoConvergence("the map is not invertible on the circle, or reverses it")
        self._advances = images[:-1] - self._angles

    def orbits(self, angles: np.ndarray, steps: int, direction: int) -> np.ndarray:
        """The angles and their images, or preimages, along a new first axis. They are not reduced."""
        places = self._angles if direction > 0 else self._angles + self._advances
        order = np.argsort(places % self.period)
        places = (places % self.period)[order]
        places = np.concatenate([places[-1:] - self.period, places, places[:1] + self.period])
        advances = direction * self._advances[np.concatenate([order[-1:], order, order[:1]])]
        orbit = [angles]
        for _ in range(steps):
            orbit.append(orbit[-1] + np.interp(orbit[-1] % self.period, places, advances))
        return np.array(orbit)


def _shortest_step(jacobians: np.ndarray, gaps: np.ndarray, held: int) -> np.ndarray:
    """The shortest ξ with jacobians[k]·ξ[k] − ξ[k + 1] = gaps[k], whose entry number `held` is 0."""
    from scipy.sparse import block_array, bsr_array, csc_array, eye_array
    from scipy.sparse.linalg import splu

    steps, n = gaps.shape
    shape = steps * n, (steps + 1) * n
    matrix = bsr_array((jacobians, np.arange(steps), np.arange(steps + 1)), shape=shape) - eye_array(*shape, k=n)
    free = np.delete(np.arange(shape[1]), held)
    matrix = csc_array(matrix)[:, free]
    try:
        factors = splu(block_array([[eye_array(len(free)), matrix.T], [matrix, None]], format="csc"))
    except RuntimeError:
        raise NoConvergence("the equations of the orbit are singular") from None
    step = np.zeros(shape[1])
    step[free] = factors.solve(np.concatenate([np.zeros(len(free)), gaps.ravel()]))[: len(free)]
    return step.reshape(-1, n)


def _middle(
    graphs: Graphs, values: np.ndarray, inner: InnerDynamics, angle: Array, reach: int, noise: Fraction
) -> Array:
    """The middle of a true orbit near the graph, which has this angle there."""
    model = graphs.model
    field = angle.field
    start = np.array(float(angle))
    angles = np.concatenate([inner.orbits(start, reach, -1)[:0:-1], inner.orbits(start, reach, 1)])
    guess = field.from_doubles(graphs.states(values, angles % graphs.period))
    guess[reach, graphs.index] = angle - field.array(model.angles[graphs.index]) * int(start // graphs.period)

    def linearize(orbit: Array) -> Iterate[Array, Array]:
        gaps = centered(model, model(orbit[:-1]) - orbit[1:])

        def corrected() -> Array:
            scaled, unit = in_doubles(gaps)
            jacobians = model.jacobian(orbit[:-1].to(FLOAT64)).estimate()
            step = _shortest_step(jacobians, scaled, reach * model.dimension + graphs.index)
            return orbit - field.from_doubles(step) * unit

        error = size_of(gaps)
        return Iterate(orbit[reach], error, error * _ROUNDINGS <= noise, corrected, noisy=error < noise)

    return iterate(linearize, guess, iterations=_ITERATIONS + field.bits // _BITS_PER_ITERATION, stalls=3).answer


def shadowed(graphs: Graphs, values: np.ndarray, inner: InnerDynamics, angle: Array) -> Array:
    """The state of the circle at one angle, in its field. The orbit is doubled until its middle stays the same."""
    states = graphs.states(values, graphs.grid(len(values)))
    stretch = np.abs(graphs.model.jacobian(FLOAT64.from_doubles(states)).estimate()).sum(-1).max()
    noise = Fraction((1 + stretch) * np.abs(states).max()) * _ROUNDINGS / 2**angle.field.bits
    reach = _FIRST_REACH
    last = _middle(graphs, values, inner, angle, reach, noise)
    while (reach := 2 * reach) <= _LONGEST_REACH:
        state = _middle(graphs, values, inner, angle, reach, noise)
        if size_of(state - last) <= noise:
            state[graphs.index] = angle
            return state
        last = state
    raise NoConvergence("the circle is too weakly hyperbolic")

"""The conditions that single out a periodic orbit of a model with several first integrals. All is in doubles.

With k independent integrals, the periodic states near an orbit form a family of dimension k + 1. Some integrals change
along it, as an energy does, and their levels are fixed. Others do not: a momentum is 0 on every closed orbit, and the
family holds the orbit's translations instead. Coordinates are fixed in the place of those.

Which is which shows only on an orbit. So one is found first, by least squares, which needs no isolated zero.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate, exact
from rigorous.orbits.result import PeriodicOrbit
from rigorous.printing import counted
from rigorous.proof.integrals import levels
from rigorous.proof.orbits.equations import ROUND, OrbitEquations
from rigorous.solve.descent import descend
from rigorous.solve.shooting import Rows

# In parts of the size of the orbit.
DESCENT_GOAL = 1e-11
CLOSED = 1e-8
NEARBY = 0.1  # the gradient of an integral is compared with its size this far from the orbit

SINGULAR = 1e-7  # a singular value of the shooting equations that counts as 0
DEPENDENT = 1e-5  # a unit row that is this near to the span of others counts as in it
ROUND_PREFERENCE = 4  # a coordinate with a round value is fixed unless another does this many times better


class _Span:
    """The span of the rows that were added, as orthonormal rows."""

    def __init__(self, length: int) -> None:
        self.rows = np.zeros((0, length))

    def outside(self, rows: np.ndarray) -> np.ndarray:
        """The parts of these rows that are orthogonal to the span."""
        return np.asarray(rows - rows @ self.rows.T @ self.rows)

    def add(self, row: np.ndarray) -> bool:
        """Whether a row of about unit length is independent of the span. Then it is added."""
        part = self.outside(row)
        length = np.linalg.norm(part)
        if length > DEPENDENT:
            self.rows = np.vstack([self.rows, part / length])
        return bool(length > DEPENDENT)


def on_family(draft: PeriodicOrbit, size: float) -> PeriodicOrbit:
    """Some periodic orbit near a draft of this size. It has the held values, and levels as near as it can."""
    equations = OrbitEquations(draft, sliding=False)
    no_shifts = FLOAT64.zeros(len(equations.shifts))
    weights = 1 / _gradient_sizes(draft, size)[equations.fixed_integrals]

    def with_levels(x: Array, _: bool) -> Rows:
        residual, jacobian = equations(concatenate([x, no_shifts]), True)
        assert jacobian is not None
        factors = np.append(np.ones(len(residual) - len(weights)), weights)
        return Rows(residual * factors, jacobian[:, : len(x)] * factors[:, None])

    def without_levels(x: Array, _: bool) -> Rows:
        residual, jacobian = with_levels(x, True)
        assert jacobian is not None
        count = len(residual) - len(weights)
        return Rows(residual[:count], jacobian[:count])

    x = equations.guess(FLOAT64)[: equations.shifts[0]]
    for system in with_levels, without_levels:
        x = descend(system, x, size * DESCENT_GOAL)
    gap = float(without_levels(x, True).residual.largest())
    if not gap < size * CLOSED:
        raise NoConvergence(f"no periodic orbit was found near the guess: a gap of {gap:.1e} remains")
    return draft.through(equations.loop(concatenate([x, no_shifts])))


def singled_out(orbit: PeriodicOrbit, state: Array, size: float) -> PeriodicOrbit:
    """An orbit from `on_family` with conditions that isolate it. Coordinates are fixed at their values in `state`.

    The values that it holds already come first, then the levels in their order, and then coordinates.
    """
    gradients = _independent_gradients(orbit, size)
    tangents = _family_tangents(orbit, len(gradients))
    fixed = _Span(len(gradients) + 1)

    held = list(orbit.values)
    for index, name in enumerate([*orbit.model.variables, "the period"]):
        if held[index] is not None and not fixed.add(tangents[index]):
            raise NoConvergence(f"fixing {name} does not single out an orbit, as it is stationary along their family")

    def kept(integral: int, value: Fraction | None) -> Fraction | None:
        return value if value is not None and fixed.add(gradients[integral] @ tangents[:-1]) else None

    free_level = kept(0, orbit.level) is None
    further = tuple(
        (name, kept(integral, value))
        for integral, (name, value) in enumerate(orbit.further, 1)
        if integral in gradients
    )
    coordinates = state.estimate()
    preferences = np.where(coordinates % ROUND == 0, ROUND_PREFERENCE, 1)
    while len(fixed.rows) <= len(gradients):
        axis = int(np.argmax(np.linalg.norm(fixed.outside(tangents[:-1]), axis=-1) * preferences))
        if not fixed.add(tangents[axis]):
            raise NoConvergence("no coordinate singles out an orbit in its family")
        held[axis] = exact(repr(float(coordinates[axis])))
    return replace(orbit, held=tuple(held), free_level=free_level, further=further)


def _gradient_sizes(orbit: PeriodicOrbit, size: float) -> np.ndarray:
    """For each integral the usual length of its gradient beside the orbit, on which it may vanish."""
    offsets = np.random.default_rng(0).uniform(-1, 1, orbit.nodes.shape) * size * NEARBY
    gradients = levels(orbit.model, orbit.nodes + offsets, orbit.further_names)[1].estimate()
    sizes = np.median(np.nan_to_num(np.linalg.norm(gradients, axis=-1)), 0)
    return np.where(sizes > 0, sizes, 1)


def _independent_gradients(orbit: PeriodicOrbit, size: float) -> dict[int, np.ndarray]:
    """The scaled gradients at the first node, by the integral's number, but for those that depend on earlier ones."""
    gradients = levels(orbit.model, orbit.state, orbit.further_names)[1].estimate()
    gradients = gradients / _gradient_sizes(orbit, size)[:, None]
    span = _Span(orbit.model.dimension)
    independent = {integral: row for integral, row in enumerate(gradients) if span.add(row)}
    if 0 not in independent:
        first = next(iter(orbit.model.integrals))
        raise NoConvergence(f"the gradient of the integral {first} vanishes on the orbit: list another one first")
    return independent


def _family_tangents(orbit: PeriodicOrbit, integrals: int) -> np.ndarray:
    """How the first node, and in a last row the period, move along the family. The k + 1 columns are orthonormal."""
    equations = OrbitEquations(orbit, sliding=False)
    closing = equations.closing(equations.guess(FLOAT64), True)
    _, singular_values, directions = np.linalg.svd(np.asarray(closing.jacobian)[:, : equations.shifts[0]])
    dimension = len(directions) - int((singular_values > SINGULAR).sum())
    if dimension > integrals + 1:
        raise NoConvergence(
            f"the orbit cannot be isolated: it lies in a family of orbits with {dimension - 1} parameters, or at a "
            f"bifurcation, and has only {counted(integrals, 'independent first integral')}: declare any others"
        )
    kernel = directions[-integrals - 1 :, [*equations.segments.starts[0], equations.period]]
    return np.asarray(np.linalg.qr(kernel.T).Q)

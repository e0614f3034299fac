"""Second and third derivatives of the equations of a branch: Lemma 2 of docs/mathematics/bifurcations.md.

They are first derivatives of a larger model, whose further variables are derivatives of the state along a curve.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rigorous.fields import Array, concatenate
from rigorous.limits.formulas import metered
from rigorous.models import Model
from rigorous.proof.branches.equations import BranchEquations
from rigorous.series.expression import Expression, dot, expression, gradient, variables
from rigorous.solve.shooting import Partial, flow_map, rows


@lru_cache(32)
def _jet_model(formulas: tuple[Expression, ...], parameter: int, order: int) -> Model:
    """The formulas of z, and of its derivatives z_1, …, z_order along a curve z(ξ).

    The variable `parameter` is constant along that curve, so the derivatives leave it out.
    """
    size = len(formulas)
    symbols = variables(size + (size - 1) * order)
    rates = symbols[size:]
    rates.insert(parameter, expression(0))
    block = [formula for index, formula in enumerate(formulas) if index != parameter]
    equations = list(formulas)
    with metered("the model is too large: its higher derivatives need too many operations"):
        for _ in range(order):
            block = [dot(gradient(formula, len(rates)), rates) for formula in block]
            equations += block
    return Model("the derivatives of a model", [f"z{index}" for index in range(len(symbols))], equations)


class _Line(NamedTuple):
    """The lines z + ξv through a batch of states z of a branch's system. They leave its variable `parameter` alone."""

    points: Array
    directions: Array
    parameter: int

    @property
    def moving(self) -> np.ndarray:
        """The other variables."""
        return np.delete(np.arange(self.points.shape[1]), self.parameter)


def _of_formulas(formulas: tuple[Expression, ...], line: _Line, order: int) -> Array:
    """d^order/dξ^order of the Jacobian of formulas along lines. There is one for each variable, and no row for λ."""
    moving = line.moving
    higher = line.points.field.zeros(len(line.points), len(moving) * (order - 1))
    jets = concatenate([line.points, line.directions[:, moving], higher], -1)
    return _jet_model(formulas, line.parameter, order).jacobian(jets)[:, -len(moving) :, : len(formulas)]


def _delayed_jets(system: Model, line: _Line, delay: Array, order: int) -> tuple[Array, Array]:
    """The states of `_jet_model` for the curves φ(ξ·delay, z + ξv), and their derivatives by z."""
    points, moving = line.points, line.moving
    count, size = points.shape
    velocities = system(points)
    slopes = system.jacobian(points)
    jets = [points, (line.directions + delay * velocities)[:, moving]]
    by_points = [points.field.eye(size).broadcast(count, size, size), delay * slopes[:, moving]]
    if order == 2:
        directions = 2 * line.directions + delay * velocities
        bends = _of_formulas(system.equations, line._replace(directions=directions), 1)
        jets.append(delay * (slopes[:, moving] @ directions[..., None])[..., 0])
        by_points.append(delay * (bends + delay * (slopes[:, moving] @ slopes)))
    return concatenate(jets, -1), concatenate(by_points, -2)


def _of_flow(system: Model, line: _Line, time: Array, delay: Array, order: int) -> tuple[Array, Array]:
    """d^order/dξ^order of the derivatives of φ by the start and by the time, at z + ξv and time + ξ·delay."""
    jets, by_points = _delayed_jets(system, line, delay, order)
    step = flow_map(_jet_model(system.equations, line.parameter, order))
    ends = step(jets, time.broadcast(len(jets), 1), True)
    assert ends.by_state is not None and ends.by_argument is not None
    last_block = slice(-len(line.moving), None)
    return ends.by_state[:, last_block] @ by_points, ends.by_argument[:, last_block]


def _partials_of_gaps(equations: BranchEquations, x: Array, direction: Array, order: int) -> list[Partial]:
    count, n = equations.nodes.shape
    line = _Line(equations.points(x), equations.points(direction), n)  # the points are linear in x
    partials = []
    if equations.period is None:
        slopes = _of_formulas(equations.system.equations, line, order)
    else:
        time = x[equations.period] / count
        slopes, by_time = _of_flow(equations.system, line, time, direction[equations.period] / count, order)
        if equations.problem.is_forced:  # T also moves the time at which each segment starts
            by_time = by_time + slopes[..., n + 1 :] * np.arange(count)[:, None, None]
        partials.append(Partial(np.full((count, 1), equations.period), by_time[:, :n] / count))
    partials.append(Partial(equations.nodes, slopes[:, :n, :n]))
    partials.append(Partial(np.full((count, 1), equations.parameter), slopes[:, :n, n : n + 1]))
    return partials


def derivative_along(equations: BranchEquations, x: Array, vector: Array, order: int) -> Array:
    """The matrix D²F(x)[v, ·] for the order 1, and D³F(x)[v, v, ·] for the order 2.

    The vector v has all the unknowns but λ, which it leaves alone. So only the gaps and the level contribute: the other
    terms of F are sums of a linear function and a function of λ.
    """
    field = x.field
    direction = concatenate([vector, field.zeros(1)])
    gaps = rows(x, field.zeros(*equations.nodes.shape), True, *_partials_of_gaps(equations, x, direction, order))
    assert gaps.jacobian is not None
    matrix = field.zeros(equations.size - 1, equations.size)
    matrix[: equations.nodes.size] = gaps.jacobian
    if equations.problem.level is not None:
        integral = equations.system.integral
        assert integral is not None
        n = equations.nodes.shape[1]
        columns = np.append(equations.nodes[0], equations.parameter)
        line = _Line(x[columns][None], direction[columns][None], n)
        matrix[equations.nodes.size, columns] = _of_formulas((integral, *[expression(0)] * n), line, order)[0, 0]
    return matrix

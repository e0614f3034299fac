"""Second and third derivatives of the equations of a branch: Lemma 2 of docs/mathematics/bifurcations.md.

They are first derivatives of a larger model, whose further variables are derivatives of the state along a line.
"""

from functools import lru_cache

import numpy as np

from rigorous.fields import Array, concatenate
from rigorous.flow import transport
from rigorous.limits.formulas import metered
from rigorous.models import Model
from rigorous.proof.branches.equations import BranchEquations
from rigorous.series.expression import Expression, dot, expression, gradient, variables
from rigorous.solve.shooting import Partial, rows


@lru_cache(32)
def _jet_model(equations: tuple[Expression, ...], order: int) -> Model:
    """The equations of z, and of its derivatives z_1, …, z_order by a parameter ξ of the start."""
    size = len(equations)
    symbols = variables(size * (order + 1))
    blocks = [list(equations)]
    with metered("the model is too large: its higher derivatives need too many operations"):
        for known in range(size, len(symbols), size):
            rates = symbols[size : known + size]
            blocks.append([dot(gradient(formula, known), rates) for formula in blocks[-1]])
    names = [f"z{index}" for index in range(len(symbols))]
    return Model("the derivatives of a model", names, [formula for block in blocks for formula in block])


def _jets(points: Array, directions: Array, order: int) -> Array:
    """The states of `_jet_model` for the lines through these points."""
    higher = points.field.zeros(len(points), points.shape[1] * (order - 1))
    return concatenate([points, directions, higher], -1)


def _of_formulas(formulas: tuple[Expression, ...], points: Array, directions: Array, order: int) -> Array:
    """d^order/dξ^order of the Jacobian of as many formulas as there are variables, at the points + ξ directions."""
    size = len(formulas)
    return _jet_model(formulas, order).jacobian(_jets(points, directions, order))[:, -size:, :size]


def timed_model(equations: BranchEquations, order: int) -> Model:
    """The jets of z′ = τ f(z) and τ′ = 0, whose flow for the time 1 is that of f for the time τ."""
    system = equations.system
    duration = variables(system.dimension + 1)[-1]
    return _jet_model((*(duration * formula for formula in system.equations), expression(0)), order)


def _timed_points(equations: BranchEquations, x: Array) -> Array:
    """The nodes as states of the system, each with the time τ of its segment. They are linear in x."""
    count = len(equations.nodes)
    return concatenate([equations.points(x), x[np.full((count, 1), equations.period)] / count], -1)


def _partials_of_gaps(equations: BranchEquations, x: Array, direction: Array, order: int) -> list[Partial]:
    count, n = equations.nodes.shape
    if equations.period is None:
        slopes = _of_formulas(equations.system.equations, equations.points(x), equations.points(direction), order)
        by_period = []
    else:
        points = _timed_points(equations, x)
        size = points.shape[1]
        starts = _jets(points, _timed_points(equations, direction), order)
        _, jacobians = transport(timed_model(equations, order), starts, x.field.zeros(count) + 1, True)
        assert jacobians is not None
        slopes = jacobians[:, -size:, :size]
        by_times = slopes[:, :n, -1:]
        if equations.problem.is_forced:  # T also moves the time at which each segment starts
            by_times = by_times + slopes[:, :n, n + 1 : n + 2] * np.arange(count)[:, None, None]
        by_period = [Partial(np.full((count, 1), equations.period), by_times / count)]
    by_parameter = Partial(np.full((count, 1), equations.parameter), slopes[:, :n, n : n + 1])
    return [Partial(equations.nodes, slopes[:, :n, :n]), by_parameter, *by_period]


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
        system = equations.system
        assert system.integral is not None
        columns = np.append(equations.nodes[0], equations.parameter)
        padded = (system.integral, *[expression(0)] * (system.dimension - 1))
        slopes = _of_formulas(padded, x[columns][None], direction[columns][None], order)
        matrix[equations.nodes.size, columns] = slopes[0, 0]
    return matrix

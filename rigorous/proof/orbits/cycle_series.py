"""The parameterization method along a periodic orbit of a map: Lemmas 4 to 7 of docs/mathematics/cycles.md.

There is a curve W_j(s) through each point x_j, and f(W_j(s)) = W_{j+1}(λs). After the last point comes W_0(±λs), with
the sign of the multiplier. Coefficients are held by order, point and component. A_j is Df(x_j).
"""

from typing import NamedTuple

import numpy as np

from rigorous.errors import NotProved, Remedy
from rigorous.fields import Array, stack
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.flow.lohner import propagate
from rigorous.kernels.tape import Tape
from rigorous.models import Model
from rigorous.progress import report
from rigorous.proof.claims import require
from rigorous.series.tails import tail_bounds
from rigorous.solve.shooting import Partial, Rows, node_columns, pins, rows, stacked

_TRIAL = 8  # the contraction acts on a ball this many times as large as its first step
_LENGTHS = 4, 16, 64, 256, 1024  # of the Neumann sums that are tried
_MOST_FACTORS = 1 << 22  # entries of the matrices of one such sum
_SMALL_REST = 0.25  # a sum is long enough when the rest is this small


class Linearized(NamedTuple):
    """The matrices A_j, and the sign of the multiplier."""

    jacobians: Array
    sign: int

    def _factors(self, rate: Array, order: int) -> Array:
        """For each point, what the coefficient of this order at the next point is multiplied by."""
        signs = np.ones(len(self.jacobians), int)
        signs[-1] = self.sign**order
        return rate**order * signs

    def matrix(self, rate: Array, order: int) -> Array:
        """The matrix of w ↦ A_j w_j − (±λ)^k w_{j+1} for the order k."""
        count, n, _ = self.jacobians.shape
        each = np.arange(count)
        blocks = rate.field.zeros(count, count, n, n)
        blocks[each, each] = self.jacobians.to(rate.field)
        blocks[each, (each + 1) % count] -= self._factors(rate, order)[:, None, None] * rate.field.eye(n)
        return blocks.moveaxis(1, 2).reshape(count * n, count * n)

    def eigenvector_equations(self, pinned: int, value: Array, unknowns: Array, derivative: bool) -> Rows:
        """Lemma 4: A_j v_j = ±λ v_{j+1}, and one entry of v has a value. The unknowns are the v_j and then λ."""
        count, n, _ = self.jacobians.shape
        field = unknowns.field
        columns = node_columns(count, n)
        following = np.roll(columns, -1, 0)
        jacobians = self.jacobians.to(field)
        signs = self._factors(field.array(1), 1)[:, None]
        rate = unknowns[-1]

        residual = (jacobians @ unknowns[columns][..., None])[..., 0] - unknowns[following] * signs * rate
        partials = [
            Partial(columns, jacobians),
            Partial(following, -(signs * rate)[..., None] * field.eye(n)),
            Partial(np.full((count, 1), count * n), -(unknowns[following] * signs)[..., None]),
        ]
        normalization = pins(unknowns, np.array([pinned]), value.to(field), derivative)
        return stacked(rows(unknowns, residual, derivative, *partials), normalization)


def coefficients(model: Model, linear: Linearized, points: Array, vectors: Array, rate: Array, degree: int) -> Array:
    """Lemma 5: all orders up to the degree. In a ball field they are not finite unless each has a unique solution."""
    field = points.field
    orders = [points, vectors]
    image = _expanded(model.tape, stack(orders))
    zero = field.zeros(len(points))
    for k in range(2, degree + 1):
        report(f"manifold of the cycle, degree {k} of {degree}")
        from_lower_orders = stack(image.push([zero] * model.dimension), -1)
        solution = field.solve(linear.matrix(rate, k), -from_lower_orders.reshape(-1, 1))
        orders.append(solution.reshape(*points.shape))
        image.pop()
        image.push(list(orders[-1].T))
    return stack(orders)


def _expanded(tape: Tape, series: Array) -> Expansion[Array]:
    """Every node of a tape on the curves, up to their degree."""
    expansion = Expansion(tape, ArrayRing(series[0, :, 0]))
    for order in series:
        expansion.push(list(order.T))
    return expansion


class Resolvent(NamedTuple):
    """Lemma 6: a bound of the solution h of the linear equations above the degree, from their right side.

    Term m of the Neumann sum at the point j is `terms[m, j]` times the right side at the point `sources[m, j]`.
    What the sum leaves out is at most `rest` times the norm of h.
    """

    terms: Array
    sources: np.ndarray
    rest: Array

    def __call__(self, sizes: Array) -> Array:
        """A bound of the norm of h, from one for each point and component of the right side."""
        return (self.terms @ sizes[self.sources][..., None]).sum(0).largest() / (1 - self.rest)


def resolvent(jacobians: Array, rate: Array, degree: int) -> Resolvent:
    """Lemma 6, for a positive rate other than 1. Errors are carried forward if it exceeds 1, and else backward."""
    field = jacobians.field
    count, n, _ = jacobians.shape
    each = np.arange(count)
    if (rate - 1).is_positive():
        stride = -1
        source = (each - 1) % count
        gains = (field.eye(n) / rate ** (degree + 1)).broadcast(count, n, n)
        steps = jacobians[source] / rate ** (degree + 1)
    else:
        require((1 - rate).is_positive(), "λ ≠ 1 fails: try more bits", Remedy.MORE_BITS)
        stride = 1
        source = each
        gains = field.solve(jacobians, field.eye(n).broadcast(count, n, n))
        require(gains.is_finite(), "det Df ≠ 0 fails on the orbit, and a stable manifold needs it")
        steps = gains * rate ** (degree + 1)

    for length in (length for length in _LENGTHS if length * steps.size <= _MOST_FACTORS):
        places = (each + stride * np.arange(length)[:, None]) % count
        products = propagate(steps[places].T)[0].T  # G_j G_{j±1} ⋯, for each number of factors
        rest = products[-1].magnitude().sum().largest()
        if (_SMALL_REST - rest).is_positive():
            return Resolvent((products[:-1] @ gains[places]).magnitude(), source[places], rest)
    raise NotProved(
        "θ < 1/4 fails for the orders above the degree, as the multiplier is too weak: raise the degree",
        remedies=[Remedy.HIGHER_DEGREE],
    )


def _norm(part: Array, _order: int) -> Array:
    return part.magnitude()


def _variation(model: Model, series: Array, trial: Array) -> Array:
    """For each point and row, a bound of the row sum of Df(W_j + h) − A_j, for all tails h of a norm up to `trial`."""
    n = model.dimension
    input_tails = [trial] * n
    tail_bounds(_expanded(model.tape, series), _norm, input_tails)  # f itself is analytic on the trial ball
    jacobian = _expanded(model.jacobian_tape, series)
    tails = tail_bounds(jacobian, _norm, input_tails)
    entries = [stack(jacobian.parts[node][1:]).magnitude().sum(0) + tails[node] for node in jacobian.tape.outputs]
    return stack(entries, -1).reshape(-1, n, n).sum()


def tail(model: Model, series: Array, inverse: Resolvent) -> Array:
    """Lemma 7: a bound of the sum of the moduli of the true coefficients above the degree, in each component."""
    tails = tail_bounds(_expanded(model.tape, series), _norm)
    first_step = inverse(stack([tails[node] for node in model.tape.outputs], -1))
    lipschitz = inverse(_variation(model, series, (first_step * _TRIAL).magnitude()))
    require(
        ((1 - lipschitz) * _TRIAL - 1).is_positive(),
        "the inequality κ < 1 fails for the tail of the manifold: try a smaller scale or a higher degree",
        Remedy.SMALLER_PATCH,
        Remedy.HIGHER_DEGREE,
    )
    return first_step / (1 - lipschitz)

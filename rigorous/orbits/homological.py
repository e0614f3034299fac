"""The homological equations of a manifold, solved on a mesh of Chebyshev nodes.

P(θ, σ) = Σ a_m(θ) σ^m over monomials m, where a_0 is the orbit, each (λ_i, a_i) a Floquet pair, and for the higher m

    a_m′ + (m·λ) a_m − Df(a_0) a_m = R_m,    R_m = the coefficient of σ^m in f of the lower orders,

with a_m periodic. On each piece, a_m = Φ b with Φ the fundamental matrix leaves b′ = −(m·λ) b + Φ⁻¹R_m, the same scalar
equation for every component. It is solved in the direction of time in which it contracts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import count as naturals

import numpy as np

from rigorous.fields import FLOAT64, Array, concatenate, stack
from rigorous.fields.monomials import count, exponents, rank
from rigorous.fields.tape import ArrayRing, Expansion
from rigorous.flow.trajectory import with_identity
from rigorous.models import Model
from rigorous.orbits.result import PeriodicOrbit
from rigorous.series.chebyshev import Chebyshev


@lru_cache(maxsize=256)
def _pairs(variables: int, left: tuple[int, ...], right: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """For Σ a_j b_j, with parts of these lengths laid end to end: both factors, j and the monomial of each product."""
    rows, starts = [], np.cumsum([(0, 0), *zip(left, right, strict=True)], 0)
    for term, lengths in enumerate(zip(left, right, strict=True)):
        a, b = (exponents(variables, next(k for k in naturals() if count(variables, k) == size)) for size in lengths)
        i, j = np.indices(lengths).reshape(2, -1)
        rows.append([starts[term, 0] + i, starts[term, 1] + j, i * 0 + term, rank(a[i] + b[j])])
    return tuple(np.concatenate(rows, 1))


class _Homogeneous(ArrayRing):
    """Homogeneous polynomials in σ at each of many points: arrays of shape (monomials, points)."""

    def __init__(self, example: Array, variables: int) -> None:
        super().__init__(example)
        self.variables = variables

    def zero(self, order: int) -> Array:
        return self.constant(Fraction(0)).broadcast(count(self.variables, order), self.shape[1])

    def dot(self, a: Sequence[Array], b: Sequence[Array], weights: Sequence[int] | None = None) -> Array:
        if weights is None and len(a) == len(a[0]) == 1:
            return a[0] * b[0]
        i, j, term, monomial = _pairs(self.variables, tuple(map(len, a)), tuple(map(len, b)))
        table = np.zeros((monomial.max() + 1, len(term)), int)
        table[monomial, np.arange(len(term))] = 1 if weights is None else np.array(weights)[term]
        return self.field.array(table) @ (concatenate(a)[i] * concatenate(b)[j])


def _refined(matrix: Array, value: Array, vector: Array) -> tuple[Array, Array]:
    """An eigenpair at the precision of the matrix, by Newton's method with the pinned column standing for the value."""
    field, pinned = vector.field, np.argmax(np.abs(vector.estimate()))
    for _ in range((field.bits // 48).bit_length() + 1):
        shifted = matrix - value * field.eye(len(vector))
        residual = shifted @ vector
        shifted[:, pinned] = -vector
        step = field.solve(shifted, residual[:, None])[:, 0]
        value, step[pinned] = value - step[pinned], 0
        vector = vector - step
    return value, vector


class Pieces:
    """The orbit and its fundamental matrix at the Chebyshev nodes of each piece, in the order in which time runs.

    `model` is the orbit's, on the coordinates `kept`. The mesh is that of one turn, and is run through `turns` times.
    The work is done in the field whose kernels the orbit's runs. If that has balls, only their centers count.
    """

    def __init__(
        self, orbit: PeriodicOrbit, model: Model, kept: list[int], mesh: np.ndarray, sign: int, nodes: int, turns: int
    ) -> None:
        field, n, phases = orbit.field.kernels, model.dimension, orbit.field.array(mesh[::sign])
        self.model, self.field, self.sign, self.time = model, orbit.field, sign, orbit.period * sign
        half = ((phases[1:] - phases[:-1]) / 2 * orbit.period).as_exact(field)
        middles = orbit((phases[1:] + phases[:-1]) / 2)[:, kept].as_exact(field)
        series = field.taylor(model.variational_tape, with_identity(middles), half, orbit.field.order).center()
        points = concatenate([Chebyshev.nodes(field, nodes), field.array([-1, 1])])
        values = stack([points**k for k in range(len(series))], -1) @ series.moveaxis(0, 1)
        values, self.half = concatenate([values] * turns), concatenate([half] * turns)
        self.states, self.first = values[:, :-2, :n], values[:, -2, :n]
        matrices = values[..., n:].reshape(len(values), -1, n, n)
        inverses = field.solve(matrices[:, :-1], field.eye(n))
        self.frames, self.exit = matrices[:, :-2], matrices[:, -1]
        self.inverses, self.entry = inverses[:, :-1], inverses[:, -1]
        self.transfers = self.exit @ self.entry
        monodromy = reduce(lambda product, transfer: (transfer @ product).center(), self.transfers[: len(half)])
        self.monodromy = monodromy.as_exact(self.field)
        # From values at the nodes to the antiderivative: its coefficients, its values at the nodes, and that at 1.
        antiderivatives = Chebyshev.interpolate(field.eye(nodes)).integral()
        self.antiderivatives, self.total = antiderivatives.coefficients, antiderivatives.ends()[1]
        self.integrate = antiderivatives(points[:-2, None])

    def floquet(self, multipliers: np.ndarray, directions: np.ndarray) -> tuple[Array, Array]:
        """Exponents and unit vectors from estimates. Of a complex pair, the one with Im λ > 0 must come first.

        The first component that is not 0 is positive. A pair's vectors are halved, as they add up in P.
        """
        rates: list[Array] = []
        vectors: list[Array] = []
        for multiplier, direction in zip(multipliers, directions, strict=True):
            if multiplier.imag * self.sign < 0:
                rates.append(rates[-1].conjugate())
                vectors.append(vectors[-1].conjugate())
                continue
            guesses = (
                FLOAT64.complex.array(x).to(self.field.complex)
                if multiplier.imag
                else FLOAT64.array(x.real).to(self.field)
                for x in (np.array(multiplier), direction)
            )
            value, vector = _refined(self.monodromy, *guesses)
            leading = vector[np.argmax(np.abs(direction) > 1e-8)]
            length = (abs(vector) ** 2).sum().sqrt() * (2 if multiplier.imag else 1)
            rates.append((value if multiplier.imag else abs(value)).apply("log") / self.time)
            vectors.append(vector * (abs(leading) / leading / length))
        return stack(rates), stack(vectors)

    def solve(self, rates: Array, forcing: Array, start: Array | None) -> tuple[Array, Array]:
        """a′ + rate·a − Df a = forcing, from `start` or else periodic: a at the nodes and at each piece's start.

        There is one equation for each rate, along the first axis.
        """
        field, (batch, pieces, nodes, n) = rates.field, forcing.shape
        damping = (rates[:, None] * self.half)[..., None, None]
        push = (self.inverses @ forcing[..., None])[..., 0] * self.half[:, None, None]
        right = concatenate([self.integrate @ push, field.zeros(batch, pieces, nodes, 1) + 1], -1)
        solutions = field.solve(field.eye(nodes) + damping * self.integrate, right)
        particular, free = solutions[..., :n], solutions[..., n:]
        transfers = (self.transfers * (1 - (self.total @ (damping * free))[..., None])).moveaxis(1, 0)
        offsets = (self.exit @ (self.total @ (push - damping * particular))[..., None]).moveaxis(1, 0)
        if start is None:
            loop = field.eye(n + 1)[:n]
            for transfer, shift in zip(transfers, offsets * field.eye(n + 1)[n], strict=True):
                loop = (transfer @ loop + shift).center()
            start = field.solve(field.eye(n) - loop[..., :n], loop[..., n:])[..., 0]
        starts = [start[..., None]]
        for transfer, offset in zip(transfers[:-1], offsets[:-1], strict=True):
            starts.append((transfer @ starts[-1] + offset).center())
        inner = particular + free * (self.entry @ stack(starts, 1)).T
        return (self.frames @ inner[..., None])[..., 0].center(), stack(starts, 1)[..., 0]

    def orders(self, rates: Array, vectors: Array) -> Iterator[Array]:
        """The orders from 0 on, each of shape (monomials, pieces, n, nodes + 1), in the order of the phase.

        Each series is the antiderivative of its slope, which leaves less rounding noise in the equation than
        interpolating its values would.
        """
        (pieces, nodes, n), variables = self.states.shape, len(rates)
        rates, vectors = rates.as_exact(self.half.field), vectors.as_exact(self.half.field)
        ring = _Homogeneous(self.states[..., 0].reshape(1, -1), variables)
        expansion, values, starts = Expansion(self.model.tape, ring), self.states[None], self.first[None]

        def push(inputs: Sequence[Array]) -> Array:
            return stack(expansion.push(inputs), -1).reshape(-1, pieces, nodes, n)

        for k in naturals():
            sums = exponents(variables, k).astype(int) @ rates
            if k:
                forcing = push([ring.zero(k)] * n)
                expansion.pop()
                values, starts = self.solve(sums, forcing, vectors if k == 1 else None)
            slopes = push(list(values.moveaxis(-1, 0).reshape(n, len(sums), -1))) - sums[:, None, None, None] * values
            order = (slopes.T * self.half[:, None, None]) @ self.antiderivatives
            order[..., 0] += starts
            yield (order[:, :: self.sign] * self.sign ** np.arange(nodes + 1)).as_exact(self.field)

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
from typing import NamedTuple

import numpy as np

from rigorous.fields import FLOAT64, Array, concatenate, stack
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.flow.trajectory import with_identity
from rigorous.kernels.monomials import count, exponents, rank
from rigorous.models import Model
from rigorous.orbits.result import PeriodicOrbit
from rigorous.series.chebyshev import Chebyshev
from rigorous.solve.iteration import Iterate, iterate, size_of

LEADING = 1e-8  # the first component of a unit eigenvector that is larger than this decides its sign


class _Products(NamedTuple):
    """For each product of two monomials in Σ a_j b_j: where its factors lie, its j, and the monomial that it makes."""

    left: np.ndarray
    right: np.ndarray
    term: np.ndarray
    monomial: np.ndarray


@lru_cache(maxsize=256)
def _products(variables: int, left: tuple[int, ...], right: tuple[int, ...]) -> _Products:
    """The a_j, and the b_j, are homogeneous polynomials of these lengths that are laid end to end."""

    def monomials_of(length: int) -> np.ndarray:
        return exponents(variables, next(k for k in naturals() if count(variables, k) == length))

    columns = []
    for term, lengths in enumerate(zip(left, right, strict=True)):
        i, j = np.indices(lengths).reshape(2, -1)
        monomial = rank(monomials_of(lengths[0])[i] + monomials_of(lengths[1])[j])
        columns.append([sum(left[:term]) + i, sum(right[:term]) + j, np.full_like(i, term), monomial])
    return _Products(*np.concatenate(columns, 1))


class Homogeneous(ArrayRing):
    """Homogeneous polynomials in σ at each of many points: arrays of shape (monomials, points)."""

    def __init__(self, example: Array, variables: int) -> None:
        super().__init__(example)
        self.variables = variables

    def zero(self, order: int) -> Array:
        return self.constant(Fraction(0)).broadcast(count(self.variables, order), self.shape[1])

    def dot(self, a: Sequence[Array], b: Sequence[Array], weights: Sequence[int] | None = None) -> Array:
        if weights is None and len(a) == len(a[0]) == 1:
            return a[0] * b[0]
        left, right, term, monomial = _products(self.variables, tuple(map(len, a)), tuple(map(len, b)))
        sums = np.zeros((monomial.max() + 1, len(term)), int)
        sums[monomial, np.arange(len(term))] = 1 if weights is None else np.array(weights)[term]
        return self.field.array(sums) @ (concatenate(a)[left] * concatenate(b)[right])


class _Eigenpair(NamedTuple):
    value: Array
    vector: Array


def _refined(matrix: Array, guess: _Eigenpair) -> _Eigenpair:
    """An eigenpair at the precision of the matrix, from one in doubles.

    The largest component of the vector is pinned, and its column of Newton's equations stands for the value.
    """
    field = guess.vector.field
    pinned = np.argmax(np.abs(guess.vector.estimate()))
    settled = Fraction(1, 2 ** (field.bits * 3 // 4))  # after a step this short, the next would be rounding errors

    def linearize(pair: _Eigenpair) -> Iterate[_Eigenpair, _Eigenpair]:
        jacobian = matrix - pair.value * field.eye(len(pair.vector))
        residual = jacobian @ pair.vector
        jacobian[:, pinned] = -pair.vector
        step = field.solve(jacobian, residual[:, None])[:, 0]
        value = pair.value - step[pinned]
        step[pinned] = 0
        following = _Eigenpair(value, pair.vector - step)
        error = size_of(step)
        return Iterate(following, error, converged=error < settled, corrected=lambda: following, noisy=True)

    return iterate(linearize, guess, iterations=field.bits).answer


class Pieces:
    """The orbit and its fundamental matrix Φ at the Chebyshev nodes of each piece, in the order in which time runs.

    `model` is the orbit's, on the coordinates `kept`. The mesh is that of one turn, and is run through `turns` times.
    The work is done in the field whose kernels the orbit's runs. If that has balls, only their centers count.
    On each piece the local time runs from −1 to 1, and Φ is the identity at 0.

    Attributes
    ----------
    half
        Half the duration of each piece.
    states, frames, inverses
        The orbit, Φ and Φ⁻¹ at the nodes.
    first, entry, exit
        The orbit and Φ⁻¹ at the start of each piece, and Φ at its end.
    transfers, monodromy
        The Jacobian of the flow over each piece, and over one turn.
    antiderivatives, integrate, total
        Matrices that take values at the nodes to their antiderivative from −1: to its coefficients, to its values at
        the nodes, and to its value at 1.
    """

    def __init__(
        self, orbit: PeriodicOrbit, model: Model, kept: list[int], mesh: np.ndarray, sign: int, nodes: int, turns: int
    ) -> None:
        self.model = model
        self.field = orbit.field
        self.sign = sign
        self.time = orbit.period * sign
        field, n = orbit.field.kernels, model.dimension

        phases = orbit.field.array(mesh[::sign])
        half = ((phases[1:] - phases[:-1]) / 2 * orbit.period).as_exact(field)
        middles = orbit((phases[1:] + phases[:-1]) / 2)[:, kept].as_exact(field)
        taylor = field.taylor(model.variational_tape, with_identity(middles), half, orbit.field.order).center()
        points = concatenate([Chebyshev.nodes(field, nodes), field.array([-1, 1])])
        start, end = nodes, nodes + 1  # the places of −1 and 1 among the points
        powers = stack([points**k for k in range(len(taylor))], -1)
        values = concatenate([powers @ taylor.moveaxis(0, 1)] * turns)

        self.half = concatenate([half] * turns)
        self.states = values[:, :nodes, :n]
        self.first = values[:, start, :n]
        matrices = values[..., n:].reshape(len(values), -1, n, n)
        inverses = field.solve(matrices[:, :end], field.eye(n))
        self.frames = matrices[:, :nodes]
        self.inverses = inverses[:, :nodes]
        self.entry = inverses[:, start]
        self.exit = matrices[:, end]
        self.transfers = self.exit @ self.entry
        monodromy = reduce(lambda product, transfer: (transfer @ product).center(), self.transfers[: len(half)])
        self.monodromy = monodromy.as_exact(self.field)

        antiderivatives = Chebyshev.interpolate(field.eye(nodes)).integral()
        self.antiderivatives = antiderivatives.coefficients
        self.integrate = antiderivatives(points[:nodes, None])
        self.total = antiderivatives.ends()[1]

    def floquet(self, multipliers: np.ndarray, directions: np.ndarray) -> tuple[Array, Array]:
        """Exponents and unit vectors from estimates. Of a complex pair, the one with Im λ > 0 must come first.

        The first component that is not 0 is positive. A pair's vectors are halved, as they add up in P.
        """
        rates: list[Array] = []
        vectors: list[Array] = []
        for multiplier, direction in zip(multipliers, directions, strict=True):
            if multiplier.imag * self.sign < 0:  # the second of a pair
                rate, vector = rates[-1].conjugate(), vectors[-1].conjugate()
            else:
                rate, vector = self._floquet_pair(multiplier, direction)
            rates.append(rate)
            vectors.append(vector)
        return stack(rates), stack(vectors)

    def _floquet_pair(self, multiplier: complex, direction: np.ndarray) -> tuple[Array, Array]:
        is_complex = multiplier.imag != 0

        def in_field(doubles: np.ndarray) -> Array:
            if is_complex:
                return FLOAT64.complex.array(doubles).to(self.field.complex)
            return FLOAT64.array(doubles.real).to(self.field)

        value, vector = _refined(self.monodromy, _Eigenpair(in_field(np.array(multiplier)), in_field(direction)))
        rate = (value if is_complex else abs(value)).apply("log") / self.time
        leading = vector[np.argmax(np.abs(direction) > LEADING)]
        length = (abs(vector) ** 2).sum().sqrt() * (2 if is_complex else 1)
        return rate, vector * (abs(leading) / leading / length)

    def solve(self, rates: Array, forcing: Array, start: Array | None) -> tuple[Array, Array]:
        """a′ + rate·a − Df a = forcing, from `start` or else periodic: a at the nodes and at each piece's start.

        There is one equation for each rate, along the first axis.
        """
        field = rates.field
        batch, pieces, nodes, n = forcing.shape

        # On each piece b′ = −damping·b + source. So b = particular + free·b(−1), at the nodes.
        damping = (rates[:, None] * self.half)[..., None, None]
        source = (self.inverses @ forcing[..., None])[..., 0] * self.half[:, None, None]
        ones = field.zeros(batch, pieces, nodes, 1) + 1
        right = concatenate([self.integrate @ source, ones], -1)
        solutions = field.solve(field.eye(nodes) + damping * self.integrate, right)
        particular, free = solutions[..., :n], solutions[..., n:]

        # Over a piece, a becomes transfer·a + offset.
        decays = 1 - (self.total @ (damping * free))[..., None]
        transfers = (self.transfers * decays).moveaxis(1, 0)
        offsets = (self.exit @ (self.total @ (source - damping * particular))[..., None]).moveaxis(1, 0)
        columns = [(_periodic_start(transfers, offsets) if start is None else start)[..., None]]
        for transfer, offset in zip(transfers[:-1], offsets[:-1], strict=True):
            columns.append((transfer @ columns[-1] + offset).center())
        starts = stack(columns, 1)

        b = particular + free * (self.entry @ starts).T
        return (self.frames @ b[..., None])[..., 0].center(), starts[..., 0]

    def orders(self, rates: Array, vectors: Array) -> Iterator[Array]:
        """The orders from 0 on, each of shape (monomials, pieces, n, nodes + 1), in the order of the phase.

        Each series is the antiderivative of its slope, which leaves less rounding noise in the equation than
        interpolating its values would.
        """
        pieces, nodes, n = self.states.shape
        rates = rates.as_exact(self.half.field)
        vectors = vectors.as_exact(self.half.field)
        ring = Homogeneous(self.states[..., 0].reshape(1, -1), len(rates))
        expansion = Expansion(self.model.tape, ring)

        def next_order_of_f(components: Sequence[Array]) -> Array:
            return stack(expansion.push(components), -1).reshape(-1, pieces, nodes, n)

        values, starts = self.states[None], self.first[None]
        for k in naturals():
            monomial_rates = exponents(len(rates), k).astype(int) @ rates
            if k:
                forcing = next_order_of_f([ring.zero(k)] * n)  # what the lower orders contribute
                expansion.pop()
                values, starts = self.solve(monomial_rates, forcing, vectors if k == 1 else None)
            components = list(values.moveaxis(-1, 0).reshape(n, len(monomial_rates), -1))
            slopes = next_order_of_f(components) - monomial_rates[:, None, None, None] * values
            order = (slopes.T * self.half[:, None, None]) @ self.antiderivatives
            order[..., 0] += starts
            by_phase = order[:, :: self.sign] * self.sign ** np.arange(nodes + 1)  # T_k(−t) = (−1)^k T_k(t)
            yield by_phase.as_exact(self.field)


def _periodic_start(transfers: Array, offsets: Array) -> Array:
    """The fixed point of the affine maps a ↦ transfer·a + offset, applied one after the other."""
    field, n = transfers.field, transfers.shape[-1]
    identity = field.eye(n + 1)
    composed = identity[:n]  # a matrix, with its offset as a last column
    for transfer, shift in zip(transfers, offsets * identity[n], strict=True):
        composed = (transfer @ composed + shift).center()
    return field.solve(field.eye(n) - composed[..., :n], composed[..., n:])[..., 0]

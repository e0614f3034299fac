"""Chebyshev-Taylor parameterizations of the stable and unstable manifolds of periodic orbits.

P(θ, σ) = Σ a_k(θ) σ^k, where a_0 is the orbit, (λ, a_1) a Floquet pair, and a_k the periodic solution of

    a_k′ + kλ a_k − Df(a_0) a_k = R_k,    R_k = order k of f(a_0 + … + a_{k−1} σ^{k−1}).

On each piece of the mesh, a_k = Φ b with Φ the fundamental matrix leaves b′ = −kλ b + Φ⁻¹R_k, the same scalar equation
for every component. It is solved at Chebyshev nodes, in the direction of time in which it contracts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence, whole_number
from rigorous.fields import FLOAT64, Array, Field, concatenate, exact, stack
from rigorous.fields.tape import ArrayRing, Expansion
from rigorous.flow.trajectory import with_identity
from rigorous.models import Model
from rigorous.orbits.mesh import even_mesh
from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.progress import report
from rigorous.proof.manifold import MAX_DEGREE, ManifoldCandidate
from rigorous.proof.orbit import dominant_pair, on_level
from rigorous.series.chebyshev import Chebyshev

DEGREE = 24  # for each 53 bits
MODES = 15  # likewise
STEPS_PER_PIECE = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Manifold(ManifoldCandidate):
    """An approximate parameterization with φ_t(P(θ, σ)) = P(θ + t/period, exp(exponent·t) σ), for |σ| ≤ 1."""

    def __repr__(self) -> str:
        return (
            f"{self.side} manifold of an orbit of {self.model}{on_level(self.jacobi)}: degree {self.degree}, "
            f"exponent {self.exponent} (estimate, {self.field})"
        )

    def __call__(self, phase: Any, sigma: Any) -> Array:
        """P at a fraction of the period and σ in [−1, 1]. Arrays of them are broadcast."""
        return self.value(phase, sigma, self.field)


class _Pieces:
    """The orbit and its fundamental matrix at the Chebyshev nodes of each piece, in the order in which time runs."""

    def __init__(
        self, orbit: PeriodicOrbit, model: Model, kept: list[int], mesh: np.ndarray, sign: int, modes: int
    ) -> None:
        field, n = orbit.field, model.dimension
        phases = field.array(mesh[::sign])
        self.model, self.field, self.time = model, field, orbit.period * sign
        self.half = (phases[1:] - phases[:-1]) / 2 * orbit.period
        middles = orbit((phases[1:] + phases[:-1]) / 2)[:, kept]
        series = field.taylor(model.variational_tape, with_identity(middles), self.half, field.order)
        points = concatenate([Chebyshev.nodes(field, modes), field.array([-1, 1])])
        values = stack([points**k for k in range(len(series))], -1) @ series.moveaxis(0, 1)
        self.states, self.first = values[:, :-2, :n], values[:, -2, :n]
        matrices = values[..., n:].reshape(len(middles), -1, n, n)
        inverses = field.solve(matrices[:, :-1], field.eye(n))
        self.frames, self.inverses, self.entry, self.exit = (
            matrices[:, :-2],
            inverses[:, :-1],
            inverses[:, -1],
            matrices[:, -1],
        )
        # From values at the nodes to those of the antiderivative at the nodes, and at 1.
        antiderivatives = Chebyshev.interpolate(field.eye(modes)).integral()
        self.integrate, self.total = antiderivatives(points[:-2, None]), antiderivatives.ends()[1]

    def floquet(self) -> tuple[Array, Array] | None:
        monodromy = self.field.eye(self.model.dimension)
        for transfer in self.exit @ self.entry:
            monodromy = transfer @ monodromy
        return dominant_pair(self.model, monodromy)

    def solve(self, rate: Array, forcing: Array, start: Array | None) -> tuple[Array, Array]:
        """a′ + rate·a − Df a = forcing, from `start` or else periodic: a at the nodes and at each piece's start."""
        field, (count, modes, n) = self.field, forcing.shape
        damping = (rate * self.half)[:, None, None]
        push = (self.inverses @ forcing[..., None])[..., 0] * self.half[:, None, None]
        right = concatenate([self.integrate @ push, field.zeros(count, modes, 1) + 1], -1)
        solutions = field.solve(field.eye(modes) + damping * self.integrate, right)
        particular, free = solutions[..., :n], solutions[..., n:]
        transfers = self.exit @ self.entry * (1 - (self.total @ (damping * free))[..., None])
        offsets = (self.exit @ (self.total @ (push - damping * particular))[..., None])[..., 0]
        if start is None:
            loop = concatenate([field.eye(n), field.zeros(n, 1)], -1)
            for transfer, offset in zip(transfers, offsets, strict=True):
                loop = transfer @ loop
                loop[:, n] += offset
            start = field.solve(field.eye(n) - loop[:, :n], loop[:, n:])[:, 0]
        starts = [start]
        for transfer, offset in zip(transfers[:-1], offsets[:-1], strict=True):
            starts.append(transfer @ starts[-1] + offset)
        inner = particular + free * (self.entry @ stack(starts)[..., None]).T
        return (self.frames @ inner[..., None])[..., 0], stack(starts)

    def expand(self, exponent: Array, vector: Array, degree: int) -> Array:
        """Coefficients of shape (degree + 1, pieces, n, modes + 1).

        Each series is the antiderivative of its slope, which leaves less rounding noise in the equation than
        interpolating its values would.
        """
        expansion = Expansion(self.model.tape, ArrayRing(self.states[..., 0]))
        values, starts, orders = self.states, self.first, []
        for k in range(degree + 1):
            report(f"manifold in {self.field}: order {k} of {degree}")
            if k:
                forcing = stack(expansion.push([self.states[..., 0] * 0] * self.model.dimension), -1)
                expansion.pop()
                values, starts = self.solve(k * exponent, forcing, vector if k == 1 else None)
            slopes = stack(expansion.push(list(values.moveaxis(-1, 0))), -1) - k * exponent * values
            orders.append((Chebyshev.interpolate(slopes.T * self.half[:, None, None]).integral() + starts).coefficients)
        return stack(orders)


def manifold(
    orbit: PeriodicOrbit,
    side: str,
    *,
    degree: int | None = None,
    scale: Any = None,
    field: Field | str | None = None,
) -> Manifold:
    """The "stable" or "unstable" manifold of a periodic orbit, along its strongest real Floquet direction.

    `scale` is the length of ∂P/∂σ at (0, 0), whose first non-zero component is positive. By default the last order is
    then about as small as rounding, and the default degree grows with the precision, up to 106 bits, so that the
    patch is the same in every field. A negative multiplier doubles the period.
    """
    if not isinstance(orbit, PeriodicOrbit):
        raise InputError(f"a manifold needs a periodic orbit, not {orbit!r:.40}")
    if side not in ("stable", "unstable"):
        raise InputError(f"the side must be 'stable' or 'unstable', not {side!r:.40}")
    field, sign = orbit.field if field is None else fields.field(field).plain, 1 if side == "unstable" else -1
    share = min(field.bits / 53, 2)
    degree = whole_number("the degree", round(DEGREE * share) if degree is None else degree, 1, MAX_DEGREE)
    if scale is not None and exact(scale) <= 0:
        raise InputError("the scale must be positive")

    rough = orbit.prepared(FLOAT64)
    multiplier, model, kept = _direction(rough, sign)
    if multiplier < 0:
        orbit, rough = _doubled(orbit), _doubled(rough)
    mesh = even_mesh(orbit.model, rough.mesh.estimate(), rough.nodes, rough.period, STEPS_PER_PIECE)

    def expand(orbit: PeriodicOrbit, modes: int, degree: int, scale: Any) -> tuple[Array, Array]:
        pieces = _Pieces(orbit, model, kept, mesh, sign, modes)
        pair = pieces.floquet()
        assert pair is not None
        leading = next(x for x in pair[1].estimate() if abs(x) > 1e-8)
        vector = pair[1] * np.sign(leading) * scale / (pair[1] @ pair[1]).sqrt()
        exponent = pair[0].apply("log") / pieces.time
        return exponent, pieces.expand(exponent, vector, degree)

    if scale is None:
        last = float(expand(rough, MODES, DEGREE, 1e-3)[1][-1].largest())
        radius = 1e-3 * last ** (-1 / DEGREE) if last else 1.0
        scale = f"{radius * min(0.3, 2.0 ** (-53 * share / degree)):.1e}"
    modes = (
        math.ceil(MODES * share) if degree <= 2 * DEGREE else math.ceil(MODES * min(field.bits / 53, degree / DEGREE))
    )
    exponent, coefficients = expand(orbit := orbit.prepared(field), modes, degree, exact(scale))
    if not coefficients.is_finite().all():
        raise NoConvergence("the coefficients of the manifold are not finite: lower the scale")
    if sign < 0:
        coefficients = Chebyshev(coefficients[:, ::-1]).reflected().coefficients
    coefficients = orbit.model.embed(coefficients, kept, -2)
    return Manifold(orbit.model, orbit.jacobi, FLOAT64.array(mesh), orbit.period, exponent, coefficients)


def _direction(orbit: PeriodicOrbit, sign: int) -> tuple[float, Model, list[int]]:
    """The strongest multiplier in this direction of time, within the orbit's invariant subspace if it has one there."""
    mesh = even_mesh(orbit.model, orbit.mesh.estimate(), orbit.nodes, orbit.period, STEPS_PER_PIECE)
    for model, kept in orbit.model.restricted(orbit.nodes), (orbit.model, list(range(orbit.model.dimension))):
        pair = _Pieces(orbit, model, kept, mesh, sign, 1).floquet()
        if pair is not None:
            return float(pair[0]), model, kept
    where = "outside" if sign > 0 else "inside"
    raise InputError(
        f"the orbit has no real hyperbolic direction: no multiplier lies {where} the unit circle, "
        "or the strongest is complex"
    )


def _doubled(orbit: PeriodicOrbit) -> PeriodicOrbit:
    mesh = concatenate([orbit.mesh[:-1], orbit.mesh + 1]) / 2
    return replace(orbit, mesh=mesh, nodes=concatenate([orbit.nodes] * 2), period=orbit.period * 2)

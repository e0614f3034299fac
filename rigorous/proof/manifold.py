"""How far a Chebyshev-Taylor parameterization is from a true manifold. docs/manifolds.md has the argument."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, concatenate, exact, stack
from rigorous.fields.base import each
from rigorous.fields.exact import text
from rigorous.flow.lohner import propagate
from rigorous.flow.validated import enclose
from rigorous.progress import report
from rigorous.proof.claims import AtLeast, AtMost, Candidate, Claim, Finding, listing, require
from rigorous.proof.homological import order_errors
from rigorous.proof.krawczyk import eigenpair
from rigorous.proof.orbit import OrbitCandidate, on_level
from rigorous.proof.shooting import check_level, check_mesh
from rigorous.series.chebyshev import Chebyshev

MAX_DEGREE = 200
MAX_MODES = 400


@dataclass(frozen=True, eq=False)
class Patch:
    """What is proved of the true parameterization Σ a_k(θ) σ^k.

    On piece j, |a_k − stored a_k| ≤ errors[k, j] and Σ_{k>N} |a_k| ≤ tail, component by component.
    """

    state: Array
    period: Array
    exponent: Array
    errors: Array
    tail: Array


@dataclass(frozen=True, eq=False)
class ManifoldCandidate(Candidate):
    """`coefficients[k, j, i]` is the Chebyshev series of component i of a_k, on phases mesh[j] to mesh[j + 1]."""

    kind: ClassVar[str] = "manifold"
    default_fields: ClassVar[tuple[str, ...]] = ("arb:96",)  # ball64 works too, and its bound is 1000 times larger
    jacobi: Fraction | None
    mesh: Array
    period: Array
    exponent: Array
    coefficients: Array

    def __post_init__(self) -> None:
        check_level(self.model, self.jacobi)
        check_mesh(self.mesh)
        shape = self.coefficients.shape
        if len(shape) != 4 or shape[1:3] != (len(self.mesh) - 1, self.model.dimension):
            raise InputError("a manifold needs one Chebyshev series for each order, piece and component")
        if not (1 <= self.degree <= MAX_DEGREE and 2 <= shape[3] <= MAX_MODES):
            raise InputError(f"a manifold has a degree from 1 to {MAX_DEGREE}, and from 2 to {MAX_MODES} modes")
        if self.period.shape or self.exponent.shape or not self.exponent.is_nonzero():
            raise InputError("a manifold needs one period and one exponent other than 0")

    @property
    def field(self) -> Field:
        return self.coefficients.field

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def side(self) -> str:
        return "unstable" if self.exponent.is_positive() else "stable"

    def fibres(self, phases: Any, field: Field) -> tuple[np.ndarray, Array]:
        """For exact phases, their pieces and the stored a_k there, of shape (degree + 1, …, n)."""
        turns = each(lambda phase: exact(phase) % 1, _numbers(phases))
        mesh = np.array([point.endpoints()[0] for point in self.mesh])
        piece = np.searchsorted(mesh, turns, "right") - 1
        local = field.array(each(lambda t, a, b: (2 * t - a - b) / (b - a), turns, mesh[piece], mesh[piece + 1]))
        return piece, Chebyshev(self.coefficients[:, piece].as_exact(field))(local[..., None])

    def value(self, phase: Any, sigma: Any, field: Field) -> Array:
        """The stored parameterization."""
        sigmas = each(exact, _numbers(sigma))
        if np.any(abs(sigmas) > 1):
            raise InputError("σ must lie in [-1, 1]")
        return self.fibres(phase, field)[1].polynomial(field.array(sigmas)[..., None])

    def enclosure(self, field: Field) -> Patch:
        report(f"proving the orbit under the {self.side} manifold in {field}")
        model, kept = self.model.restricted(self.coefficients.T)
        stored = self.coefficients[:, :, kept]
        guesses = Chebyshev(stored[0]).ends()[0]
        guesses[0, (stored.field.array(2) ** (6 - stored.field.bits) - guesses[0].magnitude()).is_positive()] = 0
        orbit = OrbitCandidate(model, self.jacobi, self.mesh, guesses, self.period)
        nodes, period = orbit.enclosure(field)

        # From here on time runs in the direction in which the manifold is unstable, and the pieces are in that order.
        sign = 1 if self.side == "unstable" else -1
        times = orbit.durations(period)[::sign] * sign
        starts = nodes[sign * np.arange(len(nodes))]
        series = Chebyshev(stored[:, ::sign].as_exact(field))
        series = series if sign > 0 else series.reflected()
        transfers = enclose(model, starts, times, True).jacobian
        assert transfers is not None
        guess = (self.exponent.as_exact(field) * times.sum()).apply("exp").center()
        exponent, vectors = _floquet(transfers, times, guess, series[1, 0].ends()[0].center())

        offsets = stack([starts, vectors]) - series[:2].ends()[0]
        work = field.coarse if stored.field.bits <= field.coarse.bits else field
        given = (x.to(work) for x in (times, transfers, exponent, offsets))
        errors, tail = order_errors(model, Chebyshev(series.coefficients.to(work)), *given)
        errors, tail = (self.model.embed(x.to(field), kept) for x in (errors[:, ::sign], tail))
        return Patch(self.model.embed(nodes[0], kept), period, exponent, errors, tail)

    def check(self, field: Field) -> Mapping[str, Finding]:
        patch = self.enclosure(field)
        errors = patch.errors.sum(0) + patch.tail
        error = (errors * errors).sum().largest().sqrt().magnitude()
        return {
            "period": patch.period,
            "state": patch.state,
            "exponent": patch.exponent,
            "error_bound": AtMost(error),
            "reach": AtLeast(self._reach(field.coarse) - 2 * error.to(field.coarse)),
        }

    def _reach(self, field: Field) -> Array:
        """A lower bound of the distance from one point of the stored edge to the stored orbit."""
        series = Chebyshev(self.coefficients.as_exact(field))
        cells = (field.array(2 * np.arange(64) - 63) / 64).widened(field.array(1) / 64)
        orbit = series[0, :, None](cells[:, None]).reshape(-1, self.model.dimension)
        edge = concatenate([series.ends()[0].polynomial(sigma) for sigma in (1, -1)])
        centers = orbit.estimate()
        distances = [np.linalg.norm(point - centers, axis=-1).min() for point in edge.estimate()]
        gaps = edge[np.argmax(distances)] - orbit
        squares = (gaps * gaps).sum()
        least = field.array(max(0.0, 0.999 * np.min(squares.estimate() - field.radius(squares).estimate())))
        return least.sqrt() if (squares - least).is_positive().all() else field.zeros()

    def statement(self, claims: Mapping[str, Claim]) -> str:
        error, reach = claims["error_bound"], claims["reach"]
        assert isinstance(error, Fraction) and isinstance(reach, Fraction)
        return "\n".join(
            [
                f"Theorem. The system {self.model} has a periodic orbit{on_level(self.jacobi)}, of period",
                f"  T = {claims['period']},",
                "through a state with",
                listing(self.model.variables, claims["state"]),
                f"It has the Floquet exponent λ = {claims['exponent']}.",
                f"The {self.side} manifold of that exponent has a parameterization P with",
                "  φ_t(P(θ, σ)) = P(θ + t/T, exp(λt) σ)  while |σ| and |exp(λt) σ| are at most 1.",
                f"For all θ and |σ| ≤ 1, P is within {text(error)} of the stored series of degree {self.degree}.",
                f"A point of the edge |σ| = 1 is at least {text(reach)} from the orbit. Distances are Euclidean.",
            ]
        )


def _numbers(values: Any) -> np.ndarray:
    return np.asarray(values, dtype=object)


def _floquet(transfers: Array, times: Array, multiplier: Array, vector: Array) -> tuple[Array, Array]:
    """The true exponent, and the true a_1 at the start of each piece, from guesses of the multiplier and of a_1(0)."""
    products = propagate(transfers)[0]
    multiplier, vector = eigenpair(products[-1], multiplier, vector)
    require((multiplier - 1).is_positive(), "Λ > 1 fails for the multiplier of the manifold")
    require(vector.is_nonzero().any(), "a_1 ≠ 0 fails for the Floquet vector")
    exponent = multiplier.apply("log") / times.sum()
    elapsed = np.tri(len(times), k=-1, dtype=int) @ times
    return exponent, products[:-1] @ vector * (-exponent * elapsed).apply("exp")[:, None]

"""A stable or unstable curve of a periodic orbit of a map. docs/mathematics/cycles.md has the argument."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import ClassVar

import numpy as np

from rigorous.errors import InputError, Remedy, whole_number
from rigorous.fields import Array, Field, concatenate, exact
from rigorous.fields.exact import text
from rigorous.fields.inputs import Numbers
from rigorous.limits.cycles import MAX_DEGREE, require_manifold_affordable
from rigorous.proof.claims import AtMost, Candidate, Claim, Doubt, Finding, Shapes, large_bounds, require
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.orbits.cycle import CycleCandidate, Turns
from rigorous.proof.orbits.cycle_series import Linearized, coefficients, resolvent, tail

SIDES = ("stable", "unstable")


@dataclass(frozen=True, eq=False, repr=False)
class CycleManifoldCandidate(Candidate):
    """A polynomial curve W_j through each point of a cycle: `coefficients[k, j]` is its term of order k.

    Nearly, f(W_j(s)) = W_{j+1}(λs) for λ = `rate`, less the `turns`. After the last point comes W_0(`sign` · λs).
    """

    kind: ClassVar[str] = "cycle-manifold"
    symbols: ClassVar[str] = "[VWfjsλΛ]"
    side: str
    coefficients: Array
    turns: Turns
    rate: Array
    sign: int

    def __post_init__(self) -> None:
        if self.side not in SIDES or self.sign not in (-1, 1):
            raise InputError('the side must be "stable" or "unstable", and the sign 1 or -1')
        if self.coefficients.ndim != 3 or self.rate.shape:
            raise InputError("a manifold of a cycle needs one rate, and coefficients by order, point and component")
        whole_number("the degree", self.degree, 1, MAX_DEGREE)
        CycleCandidate(self.model, self.coefficients[0], self.turns)

    def __repr__(self) -> str:
        return f"Data of the {self.side} manifold of an orbit of period {self.period} of {self.model} (estimate)"

    @property
    def period(self) -> int:
        """That of the cycle."""
        return self.coefficients.shape[1]

    @property
    def degree(self) -> int:
        """That of the polynomials."""
        return len(self.coefficients) - 1

    @property
    def cycle(self) -> CycleCandidate:
        """The periodic orbit."""
        return CycleCandidate(self.model, self.coefficients[0], self.turns)

    def evaluate(self, point: Numbers, sigma: Numbers, field: Field) -> Array:
        """W_j(σ) in a field, for a user's numbers j of points and σ in [−1, 1], which are broadcast."""
        indices = np.vectorize(exact, otypes=[object])(np.asarray(point, dtype=object))
        if not all(index.denominator == 1 and 0 <= index < self.period for index in indices.flat):
            raise InputError(f"the points of this orbit are numbered from 0 to {self.period - 1}")
        sigmas = field.array(sigma)
        if not sigmas.is_finite().all() or (sigmas.magnitude() - 1).is_positive().any():
            raise InputError("σ must lie in [-1, 1]")
        try:
            shape = np.broadcast_shapes(indices.shape, sigmas.shape)
        except ValueError:
            raise InputError("the numbers of the points and the values of σ do not broadcast") from None
        series = self.coefficients.as_exact(field)[:, np.broadcast_to(indices.astype(int), shape)]
        return series.polynomial(sigmas[..., None])

    def _eigenvectors(self, linear: Linearized, field: Field) -> tuple[Array, Array]:
        """Lemma 4: balls around true vectors v_j near the stored ones, and around their rate."""
        stored = self.coefficients[1].as_exact(field)
        size = stored.largest()
        require(size.is_positive(), "v ≠ 0 fails for the tangent vectors")
        guess = concatenate([(stored / size).reshape(-1), self.rate.as_exact(field)[None]]).center()
        pinned = int(np.argmax(np.abs(guess[:-1].estimate())))
        require(guess[pinned].is_nonzero(), "v ≠ 0 fails for the tangent vectors")
        solution = krawczyk(partial(linear.eigenvector_equations, pinned, guess[pinned]), guess, "the eigenvectors")
        return solution[:-1].reshape(*stored.shape) * size, solution[-1]

    def check(self, field: Field) -> Mapping[str, Finding]:
        model = self.model
        require_manifold_affordable(model.jacobian_tape, self.period, self.degree, field)
        points = self.cycle.enclosure(field)
        linear = Linearized(model.jacobian(points), self.sign)
        vectors, rate = self._eigenvectors(linear, field)
        growth = rate - 1 if self.side == "unstable" else 1 - rate
        require(rate.is_positive() & growth.is_positive(), f"the multiplier is not shown to be {self.side}")

        series = coefficients(model, linear, points, vectors, rate, self.degree)
        require(series.is_finite(), "a resonance up to the degree is not ruled out: try more bits", Remedy.MORE_BITS)
        coarse = field.coarse
        head_error = (series - self.coefficients.as_exact(field)).magnitude().sum(0).largest().to(coarse)
        inverse = resolvent(linear.jacobians.to(coarse), rate.to(coarse), self.degree)
        error = head_error + tail(model, series.to(coarse), inverse)
        require(error.is_finite(), "the error bound is not finite: try a smaller scale", Remedy.SMALLER_PATCH)
        return {"state": points[0], "rate": rate, "exponent": rate.apply("log"), "error_bound": AtMost(error)}

    def required(self, field: Field) -> Shapes:
        return {"state": (self.model.dimension,), "rate": (), "exponent": (), "error_bound": ()}

    def doubts(self, claims: Mapping[str, Claim]) -> list[Doubt]:
        size = Fraction(f"{float(self.coefficients[1].largest()):.2g}")
        return super().doubts(claims) + large_bounds(claims, size, "the size of the curves", "a higher degree")

    def statement(self, claims: Mapping[str, Claim]) -> str:
        error = claims["error_bound"]
        if not isinstance(error, Fraction):
            raise InputError("the claim 'error_bound' is no bound")
        minus = "−" if self.sign < 0 else ""
        up_to_turns = ", up to those turns" if self.model.angles else ""
        return "\n".join(
            [
                *self.cycle.existence_words(claims["state"]),
                f"It has the multiplier Λ = {minus}λ^{self.period}, where",
                f"  λ = {claims['rate']},",
                f"  log λ = {claims['exponent']}.",
                f"Through its point number j, counted from 0, passes an analytic curve V_j(s), for |s| ≤ 1, that lies "
                f"in its {self.side} manifold and is tangent to an eigenvector of Λ. The map f takes V_j(s) to "
                f"V_(j+1)(λs), and the last curve to V_0({minus}λs){up_to_turns}, where these are defined. "
                f"Each component of V_j is within {text(error)} of the certificate's polynomial W_j, "
                f"of degree {self.degree}.",
            ]
        )

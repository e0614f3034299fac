"""A center manifold's Hamiltonian, and the defect of its truncation. See docs/center-manifold.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved
from rigorous.fields import Array, Field, stack
from rigorous.fields.exact import text
from rigorous.fields.monomials import exponents
from rigorous.fields.tape import Expansion
from rigorous.models import Model
from rigorous.models.center_reduction import CenterReduction, along, check_reduction, symmetric
from rigorous.progress import report
from rigorous.proof.claims import AtMost, Candidate, Finding, require, short
from rigorous.series.multivariate import Series
from rigorous.series.tails import tail_bounds

# The defect is expanded to this many degrees beyond the manifold's, so that the majorant of the rest adds little.
_EXTRA_DEGREES = 5


def defect_bound(model: Model, manifold: Sequence[Series], vector_field: Sequence[Series], radius: Fraction) -> Array:
    """For each component, a bound of |F(W(s)) − DW(s) f(s)| over all complex s with every |s_j| ≤ radius.

    F is the model's field. W and f are any polynomials with coefficients in the balls of the two lists of series.
    """
    first = manifold[0]
    if not first.field.encloses:
        raise InputError(f"a bound needs a ball field, not {first.field}")
    field, last = first.field.coarse, max(series.degree for series in (*manifold, *vector_field)) + _EXTRA_DEGREES
    powers = field.array([radius**k for k in range(2 * last)])

    def norm(part: Array, k: int) -> Array:
        return part.to(field).magnitude().sum() * powers[k]

    def norms(series: Series) -> Array:
        return stack([norm(part, k) for k, part in enumerate(series.parts)])

    expansion, images = Expansion(model.tape, first.ring), []
    for k, parts in enumerate(zip(*(series.with_degree(last).parts for series in manifold), strict=True)):
        report(f"invariance defect, degree {k} of {last}")
        images.append(expansion.push(parts))
    try:
        tails = tail_bounds(expansion, norm)
    except NotProved as error:
        raise NotProved(
            f"the majorant inequality Φ(τ) < τ for the tail of F(W) has no solution on the polydisc of radius "
            f"{text(radius):.20}: try a smaller radius"
        ) from error

    bounds = []
    for series, image, output in zip(manifold, zip(*images, strict=True), model.tape.outputs, strict=True):
        head = norms(series.with_parts(image) - along(series, vector_field, last)).sum()
        spills = [field.convolve(norms(series.derivative(v)), norms(slope)) for v, slope in enumerate(vector_field)]
        bounds.append(sum((spill[last + 1 :].sum() for spill in spills), head + tails[output]))
    return stack(bounds).magnitude()


def _monomial(powers: Sequence[int]) -> str:
    return " ".join(name + f"^{n}" * (n > 1) for name, n in zip(("q2", "p2", "q3", "p3"), powers, strict=True) if n)


@dataclass(frozen=True, eq=False)
class CenterCandidate(Candidate):
    """The center manifold of a collinear point to a degree, and the polydisc on which its defect is to be bounded.

    The findings are `hamiltonian`, the coefficients of the monomials `exponents`, and `defect`.
    """

    kind: ClassVar[str] = "center-manifold"
    point: str
    degree: int
    radius: Fraction

    def __post_init__(self) -> None:
        check_reduction(self.model, self.point, self.degree)
        if not Fraction(1, 10**100) <= self.radius <= 10:
            raise InputError("the radius of the polydisc must lie between 1e-100 and 10")

    @property
    def exponents(self) -> list[tuple[int, ...]]:
        """The monomials in (q2, p2, q3, p3) that the symmetries allow. Every other coefficient is exactly zero."""
        powers = np.concatenate([exponents(4, k) for k in range(2, self.degree + 1)])
        return list(map(tuple, powers[symmetric(powers)].tolist()))

    def check(self, field: Field) -> Mapping[str, Finding]:
        reduction = CenterReduction(self.model, self.point, self.degree, field)
        coefficients = stack([reduction.hamiltonian[powers] for powers in self.exponents])
        require(coefficients.is_finite(), f"a coefficient of the Hamiltonian is not finite in {field}: try arb:256")
        defect = defect_bound(self.model, reduction.parameterization, reduction.vector_field, self.radius)
        require(defect.is_finite(), "the bound of the defect is not finite: try a smaller radius")
        return {"hamiltonian": coefficients, "defect": AtMost(defect.largest())}

    def statement(self, claims: Mapping[str, Any]) -> str:
        intervals, defect = claims["hamiltonian"], claims["defect"]
        terms = zip(self.exponents, intervals, strict=True)
        shown = [f"  {_monomial(powers):10} {interval}" for powers, interval in terms if sum(powers) <= 3]
        return "\n".join(
            [
                f"Theorem. In {self.model}, let H(q2, p2, q3, p3) be the Hamiltonian on the center manifold of "
                f"{self.point} that Jorba's Lie series define, in real form and his scaling. Up to degree "
                f"{self.degree}, {len(intervals)} of its coefficients lie in the certificate's intervals, none wider "
                f"than {short(max(interval.width for interval in intervals), 'up')}, and the others are 0."
                " The first are",
                *shown,
                f"Bound. Let W be the change of coordinates to degree {self.degree - 1}, f the vector field of H to "
                "that degree, and F the model's. On the complex polydisc |q2|, |p2|, |q3|, |p3| ≤ "
                f"{text(self.radius)}, every component of F(W) − DW·f is at most {text(defect)} in modulus.",
            ]
        )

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
from rigorous.progress import report
from rigorous.proof.center_reduction import CenterReduction, along, symmetric
from rigorous.proof.chart import ChartCandidate
from rigorous.proof.claims import AtMost, Finding, require, short
from rigorous.proof.normal_form import monomial
from rigorous.series.actions import CENTER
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


@dataclass(frozen=True, eq=False)
class CenterCandidate(ChartCandidate):
    """The center manifold of an equilibrium to a degree, and the polydisc on which its defect is to be bounded.

    The findings are `hamiltonian`, the coefficients of the monomials `exponents`, and `defect`. Away from the collinear
    points there are also `state`, the equilibrium, and `modes`, the matrix of the linear normal form.
    """

    kind: ClassVar[str] = "center-manifold"
    radius: Fraction

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.kinds.count(CENTER) < len(self.kinds):
            remedy = (
                "its center manifold is the whole space, so use a normal form"
                if CENTER in self.kinds
                else "it has no center manifold"
            )
            raise InputError(f"the point is a {self.linear_type}: {remedy}")
        if not Fraction(1, 10**100) <= self.radius <= 10:
            raise InputError("the radius of the polydisc must lie between 1e-100 and 10")

    @property
    def variables(self) -> list[str]:
        """The names of the coordinates on the manifold."""
        return [f"{letter}{j}" for j, kind in enumerate(self.kinds, 1) if kind == CENTER for letter in "qp"]

    @property
    def exponents(self) -> list[tuple[int, ...]]:
        """The monomials from degree 2 on, without those that the symmetries of a collinear point rule out."""
        powers = np.concatenate([exponents(len(self.variables), k) for k in range(2, self.degree + 1)])
        return list(map(tuple, (powers[symmetric(powers)] if self.guess is None else powers).tolist()))

    def check(self, field: Field) -> Mapping[str, Finding]:
        chart = self.enclosed_chart(field)
        reduction = CenterReduction(chart, self.degree, field)
        coefficients = stack([reduction.hamiltonian[powers] for powers in self.exponents])
        require(coefficients.is_finite(), f"a coefficient of the Hamiltonian is not finite in {field}: try arb:256")
        defect = defect_bound(self.model, reduction.parameterization, reduction.vector_field, self.radius)
        require(defect.is_finite(), "the bound of the defect is not finite: try a smaller radius")
        linear = {} if self.guess is None else {"state": chart.origin.to(field), "modes": chart.modes.to(field)}
        return {"hamiltonian": coefficients, "defect": AtMost(defect.largest()), **linear}

    def statement(self, claims: Mapping[str, Any]) -> str:
        intervals, defect, names = claims["hamiltonian"], claims["defect"], self.variables
        terms = zip(self.exponents, intervals, strict=True)
        shown = [f"  {monomial(names, powers):10} {interval}" for powers, interval in terms if sum(powers) <= 3]
        start = "Jorba's linear normal form"
        if self.guess is not None:
            start = f"a linear normal form whose {len(claims['modes'])} rows lie in the certificate's intervals"
        return "\n".join(
            [
                self.place(claims),
                f"Let H({', '.join(names)}) be the real Hamiltonian on its center manifold that Lie series define, "
                f"from {start}. Up to degree {self.degree}, {len(intervals)} of its coefficients lie in the "
                f"certificate's intervals, none wider than {short(max(x.width for x in intervals), 'up')}, and the "
                "others are 0. The first are",
                *shown,
                f"Bound. Let W be the change of coordinates to degree {self.degree - 1}, f the vector field of H to "
                f"that degree, and F the model's, continued analytically from the point. On the complex polydisc "
                f"|{'|, |'.join(names)}| ≤ {text(self.radius)}, every component of F(W) − DW·f is at most "
                f"{text(defect)} in modulus.",
            ]
        )

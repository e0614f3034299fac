"""Center manifolds of the collinear points of the restricted three-body problem."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rigorous import fields
from rigorous.errors import InputError, NoConvergence, NotProved
from rigorous.fields import Array, Field, exact, stack
from rigorous.models import Model
from rigorous.models.center_reduction import CenterReduction
from rigorous.proof.center_manifold import CenterCandidate
from rigorous.series.multivariate import Series, values

_RADII = [Fraction(digit, 10**place) for place in range(1, 101) for digit in (5, 2, 1)][2:]


@dataclass(frozen=True, eq=False, repr=False)
class CenterManifold(CenterCandidate):
    """A center manifold in the coordinates s = (q2, p2, q3, p3). Call it on s, or a batch, to get the model's state.

    In a ball field the coefficients enclose the exact ones. Values are those of the truncated polynomials: `prove`
    bounds how far from invariant they are.
    """

    reduction: CenterReduction
    fit_radius: bool

    @property
    def field(self) -> Field:
        return self.reduction.field

    @property
    def hamiltonian(self) -> Series:
        """H(s), up to `degree`. The model's energy is that of the point plus γ²H."""
        return self.reduction.hamiltonian

    @property
    def vector_field(self) -> tuple[Series, ...]:
        """s′, by Hamilton's equations."""
        return self.reduction.vector_field

    @property
    def parameterization(self) -> tuple[Series, ...]:
        """x, y, z, vx, vy and vz as series in s, up to `degree` − 1. They are computed on first use."""
        return self.reduction.parameterization

    def __call__(self, coordinates: Any) -> Array:
        return values(self.parameterization, coordinates)

    def __repr__(self) -> str:
        return f"center manifold of {self.point} in {self.model}, to degree {self.degree} in {self.field}"

    def prepared(self, field: Field) -> CenterCandidate:
        radius = _fitting_radius(self, field) if self.fit_radius else self.radius
        return CenterCandidate(self.model, self.point, self.degree, radius)


def _fitting_radius(center: CenterCandidate, field: Field) -> Fraction:
    """The largest round radius, up to 0.1, on which the position moves by under γ/2 and its terms fall sixfold."""
    sketch = CenterReduction(center.model, center.point, 6, field)
    position = sketch.parameterization[:3]
    linear, *higher = (stack([x.parts[k] for x in position]).magnitude().sum().largest() for k in range(1, 6))
    for radius in _RADII:
        margins = [linear - size * (6 * radius) ** k for k, size in enumerate(higher, 1)]
        if stack([sketch.point.gamma / 2 - linear * radius, *margins]).is_positive().all():
            return radius
    raise NotProved(f"the series in {field} are too large on every polydisc down to radius 1e-100")


def center_manifold(
    model: Model,
    point: str,
    degree: int = 8,
    method: str = "lie",
    field: Field | str | None = None,
    radius: Any = None,
) -> CenterManifold:
    """Reduce the Hamiltonian to the center manifold of "L1", "L2" or "L3", up to `degree`, by Lie series.

    `radius` is that of the polydisc on which `prove` will bound the invariance defect. By default it is 0.1, or less
    where the series grow fast.
    """
    if method != "lie":
        raise InputError(f"unknown method {method!r:.40}: use 'lie'")
    request = CenterCandidate(model, point, degree, _RADII[0] if radius is None else exact(radius))
    reduction = CenterReduction(model, point, int(degree), fields.field(field))
    if not reduction.hamiltonian.coefficients.is_finite().all():
        raise NoConvergence(f"the coefficients overflow in {reduction.field}: lower the degree, or use mp or arb")
    return CenterManifold(model, point, int(degree), request.radius, reduction, radius is None)

"""Jorba's reduction of the restricted three-body problem to the center manifold of a collinear point.

In a ball field this computation is the proof that the coefficients lie in their balls: see docs/center-manifold.md.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous.errors import InputError, whole_number
from rigorous.fields import Array, Field, concatenate, stack
from rigorous.fields.monomials import count
from rigorous.models.libration import CollinearPoint, check_collinear, collinear_point
from rigorous.models.model import Model
from rigorous.progress import report
from rigorous.series.lie import complex_pair, normalize, real_form, transformed
from rigorous.series.memory import require_memory
from rigorous.series.multivariate import MAX_DEGREE, HomogeneousRing, Series

# The series are in (u3, v3, u2, v2, q1, p1). The vertical pair leads so that the kernels can use the parity in it.
_CENTER = [2, 3, 0, 1]
_WORKING_COPIES = 12

# Whether x, y and z change sign under the mirror z → −z, and under the reversal (y, z, t) → −(y, z, t).
_PARITIES = ((0, 0), (0, 1), (1, 1))


def check_reduction(model: Model, point: str, degree: int) -> None:
    check_collinear(model, point)
    whole_number("the degree", degree, 2, MAX_DEGREE)


def symmetric(powers: np.ndarray, mirror: int = 0, reversal: int = 0) -> np.ndarray:
    """Which monomials in (q2, p2, q3, p3) have these parities in (q3, p3) and in (q2, q3)."""
    q2, _, q3, p3 = powers.T
    return ((q3 + p3) % 2 == mirror) & ((q2 + q3) % 2 == reversal)


def along(polynomial: Series, vector_field: Sequence[Series], degree: int) -> Series:
    """The derivative of a polynomial along a polynomial vector field, up to `degree`."""
    padded = polynomial.with_degree(degree + 1)
    terms = [padded.derivative(v) * slope.with_degree(degree) for v, slope in enumerate(vector_field)]
    return sum(terms[1:], terms[0])


def _local_position(point: CollinearPoint) -> Array:
    """ξ, η and ζ, as rows of coefficients of the complex variables."""
    modes, pair = point.modes[:3], complex_pair(point.modes.field)
    vertical, planar = ((modes[:, first : first + 2, None] * pair).sum(1) for first in (4, 2))  # keeps zeros exact
    return concatenate([vertical, planar, modes[:, :2]], -1)


def _higher_terms(point: CollinearPoint, degree: int) -> Series:
    """−Σ_{n≥3} c_n T_n, where T_n = ρⁿ P_n(ξ/ρ) comes from Legendre's recurrence."""
    position = list(_local_position(point))
    ring = HomogeneousRing(position[0].field, 6)
    square, weights = ring.dot(position, position), point.masses / (point.places * point.places).sqrt()
    parts, before, legendre = [ring.zero(0), ring.zero(1)], ring.constant(Fraction(1)), position[0]
    for n in range(2, degree + 1):
        factors = [ring.scale(position[0], Fraction(2 * n - 1, n)), ring.scale(square, Fraction(1 - n, n))]
        before, legendre = legendre, ring.dot(factors, [legendre, before])
        parts.append(legendre * -(weights * point.places**-n).sum() if n > 2 else ring.zero(2))
    return Series(6, parts)


def _on_center(series: Series, mirror: int = 0, reversal: int = 0) -> Series:
    """A real function of these parities at q1 = p1 = 0, in (q2, p2, q3, p3)."""
    real = real_form(series.restricted(_CENTER))
    coefficients = real.coefficients
    coefficients[~symmetric(real.exponents, mirror, reversal)] = 0
    return real.with_coefficients(coefficients)


class CenterReduction:
    """The Lie transforms up to `degree` that remove every monomial whose exponents of q1 and p1 differ."""

    def __init__(self, model: Model, point: str, degree: int, field: Field) -> None:
        check_reduction(model, point, degree)
        if field.is_complex:
            raise InputError(f"the reduction is in real form: use a real field, not {field}")
        require_memory(6, degree, field.complex, _WORKING_COPIES)
        self.field, self.degree = field, degree
        self.point = at = collinear_point(model, point, field)
        rates = stack([at.vertical * 1j, at.planar * 1j, at.saddle])
        report("expanding the Hamiltonian")
        normal, self._generators = normalize(_higher_terms(at, degree), rates, lambda shifts: shifts[:, 2] != 0)
        q2, p2, q3, p3 = Series.variables(4, 2, field)
        quadratic = ((q2 * q2 + p2 * p2) * at.planar + (q3 * q3 + p3 * p3) * at.vertical) / 2
        higher = _on_center(normal)
        self.hamiltonian = higher.with_parts([*quadratic.parts, *higher.parts[3:]])

    @cached_property
    def vector_field(self) -> tuple[Series, ...]:
        """Hamilton's equations for (q2, p2, q3, p3)."""
        by_q2, by_p2, by_q3, by_p3 = map(self.hamiltonian.derivative, range(4))
        return by_p2, -by_q2, by_p3, -by_q3

    @cached_property
    def parameterization(self) -> tuple[Series, ...]:
        """The model's x, y, z, vx, vy and vz as series in (q2, p2, q3, p3), up to `degree` − 1."""
        at, position = self.point, []
        rows = _local_position(at) * stack([at.unit, at.unit, at.gamma])[:, None]
        zeros = [rows.field.zeros(count(6, k)) for k in range(self.degree)]
        for name, row, parities in zip("xyz", rows, _PARITIES, strict=True):
            report(f"change of coordinates: {name}")
            moved = transformed(Series(6, [zeros[0], row, *zeros[2:]]), self._generators)
            position.append(_on_center(moved, *parities))
        velocity = [along(x, self.vector_field, self.degree - 1) for x in position]
        return position[0] + at.x, *position[1:], *velocity

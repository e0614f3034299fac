"""Jorba's reduction of a Hamiltonian to a center manifold. docs/center-manifold.md has the argument."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rigorous.fields import Field
from rigorous.proof.chart import Chart
from rigorous.proof.normalization import Normalization
from rigorous.series.actions import CENTER
from rigorous.series.multivariate import Series

# Whether x, y, z, vx, vy and vz change sign under the mirror z → −z, and under the reversal (y, z, t) → −(y, z, t).
_PARITIES = ((0, 0), (0, 1), (1, 1), (0, 1), (0, 0), (1, 0))


def symmetric(powers: np.ndarray, mirror: int = 0, reversal: int = 0) -> np.ndarray:
    """Which monomials in (q2, p2, q3, p3) have these parities in (q3, p3) and in (q2, q3)."""
    q2, _, q3, p3 = powers.T
    return ((q3 + p3) % 2 == mirror) & ((q2 + q3) % 2 == reversal)


def along(polynomial: Series, vector_field: Sequence[Series], degree: int) -> Series:
    """The derivative of a polynomial along a polynomial vector field, up to `degree`."""
    padded = polynomial.with_degree(degree + 1)
    terms = [padded.derivative(v) * slope.with_degree(degree) for v, slope in enumerate(vector_field)]
    return sum(terms[1:], terms[0])


class CenterReduction:
    """The Lie transforms up to `degree` after which the hyperbolic variables stay 0 if they start so."""

    def __init__(self, chart: Chart, degree: int, field: Field) -> None:
        self.chart, self.degree, self.field = chart, degree, field
        self.hyperbolic = len(chart.kinds) - chart.kinds.count(CENTER)
        reduced = Normalization(chart, degree, field, self._unwanted, self.hyperbolic, spare=0)
        higher = self._symmetric(reduced.real(reduced.normal))
        s, frequencies = Series.variables(higher.dimension, 2, field), field.convert(chart.frequencies)
        squares = [x * x * (frequencies[self.hyperbolic + v // 2] / 2) for v, x in enumerate(s)]
        self.hamiltonian = higher.with_parts([*sum(squares[1:], squares[0]).parts, *higher.parts[3:]])

    def _unwanted(self, powers: np.ndarray) -> np.ndarray:
        """Monomials whose divisors have a real part: several hyperbolic rates could cancel in the others."""
        return powers[:, 0] != powers[:, 1] if self.hyperbolic == 1 else powers[:, : 2 * self.hyperbolic].sum(-1) == 1

    def _symmetric(self, series: Series, mirror: int = 0, reversal: int = 0) -> Series:
        """At a collinear point, with exact zeros where these parities demand them."""
        if self.chart.collinear is None:
            return series
        coefficients = series.coefficients
        coefficients[~symmetric(series.exponents, mirror, reversal)] = 0
        return series.with_coefficients(coefficients)

    @cached_property
    def vector_field(self) -> tuple[Series, ...]:
        """Hamilton's equations."""
        return tuple(self.hamiltonian.derivative(v ^ 1) * (-1) ** v for v in range(self.hamiltonian.dimension))

    @cached_property
    def parameterization(self) -> tuple[Series, ...]:
        """The model's state as series in the center variables, up to `degree` − 1."""
        state = Normalization(self.chart, self.degree, self.field, self._unwanted, self.hyperbolic).parameterization
        if self.chart.collinear is None:
            return state
        return tuple(self._symmetric(x, *parities) for x, parities in zip(state, _PARITIES, strict=True))

    @cached_property
    def whole(self) -> Normalization:
        """The same transforms with no term dropped, which hold off the manifold too."""
        return Normalization(self.chart, self.degree, self.field, self._unwanted)

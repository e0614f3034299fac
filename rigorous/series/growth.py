"""How fast the coefficients of series grow, and what that suggests of their convergence. All of it is estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, stack
from rigorous.series.multivariate import Series


@dataclass(frozen=True, eq=False)
class Growth:
    """`logarithms` of ℓ(k), the largest sum of moduli of a component's coefficients, at the `degrees` with any."""

    degrees: np.ndarray
    logarithms: np.ndarray

    @classmethod
    def of(cls, components: Sequence[Series]) -> "Growth":
        orders = zip(*(x.parts[1:] for x in components), strict=True)
        sizes = stack([stack(parts).center().magnitude().sum().largest() for parts in orders])
        live = (sizes - 2.0**-900 * (sizes.field.bits == 53)).is_positive()
        return cls(np.flatnonzero(live) + 1, sizes[live].apply("log").estimate())

    def __repr__(self) -> str:
        if not len(self.degrees):
            return "Growth of the coefficients (estimate): no degree above 0 has any"
        ends = ", ".join(f"10^{self.logarithms[i] / np.log(10):.1f} at degree {self.degrees[i]}" for i in (0, -1))
        radius = f"; radius of convergence about {self.radius:.2g}" if len(self.degrees) > 2 else ""
        return f"Growth of the coefficients (estimate): {ends}{radius}"

    @property
    def norms(self) -> np.ndarray:
        return np.exp(self.logarithms)

    def _fitted(self, columns: Sequence[np.ndarray], first: int) -> np.ndarray:
        if len(self.degrees) - first < len(columns):
            raise InputError("too few degrees have terms to fit their growth: raise the degree")
        return np.linalg.lstsq(np.transpose(columns)[first:], self.logarithms[first:])[0]

    @property
    def radius(self) -> float:
        """The radius of the polydisc of convergence, from the upper half of the degrees. It shrinks if they diverge."""
        return float(np.exp(-self._fitted([self.degrees**0, self.degrees], len(self.degrees) // 2)[1]))

    @property
    def fit(self) -> tuple[float, float, float]:
        """(a, b, c) of Haro's law log ℓ(k) = a + bk + ck log log k, from the degrees above 2."""
        k = self.degrees
        a, b, c = self._fitted([k**0, k, k * np.log(np.log(np.maximum(k, 2)))], int(np.sum(k <= 2))).tolist()
        return a, b, c

    def best_order(self, radius: float) -> tuple[int, float]:
        """The degree at which to cut the series on a polydisc, and the size there of the first term left out."""
        size = FLOAT64.array(radius)
        if size.ndim or not size.is_positive() or len(self.degrees) < 2:
            raise InputError("the best order needs a positive radius, and series with terms of two degrees")
        terms = (self.logarithms + self.degrees * np.log(float(size)))[1:]
        return int(self.degrees[1 + terms.argmin()]) - 1, float(np.exp(terms.min()))

"""Chebyshev series on [−1, 1]."""

from typing import Any, Self

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, stack
from rigorous.series.spectral import Spectral


class Chebyshev(Spectral):
    """Σ c_k T_k(s), with no factor on c_0."""

    @staticmethod
    def basis(points: Array, size: int) -> Array:
        # Doubling formulas: the three-term recurrence would widen balls exponentially.
        rows = [points * 0 + 1, points]
        for k in range(2, size):
            rows.append(2 * rows[k // 2] * rows[k - k // 2] - rows[k % 2])
        return stack(rows[:size], -1)

    @staticmethod
    def nodes(field: Field, size: int) -> Array:
        return -(field.pi * (2 * np.arange(size) + 1) / (2 * size)).apply("cos")

    @staticmethod
    def _product(a: Array, b: Array) -> Array:
        """2 T_i T_j = T_{i+j} + T_{|i−j|}."""
        result, differences = a.field.convolve(a, b), a.field.convolve(a, b[..., ::-1])
        middle = b.shape[-1] - 1
        result[..., : a.shape[-1]] += differences[..., middle:]
        result[..., 1 : middle + 1] += differences[..., :middle][..., ::-1]
        return result * 0.5

    @staticmethod
    def _derivative(coefficients: Array) -> Array:
        k, j = np.indices((coefficients.shape[-1],) * 2)
        return coefficients @ (np.where(j == 0, k, 2 * k) * ((k > j) & ((k - j) % 2 == 1)))

    def integral(self) -> Self:
        """The antiderivative that vanishes at −1. It has one more coefficient."""
        c = self.resized(self.size + 2).coefficients
        result = self.field.zeros(*self.shape, self.size + 1)
        result[..., 1:] = (c[..., :-2] - c[..., 2:]) / (2 * np.arange(1, self.size + 1))
        result[..., 1] += c[..., 0] / 2
        result[..., 0] = -type(self)(result).ends()[0]
        return type(self)(result, 2 * self.tail)

    def reflected(self) -> Self:
        """The functions of −s."""
        coefficients = self.coefficients.copy()
        coefficients[..., 1::2] = -coefficients[..., 1::2]
        return type(self)(coefficients, self.tail)

    def ends(self) -> tuple[Array, Array]:
        """The values at −1 and at 1."""
        c = self.resized(max(self.size, 2)).coefficients
        even, odd = c[..., 2::2].sum(), c[..., 1] + c[..., 3::2].sum()
        return (c[..., 0] + (even - odd)).widened(self.tail), (c[..., 0] + (even + odd)).widened(self.tail)

    def __call__(self, points: Any) -> Array:
        """The values, broadcast against the points. Of a ball of points, only the part in [−1, 1] counts."""
        points = self.field.operand(points)
        if ((points - 1).is_positive() | (-1 - points).is_positive()).any():
            raise InputError("a Chebyshev series is defined on [-1, 1] only")
        return super().__call__(points)

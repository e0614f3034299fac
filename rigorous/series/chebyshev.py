"""Chebyshev series on [−1, 1]."""

from typing import Any, Self

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, stack
from rigorous.series.spectral import Spectral, require_table


def _antidiagonals(table: Array) -> Array:
    """Σ table[i, j] over i + j = k, for each k. Padded rows, read one short, each shift by one."""
    *batch, rows, columns = table.shape
    padded = table.field.zeros(*batch, rows, rows + columns)
    padded[..., :columns] = table
    return (
        padded.reshape(*batch, rows * (rows + columns))[..., :-rows].reshape(*batch, rows, rows + columns - 1).sum(-2)
    )


def _folded(sums: Array, differences: Array, size: int) -> Array:
    """2 T_i T_j = T_{i+j} + T_{|i−j|}, from Σ a_i b_j by i + j and by i − j + size − 1, where b has this size."""
    sums[..., : sums.shape[-1] - size + 1] += differences[..., size - 1 :]
    sums[..., 1:size] += differences[..., : size - 1][..., ::-1]
    return sums * 0.5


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
    def _name(k: int) -> str:
        return f"T{k}"

    @staticmethod
    def _nodes(field: Field, size: int) -> Array:
        return -(field.pi * (2 * np.arange(size) + 1) / (2 * size)).apply("cos")

    @staticmethod
    def _product(a: Array, b: Array) -> Array:
        return _folded(a.field.convolve(a, b), a.field.convolve(a, b[..., ::-1]), b.shape[-1])

    @classmethod
    def _products(cls, a: Array, b: Array) -> Array:
        """One matrix product sums over the terms, before the modes are gathered."""
        if a.shape[-2] < 3:
            return super()._products(a, b)
        table = a.T @ b
        return _folded(_antidiagonals(table), _antidiagonals(table[..., ::-1]), b.shape[-1])

    @staticmethod
    def _derivative(coefficients: Array) -> Array:
        require_table(coefficients.field, coefficients.shape[-1])
        k, j = np.indices((coefficients.shape[-1],) * 2)
        return coefficients @ (np.where(j == 0, k, 2 * k) * ((k > j) & ((k - j) % 2 == 1)))

    def integral(self) -> Self:
        """The antiderivative that vanishes at −1. It has one more coefficient.

        Integration at most doubles both the supremum and the ℓ¹ norm of the rest.
        """
        c = self.resized(self.size + 2).coefficients
        result = self.field.zeros(*self.shape, self.size + 1)
        result[..., 1:] = (c[..., :-2] - c[..., 2:]) / (2 * np.arange(1, self.size + 1))
        result[..., 1] += c[..., 0] / 2
        result[..., 0] = -type(self)(result).ends()[0]
        return type(self)(result, 2 * self.tail)

    def ends(self) -> tuple[Array, Array]:
        """The values at −1 and at 1."""
        c = self.resized(max(self.size, 2)).coefficients
        even, odd = c[..., 2::2].sum(), c[..., 1] + c[..., 3::2].sum()
        return (c[..., 0] + (even - odd)).widened(self.tail), (c[..., 0] + (even + odd)).widened(self.tail)

    def __call__(self, points: Any) -> Array:
        """The values, broadcast against the points. Of a ball of points, only the part in [−1, 1] counts."""
        points = self.field.array(points)
        if ((points - 1).is_positive() | (-1 - points).is_positive()).any():
            raise InputError("a Chebyshev series is defined on [-1, 1] only")
        return super().__call__(points)

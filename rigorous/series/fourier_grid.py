"""Finite Fourier series on even grids, by the fast transform, in any field.

Coefficients lie along the last axis, in the order of `Fourier`. The grid of `count` points is j/count for j < count.
"""

import numpy as np

from rigorous.fields import Array, concatenate, stack
from rigorous.series.fourier import Fourier

_BASIS_ENTRIES = 1 << 20  # in memory at once


def _joined(constant: Array, cosines: Array, sines: Array) -> Array:
    pairs = stack([cosines, sines], -1).reshape(*cosines.shape[:-1], 2 * cosines.shape[-1])
    return concatenate([constant, pairs], -1)


def power_of_two(least: int) -> int:
    """The first one from `least` on."""
    return 1 << (least - 1).bit_length()


def on_grid(coefficients: Array, count: int) -> Array:
    """The values on a grid, along the last axis. It must have more points than there are harmonics."""
    field = coefficients.field
    harmonics = coefficients.shape[-1] // 2
    real = field.zeros(*coefficients.shape[:-1], count)
    imag = field.zeros(*coefficients.shape[:-1], count)
    real[..., 0] = coefficients[..., 0]
    real[..., 1 : harmonics + 1] = coefficients[..., 1::2]
    imag[..., 1 : harmonics + 1] = coefficients[..., 2::2]
    values, _ = field.fft(real, imag, (real.ndim - 1,))
    return values


def from_grid(values: Array) -> Array:
    """The coefficients of the series that takes these values. An even grid loses its highest harmonic."""
    count = values.shape[-1]
    real, imag = values.field.fft(values, values.field.zeros(*values.shape), (values.ndim - 1,))
    harmonics = slice(1, (count + 1) // 2)
    return _joined(real[..., :1], 2 * real[..., harmonics], -2 * imag[..., harmonics]) / count


def at_points(coefficients: Array, points: Array) -> Array:
    """The values of series in rows at any points, with the series along a new last axis."""
    size = coefficients.shape[-1]
    flat = points.reshape(-1)
    values = points.field.zeros(len(flat), len(coefficients))
    at_once = max(1, _BASIS_ENTRIES // size)
    for first in range(0, len(flat), at_once):
        values[first : first + at_once] = Fourier.basis(flat[first : first + at_once], size) @ coefficients.T
    return values.reshape(*points.shape, len(coefficients))


class Translation:
    """The operator K ↦ K(· + turns) on series of one size."""

    def __init__(self, turns: Array, size: int) -> None:
        basis = Fourier.basis(turns, size)
        self._cos = basis[1::2]
        self._sin = basis[2::2]

    def __call__(self, coefficients: Array) -> Array:
        cosines, sines = coefficients[..., 1::2], coefficients[..., 2::2]
        return _joined(
            coefficients[..., :1], cosines * self._cos + sines * self._sin, sines * self._cos - cosines * self._sin
        )


def derivative(coefficients: Array) -> Array:
    """The coefficients of K′."""
    rates = coefficients.field.pi * np.arange(2, coefficients.shape[-1] + 1, 2)
    return _joined(coefficients[..., :1] * 0, coefficients[..., 2::2] * rates, -coefficients[..., 1::2] * rates)


def majorant(coefficients: Array) -> Array:
    """The sum of the moduli of the coefficients, which bounds the series."""
    return coefficients.magnitude().sum(-1)


def resized(coefficients: Array, size: int) -> Array:
    """The series padded with zeros, or cut."""
    padding = coefficients.field.zeros(*coefficients.shape[:-1], max(0, size - coefficients.shape[-1]))
    return concatenate([coefficients[..., :size], padding], -1)

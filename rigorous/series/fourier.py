"""Real Fourier series of period 1."""

from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, concatenate, stack
from rigorous.series.spectral import Spectral


def _interleaved(constant: Array, cosines: Array, sines: Array) -> Array:
    pairs = stack([cosines, sines], -1).reshape(*cosines.shape[:-1], 2 * cosines.shape[-1])
    return concatenate([constant, pairs], -1)


class Fourier(Spectral):
    """c_0 + Σ c_{2k−1} cos 2πkθ + c_{2k} sin 2πkθ, with an odd number of coefficients."""

    def __init__(self, coefficients: Array, tail: Any = None) -> None:
        super().__init__(coefficients, tail)
        if self.size % 2 == 0:
            raise InputError(f"a Fourier series has an odd number of coefficients, not {self.size}")

    @staticmethod
    def basis(points: Array, size: int) -> Array:
        angles = points[..., None] * np.arange(2, size + 1, 2) * points.field.pi
        return _interleaved(points[..., None] * 0 + 1, angles.apply("cos"), angles.apply("sin"))

    @staticmethod
    def _name(k: int) -> str:
        return f"{'cos' if k % 2 else 'sin'} {k + k % 2}πθ"

    @staticmethod
    def _nodes(field: Field, size: int) -> Array:
        return field.array(np.arange(size)) / size

    @staticmethod
    def _product(a: Array, b: Array) -> Array:
        field = a.field.complex

        def two_sided(c: Array) -> Array:
            """Twice the coefficients of exp(2πikθ), from −K to K."""
            positive = field.join(c[..., 1::2], -c[..., 2::2])
            return concatenate([positive.conjugate()[..., ::-1], 2 * c[..., :1], positive], -1)

        product = field.convolve(two_sided(a), two_sided(b))
        half = product[..., product.shape[-1] // 2 :]
        return _interleaved(half.real[..., :1] / 2, half.real[..., 1:], -half.imag[..., 1:]) / 2

    @staticmethod
    def _derivative(coefficients: Array) -> Array:
        rates = coefficients.field.pi * np.arange(2, coefficients.shape[-1] + 1, 2)
        return _interleaved(
            coefficients[..., :1] * 0, coefficients[..., 2::2] * rates, -coefficients[..., 1::2] * rates
        )

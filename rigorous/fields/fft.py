"""The discrete Fourier transform: the generic kernel that defines it, and those of numpy and Arb.

Each takes the real and imaginary parts of x, and returns those of X_k = Σ_j x_j exp(−2πijk/n) along the given axes.
"""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from flint import acb

from rigorous.fields.array import Array, concatenate
from rigorous.fields.precision import precision

if TYPE_CHECKING:
    from rigorous.fields.base import Field


def unit(turns: Array) -> Array:
    """exp(2πi·turns)."""
    angles = turns * (2 * turns.field.pi)
    return turns.field.complex.join(angles.apply("cos"), angles.apply("sin"))


@lru_cache(maxsize=32)
def _roots(field: "Field", n: int) -> Array:
    """The n-th roots of unity, clockwise. In balls they cost more than the transform."""
    return unit(field.array(-np.arange(n)) / n)


def _halving(x: Array) -> Array:
    """Along the last axis: Cooley and Tukey's recursion while the length is even, and then the plain sum."""
    n = x.shape[-1]
    roots = _roots(x.field.real, n)
    if n % 2:
        return (x[..., None, :] * roots[np.outer(np.arange(n), np.arange(n)) % n]).sum()
    halves = _halving(x.reshape(*x.shape[:-1], n // 2, 2).T)
    even = halves[..., 0, :]
    odd = halves[..., 1, :] * roots[: n // 2]
    return concatenate([even + odd, even - odd], -1)


def generic(real: Array, imag: Array, axes: tuple[int, ...]) -> tuple[Array, Array]:
    """The transform from the operations of any field."""
    x = real.field.complex.join(real, imag)
    for axis in axes:
        x = _halving(x.moveaxis(axis, -1)).moveaxis(-1, axis)
    return x.real, x.imag


def in_doubles(real: Array, imag: Array, axes: tuple[int, ...]) -> tuple[Array, Array]:
    """The transform in `float64`."""
    from scipy.fft import fftn

    x = np.empty(real.shape, complex)
    x.real, x.imag = real.parts[0], imag.parts[0]
    x = fftn(x, axes=axes, overwrite_x=True)
    return Array(real.field, x.real), Array(real.field, x.imag)


def in_arb(real: Array, imag: Array, axes: tuple[int, ...]) -> tuple[Array, Array]:
    """The transform in `arb`."""
    field = real.field.complex
    balls = field.to_arb(field.join(real, imag))
    with precision(field.bits):
        for axis in axes:
            rows = np.moveaxis(balls, axis, -1)
            for index in np.ndindex(rows.shape[:-1]):
                rows[index] = acb.dft(rows[index].tolist())
    x = field.from_arb(balls)
    return x.real, x.imag

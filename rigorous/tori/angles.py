"""Periodic functions, sampled on m curves of N points each, and the linear equations that Fourier modes solve.

An array has the axes (i, θ, …). Angles are in turns, and F⁺ stands for F_{i+1}(θ + ρ/m).
"""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from rigorous.fields import Array, Field, concatenate
from rigorous.fields.fft import unit

RESONANT = 1e-7  # a divisor under this is taken for 0


def wave_numbers(samples: int) -> np.ndarray:
    return (np.arange(samples) + samples // 2) % samples - samples // 2


def kept_modes(samples: int) -> int:
    """The wave numbers below this are kept. Higher ones would take up aliases, and unsettle Newton's method."""
    return -(-samples // 3)


def spectrum(x: Array, axes: tuple[int, ...] = (1,)) -> Array:
    """Fourier coefficients."""
    count = int(np.prod([x.shape[axis] for axis in axes]))
    return x.field.complex.join(*x.field.fft(x / count, x.field.array(0).broadcast(*x.shape), axes))


def values(coefficients: Array, axes: tuple[int, ...] = (1,)) -> Array:
    """The real function with these coefficients."""
    return coefficients.field.real.fft(coefficients.real, -coefficients.imag, axes)[0]


def _times(coefficients: Array, symbol: Array) -> Array:
    return coefficients * symbol.reshape(*symbol.shape, *[1] * (coefficients.ndim - symbol.ndim))


def last_mode(x: Array, share: float) -> int:
    """The highest wave number on the first curve whose coefficient is at least this share of the largest."""
    sizes = np.abs(np.fft.rfft(x[0].estimate(), axis=0)).max(1)
    return int(np.flatnonzero(sizes >= sizes.max() * share).max(initial=0))


def band(x: Array) -> int:
    """Half as many wave numbers again as a function uses. On a grid much finer than that, the rest is noise."""
    return 24 + 3 * last_mode(x, 2.0 ** (10 - x.field.bits)) // 2


def resampled(x: Array, samples: int, modes: int | None = None) -> Array:
    """On another grid, with the modes that it keeps, or fewer."""
    modes = min(kept_modes(samples), (x.shape[1] + 1) // 2, modes or samples)
    kept, result = np.arange(1 - modes, modes), x.field.complex.zeros(len(x), samples, *x.shape[2:])
    result[:, kept] = spectrum(x)[:, kept]
    return values(result)


def derivative(x: Array) -> Array:
    field = x.field
    rates = field.complex.join(field.array(0), 2 * field.pi * wave_numbers(x.shape[1])[None])
    return values(_times(spectrum(x), rates))


def shifted(x: Array, turns: Any) -> Array:
    """x(θ + turns)."""
    return values(_times(spectrum(x), unit(x.field.array(turns) * wave_numbers(x.shape[1])[None])))


def evaluate(x: Array, curves: np.ndarray, angles: Array) -> Array:
    """x_i(θ) for pairs of i and θ. The last axis of `x` is the only one after θ."""
    modes = kept_modes(x.shape[1])
    coefficients, result = spectrum(x)[:, :modes], x.field.zeros(len(curves), x.shape[-1])
    coefficients[:, 1:] *= 2
    for i in np.unique(curves):
        for some in np.array_split(np.flatnonzero(curves == i), 1 + len(curves) * modes // 2**22):
            waves = unit(angles[some, None] * np.arange(modes))
            result[some] = waves.real @ coefficients[i].real - waves.imag @ coefficients[i].imag
    return result


def mean(x: Array, axes: int = 2) -> Array:
    """Over the first axes."""
    flat = x.reshape(-1, *x.shape[axes:])
    return flat.sum(0) / len(flat)


class Shift:
    """The map F ↦ F⁺."""

    def __init__(self, field: Field, rotation: Fraction, segments: int, samples: int) -> None:
        self.field, self.segments = field, segments
        self._waves = np.abs(wave_numbers(samples))[:, None]
        self._along = unit(field.array(rotation / segments) * wave_numbers(samples)[None])

    def __call__(self, x: Array) -> Array:
        return values(_times(spectrum(concatenate([x[1:], x[:1]])), self._along))

    @cached_property
    def _symbol(self) -> Array:
        return (unit(self.field.array(np.arange(self.segments)[:, None]) / self.segments) * self._along)[..., None]

    def solve(self, a: Any, b: Any, right: Array, noise: float = 0.0, band: float = np.inf) -> Array:
        """ξ with aξ − bξ⁺ = right, with an a and a b for each component. Modes with no divisor, as the mean, are 0.

        So are those whose divisor d is small for an equation that is only right to `noise`: Newton's method would
        multiply their errors by about k·noise/d². Beyond the `band` all is rounding, and d < 1/5 is small.
        """
        first, second = self.field.array(a), self.field.array(b)
        real, imag = first - self._symbol.real * second, self._symbol.imag * second
        square = real * real + imag * imag
        least = RESONANT**2 + noise * self._waves / 10 + (self._waves >= band) / 25
        regular = (square.estimate() > least).astype(int)
        scale = self.field.array(regular) / (square + (1 - regular))
        return values(spectrum(right, (0, 1)) * self.field.complex.join(real * scale, imag * scale), (0, 1))


shift = lru_cache(maxsize=8)(Shift)

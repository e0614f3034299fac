"""A manifold's series, carried from the mesh on which they were computed to a Fourier series or to a coarser mesh."""

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate, stack
from rigorous.limits.memory import installed_memory
from rigorous.limits.orbits import require_affordable
from rigorous.progress import report
from rigorous.proof.orbits.manifold import MAX_MODES
from rigorous.series.chebyshev import Chebyshev
from rigorous.series.periodic import evaluate

FIRST_SAMPLES = 128
FOURIER_MARGIN = 8  # many Fourier modes are dropped, so each must be this much below the tolerance
NOISE_BITS = 5  # a mode within this many bits of the rounding error of the largest may be noise
LAST_MODES = 4  # of a Chebyshev series, which show whether it is resolved


def _spectrum(coefficients: Array) -> Array:
    """The size of each mode, summed over the orders."""
    return coefficients.to(coefficients.field.coarse).largest(2).sum(0).largest(0)


def _rounding(spectrum: Array, bits: int) -> Array:
    """The rounding error of the largest mode."""
    return spectrum.largest() * spectrum.field.array(2) ** -bits


def _sampled(coefficients: Array, mesh: np.ndarray, phases: Array | np.ndarray) -> Array:
    """The values, with the phases' last axis last."""
    size = coefficients[:, 0].size * phases.size * coefficients.field.number_bytes
    require_affordable(
        f"sampling a manifold at {phases.size} phases", "lower the degree or the modes", 0, size, installed_memory()
    )
    return evaluate(coefficients, "chebyshev", FLOAT64.array(mesh), phases, coefficients.field)[1].T


def _fourier_series(coefficients: Array, mesh: np.ndarray, samples: int) -> Array:
    """From this many samples: the mean, and then the cosine and the sine of each frequency. It has one piece."""
    report(f"Fourier series from {samples} samples")
    values = _sampled(coefficients, mesh, np.arange(samples) / samples)
    real, imag = values.field.fft(values, values * 0, (values.ndim - 1,))
    half = samples // 2
    cosines = real[..., :half] / half
    sines = -(imag[..., :half] / half)
    pairs = stack([cosines[..., 1:], sines[..., 1:]], -1).reshape(*cosines.shape[:-1], -1)
    return concatenate([cosines[..., :1] / 2, pairs], -1)[:, None]


def _first_modes(series: Array, count: int) -> Array:
    """This many, rounded up to an odd number so that each cosine keeps its sine."""
    return series[..., : count | 1].copy()


def significant_modes(series: Array, first_noisy: int, tolerance: Array) -> int:
    """How many coefficients of a Fourier series stand above the tolerance, and above the noise in its last ones."""
    spectrum = _spectrum(series)
    noise = spectrum[first_noisy:].largest()
    significant = np.flatnonzero(spectrum > stack([tolerance, noise * 2]).largest())
    return int(significant.max(initial=2)) + 2


def to_fourier(coefficients: Array, mesh: np.ndarray, modes: int | None, tolerance: Array) -> Array:
    """With this many coefficients, or else with those that stand above the tolerance and the noise."""
    if modes is not None:
        return _first_modes(_fourier_series(coefficients, mesh, 2 << modes.bit_length()), modes)
    samples = FIRST_SAMPLES
    while samples <= MAX_MODES["fourier"]:
        series = _fourier_series(coefficients, mesh, samples)
        spectrum = _spectrum(series)
        noise = spectrum[samples * 3 // 4 :].largest()
        if noise < tolerance + _rounding(spectrum, series.field.bits - NOISE_BITS):
            return _first_modes(series, significant_modes(series, samples * 3 // 4, tolerance))
        samples *= 2
    raise NoConvergence(
        f"the manifold needs over {samples * 3 // 8} Fourier modes: use Chebyshev's or a larger tolerance"
    )


def to_mesh(coefficients: Array, mesh: np.ndarray, new_mesh: np.ndarray, modes: int | None, tolerance: Array) -> Array:
    """With this many coefficients on each piece, or else enough for the tolerance.

    Slopes are interpolated and then integrated, which leaves less noise in the equation than interpolating values.
    """
    field = coefficients.field
    slopes = Chebyshev(coefficients).derivative().coefficients / field.array(np.diff(mesh))[:, None, None]
    starts = evaluate(coefficients, "chebyshev", FLOAT64.array(mesh), new_mesh[:-1], field)[1]
    lengths = field.array(np.diff(new_mesh))
    size = modes or coefficients.shape[-1] * 3 // 2
    while True:
        report(f"Chebyshev series of {size} modes")
        phases = field.array(new_mesh[:-1, None]) + lengths[:, None] * (Chebyshev.nodes(field, size - 1) + 1) / 2
        values = _sampled(slopes, mesh, phases) * lengths[:, None, None]
        series = (Chebyshev.interpolate(values).integral() + starts).coefficients
        spectrum = _spectrum(series)
        if modes is not None or spectrum[-LAST_MODES:].largest() < tolerance + _rounding(spectrum, field.bits):
            return series
        if size * 3 // 2 > MAX_MODES["chebyshev"]:
            raise NoConvergence(f"the manifold needs over {size} modes on this mesh: use a finer one")
        size = size * 3 // 2

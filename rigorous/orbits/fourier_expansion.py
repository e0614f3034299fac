"""A manifold's Fourier-Taylor series, with as many orders and modes as its tolerance needs.

fourier_homological.py solves for each order.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rigorous.fields import FLOAT64, Array, Field, stack
from rigorous.orbits.directions import Directions
from rigorous.orbits.expansion import NODES, Series, Truncation, gathered, require_expansion_affordable
from rigorous.orbits.floquet_form import Unresolved
from rigorous.orbits.fourier_homological import KEPT_SHARE, Grid, OrbitSeries, SampledOrbit
from rigorous.orbits.resample import FOURIER_MARGIN, NOISE_BITS, significant_modes
from rigorous.orbits.result import PeriodicOrbit
from rigorous.progress import report
from rigorous.proof.orbits.manifold import MAX_MODES

SAMPLES = (32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096)  # the grids to try, in turn
LAST_SHARE = 8  # the last one in this many modes show whether a series is resolved


def fourier_series(directions: Directions, orbit: PeriodicOrbit, truncation: Truncation) -> Series:
    """In the orbit's field, on the first grid that resolves every order. It raises `Unresolved` if none does.

    If a number of modes is given, the resolved series is cut off there.
    """
    least_modes = max(truncation.modes or 0, _likely_modes(directions, orbit.field, truncation))
    orbit_series = OrbitSeries(directions, orbit)
    for samples in SAMPLES:
        if samples * KEPT_SHARE >= least_modes:
            _require_affordable(directions, orbit.field, truncation, samples)
            with suppress(Unresolved, np.linalg.LinAlgError):
                return _shortened(_expand(directions, orbit_series, truncation, Grid(samples)), truncation)
    raise Unresolved(f"the manifold is not resolved by {SAMPLES[-1]} samples")


def _likely_modes(directions: Directions, field: Field, truncation: Truncation) -> int:
    """With more bits, a guess from the series in doubles: the modes of an analytic function fall geometrically."""
    if field is FLOAT64:
        return 0
    bits = min(truncation.bits, FLOAT64.bits)
    in_doubles = fourier_series(directions, directions.orbit, replace(truncation, bits=bits, modes=None))
    return in_doubles.coefficients.shape[-1] * truncation.bits // bits


def _require_affordable(directions: Directions, field: Field, truncation: Truncation, samples: int) -> None:
    """The work is about that of a Chebyshev series with as many nodes in all."""
    pieces = max(1, samples // (NODES * directions.turns))
    require_expansion_affordable(directions, field, replace(truncation, mesh=np.zeros(pieces + 1), modes=NODES))


def _tolerance(field: Field, truncation: Truncation) -> Array:
    return field.coarse.array(2) ** -truncation.bits / FOURIER_MARGIN


def _expand(directions: Directions, orbit_series: OrbitSeries, truncation: Truncation, grid: Grid) -> Series:
    """On this grid, which is given up at the first order that it does not resolve."""
    report(f"Fourier series from {grid.samples} samples")
    field = orbit_series.orbit.field
    sampled = SampledOrbit(directions, orbit_series, grid, truncation.bits)
    largest_modes: list[Array] = []

    def resolved(order: Array) -> Array:
        """As an order of a series of one piece, in the orbit's field."""
        order = order.as_exact(field.complex if order.field.is_complex else field)
        spectrum = (order.real.to(field.coarse).magnitude() + order.imag.to(field.coarse).magnitude()).sum(0).largest(0)
        largest_modes.append(spectrum.largest())
        rounding = stack(largest_modes).largest() * field.coarse.array(2) ** (NOISE_BITS - field.bits)
        last_modes = spectrum[-(len(spectrum) // LAST_SHARE) - 1 :].largest()
        if not last_modes < _tolerance(field, truncation) + rounding:
            raise Unresolved(f"{grid.samples} samples are too few")
        return order[:, None]

    resolved(sampled.periodic_part)  # before any work is spent on Floquet's form
    form = sampled.floquet_form()
    rates, vectors = sampled.first_order(form)
    orders: Iterator[Array] = map(resolved, sampled.orders(form, rates, (vectors * truncation.scale).center()))
    coefficients, sizes = gathered(orders, directions, truncation, field)
    mesh = directions.mesh if truncation.mesh is None else truncation.mesh
    return Series(rates.as_exact(field.complex if rates.field.is_complex else field), coefficients, mesh, sizes)


def _shortened(series: Series, truncation: Truncation) -> Series:
    """With the modes that were asked for, or else with those that stand above the tolerance and the noise."""
    coefficients = series.coefficients
    first_noisy = coefficients.shape[-1] - coefficients.shape[-1] // LAST_SHARE - 1
    modes = truncation.modes or significant_modes(coefficients, first_noisy, _tolerance(coefficients.field, truncation))
    if modes > MAX_MODES["fourier"]:
        raise Unresolved(f"the manifold needs {modes} Fourier modes")
    return replace(series, coefficients=coefficients[..., : modes | 1].copy())

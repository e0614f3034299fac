"""The whole torus Ψ(θ1, θ2), with Ψ(θ, i/m) = K_i(θ), and its whiskers. The flow moves the angles at (ρ, 1)/T."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, concatenate, exact
from rigorous.flow import transport
from rigorous.tori import angles
from rigorous.tori.curves import Curves, carry
from rigorous.tori.frame import framed


def flattened(torus: Curves, *coordinates: Any) -> tuple[tuple[int, ...], list[Array]]:
    """The shape to which a user's coordinates broadcast, and each as a flat array."""
    arrays = [torus.field.array(x) for x in coordinates]
    try:
        shape = np.broadcast_shapes(*(x.shape for x in arrays))
    except ValueError:
        raise InputError("the angles must be numbers, or arrays whose shapes broadcast") from None
    if not all(x.size and (10**12 - abs(x)).is_positive().all() for x in arrays):
        raise InputError("the angles and σ must be numbers between -1e12 and 1e12")
    return shape, [x.broadcast(*shape).reshape(-1) for x in arrays]


def _back(torus: Curves, x: Array, first: Array, second: Array, laps: Any = 0) -> tuple[Array, Array]:
    """`x` where the orbits through these angles meet a curve, `laps` curves before the nearest; and the time since."""
    curves = np.rint(second.estimate() * torus.segments).astype(int) - laps
    turns = second - torus.field.array(curves) / torus.segments
    return angles.evaluate(x, curves % torus.segments, first - turns * torus.rotation), turns * torus.flight_time


def exponent(torus: Curves) -> Array:
    """The rate at which the unstable bundle grows."""
    return -torus.contraction.apply("log") * torus.segments / torus.flight_time


def points(torus: Curves, first: Array, second: Array) -> Array:
    return transport(torus.model, *_back(torus, torus.curves, first, second), False)[0]


def fibres(torus: Curves, bundle: Array, rate: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Points, and the vectors there of a bundle that the flow stretches at this rate."""
    starts, times = _back(torus, concatenate([torus.curves, bundle], -1), first, second)
    states, vectors = carry(torus.model, starts[:, :6], starts[:, 6:], times)
    return states, vectors * (-rate * times).apply("exp")[:, None]


def linear_reach(torus: Curves) -> float:
    """The distance along a bundle at which the error of the straight line is about that of rounding."""
    return float(np.ptp(torus.curves.estimate(), axis=(0, 1)).max() ** 0.5 * 2.0 ** (2 - torus.field.bits / 2))


def whisker(torus: Curves, bundle: Array, rate: Array, first: Array, second: Array, sigma: Array) -> Array:
    """The manifold Ψ + σV + O(σ²) on which the flow multiplies σ by exp(rate·t), flown to from where σ is tiny."""
    excess = np.log(np.maximum(np.abs(sigma.estimate()) / linear_reach(torus), 1))
    laps = np.ceil(excess / -np.log(float(torus.contraction))).astype(int) * int(np.sign(float(rate)))
    starts, times = _back(torus, concatenate([torus.curves, bundle], -1), first, second, laps)
    offsets = sigma * (-rate * times).apply("exp")
    return transport(torus.model, starts[:, :6] + starts[:, 6:] * offsets[:, None], times, False)[0]


def winding(torus: Curves) -> int:
    """The n for which (ρ + n)/T is the main frequency of the motion across the flight."""
    power = np.abs(np.fft.fft2(torus.curves.estimate(), axes=(0, 1))[:, 1]) ** 2
    return int(angles.wave_numbers(torus.segments)[power.sum(-1).argmax()])


def regridded(torus: Curves, first: np.ndarray, second: np.ndarray, rotation: Fraction, time: Array) -> Curves:
    """The curves through these angles, of shape (m, N), in doubles."""
    shape, flat = flattened(torus, first, second)
    rate = -exponent(torus)
    curves, stable = (x.reshape(*shape, 6) for x in fibres(torus, torus.stable, rate, *flat))
    return framed(torus.model, rotation, time, curves, stable, (rate * time / shape[0]).apply("exp"))


def _grid(segments: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(samples) / samples, np.arange(segments)[:, None] / segments


def slid(torus: Curves, first: float, second: float) -> Curves:
    """The same torus with other phases."""
    along, flown = _grid(torus.segments, torus.samples)
    return regridded(torus, along + first, flown + second, torus.rotation, torus.flight_time)


def crossed_rotation(frequency: Fraction) -> Fraction:
    """With its sign, the rotation number of the other curves, where this is the ratio of the main frequencies."""
    return 1 / abs(frequency) - round(1 / abs(frequency))


def across(torus: Curves) -> Curves:
    """Approximate curves on the same torus that follow its other main motion, and return after a period of this one."""
    turns = winding(torus)
    frequency = torus.rotation + turns
    rotation, time = crossed_rotation(frequency), torus.flight_time / abs(frequency)
    segments = max(torus.segments, round(torus.segments / abs(frequency)))
    along, flown = _grid(segments, max(128, 2 * torus.samples))
    second = along * np.sign(float(rotation)) + flown * round(1 / abs(frequency))
    first = flown * np.sign(float(frequency)) - turns * second
    return regridded(torus, first, second, exact(abs(rotation)), time.to(FLOAT64))

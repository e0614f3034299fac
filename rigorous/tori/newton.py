"""Newton's method for invariant curves and their bundle, with two of their four parameters held."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from rigorous.errors import InputError, NoConvergence, whole_number
from rigorous.fields import FLOAT64, Array, exact
from rigorous.tori import angles
from rigorous.tori.curves import Curves
from rigorous.tori.frame import STABLE, UNSTABLE, Frame, apply
from rigorous.tori.phases import Phases

SomeCurves = TypeVar("SomeCurves", bound=Curves)

MIN_SAMPLES, MAX_SAMPLES = 32, 1 << 16
BUNDLE_SLACK = 1000  # the error allowed in the bundle, over that in the curves


class TooFewSamples(NoConvergence):
    """The spectrum reaches beyond the finest grid allowed."""


@dataclass(frozen=True)
class Accuracy:
    """The error to reach on the grid, for states of size 1, and the limits of the number of samples."""

    tolerance: float = 1e-12
    fewest: int = MIN_SAMPLES
    most: int = 1024

    def __post_init__(self) -> None:
        whole_number("the number of samples", self.most, MIN_SAMPLES, MAX_SAMPLES)
        if not 1e-14 <= self.tolerance <= 1e-4:
            raise InputError(f"the tolerance must lie between 1e-14 and 1e-4, not {self.tolerance:g}")


def moved(torus: SomeCurves, step: Array, changes: Mapping[str, Array], held: Mapping[str, Any]) -> SomeCurves:
    """After a step. A rotation or a time that is held takes its value exactly."""
    rotation = held["rotation"] if "rotation" in held else torus.rotation + exact(float(changes["rotation"]))
    time = (
        torus.field.array(held["flight_time"]) if "flight_time" in held else torus.flight_time + changes["flight_time"]
    )
    curves = angles.resampled(torus.curves + step, torus.samples)
    return replace(torus, curves=curves, flight_time=time, rotation=exact(rotation))


def _size(x: Array) -> float:
    return float(x.largest())


def _misses(torus: Curves, held: Mapping[str, Any]) -> dict[str, Array]:
    return {name: FLOAT64.array(value) - torus.parameter(name) for name, value in held.items()}


def _bundle_error(torus: Curves, jacobians: Array) -> Array:
    return apply(jacobians, torus.stable) - torus.shift(torus.stable) * torus.contraction


def _with_bundle(torus: SomeCurves, step: Array, change: Array) -> SomeCurves:
    stable = angles.resampled(torus.stable + step, torus.samples)
    stable = stable / angles.mean((stable[0] * stable[0]).sum(), 1).sqrt()
    return replace(torus, stable=stable, contraction=torus.contraction + change)


def _unresolved(error: Array, goal: float, stalled: bool) -> bool:
    """Whether the error is mostly in modes that the grid does not keep, so that no step can remove it."""
    modes = np.fft.rfft(error.estimate(), axis=1)
    modes[:, : error.shape[1] // 5 if stalled else angles.kept_modes(error.shape[1])] = 0
    return bool(np.abs(np.fft.irfft(modes, error.shape[1], 1)).max() > max(goal / 2, _size(error) / 4))


def finer(samples: int) -> int:
    """The next of 16, 24, 32, 48, 64, …"""
    return samples * 3 // 2 if samples & (samples - 1) == 0 else 1 << samples.bit_length()


def correct(
    torus: Curves, held: Mapping[str, Any], accuracy: Accuracy, phases: Phases | None = None
) -> tuple[Frame, int]:
    """The frame of the corrected curves, in doubles, and the number of flights that their last grid took.

    Holding `rotation` and `flight_time` gives the isochronous step, and `rotation` and `energy` the isoenergetic one.
    One flight with Jacobians serves a step on the bundle and then a step on the curves.
    """
    goal = accuracy.tolerance * max(1.0, _size(torus.curves))
    last, flights, reach = math.inf, 0, _size(torus.curves - angles.mean(torus.curves))
    while (flights := flights + 1) <= 12:
        ends, jacobians = torus.fly(True)
        error, slip = ends - torus.shift(torus.curves), _bundle_error(torus, jacobians)
        frame = Frame(torus, jacobians, _size(error) / reach)
        misses = _misses(torus, held)
        size, allowed = max(map(_size, [error, *misses.values()])), BUNDLE_SLACK * goal * _size(torus.stable)
        torus = frame.torus
        if (lag := _size(slip)) > allowed:
            torus = _with_bundle(torus, *frame.bundle_step(slip))
            if size < 100 * goal or lag > 1e-2:  # otherwise the old frame is good enough for one more step
                frame, slip = Frame(torus, jacobians, _size(error) / reach), _bundle_error(torus, jacobians)
                torus = frame.torus
        if size <= goal and _size(slip) <= allowed:
            return frame, flights
        if not (math.isfinite(size + _size(slip)) and 0 < float(torus.contraction) < 1):
            break
        stalled = size > last / 8
        coarse = _unresolved(error, goal, stalled) or (size < 100 * goal and _unresolved(slip, allowed, stalled))
        if not coarse and size > max(last, goal) and flights > 2:
            break
        # A thin torus with a large error shows a false twist. So first mend its shape, and leave its size.
        timid = (
            flights == 1
            and "action" not in held
            and size * reach > 3e-3 * _size(torus.curves - torus.curves[:, :1]) ** 2
        )
        step, changes = frame.torus_step(error, {"action": 0, "energy": misses.get("energy", 0)} if timid else misses)
        step = step if phases is None else phases.held(frame, step)
        if not (_size(step) < reach and _size(changes["flight_time"]) < _size(torus.flight_time) / 2):
            break
        torus, last = moved(torus, step, changes, held), size
        if coarse:
            if torus.samples >= accuracy.most:
                raise TooFewSamples(f"{torus.samples} samples leave an error of {size:.1e}")
            torus, last, flights = torus.resampled(min(finer(torus.samples), accuracy.most)), math.inf, 0
    raise NoConvergence(f"Newton's method stalls at an error of {min(last, size):.1e}")


def _unstable_error(torus: Curves, jacobians: Array) -> Array:
    return apply(jacobians, torus.normals[..., 2]) - torus.shift(torus.normals[..., 2]) / torus.contraction


def with_unstable(torus: Curves) -> Curves:
    """After a step on the unstable bundle alone. A frame derives it from K′, and so magnifies the curves' error."""
    jacobians, normals = torus.fly(True)[1], torus.normals.copy()
    step = Frame(torus, jacobians).bundle_step(_unstable_error(torus, jacobians), UNSTABLE)[0]
    normals[..., 2] = angles.resampled(normals[..., 2] + step, torus.samples)
    return replace(torus, normals=normals)


def step_sizes(torus: Curves, held: Mapping[str, Any]) -> tuple[float, float]:
    """How far one step moves the curves, and then the bundles at unit size: their errors, to first order."""
    ends, jacobians = torus.fly(True)
    frame = Frame(torus, jacobians)
    step, changes = frame.torus_step(ends - torus.shift(torus.curves), _misses(torus, held))
    jacobians = (torus := moved(torus, step, changes, held)).fly(True)[1]
    size = angles.mean((torus.normals[0, ..., 2] ** 2).sum(), 1).sqrt()
    slips = _bundle_error(torus, jacobians), _unstable_error(torus, jacobians) / size
    return _size(step), max(_size(frame.bundle_step(*pair)[0]) for pair in zip(slips, (STABLE, UNSTABLE), strict=True))


def nearest_resonance(torus: Curves) -> str:
    near = torus.rotation.limit_denominator(angles.kept_modes(torus.samples))
    return f"the nearest resonance is ρ = {near}, at a distance of {float(abs(torus.rotation - near)):.1e}"

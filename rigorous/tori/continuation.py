"""Continuation of invariant curves in one parameter while another is held, in doubles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate, exact, stack
from rigorous.progress import report
from rigorous.tori import angles
from rigorous.tori.curves import Curves
from rigorous.tori.frame import Frame
from rigorous.tori.newton import Accuracy, TooFewSamples, correct, nearest_resonance
from rigorous.tori.noble import noble
from rigorous.tori.phases import Phases

MAX_STEPS = 1000


@dataclass(frozen=True)
class Path:
    """The parameter `name` as first + (last − first) sin²(πs/2).

    A torus grows out of a periodic orbit like the root of the parameter. So it is smooth in s, if it does so at an end.
    """

    name: str
    first: float
    last: float

    def __call__(self, s: float) -> float:
        return self.first + (self.last - self.first) * math.sin(math.pi * s / 2) ** 2

    def rate(self, s: float) -> float:
        return (self.last - self.first) * math.pi / 2 * math.sin(math.pi * s)

    def place(self, value: Any) -> float:
        share = (float(value) - self.first) / (self.last - self.first)
        return 2 / math.pi * math.asin(math.sqrt(min(max(share, 0), 1)))


def _packed(curves: Array, bundles: Array, *numbers: Any) -> Array:
    """Everything that is extrapolated, as functions of θ, so that one resampling serves."""
    return concatenate([curves, bundles, FLOAT64.array(list(numbers)).broadcast(*curves.shape[:2], 3)], -1)


@lru_cache(maxsize=4)
def _state(torus: Curves) -> Array:
    """The normals go in at unit size and with no mean shear along the tangents, which would drift from step to step."""
    tangents, normals = stack([angles.derivative(torus.curves), torus.model(torus.curves)], -1), torus.normals.copy()
    gram, overlap = (angles.mean(tangents.T @ x) for x in (tangents, normals[..., :2]))
    normals[..., :2] -= tangents @ FLOAT64.solve(gram, overlap)
    normals = (normals / angles.mean((normals * normals).sum(-2)).sqrt()).reshape(torus.segments, torus.samples, 18)
    stable = torus.stable / angles.mean((torus.stable[0] * torus.stable[0]).sum(), 1).sqrt()
    return _packed(
        torus.curves, concatenate([stable, normals], -1), torus.flight_time, torus.contraction, float(torus.rotation)
    )


def predict(
    frame: Frame, path: Path, held: Mapping[str, Any], length: float, before: tuple[Curves, ...], phases: Phases
) -> Curves:
    """The curves `length` further along the path: by the tangent, bent through the curves `before` if there are any.

    The bundle needs no tangent, as Newton's method starts with a step on it, which is the same to first order.
    """
    torus, s = frame.torus, path.place(frame.torus.parameter(path.name))
    step, rates = frame.torus_step(torus.curves * 0, {**dict.fromkeys(held, 0), path.name: path.rate(s)})
    step = phases.held(frame, step)
    here = _state(torus)
    tangent = _packed(step, FLOAT64.zeros(*step.shape[:2], 24), rates["flight_time"], 0, rates["rotation"])
    guess = here + tangent * length
    has_tangent = np.repeat([1, 0, 1, 0, 1], [6, 24, 1, 1, 1])
    places = [path.place(old.parameter(path.name)) - s for old in before]
    for old, place in zip(before, places, strict=True):
        weight = math.prod((length - other) / (place - other) for other in places if other != place)
        there = _state(old) if old.samples == torus.samples else angles.resampled(_state(old), torus.samples)
        offset = there - here - tangent * place
        guess = guess + offset * (weight * (length / place) ** (1 + has_tangent))
    # Faint modes are left to Newton's method. Near a resonance they are mostly noise, which extrapolation multiplies.
    guess = angles.resampled(guess, torus.samples, 8 + angles.last_mode(torus.curves - angles.mean(torus.curves), 1e-8))
    # Newton's method keeps the phases that it is given, so a drift in them would grow with every extrapolation.
    curves = torus.curves + phases.held(frame, guess[..., :6] - torus.curves)
    time, contraction, rotation = guess[0, 0, 30:]
    if not guess.is_finite().all():
        raise NoConvergence("the twist vanishes")
    return replace(
        torus,
        curves=curves,
        stable=guess[..., 6:12],
        normals=guess[..., 12:30].reshape(*torus.normals.shape),
        flight_time=time,
        contraction=contraction,
        rotation=exact(float(rotation)),
    )


def _thinned(torus: Curves, accuracy: Accuracy) -> Curves:
    """On a coarser grid, if that loses next to nothing."""
    samples = torus.samples * 2 // 3 if torus.samples % 3 == 0 else torus.samples * 3 // 4
    tail = angles.spectrum(torus.curves)[:, angles.kept_modes(samples) * 3 // 4 : torus.samples // 2]
    return torus.resampled(samples) if samples >= accuracy.fewest and tail.largest() < accuracy.tolerance / 5 else torus


def advance(
    frame: Frame,
    path: Path,
    held: Mapping[str, Any],
    value: Fraction,
    accuracy: Accuracy,
    before: tuple[Curves, ...],
    phases: Phases,
) -> tuple[Frame, int]:
    """One step, to this value of the parameter: the new frame, and the flights that it took."""
    length, fixed = path.place(value) - path.place(frame.torus.parameter(path.name)), {**held, path.name: value}
    guess = _thinned(predict(frame, path, held, length, before, phases), accuracy)
    return correct(replace(guess, rotation=fixed.get("rotation", guess.rotation)), fixed, accuracy, phases)


def follow(
    frame: Frame,
    path: Path,
    held: Mapping[str, Any],
    stops: Iterable[Fraction],
    accuracy: Accuracy,
    phases: Phases | None = None,
) -> Iterator[Frame]:
    """The corrected curves at each of the stops. Between those, steps are as long as Newton's method allows."""
    s = path.place(frame.torus.parameter(path.name))
    length, before, tries = min(0.05, s), tuple[Curves, ...](), 0
    phases = phases or Phases.of(frame)
    for stop in stops:
        end, value = path.place(stop), None
        while value != stop:
            pieces = math.ceil(abs(end - s) / length - 1e-6)
            there, value = (end, stop) if pieces <= 1 else (at := s + (end - s) / pieces, exact(path(at)))
            if path.name == "rotation" and pieces > 1:
                value = noble(value, abs(value - frame.torus.rotation) / 8)
            report(f"continuing the torus: {path.name} {float(value):.8f}, {frame.torus.samples} samples")
            tries += 1
            try:
                ahead, flights = advance(
                    frame, path, held, value, accuracy if pieces <= 1 else _loose(accuracy), before, phases
                )
            except NoConvergence as error:
                length, value = min(length, abs(there - s)) / 2, None
                hopeless = isinstance(error, TooFewSamples) and frame.torus.samples >= accuracy.most and length < 1e-3
                if hopeless or length < 2e-4 or tries > MAX_STEPS:
                    raise _stopped(frame.torus, str(error)) from None
                continue
            if abs(there - s) > length / 4:
                before = (*before[-2:], frame.torus)
            frame, s = ahead, path.place(value)
            length = min(0.1, length * (1.5 if flights <= 3 else 1 if flights == 4 else 0.7))
            if length < 2e-4 or tries > MAX_STEPS:
                raise _stopped(frame.torus, "the steps have become too short")
        yield frame


def _loose(accuracy: Accuracy) -> Accuracy:
    """For the curves between two stops, which only serve to get there."""
    return replace(accuracy, tolerance=max(accuracy.tolerance, 1e-10))


def _stopped(torus: Curves, cause: str) -> NoConvergence:
    return NoConvergence(
        f"the family stops at energy {float(torus.energy):.9g} and ρ = {float(torus.rotation):.9g}: {cause}, and "
        f"{nearest_resonance(torus)}"
    )

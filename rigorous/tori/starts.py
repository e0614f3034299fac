"""The first curves of a torus: from a periodic orbit, or from an invariant curve of a Poincaré map. In doubles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, exact
from rigorous.flow import transport
from rigorous.models import Model
from rigorous.tori import angles, surface
from rigorous.tori.backbone import Orbit
from rigorous.tori.continuation import Path, follow
from rigorous.tori.curves import Curves
from rigorous.tori.frame import Frame, framed
from rigorous.tori.newton import Accuracy, correct


def along_rotation(thin: Curves, crossed: Fraction) -> Fraction:
    """The rotation number near that of these curves for which the curves across the torus have the given one."""
    turns = surface.winding(thin)
    frequency = thin.rotation + turns
    now = surface.crossed_rotation(frequency)
    wanted = 1 / (1 / abs(frequency) - now + (crossed if now > 0 else -crossed))
    return (wanted if frequency > 0 else -wanted) - turns


def turned(torus: Curves, held: Mapping[str, Any], accuracy: Accuracy) -> Frame:
    """The curves across the torus, corrected."""
    guess = surface.across(torus)
    return correct(replace(guess, rotation=held.get("rotation", guess.rotation)), held, accuracy)[0]


def around(
    orbit: Orbit, energy: Fraction, rotation: Fraction, across: bool, segments: int | None, accuracy: Accuracy
) -> Frame:
    """The torus with this rotation number, among those of one energy that surround the orbit."""
    frame = orbit.thin_torus(segments, accuracy)
    first, goal = orbit.rotation, along_rotation(frame.torus, rotation) if across else rotation
    if (goal - first) * (frame.torus.rotation - first) <= 0:
        start, thin = Fraction(first), frame.torus.rotation
        if across:
            start, thin = (abs(surface.crossed_rotation(x + surface.winding(frame.torus))) for x in (start, thin))
        raise InputError(
            f"no torus of energy {float(energy):.9g} around this orbit has ρ = {float(rotation):.9g}: theirs starts at "
            f"{float(start):.9g} and {'rises' if thin > start else 'falls'}"
        )
    reach = max(float(goal) - first, float(frame.torus.rotation) - first, key=abs)
    [frame] = follow(frame, Path("rotation", first, first + 2 * reach), {"energy": energy}, [goal], accuracy)
    return turned(frame.torus, {"energy": energy, "rotation": rotation}, accuracy) if across else frame


def _stable_bundle(shift: angles.Shift, jacobians: np.ndarray) -> tuple[Array, Array]:
    """W and λ, roughly, from the direction that long flights into the past stretch most."""
    products, inverses = np.eye(6) + 0 * jacobians, np.linalg.inv(jacobians)
    for _ in range(6 * len(jacobians)):
        products = inverses @ shift(Array(FLOAT64, products)).estimate()
        products /= np.abs(products).max((1, 2, 3), keepdims=True)
    stable = np.linalg.svd(products).U[..., 0]
    stable[:, 1:] *= np.cumprod(np.sign((stable[:, 1:] * stable[:, :-1]).sum(-1)), 1)[..., None]

    def stretches() -> np.ndarray:
        return np.asarray(np.einsum("inab,inb,ina->in", jacobians, stable, shift(Array(FLOAT64, stable)).estimate()))

    stable[1:] *= np.cumprod(np.sign(stretches().mean(1)))[:-1, None, None]
    if not (stretches() > 0).all():
        raise NoConvergence("the curve has no stable bundle with a positive multiplier")
    logarithms = Array(FLOAT64, np.log(stretches()))
    scales = shift.solve([1], [1], -logarithms[..., None]).apply("exp")
    return scales * stable, angles.mean(logarithms).apply("exp")


def from_section(model: Model, curve: Array, rotation: Fraction, time: Array, segments: int) -> Curves:
    """Approximate curves from samples of k with P(k(θ)) = k(θ + ρ), for a Poincaré map P of return times near `time`.

    If τ(θ) are those times and T is their mean, K(θ) = φ_{s(θ)}(k(θ)) has the constant time T when s − s⁺ = τ − T.
    """
    whole, times = angles.shift(FLOAT64, rotation, 1, len(curve)), time.broadcast(len(curve))
    targets = whole(curve[None])[0]
    for _ in range(12):
        ends = transport(model, curve, times, False)[0]
        speeds = model(ends)
        times = times + ((targets - ends) * speeds).sum() / (speeds * speeds).sum()
    if not (gap := float((targets - ends).largest())) < 0.01 * np.ptp(curve.estimate(), axis=0).max():
        raise NoConvergence(f"the curve does not return to itself, turned by ρ, near that time: it misses by {gap:.1e}")
    time = angles.mean(times, 1)
    curves = FLOAT64.zeros(segments, *curve.shape)
    delays = whole.solve([1], [1], times[None, :, None])[0, :, 0]
    for i in range(segments):  # half of them are flown to backward, as errors grow either way
        share = Fraction(i, segments) - (2 * i > segments)
        flown = transport(model, curve, delays + time * share, False)[0]
        curves[i] = angles.shifted(flown[None], -rotation * share)[0]
    guess = Curves(model, rotation, time, curves, curves, time, curves).resampled(max(32, 8 * -(-len(curve) * 3 // 16)))
    stable, contraction = _stable_bundle(guess.shift, guess.fly(True)[1].estimate())
    return framed(model, exact(rotation), time, guess.curves, stable, contraction)

"""Slices of the stable and unstable manifolds of a driven curve, in doubles.

A short segment of the bundle, many iterates away, is carried to the slice. Its error shrinks on the way.
"""

import math

import numpy as np

from rigorous.curves.numerics import sampled
from rigorous.errors import InputError
from rigorous.fields import FLOAT64
from rigorous.proof.curves.driven import DrivenCurveCandidate
from rigorous.solve.batch import newton_batch

_SEGMENT = 1e-7  # in parts of the curve's size: its distance from the manifold is a rounding error
_DECAY = 40  # the logarithm of the factor by which the error of the first direction shrinks
_MOST_ITERATES = 5000
_INVERSE_ITERATIONS = 30
_INVERSE_TOLERANCE = 1e-13


def _iterates(curve: DrivenCurveCandidate, side: str, length: float) -> int:
    """Enough for a direction to settle in the bundle, and then to grow by this factor."""
    sign = 1 if side == "unstable" else -1
    rates = sorted((sign * float(exponent) for exponent in curve.exponent_estimates), reverse=True)
    if (count := sum(rate > 0 for rate in rates)) != 1:
        raise InputError(f"a slice needs one {side} direction, and this curve has {count}")
    gap = rates[0] - rates[1] if len(rates) > 1 else math.inf
    iterates = math.ceil(_DECAY / gap + 2 * math.log(max(length, math.e)) / rates[0]) + 1
    if iterates > _MOST_ITERATES:
        raise InputError(f"the {side} direction of this curve is too weak for a slice")
    return iterates


def whisker_slice(curve: DrivenCurveCandidate, side: str, phase: float, piece: int, sigmas: np.ndarray) -> np.ndarray:
    """The points z(σ) = K + σv + O(σ²) of a manifold at one phase, where v has the length 1. Some may be NaN."""
    drive = curve.drive
    size = float(curve.coefficients.largest()) or 1.0
    reach = float(np.abs(sigmas).max(initial=0))
    direction = 1 if side == "unstable" else -1
    times = direction * np.arange(-_iterates(curve, side, reach / (_SEGMENT * size)), 1)
    phases = (phase + times * float(FLOAT64.array(drive.rotation))) % 1
    orbit = np.empty((len(times), len(drive.driven)))
    for number, series in enumerate(curve.coefficients):
        is_on_piece = (piece + times) % curve.period == number
        orbit[is_on_piece] = sampled(series, phases[is_on_piece])

    def image(points: np.ndarray, k: int) -> np.ndarray:
        return drive.image(FLOAT64.from_doubles(points), FLOAT64.array(phases[k])).estimate()

    def jacobian(points: np.ndarray, k: int) -> np.ndarray:
        return drive.jacobian(FLOAT64.from_doubles(points), FLOAT64.array(phases[k])).estimate()

    def carried(offsets: np.ndarray, k: int) -> np.ndarray:
        """From the orbit's point k to its point k + 1."""
        if direction > 0:
            return np.asarray(image(orbit[k] + offsets, k) - image(orbit[k], k))
        targets = image(orbit[k + 1], k + 1) + offsets
        roots = newton_batch(
            lambda points, rows: (image(points, k + 1) - targets[rows], jacobian(points, k + 1)),
            orbit[k + 1] + offsets @ steps[k].T,
            iterations=_INVERSE_ITERATIONS,
            step_tolerance=_INVERSE_TOLERANCE * max(size, reach),
        )
        return np.where(roots.converged[:, None], roots.points - orbit[k + 1], np.nan)

    jacobians = drive.jacobian(FLOAT64.from_doubles(orbit), FLOAT64.from_doubles(phases)).estimate()
    try:
        steps = jacobians[:-1] if direction > 0 else np.linalg.inv(jacobians[1:])
    except np.linalg.LinAlgError:
        raise InputError("a slice of a stable manifold needs a map that is invertible on the curve") from None
    vectors = [np.cos(np.arange(1, orbit.shape[1] + 1) ** 2)]  # in general position
    growths = []
    for step in steps:
        vector = step @ vectors[-1]
        growths.append(np.linalg.norm(vector))
        vectors.append(vector / growths[-1])
    shrinkage = np.append(np.exp(-np.cumsum(np.log(growths)[::-1])[::-1]), 1)  # from the slice back to each point
    first = int(np.flatnonzero(shrinkage * reach <= max(_SEGMENT * size, shrinkage.min() * reach))[-1])
    orientation = np.sign(vectors[-1][np.abs(vectors[-1]).argmax()])
    offsets = np.multiply.outer(orientation * shrinkage[first] * sigmas, vectors[first])
    for k in range(first, len(steps)):
        offsets = carried(offsets, k)
    return np.asarray(orbit[-1] + offsets)

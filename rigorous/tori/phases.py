"""The two phases of a torus, which the invariance equation leaves free: a shift in θ, and a flight along it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.tori.frame import Frame


def _harmonics(x: np.ndarray) -> np.ndarray:
    """The mean and the first harmonic of a function of θ."""
    return np.asarray(np.fft.rfft(x, axis=0)[:2] / len(x))


@dataclass(frozen=True, eq=False)
class Phases:
    """Two linear functions of K_0's mean and first harmonic. Held constant, they make a family a smooth curve."""

    weights: np.ndarray  # complex, of shape (2, 2, 6)

    @classmethod
    def of(cls, frame: Frame) -> Phases:
        """Those that are most sensitive at this torus."""
        return cls(np.moveaxis(_harmonics(frame.columns[0, ..., :2].estimate()), -1, 0).conj())

    def __call__(self, curves: Array) -> np.ndarray:
        return np.asarray(np.tensordot(self.weights, _harmonics(curves[0].estimate()), 2).real)

    def held(self, frame: Frame, step: Array) -> Array:
        """The step, plus the slide along the torus with which it changes neither."""
        tangents, change = frame.columns[..., :2], Array(FLOAT64, self(step)[:, None])
        return step - tangents @ FLOAT64.solve(Array(FLOAT64, self(tangents)), change)[:, 0]

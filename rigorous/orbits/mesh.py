"""Meshes for multiple shooting and piecewise series, finer where the motion is faster."""

import math

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import approximate, taylor_steps
from rigorous.models import Model
from rigorous.proof.shooting import MAX_SEGMENTS


def even_mesh(
    model: Model, mesh: np.ndarray, nodes: Array, time: Array, steps: float, most: int = MAX_SEGMENTS
) -> np.ndarray:
    """Fractions of `time`, about `steps` Taylor steps apart, along the arc with `nodes` at the fractions `mesh`."""
    duration = float(time)
    segment, _, left, _ = taylor_steps(model, nodes.to(FLOAT64), FLOAT64.array(np.diff(mesh) * duration), 0.25)
    marks = np.append(mesh[segment + 1] - left.estimate() / duration, 1.0)
    count = min(max(2, math.ceil(len(segment) * 0.25 / steps)), most)
    fractions = np.interp(np.linspace(0, len(segment), count + 1), np.arange(len(marks)), marks)
    return np.unique(np.round(fractions * 2.0**40) / 2.0**40)


def sample(model: Model, mesh: np.ndarray, nodes: Array, time: Array, fractions: Array) -> Array:
    """The states of that arc at other fractions, each flown from the node before it."""
    before = np.searchsorted(mesh[1:-1], fractions.estimate(), "right")
    return approximate(model, nodes[before], (fractions - mesh[before]) * time, False)[0]

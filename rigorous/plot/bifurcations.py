"""The pictures of single bifurcation points."""

import numpy as np

from rigorous.plot.drawing import joined, trajectories
from rigorous.plot.picture import Curve, Picture, Sketch
from rigorous.proof.bifurcations.symmetry_breaking import SymmetryBreakingCandidate, linearized
from rigorous.proof.shooting import durations

_LIFT = 1 / 5  # the size at which a variation is drawn, in parts of that of its orbit


def _symmetry_breaking(point: SymmetryBreakingCandidate) -> Sketch:
    """The planar orbit, and the two mirror images that branch off it, to first order in their distance from it."""
    model = linearized(point.model, point.reflection)
    half = trajectories(model, point.nodes[:-1], durations(point.mesh, point.half_period))
    loop = joined([half, half * point.end])
    planar = np.where(point.is_normal, 0 * loop, loop)
    variation = loop - planar
    size = np.nanmax(np.nanmax(planar, 0) - np.nanmin(planar, 0))
    variation *= _LIFT * size / np.nanmax(np.abs(variation))
    lifted = joined([planar + variation, planar - variation])
    curves = [
        Curve(planar, {"label": "planar orbit"}),
        Curve(lifted, {"label": "orbits that branch off, to first order", "linewidth": 0.8}),
    ]
    return Sketch("Branch point of a planar family", curves)


SYMMETRY_BREAKING = Picture(_symmetry_breaking)

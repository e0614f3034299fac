"""The pictures of single bifurcation points."""

import numpy as np

from rigorous.fields import FLOAT64
from rigorous.plot.drawing import joined, trajectories
from rigorous.plot.picture import Curve, Picture, Sketch
from rigorous.proof.bifurcations.point import PointCandidate
from rigorous.proof.bifurcations.symmetry_breaking import SymmetryBreakingCandidate, linearized
from rigorous.proof.bifurcations.words import NAMES
from rigorous.proof.shooting import durations

_LIFT = 1 / 5  # the size at which a variation is drawn, in parts of that of its orbit
_ELLIPSE_POINTS = 65


def _point(point: PointCandidate) -> Sketch:
    """The equilibrium, the cycle or the orbit, with its critical eigenvector or the ellipse of a critical pair."""
    layout = point.problem.equations
    x = point.unknowns.as_exact(FLOAT64)
    nodes = x[layout.nodes].estimate()
    if layout.period is None:
        label = "cycle" if len(nodes) > 1 else "fixed point" if point.model.is_map else "equilibrium"
        solution = Curve(nodes, {"marker": "o", "linestyle": "", "label": label})
    else:
        times = (x[layout.period] / len(nodes)).broadcast(len(nodes))
        states = trajectories(layout.system, layout.points(x), times)
        solution = Curve(states[:, : point.model.dimension], {"label": "periodic orbit"})

    vectors = point.vectors.estimate()[:, layout.nodes[0]]
    size = np.ptp(nodes, axis=0).max() or np.abs(nodes).max() or 1.0
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_POINTS)
    offsets = np.stack([np.cos(angles), np.sin(angles)], -1)[:, : len(vectors)] @ vectors
    label = "critical eigenvector" if len(vectors) == 1 else "plane of the critical pair"
    mode = Curve(nodes[0] + offsets * _LIFT * size / np.abs(offsets).max(), {"label": label, "linewidth": 0.8})
    name = NAMES[point.bifurcation]
    return Sketch(f"{name[0].upper()}{name[1:]} at {point.problem.parameter} = {float(x[-1]):.9g}", [solution, mode])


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


POINT = Picture(_point)
SYMMETRY_BREAKING = Picture(_symmetry_breaking)

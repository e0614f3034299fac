"""The pictures of periodic orbits of maps, and of their manifolds."""

import numpy as np

from rigorous.orbits.cycle_manifold import CycleManifold
from rigorous.plot.drawing import COLORS, DISC, joined
from rigorous.plot.picture import Curve, Picture, Sketch
from rigorous.proof.orbits.cycle import CycleCandidate
from rigorous.proof.orbits.cycle_manifold import CycleManifoldCandidate

_MANY = 30  # points, which get smaller marks
_MOST_ITERATES = 64  # by which curves are grown
_ROUGH_SAMPLES = 41  # on each curve, while their length is chosen
_LENGTH = 1.5  # of the longest grown curve, in parts of the cycle's size


def _points(cycle: CycleCandidate) -> Curve:
    style = DISC | {"markersize": 3 if cycle.period > _MANY else 5, "zorder": 5, "label": f"period {cycle.period}"}
    return Curve(cycle.points.estimate(), style)


def _cycle(cycle: CycleCandidate) -> Sketch:
    return Sketch(f"Orbit of period {cycle.period}", [_points(cycle)])


def _visible_iterates(curves: CycleManifold) -> int:
    """The most iterates that leave every curve shorter than about the size of the cycle."""
    size = float(curves.coefficients[0].largest()) or float(curves.scale)
    for iterates in range(_MOST_ITERATES):
        steps = np.diff(curves.grown(iterates + 1, _ROUGH_SAMPLES).estimate(), axis=1)
        if not np.abs(steps).max(-1).sum(-1).max() < _LENGTH * size:
            return iterates
    return _MOST_ITERATES


def _manifold(data: CycleManifoldCandidate) -> Sketch:
    """The local curves, and more thinly what they grow into."""
    curves = CycleManifold(data.model, data.side, data.coefficients, data.turns, data.rate, data.sign)
    color = COLORS[curves.side]
    grown = Curve(joined(curves.grown(_visible_iterates(curves)).estimate()), {"color": color, "linewidth": 0.6})
    local = Curve(joined(curves.grown(0).estimate()), {"color": color, "linewidth": 2, "label": curves.side})
    points = _points(curves.cycle)
    points.style["color"] = "black"
    title = f"{curves.side.capitalize()} manifold of an orbit of period {curves.period}"
    return Sketch(title, [grown, local, points], color)


CYCLE = Picture(_cycle)
MANIFOLD = Picture(_manifold)

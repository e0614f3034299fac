"""The pictures of periodic orbits of maps, and of their manifolds."""

from itertools import islice

import numpy as np

from rigorous.orbits.cycle_manifold import CycleManifold
from rigorous.plot.drawing import COLORS, DISC, joined
from rigorous.plot.picture import Curve, Picture, Sketch
from rigorous.proof.orbits.cycle import CycleCandidate
from rigorous.proof.orbits.cycle_manifold import CycleManifoldCandidate

_MANY = 30  # points, which get smaller marks
_MOST_ITERATES = 64  # by which curves are grown
_STATES, _FEWEST_SAMPLES = 4000, 200  # on all the grown curves, and on each
_LENGTH = 1.5  # of the longest grown curve, in parts of the cycle's size
_CHORD = 0.02  # the longest straight piece of one, likewise


def _points(cycle: CycleCandidate) -> Curve:
    style = DISC | {"markersize": 3 if cycle.period > _MANY else 5, "zorder": 5, "label": f"period {cycle.period}"}
    return Curve(cycle.points.estimate(), style)


def _cycle(cycle: CycleCandidate) -> Sketch:
    return Sketch(f"Orbit of period {cycle.period}", [_points(cycle)])


def _grown(curves: CycleManifold) -> np.ndarray:
    """The last generation in which every curve is smooth as it is drawn, and about as long as the cycle is large."""
    size = float(curves.coefficients[0].largest()) or float(curves.scale)
    generations = curves._generations(max(_FEWEST_SAMPLES, _STATES // curves.period))
    grown = next(generations)
    for longer in islice(generations, _MOST_ITERATES):
        with np.errstate(all="ignore"):
            chords = np.abs(np.diff(longer, axis=1)).max(-1) / size
        if not (chords.sum(-1).max() < _LENGTH and chords.max() < _CHORD):
            break
        grown = longer
    return grown


def _manifold(data: CycleManifoldCandidate) -> Sketch:
    """The local curves, and more thinly what they grow into."""
    curves = CycleManifold(data.model, data.side, data.coefficients, data.turns, data.rate, data.sign)
    color = COLORS[curves.side]
    grown = Curve(joined(_grown(curves)), {"color": color, "linewidth": 0.6})
    local = Curve(joined(curves.grown(0).estimate()), {"color": color, "linewidth": 2, "label": curves.side})
    points = _points(curves.cycle)
    points.style["color"] = "black"
    title = f"{curves.side.capitalize()} manifold of an orbit of period {curves.period}"
    return Sketch(title, [grown, local, points], color)


CYCLE = Picture(_cycle)
MANIFOLD = Picture(_manifold)

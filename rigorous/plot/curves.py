"""The pictures of invariant curves of maps."""

from typing import TYPE_CHECKING

import numpy as np

from rigorous.curves.circle import HyperbolicCircle
from rigorous.curves.numerics import sampled
from rigorous.curves.rotational import RotationalCurve
from rigorous.fields import FLOAT64
from rigorous.plot.drawing import add_frame, blank, name_axes
from rigorous.plot.picture import Curve, Picture, Request, Sketch
from rigorous.proof.curves.driven import DrivenCurveCandidate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TWO_PANELS = 10  # inches
_FEWEST_POINTS = 512
_MOST_LABELS = 8


def _phases(size: int) -> np.ndarray:
    """Enough for a series of this size, with both ends."""
    return np.linspace(0, 1, max(_FEWEST_POINTS, 2 * size))


def _driven(curve: DrivenCurveCandidate) -> Sketch:
    drive = curve.drive
    phases = _phases(curve.coefficients.shape[-1])
    pieces = []
    for number, series in enumerate(curve.coefficients):
        states = drive.states(FLOAT64.from_doubles(sampled(series, phases)), FLOAT64.from_doubles(phases))
        label = {"label": f"piece {number}"} if 1 < curve.period <= _MOST_LABELS else {}
        pieces.append(Curve(states.estimate(), {"linewidth": 1} | label))
    title = "Invariant curve" + (f" of period {curve.period}" if curve.period > 1 else "")
    return Sketch(title, pieces, shown=[drive.index, *drive.driven[:2]])


def _rotational(curve: RotationalCurve) -> Sketch:
    phases = _phases(curve.coefficients.shape[-1])
    states = sampled(curve.coefficients, phases) + phases[:, None] * curve.slope.estimate()
    return Sketch(f"Invariant curve with the rotation number {curve.rotation}", [Curve(states, {"linewidth": 1})])


def _circle(circle: HyperbolicCircle) -> Sketch:
    graphs = circle.graphs
    states = graphs.states(circle.values.estimate(), _phases(len(circle.values)) * graphs.period)
    shown = [graphs.index, *graphs.others[:2]]
    return Sketch("Normally hyperbolic circle", [Curve(states, {"linewidth": 1.5})], shown=shown)


def _circle_and_dynamics(circle: HyperbolicCircle, request: Request) -> "Figure | None":
    """The circle, and beside it the advance f(x) − x of its inner dynamics, whose zeros are fixed points."""
    if not request.is_single:
        return None
    sketch = _circle(circle)
    figure = blank(f"{sketch.title} and its inner dynamics", circle.model, _TWO_PANELS)
    cells = figure.add_gridspec(1, 2, width_ratios=(3, 2))
    add_frame(figure, circle.model, sketch.curves, request.shown or sketch.shown, cells[0])
    angles = sketch.curves[0].states[:, circle.graphs.index]
    frame = figure.add_subplot(cells[1])
    frame.plot(angles, circle.graphs.dynamics(circle.values.estimate(), angles) - angles)
    frame.axhline(0, color="gray", linewidth=0.5)
    name_axes(frame, [circle.angle, f"f({circle.angle}) − {circle.angle}"])
    return figure


DRIVEN = Picture(_driven)
ROTATIONAL = Picture(_rotational)
CIRCLE = Picture(_circle, figure=_circle_and_dynamics)

"""The picture of the zeros in a box, and of the boxes that are left undecided."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from rigorous.equilibria.points import Equilibria, in_field
from rigorous.fields import FLOAT64
from rigorous.plot.drawing import DISC, blank, entitle, joined, legend, name_axes, scene
from rigorous.plot.equilibria import points_sketch
from rigorous.plot.picture import Curve, Picture, Request, Sketch, Style
from rigorous.proof.equilibria.cover import Box, Cover
from rigorous.proof.equilibria.equilibrium import EquilibriaCandidate
from rigorous.proof.equilibria.zeros import AllZerosCandidate, function_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SEARCHED = {"color": "0.6", "linewidth": 0.8, "label": "box"}
_UNDECIDED = {"color": "tab:red", "linewidth": 1.2}
_CROSS = {"color": "tab:red", "marker": "x", "linestyle": "", "zorder": 6, "label": "undecided"}
_ZERO: Style = DISC | {"color": "C0", "markersize": 4, "zorder": 5, "label": "zero"}

_SAMPLES = 4001  # of a graph
_USUAL_VALUES = 90  # the percentile of |F| that sets the height of a graph, so that a pole does not flatten it


def _outline(box: Box) -> np.ndarray:
    """Edges of a box, which give its rectangle in any two coordinates."""
    ends = np.array(box, float).T
    edges = []
    for axis, side in product(range(len(box)), (0, 1)):
        edge = np.array([ends[side], ends[side]])
        edge[1, axis] = ends[1 - side, axis]
        edges.append(edge)
    return joined(edges)


def _cover(cover: Cover) -> list[Curve]:
    """An undecided box may be too small to see, so a cross marks its center."""
    curves = [Curve(_outline(cover.box), _SEARCHED)]
    if cover.undecided:
        curves.append(Curve(joined(map(_outline, cover.undecided)), _UNDECIDED))
        curves.append(Curve(np.array(cover.undecided, float).mean(-1), _CROSS))
    return curves


def _points(zeros: AllZerosCandidate) -> np.ndarray:
    return np.array([guess.estimate() for guess in zeros.guesses]).reshape(-1, zeros.model.dimension)


def _zeros(zeros: AllZerosCandidate) -> Sketch:
    curves = [*_cover(zeros.cover), Curve(_points(zeros), _ZERO)]
    return Sketch("Zeros", curves, shown=[0, 1][: zeros.model.dimension])


def _figure(zeros: AllZerosCandidate, request: Request) -> Figure | None:
    """Alone, the zeros are drawn under the function's formula, and in one variable on its graph."""
    if not request.is_single:
        return None
    if zeros.model.dimension > 1:
        sketch = _zeros(zeros)
        figure = scene(zeros.model, sketch.title, sketch.curves, request.shown or sketch.shown)
        entitle(figure, [sketch.title, function_words(zeros.model)])
        return figure
    request.require_no_axes()
    return _graph(zeros)


def _graph(zeros: AllZerosCandidate) -> Figure:
    """The graph of a function of one variable, broken at each undecided interval."""
    undecided = np.array(zeros.cover.undecided, float).reshape(-1, 2)
    lo, hi = map(float, zeros.cover.box[0])
    x = np.sort(np.concatenate([np.linspace(lo, hi, _SAMPLES), undecided.mean(-1)]))
    values = zeros.model(FLOAT64.from_doubles(x[:, None])).estimate()[:, 0]
    values[np.isin(x, undecided.mean(-1)) | ~np.isfinite(values)] = np.nan

    figure = blank("Zeros", None)
    entitle(figure, ["Zeros", function_words(zeros.model)])
    frame = figure.add_subplot()
    frame.axhline(0, color="0.6", linewidth=0.8)
    frame.plot(x, values, color="black", linewidth=1)
    frame.plot(_points(zeros)[:, 0], np.zeros(len(zeros.guesses)), **_ZERO)
    for start, end in undecided:
        frame.axvspan(start, end, color="tab:red", alpha=0.4, label="undecided")
    sizes = abs(values[np.isfinite(values)])
    if sizes.any() and sizes.max() > (height := 2 * np.percentile(sizes, _USUAL_VALUES)) > 0:
        frame.set_ylim(-height, height)
    name_axes(frame, [zeros.model.variables[0], "F"])
    legend(figure)
    return figure


def _equilibria(candidate: EquilibriaCandidate) -> Sketch:
    points = candidate if isinstance(candidate, Equilibria) else in_field(candidate, FLOAT64)
    curves = [] if points.cover is None else _cover(points.cover)
    if points:
        curves += points_sketch(points.points).curves
    title = "Fixed points" if points.model.is_map else "Equilibria"
    if points.period > 1:
        title += f" of the iterate {points.period}"
    return Sketch(title, curves, shown=[0, 1][: points.model.dimension])


ZEROS = Picture(_zeros, figure=_figure)
POINTS = Picture(_equilibria)

"""The pictures of tori, of their whiskers and connections, and of an atlas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rigorous.fields import FLOAT64, stack
from rigorous.plot.drawing import COLORS, blank, joined, trajectories
from rigorous.plot.picture import Curve, Picture, Request, Sketch
from rigorous.proof.tori.torus import TorusCandidate
from rigorous.proof.tori.whisker import WhiskerCandidate
from rigorous.series.fourier import Fourier
from rigorous.tori.atlas import Atlas
from rigorous.tori.result import Torus, TorusConnection
from rigorous.tori.whiskers import rim

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DRAWN = 6  # connections
_TURN = np.linspace(0, 1, 161)
_FINE_TURN = np.linspace(0, 1, 301)
_WHISKER_ORBITS = 40
_WHISKER_START, _WHISKER_GROWTH = 0.02, 15  # each of them starts at this |σ|, which then grows by this factor
_GOLDEN_TURN = 0.618  # its multiples spread evenly round a circle
_ATLAS_PANELS = {
    "flight_time": "flight time",
    "unstable_multiplier": "unstable multiplier",
    "calabi": "Calabi invariant",
    "stable_unstable": "distance of stable from unstable bundle",
    "tangent_flow": "distance of the flow from the curve",
    "samples": "samples",
}
_FAMILY_PANELS = {
    "flight time": ["flight_time"],
    "unstable multiplier": ["unstable_multiplier"],
    "Calabi invariants": ["calabi", "flight_calabi"],
    "distance of the flow from the curve": ["tangent_flow"],
    "distances of the bundles": ["stable_unstable", "stable_center"],
    "samples": ["samples"],
}


def _wires(grid: np.ndarray, color: str) -> Curve:
    """From states on the grid `_TURN` × `_TURN`, some lines along which one of the two angles is constant."""
    lines = [*grid[:-1:8], *grid.swapaxes(0, 1)[:-1:4]]
    return Curve(joined(lines), {"color": color, "linewidth": 0.3, "zorder": 3})


def _grid(torus: Torus) -> np.ndarray:
    """In the torus's two main angles."""
    return torus.to(FLOAT64)(_TURN[:, None] - torus.winding * _TURN, _TURN).estimate()


def _title(energy: float, rotation: float) -> str:
    return f"Torus of energy {energy:.8g} and ρ = {rotation:.8g}"


def _torus(torus: Torus) -> Sketch:
    states = torus.to(FLOAT64)(_FINE_TURN).estimate()
    curve = Curve(states, {"color": "black", "zorder": 4, "label": "invariant curve"})
    return Sketch(_title(float(torus.level), float(torus.rotation)), [_wires(_grid(torus), "tab:blue"), curve])


def _torus_series(series: TorusCandidate) -> Sketch:
    first, second = (Fourier.basis(FLOAT64.array(_TURN), size).estimate() for size in series.coefficients.shape[1:])
    grid = np.moveaxis(first @ series.coefficients.estimate() @ second.T, 0, -1)
    return Sketch(_title(float(series.energy), float(series.rotation)), [_wires(grid, "tab:blue")])


def _local_whisker(whisker: WhiskerCandidate) -> Sketch:
    """The torus, between the two rims of its whisker."""
    rims = [_wires(rim(whisker, sign, _TURN), COLORS[whisker.side]) for sign in (-1, 1)]
    title = f"{_title(float(whisker.energy), float(whisker.rotation))}, and its {whisker.side} whisker"
    return Sketch(f"{title} at σ = ±{float(whisker.reach):.3g}", [_wires(rim(whisker, 0, _TURN), "0.4"), *rims])


def _whisker(torus: Torus, side: str) -> Curve:
    """Orbits on both branches, from near the torus outward."""
    torus = torus.to(FLOAT64)
    exponent = float(torus.side(side)[1])
    k = np.arange(_WHISKER_ORBITS)
    starts = torus.whisker(side, k * _GOLDEN_TURN, k / _WHISKER_ORBITS, (-1) ** k * _WHISKER_START)
    time = np.log(_WHISKER_GROWTH) / exponent + np.sign(exponent) * float(torus.flight_time) / 8
    orbits = trajectories(torus.model, starts, FLOAT64.array(np.full(_WHISKER_ORBITS, time)))
    return Curve(orbits, {"color": COLORS[side], "linewidth": 0.5, "label": f"{side} whisker"})


def _connections(connections: Sequence[TorusConnection]) -> Sketch:
    """The tori, and the first few connections between them."""
    drawn = connections[:MOST_DRAWN]
    tori = {id(torus): torus for connection in drawn for torus in (connection.source, connection.target)}
    curves = [_wires(_grid(torus), "0.5") for torus in tori.values()]
    for index, connection in enumerate(drawn):
        legs = connection.departure, connection.arrival
        starts = stack([leg.start for leg in legs])
        times = FLOAT64.array([leg.time for leg in legs])
        style = {"color": f"C{index}", "linewidth": 0.8, "zorder": 4, "label": f"connection {index + 1}"}
        curves.append(Curve(trajectories(connection.model, starts, times), style))
    title = f"The first {MOST_DRAWN} of {len(connections)} connections" if connections[MOST_DRAWN:] else "Connections"
    return Sketch(f"{title} of tori of energy {float(connections[0].source.level):.8g}", curves)


def _family_figure(atlas: Atlas) -> Figure:
    """The observables of an atlas's only family, against the energy."""
    title = f"Lissajous tori of {atlas.point} with ρ = {float(atlas[0].rotation):.6g} (estimates)"
    figure = blank(title, atlas.model, width=9.5)
    observables = atlas.observables
    for frame, (title, names) in zip(figure.subplots(2, 3, sharex=True).flat, _FAMILY_PANELS.items(), strict=True):
        for name in names:
            frame.plot(observables["energy"][0], observables[name][0], ".-", linewidth=0.8, label=name)
        if len(names) > 1:
            frame.legend(fontsize=7)
        frame.set_title(title, fontsize=9)
        frame.tick_params(labelsize=8)
        frame.locator_params("x", nbins=4)
    figure.supxlabel("energy", fontsize=9)
    return figure


def _atlas_figure(atlas: Atlas, request: Request) -> Figure | None:
    """Observables over the plane of energy and rotation number. A cross marks where a family stops short."""
    if not request.is_single:
        return None
    request.require_no_axes()
    if len(atlas) == 1 and atlas.tori:
        return _family_figure(atlas)
    figure = blank(f"Lissajous tori of {atlas.point} (estimates)", atlas.model, width=9.5)
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    observables = atlas.observables
    ends = [(family.observables[-1]["energy"], float(family.rotation)) for family in atlas.failed if len(family)]
    for frame, (name, title) in zip(panels.flat, _ATLAS_PANELS.items(), strict=True):
        is_logarithmic = name == "samples" and atlas.tori > 0
        dots = frame.scatter(
            observables["energy"],
            observables["rotation"],
            s=20,
            c=observables[name],
            marker="s",
            linewidths=0,
            norm="log" if is_logarithmic else None,
        )
        bar = figure.colorbar(dots, format="%g", ticks=2 ** np.arange(5, 17) if is_logarithmic else None)
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=7)
        frame.plot(*np.reshape(ends, (-1, 2)).T, "x", color="tab:red", markersize=4)
        frame.set_title(title, fontsize=9)
        frame.tick_params(labelsize=8)
        frame.locator_params("x", nbins=4)
    figure.supxlabel("energy", fontsize=9)
    figure.supylabel("rotation number ρ", fontsize=9)
    return figure


TORUS = Picture(_torus, whisker=_whisker)
TORUS_SERIES = Picture(_torus_series)
WHISKER = Picture(_local_whisker)
CONNECTION = Picture(joint_sketch=_connections)
ATLAS = Picture(figure=_atlas_figure)

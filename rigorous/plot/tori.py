"""Figures of tori, their whiskers and connections, and of an atlas."""

from typing import Any

import numpy as np

from rigorous.fields import FLOAT64
from rigorous.plot.drawing import COLORS, Curve, canvas, flight_path, scene
from rigorous.tori.atlas import Atlas
from rigorous.tori.connections import TorusConnection
from rigorous.tori.torus import Torus

_MAPS = {
    "flight_time": "flight time",
    "unstable_multiplier": "unstable multiplier",
    "calabi": "Calabi invariant",
    "stable_unstable": "distance of stable from unstable bundle",
    "tangent_flow": "distance of the flow from the curve",
    "samples": "samples",
}


def _wires(found: Torus, color: str) -> list[Curve]:
    """Lines along which one of the two main angles is constant."""
    found, turn = found.to(FLOAT64), np.linspace(0, 1, 161)
    grid = found(turn[:, None] - found.winding * turn, turn).estimate()
    return [
        (line, {"color": color, "linewidth": 0.3, "zorder": 3}) for line in (*grid[:-1:8], *grid.swapaxes(0, 1)[:-1:4])
    ]


def torus(found: Torus, sides: tuple[str, ...] = (), reach: float = 0.3) -> Any:
    """The torus with its first curve, and orbits on both branches of the whiskers of these sides, up to σ = ±reach."""
    plain = found.to(FLOAT64)
    curves = _wires(plain, "tab:blue")
    curves.append(
        (plain(np.linspace(0, 1, 301)).estimate(), {"color": "black", "zorder": 4, "label": "invariant curve"})
    )
    for side in sides:
        rate, period = float(plain.side(side)[1]), float(plain.flight_time)
        for k in range(40):
            start = plain.whisker(side, [k * 0.618], [k / 40], [(-1) ** k * reach / 15])
            style = {"color": COLORS[side], "linewidth": 0.5, "label": None if k else f"{side} whisker"}
            curves.append(
                (
                    flight_path(plain.model, start, FLOAT64.array([np.log(15) / rate + np.sign(rate) * period / 8])),
                    style,
                )
            )
    return scene(plain.model, f"Torus of energy {float(found.level):.8g} and ρ = {float(found.rotation):.8g}", curves)


def connections(found: list[TorusConnection]) -> Any:
    """The two tori, and the first few connections between them."""
    source, target = found[0].source, found[0].target
    curves = _wires(source, "0.5") + _wires(target, "0.5") * (target is not source)
    for index, connection in enumerate(found[:6]):
        for leg, label in (connection.departure, f"connection {index + 1}"), (connection.arrival, None):
            states = flight_path(source.model, leg.start[None], FLOAT64.array([leg.time]))
            curves.append((states, {"color": f"C{index}", "linewidth": 0.8, "zorder": 4, "label": label}))
    return scene(source.model, f"Connections of tori of energy {float(source.level):.8g}", curves)


def atlas(found: Atlas) -> Any:
    """Observables over the plane of energy and rotation number. A cross marks where a family stops short."""
    figure, single = canvas(f"Lissajous tori of {found.point} (estimates)\n{found.model}")
    single.remove()
    figure.set_size_inches(9.5, 5.2)
    table, panels = found.observables, figure.subplots(2, 3, sharex=True, sharey=True)
    ends = [(family.observables[-1]["energy"], float(family.rotation)) for family in found.failed if len(family)]
    for axes, (name, title) in zip(panels.flat, _MAPS.items(), strict=True):
        scale = "log" if name == "samples" and found.tori else None
        dots = axes.scatter(table["energy"], table["rotation"], 20, table[name], marker="s", linewidths=0, norm=scale)
        bar = figure.colorbar(dots, format="%g", ticks=2 ** np.arange(5, 17) if scale else None)
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=7)
        axes.plot(*np.reshape(ends, (-1, 2)).T, "x", color="tab:red", markersize=4)
        axes.set_title(title, fontsize=9)
        axes.tick_params(labelsize=8)
        axes.locator_params("x", nbins=4)
    figure.supxlabel("energy", fontsize=9)
    figure.supylabel("rotation number ρ", fontsize=9)
    return figure

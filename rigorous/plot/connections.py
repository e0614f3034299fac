"""Figures of connections and of their families."""

from typing import Any

import numpy as np

from rigorous.connections.family import ConnectionFamily
from rigorous.connections.legs import along
from rigorous.connections.result import Connections
from rigorous.fields import FLOAT64
from rigorous.plot.drawing import Curve, canvas, flight_path, patch_curves, scene
from rigorous.proof.connection import equation
from rigorous.proof.orbit import on_level


def _connecting(found: Connections) -> list[Curve]:
    """Each connection, from where it is indistinguishable from one orbit to where it is from the other."""
    curves: list[Curve] = []
    for index, one in enumerate(found):
        halves = []
        for patch, leg in zip((found.source, found.target), one.paths[0].legs, strict=True):
            before = np.linspace(-float(4 / patch.exponent + patch.period * np.sign(float(patch.exponent))), 0, 1500)
            flight = flight_path(found.model, leg.nodes[:-1], leg.durations(leg.time))
            halves.append(np.vstack([along(patch, leg, FLOAT64.array(before)).estimate(), flight]))
        style = {"color": f"C{(0, 1, 4, 5, 6, 9)[index % 6]}", "linewidth": 1.1, "label": f"connection {index + 1}"}
        curves.append((np.vstack([halves[0], halves[1][::-1]]), style))
    return curves


def connections(found: Connections) -> Any:
    curves = patch_curves(found.source) + patch_curves(found.target) + _connecting(found[:12])
    return scene(found.model, f"Connections{on_level(found.source.jacobi, found.model)}", curves)


def connection_family(family: ConnectionFamily) -> Any:
    """A coordinate of the point on the section against the energy, and the first and last members."""
    model, energy = family.start.model, family.energy.estimate()
    points, kept = family.points.estimate(), np.array(family.sections) == family.sections[0]
    axis = int(np.argmax(np.ptp(points[kept], axis=0) > 1e-9))
    figure, axes = canvas(f"A family of connections\n{model}")
    axes.remove()
    panels = figure.subplot_mosaic("AB;AC")
    axes, height, folds = panels["A"], np.where(kept, points[:, axis], np.nan), list(family.fold_indices)
    axes.plot(energy, height, color="0.3")
    if folds:
        axes.plot(energy[folds], height[folds], "x", color="black", label="fold")
    axes.set_xlabel("energy")
    axes.set_ylabel(f"{model.variables[axis]} on {equation(family.sections[0]):.24}", parse_math=False)
    axes.locator_params(nbins=5)
    for name, row, member, color in ("B", 0, family.start, "C0"), ("C", -1, family.end, "C1"):
        axes.plot(energy[row], height[row], "o", color=color, label="last" if row else "first")
        panels[name].plot(*_connecting(member)[0][0].T[:2], color=color, linewidth=1)
        panels[name].set(xlim=panels[name].get_xlim(), ylim=panels[name].get_ylim())
        for place in getattr(model, "primaries", {}).values():
            panels[name].plot(*place[:2], "o", color="0.4", markersize=4)
        panels[name].set_title(f"energy {energy[row]:.6g}", fontsize=9)
        panels[name].set_xlabel(model.variables[0], parse_math=False)
        panels[name].set_ylabel(model.variables[1], parse_math=False)
    axes.legend(frameon=False, fontsize=9)
    return figure

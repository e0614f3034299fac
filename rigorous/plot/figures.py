"""A figure for each kind of result. Curves are drawn in doubles, whatever the field of the result."""

from typing import Any

import numpy as np

from rigorous.connections.family import ConnectionFamily
from rigorous.connections.legs import along
from rigorous.connections.result import Connections
from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import taylor_steps
from rigorous.models import CR3BP, Model
from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.proof.connection import equation
from rigorous.proof.manifold import ManifoldCandidate
from rigorous.proof.orbit import on_level
from rigorous.series.multivariate import Series

_COLORS = {"stable": "tab:green", "unstable": "tab:red"}

# States along a curve, and matplotlib's options for its line.
Curve = tuple[np.ndarray, dict[str, Any]]


def _figure(title: str, **options: Any) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    figure.suptitle(title, fontsize=10, parse_math=False)
    return figure, figure.add_subplot(**options)


def _scene(model: Model, title: str, curves: list[Curve]) -> Any:
    """The first three coordinates, or two if the third stays 0, with the primaries that are near."""
    points = np.vstack([states[:, :3] for states, _ in curves])
    count = 3 if points.shape[1] == 3 and np.any(points[:, 2]) else 2
    figure, axes = _figure(f"{title}\n{model}", projection="3d" if count == 3 else None)
    for states, style in curves:
        axes.plot(*states.T[:count], **style)
    if isinstance(model, CR3BP):
        margin = np.ptp(points, axis=0).max() / 2
        for x, name in (float(-model.mu), "large body"), (float(1 - model.mu), "small body"):
            if points[:, 0].min() - margin < x < points[:, 0].max() + margin:
                axes.plot(*[[x], [0], [0]][:count], "o", color="0.4", markersize=9 if x < 0 else 5, label=name)
        axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=5 if count == 3 else 9)
    for axis, name in zip("xyz", model.variables[:count], strict=False):
        getattr(axes, f"set_{axis}label")(name, parse_math=False)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _flight(model: Model, starts: Array, times: Array) -> np.ndarray:
    _, states, _, ends = taylor_steps(model, starts.to(FLOAT64), times.to(FLOAT64), 0.1)
    return np.vstack([states.estimate(), ends.estimate()[-1:]])


def _patch(manifold: ManifoldCandidate) -> list[Curve]:
    grid = manifold.value(np.linspace(0, 1, 241)[:, None], np.linspace(-1, 1, 21), FLOAT64).estimate()
    color = _COLORS[manifold.side]
    return [
        *((fibre, {"color": color, "linewidth": 0.4}) for fibre in grid[::4]),
        (grid[:, 0], {"color": color, "linewidth": 0.8, "label": f"{manifold.side} patch"}),
        (grid[:, -1], {"color": color, "linewidth": 0.8}),
        (grid[:, 10], {"color": "black"}),
    ]


def arc(model: Model, start: Any, time: Any) -> Any:
    states = _flight(model, FLOAT64.array([start]), FLOAT64.array([time]))
    return _scene(
        model, f"Flow to t = {time}", [(states, {}), (states[:1], {"marker": "x", "linestyle": "", "label": "start"})]
    )


def orbit(found: PeriodicOrbit) -> Any:
    states = _flight(found.model, found.nodes, found.durations(found.period))
    return _scene(found.model, f"Periodic orbit{on_level(found.jacobi)}", [(states, {})])


def manifold(found: ManifoldCandidate) -> Any:
    return _scene(found.model, f"Local {found.side} manifold of the orbit{on_level(found.jacobi)}", _patch(found))


def _connecting(found: Connections) -> list[Curve]:
    """Each connection, from where it is indistinguishable from one orbit to where it is from the other."""
    curves: list[Curve] = []
    for index, one in enumerate(found):
        halves = []
        for patch, leg in zip((found.source, found.target), one.paths[0].legs, strict=True):
            before = np.linspace(-float(4 / patch.exponent + patch.period * np.sign(float(patch.exponent))), 0, 1500)
            flight = _flight(found.model, leg.nodes[:-1], leg.durations(leg.time))
            halves.append(np.vstack([along(patch, leg, FLOAT64.array(before)).estimate(), flight]))
        style = {"color": f"C{(0, 1, 4, 5, 6, 9)[index % 6]}", "linewidth": 1.1, "label": f"connection {index + 1}"}
        curves.append((np.vstack([halves[0], halves[1][::-1]]), style))
    return curves


def connections(found: Connections) -> Any:
    curves = _patch(found.source) + _patch(found.target) + _connecting(found[:12])
    return _scene(found.model, f"Connections{on_level(found.source.jacobi)}", curves)


def connection_family(family: ConnectionFamily) -> Any:
    """A coordinate of the point on the section against the energy, and the first and last members."""
    model, energy = family.start.model, family.energy.estimate()
    points, kept = family.points.estimate(), np.array(family.sections) == family.sections[0]
    axis = int(np.argmax(np.ptp(points[kept], axis=0) > 1e-9))
    figure, axes = _figure(f"A family of connections\n{model}")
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


def growth(series: Series) -> Any:
    """The sum of the moduli of the coefficients of each degree."""
    norms = np.array([part.magnitude().sum().estimate() for part in series.parts])
    figure, axes = _figure("Growth of the coefficients", xlabel="degree", ylabel="sum of moduli", yscale="log")
    degrees = np.flatnonzero(norms > 1e-200)
    axes.plot(degrees, norms[degrees], "o-")
    return figure

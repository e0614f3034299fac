"""A family of periodic orbits, beside its periods and its stability."""

from typing import Any

import numpy as np

from rigorous.models.rotating import Rotating
from rigorous.orbits.family import OrbitFamily
from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.plot.drawing import flight_path

_MARKS = {"branch": ("o", "tab:red"), "period-doubling": ("s", "tab:orange"), "fold": ("^", "black")}


def _orbits(axes: Any, found: OrbitFamily, count: int) -> None:
    from matplotlib import colormaps

    def path(orbit: PeriodicOrbit) -> np.ndarray:
        return flight_path(found.model, orbit.nodes, orbit.durations(orbit.period))[:, :count]

    paths = [path(orbit) for orbit in found.members[::-1][:: -(-len(found.members) // 40)]]
    for states, shade in zip(paths, np.linspace(0.9, 0, len(paths)), strict=True):
        axes.plot(*states.T, color=colormaps["viridis"](shade), linewidth=0.6)
    for bifurcation in found.bifurcations:
        axes.plot(*path(bifurcation.orbit).T, color=_MARKS[bifurcation.kind][1], linewidth=1.1)
    if isinstance(found.model, Rotating):
        points = np.vstack(paths)
        for place in found.model.primaries.values():
            if np.abs(points - place[:count]).max(1).min() < np.ptp(points, axis=0).max() / 2:
                axes.plot(*place[:count, None], "o", color="0.4", markersize=5)
        axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=4 if count == 3 else 7)
    for axis, name in zip("xyz", found.model.variables[:count], strict=False):
        getattr(axes, f"set_{axis}label")(name, parse_math=False)


def _stability(orbit: PeriodicOrbit) -> np.ndarray:
    """The real parts of the stability parameters in order, or the index if the model has none."""
    parameters = orbit.stability
    return np.sort((orbit.stability_index[None] if parameters is None else parameters).estimate().real)


def figure(found: OrbitFamily) -> Any:
    """The orbits, shaded from dark to light along the family, and the period and the stability against the energy."""
    from matplotlib.figure import Figure

    model, picture = found.model, Figure(figsize=(10.5, 5.5), layout="constrained")
    picture.suptitle(f"{found.title[0].upper()}{found.title[1:]}\n{model}", fontsize=10, parse_math=False)
    grid = picture.add_gridspec(2, 2)
    spatial = model.dimension > 2 and any(orbit.nodes[:, 2].is_nonzero().any() for orbit in found.members)
    _orbits(picture.add_subplot(grid[:, 0], projection="3d" if spatial else None), found, 3 if spatial else 2)

    orbits = list(found.members)
    for bifurcation in found.bifurcations[::-1]:
        orbits.insert(bifurcation.index, bifurcation.orbit)
    energies = [-float(orbit.jacobi or 0) / 2 for orbit in orbits]
    top = picture.add_subplot(grid[0, 1], ylabel="period")
    label = "stability index" if model.hamiltonian is None else "Re(Λ + 1/Λ)"
    bottom = picture.add_subplot(grid[1, 1], xlabel="energy", ylabel=label, sharex=top)
    top.plot(energies, [float(orbit.period) for orbit in orbits], ".-", markersize=3)
    bottom.plot(energies, [_stability(orbit) for orbit in orbits], ".-", color="C0", markersize=3)
    bottom.set_yscale("symlog", linthresh=2)
    if model.hamiltonian is not None:
        bottom.axhspan(-2, 2, color="0.92", label="elliptic: from −2 to 2")
    for kind, (marker, color) in _MARKS.items():
        if marked := [bifurcation for bifurcation in found.bifurcations if bifurcation.kind == kind]:
            style: dict[str, Any] = {"marker": marker, "color": color, "linestyle": "", "markersize": 5}
            places, height = [bifurcation.energy for bifurcation in marked], -2 if kind == "period-doubling" else 2
            top.plot(places, [float(bifurcation.orbit.period) for bifurcation in marked], label=kind, **style)
            bottom.plot(places, [1 if model.hamiltonian is None else height] * len(places), **style)
    top.locator_params(nbins=6)
    if found.bifurcations or model.hamiltonian is not None:
        picture.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return picture

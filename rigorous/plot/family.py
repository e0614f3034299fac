"""A family of periodic orbits, beside its periods and its stability."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rigorous.orbits.family import OrbitFamily
from rigorous.orbits.result import PeriodicOrbit
from rigorous.plot.drawing import LITERAL, Curve, blank, legend, place
from rigorous.plot.orbits import loop

_MARKS = {"branch": ("o", "tab:red"), "period-doubling": ("s", "tab:orange"), "fold": ("^", "black")}


def _orbits(found: OrbitFamily) -> list[Curve]:
    from matplotlib import colormaps

    members = found.members[::-1][:: -(-len(found.members) // 40)]
    shades = zip(members, colormaps["viridis"](np.linspace(0.9, 0, len(members))), strict=True)
    curves = [(loop(orbit), {"color": shade, "linewidth": 0.6}) for orbit, shade in shades]
    return curves + [(loop(x.orbit), {"color": _MARKS[x.kind][1], "linewidth": 1.1}) for x in found.bifurcations]


def _stability(orbit: PeriodicOrbit) -> np.ndarray:
    """The real parts of the stability parameters in order, or the index if the model has none."""
    parameters = orbit.stability
    return np.sort((orbit.stability_index[None] if parameters is None else parameters).estimate().real)


def family_figure(found: OrbitFamily, shown: Sequence[int] | None) -> Any:
    """The orbits, shaded from dark to light along the family, and the period and the stability against the energy."""
    model, picture = found.model, blank(found.title[:1].upper() + found.title[1:], found.model, 10.5)
    grid = picture.add_gridspec(2, 2)
    place(picture, grid[:, 0], model, _orbits(found), shown)

    orbits = list(found.members)
    for bifurcation in found.bifurcations[::-1]:
        orbits.insert(bifurcation.index, bifurcation.orbit)
    energies = [-float(orbit.jacobi or 0) / 2 for orbit in orbits]
    top = picture.add_subplot(grid[0, 1], ylabel="period")
    label = "stability index" if model.hamiltonian is None else "Re(Λ + 1/Λ)"
    bottom = picture.add_subplot(grid[1, 1], xlabel="energy", sharex=top)
    bottom.set_ylabel(label, **LITERAL)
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
    legend(picture)
    return picture

"""Figures of equilibria, their manifolds and sections of center manifolds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rigorous.equilibria.parameterized import InvariantManifold
from rigorous.equilibria.points import Equilibrium
from rigorous.equilibria.sections import ManifoldOrbit, Section
from rigorous.models import Model
from rigorous.plot.drawing import COLORS, canvas, scene
from rigorous.series.growth import Growth
from rigorous.series.multivariate import Series


def points(model: Model, found: Sequence[Equilibrium]) -> Any:
    """The first two coordinates of each point, by linear type."""
    figure, axes = canvas(f"{'Fixed points' if model.is_map else 'Equilibria'}\n{model}")
    places = np.array([[*point.state.estimate(), 0][:2] for point in found])
    for kind in sorted({point.linear_type for point in found}):
        axes.plot(*places[[point.linear_type == kind for point in found]].T, "o", label=kind)
    for point, place in zip(found, places, strict=True):
        axes.annotate(point.name or "", place, (4, 4), textcoords="offset points")
    for number, place in enumerate(getattr(model, "primaries", {}).values()):
        axes.plot(*place[:2], "+", color="0.3", label=None if number else "primaries")
    for axis, name in zip("xy", model.variables, strict=False):
        getattr(axes, f"set_{axis}label")(name, parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def manifold(found: InvariantManifold) -> Any:
    """A curve or a surface within its radius. Of other manifolds, the growth of the coefficients."""
    title, line = f"Local {found.which} manifold", np.linspace(-1, 1, 61) * float(found.radius)
    if len(found.tangent) > 2 or found.model.dimension == 1:
        growth = Growth.of(found.parameterization)
        figure, axes = canvas(f"{title}\n{found.model}", xlabel="degree", ylabel="log10 of the sum of moduli")
        axes.plot(growth.degrees, growth.logarithms / np.log(10), "o-")
        return figure
    grid = np.stack(np.meshgrid(*[line] * len(found.tangent)), -1)
    states = found(grid).estimate()
    curves = [states] if states.ndim == 2 else [*states[::4], *states.swapaxes(0, 1)[::4]]
    style = {"color": COLORS.get(found.which, "C0"), "linewidth": 1.5 if states.ndim == 2 else 0.6}
    point = found.equilibrium.state.estimate()[None], {"color": "black", "marker": "o"}
    return scene(found.model, title, [*((curve, style) for curve in curves), point])


def section(model: Model, found: Section, orbits: Sequence[ManifoldOrbit]) -> Any:
    title = f"Section s3 = 0, s4 > 0 of the center manifold at H = {found.energy}\n{model}"
    figure, axes = canvas(title, xlabel="s1 (q2)", ylabel="s2 (p2)", aspect="equal")
    for returns in found.points:
        axes.plot(*returns.T[:2], ".", color="0.3", markersize=1.2, markeredgewidth=0)
    edge = "planar orbit" if any(orbit.family == "planar" for orbit in orbits) else "s3 = s4 = 0"
    axes.plot(*np.vstack([found.boundary, found.boundary[:1]]).T, color="C0", label=edge)
    for family, color in ("vertical", "C2"), ("halo", "C3"):
        if places := [orbit.coordinates[:2] for orbit in orbits if orbit.family == family]:
            axes.plot(*np.transpose(places), "o", color=color, markersize=4, label=f"{family} orbit")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def growth(series: Series) -> Any:
    """The sum of the moduli of the coefficients of each degree."""
    norms = np.array([part.magnitude().sum().estimate() for part in series.parts])
    figure, axes = canvas("Growth of the coefficients", xlabel="degree", ylabel="sum of moduli", yscale="log")
    degrees = np.flatnonzero(norms > 1e-200)
    axes.plot(degrees, norms[degrees], "o-")
    return figure

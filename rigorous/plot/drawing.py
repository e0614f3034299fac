"""What the figures share. Curves are drawn in doubles, whatever the field of the result."""

from typing import Any

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import taylor_steps
from rigorous.models import CR3BP, Model
from rigorous.proof.manifold import ManifoldCandidate

COLORS = {"stable": "tab:green", "unstable": "tab:red"}

# States along a curve, and matplotlib's options for its line.
Curve = tuple[np.ndarray, dict[str, Any]]


def canvas(title: str, **options: Any) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    figure.suptitle(title, fontsize=10, parse_math=False)
    return figure, figure.add_subplot(**options)


def scene(model: Model, title: str, curves: list[Curve]) -> Any:
    """The first three coordinates, or two if the third stays 0, with the primaries that are near."""
    points = np.vstack([states[:, :3] for states, _ in curves])
    count = 3 if points.shape[1] == 3 and np.any(points[:, 2]) else 2
    figure, axes = canvas(f"{title}\n{model}", projection="3d" if count == 3 else None)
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


def flight_path(model: Model, starts: Array, times: Array) -> np.ndarray:
    _, states, _, ends = taylor_steps(model, starts.to(FLOAT64), times.to(FLOAT64), 0.1)
    return np.vstack([states.estimate(), ends.estimate()[-1:]])


def patch_curves(manifold: ManifoldCandidate) -> list[Curve]:
    grid = manifold.value(np.linspace(0, 1, 241)[:, None], np.linspace(-1, 1, 21), FLOAT64).estimate()
    color = COLORS[manifold.side]
    return [
        *((fibre, {"color": color, "linewidth": 0.4}) for fibre in grid[::4]),
        (grid[:, 0], {"color": color, "linewidth": 0.8, "label": f"{manifold.side} patch"}),
        (grid[:, -1], {"color": color, "linewidth": 0.8}),
        (grid[:, 10], {"color": "black"}),
    ]

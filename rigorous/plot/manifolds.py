"""Figures of the manifolds of periodic orbits: patches, tubes and cuts. They are drawn in doubles."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array
from rigorous.orbits.globalization import Cut
from rigorous.orbits.patches import Manifold, WideManifold
from rigorous.plot.drawing import COLORS, Curve, canvas, patch_curves, scene
from rigorous.proof.orbit import on_level

AnyManifold = Manifold | WideManifold


def in_doubles(patch: AnyManifold) -> AnyManifold:
    arrays: dict[str, Any] = {
        member.name: x.to(FLOAT64.complex if x.field.is_complex else FLOAT64)
        for member in fields(patch)
        if isinstance(x := getattr(patch, member.name), Array)
    }
    return replace(patch, **arrays)


def _local(patch: AnyManifold) -> list[Curve]:
    if isinstance(patch, Manifold):
        return patch_curves(patch)
    loops = patch(np.linspace(0, 1, 241), np.vstack([patch.edge, patch.edge[:1] * 0])[:, None]).estimate()
    style = {"color": COLORS[patch.side], "linewidth": 0.8}
    labelled = (loops[0], style | {"label": f"edge of the {patch.side} patch"})
    return [labelled, *((loop, style) for loop in loops[1:-1]), (loops[-1], {"color": "black"})]


def _title(patches: Sequence[AnyManifold]) -> str:
    sides = " and ".join(dict.fromkeys(patch.side for patch in patches))
    return f"{sides} manifold{'s' * (len(patches) > 1)}{on_level(patches[0].jacobi, patches[0].model)}"


def tubes(*patches: AnyManifold, time: Any = None, sigma: Any = None, count: int = 32) -> Any:
    """The patches, and with a `time` the orbits of each one's `tube`. In three dimensions unless they are planar."""
    curves: list[Curve] = []
    for patch in map(in_doubles, patches):
        if time is not None:
            style = {"color": COLORS[patch.side], "linewidth": 0.4, "alpha": 0.6}
            orbits = patch.tube(time, sigma, count=count, samples=400).estimate()
            curves += [(orbit[np.isfinite(orbit).all(-1)], style) for orbit in orbits]
        curves += _local(patch)
    return scene(patches[0].model, f"{'Local' if time is None else 'The'} {_title(patches)}", curves)


def coordinates(names: Sequence[str], axes: Sequence[str]) -> list[int]:
    if len(axes) != 2 or not set(axes) <= set(names):
        raise InputError(f"the axes must be two of the variables {', '.join(names)}")
    return [names.index(name) for name in axes]


def cuts(*pairs: tuple[AnyManifold, Cut], axes: Sequence[str] | None = None, section: str = "the section") -> Any:
    """Each patch's cut in two variables: by default the first that varies, with its momentum or else the next one."""
    model = pairs[0][0].model
    states = [cut.states.estimate()[cut.states.is_finite().all(-1)] for _, cut in pairs]
    if axes is None:
        points = np.vstack(states)
        spans = np.ptp(points, axis=0) if len(points) else np.ones(model.dimension)
        order = np.argsort(spans <= 1e-9 * spans.max(), kind="stable")
        paired = model.canonical is not None and order[0] < model.dimension // 2
        axes = [model.variables[i] for i in (order[0], order[0] + model.dimension // 2 if paired else order[1])]
    shown = coordinates(model.variables, axes)
    figure, frame = canvas(f"Cut of the {_title([patch for patch, _ in pairs])} with {section:.60}\n{model}")
    for (patch, _), points in zip(pairs, states, strict=True):
        frame.plot(*points.T[shown], ".", markersize=2.5, color=COLORS[patch.side], label=patch.side)
    frame.set_xlabel(axes[0], parse_math=False)
    frame.set_ylabel(axes[1], parse_math=False)
    frame.legend(frameon=False, markerscale=3)
    return figure

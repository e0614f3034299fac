"""What the figures share. Curves are drawn in doubles, whatever the field of the result."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import taylor_steps
from rigorous.models import Model
from rigorous.models.rotating import Rotating
from rigorous.storage.text import printable

COLORS = {"stable": "tab:green", "unstable": "tab:red"}
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for any text that may come from a user's file
_STROKE = 10_000  # points; matplotlib cannot render a tangled line of any length

# States along a curve, with a row of NaN at each break, and matplotlib's options for its line. "text" names a point.
Curve = tuple[np.ndarray, dict[str, Any]]


class Sketch(NamedTuple):
    """A result as curves in its model's states. `color` is for the states that follow it in a list."""

    title: str
    curves: list[Curve]
    color: str | None = None


def blank(title: str, model: Model | None, width: float = 7.5) -> Any:
    from rigorous.plot.figure import Figure

    figure = Figure(figsize=(width, 5.5), layout="constrained")
    entitle(figure, [title] if model is None else [title, str(model)])
    return figure


def entitle(figure: Any, lines: Iterable[str]) -> None:
    folded = (textwrap.fill(printable(line[:1000]), 90, max_lines=2, placeholder=" …") for line in lines)
    figure.suptitle("\n".join(folded), fontsize=10, **LITERAL)


def name_axes(frame: Any, names: Iterable[str]) -> None:
    for axis, name in zip("xyz", names, strict=False):
        getattr(frame, f"set_{axis}label")(printable(name[:40]), **LITERAL)


def legend(figure: Any, **options: Any) -> None:
    """One entry for each label, below the figure."""
    pairs = (zip(*frame.get_legend_handles_labels(), strict=True) for frame in figure.axes)
    if named := {printable(label): line for pair in pairs for line, label in pair}:
        columns = max(1, min(5, int(figure.get_figwidth() * 15) // (5 + max(map(len, named)))))
        box = figure.legend(
            named.values(), named, loc="outside lower center", ncols=columns, frameon=False, fontsize=9, **options
        )
        for entry in box.get_texts():
            entry.set(**LITERAL)


def coordinates(model: Model, axes: Sequence[str] | str) -> list[int]:
    """The places in a state of the variables that a user names."""
    names = axes.replace(",", " ").split() if isinstance(axes, str) else axes
    known = isinstance(names, Sequence) and all(isinstance(name, str) and name in model.variables for name in names)
    if not known or len(names) not in (2, 3):
        raise InputError(f"the axes must be two or three of the variables {', '.join(model.variables):.200}")
    return [model.variables.index(name) for name in names]


def finite(curves: Iterable[Curve], model: Model) -> np.ndarray:
    points = np.vstack([np.zeros((0, model.dimension)), *(states for states, _ in curves)])
    return points[np.isfinite(points).all(-1)]


def place(figure: Any, cell: Any, model: Model, curves: list[Curve], shown: Sequence[int] | None = None) -> Any:
    """Axes with these curves, and the primaries that are near.

    By default they show the first three coordinates, or two if the third stays 0 or is a momentum.
    """
    points = finite(curves, model)
    if shown is None:
        flat = not points[:, 2:3].any() or (model.hamiltonian is not None and model.dimension == 4)
        shown = range(min(model.dimension, 2 if flat else 3))
    shown, frame = list(shown), figure.add_subplot(cell, projection="3d" if len(shown) == 3 else None)
    in_space = isinstance(model, Rotating) and max(shown) < 3
    if isinstance(model, Rotating) and in_space and len(points):
        low, high = points[:, shown].min(0), points[:, shown].max(0)
        margin, mark = (high - low).max() / 2 or np.inf, {"color": "0.4", "marker": "o", "linestyle": ""}
        for number, (name, body) in enumerate(model.primaries.items()):
            if np.all((low - margin < body[shown]) & (body[shown] < high + margin)):
                curves = [*curves, (body[None], mark | {"markersize": 5 if number else 9, "label": name})]
    for states, options in curves:
        columns = states.T[shown] if len(shown) > 1 else np.stack([states[:, 0], 0 * states[:, 0]])
        style = {key: value for key, value in options.items() if key != "text"}
        for start in range(0, len(states), _STROKE):
            style["color"] = frame.plot(*columns[:, start : start + _STROKE + 1], **style)[0].get_color()
        if options.get("text"):
            frame.text(*columns[:, 0], " " + printable(options["text"][:40]), va="bottom", **LITERAL)
    if in_space and len(shown) == 2:
        frame.set_aspect("equal", adjustable="datalim")
    frame.locator_params(nbins=5 if len(shown) == 3 else 7)
    if len(shown) == 1:
        frame.set_yticks([])
    name_axes(frame, [model.variables[index] for index in shown])
    return frame


def scene(model: Model, title: str, curves: list[Curve], shown: Sequence[int] | None = None) -> Any:
    place(figure := blank(title, model), 111, model, curves, shown)
    legend(figure)
    return figure


def joined(lines: Iterable[np.ndarray]) -> np.ndarray:
    """Several curves as one, with breaks."""
    return np.vstack([part for line in lines for part in (line, line[:1] * np.nan)])


def flights(model: Model, starts: Array, times: Array) -> np.ndarray:
    """The path of each start, with breaks between them."""
    orbit, states, _, ends = taylor_steps(model, FLOAT64.array(starts.estimate()), FLOAT64.array(times.estimate()), 0.1)
    steps = np.split(states.estimate(), np.flatnonzero(np.diff(orbit)) + 1)
    return joined(np.vstack(path) for path in zip(steps, ends.estimate(), strict=True))

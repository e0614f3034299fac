"""The bifurcation diagram of one or several branches."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rigorous.branches.result import Branch, BranchMember
from rigorous.branches.stability import Stability, spectrum
from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import taylor_steps
from rigorous.plot.drawing import DISC, blank, legend, name_axes
from rigorous.plot.picture import Curve, Picture, Request, Sketch, Style
from rigorous.proof.branches.branch import BranchCandidate
from rigorous.proof.branches.equations import Problem
from rigorous.proof.branches.words import solutions_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = {"fold": "^", "branch": "o", "hopf": "s", "period-doubling": "D", "torus": "*"}
_STABLE: Style = {"linestyle": "-", "linewidth": 1.5}
_UNSTABLE: Style = {"linestyle": "--", "linewidth": 1.0}
_STEP_SHARE = 0.02  # of a Taylor step between the states among which an orbit's extremes are sought
_MOST_VERTICES = 200  # of a proved arc that are drawn


class _Point(NamedTuple):
    """A solution in doubles. A bifurcation has a kind, and its stability is that of its neighbors."""

    problem: Problem
    unknowns: np.ndarray
    stable: bool | None
    kind: str | None = None


def _of_member(member: BranchMember) -> _Point:
    kind = getattr(member, "kind", None)
    return _Point(member.problem, member.unknowns.estimate(), None if kind else member.stable, kind)


def _paths(branch: Branch | BranchCandidate) -> list[list[_Point]]:
    """The solutions and the bifurcations in order, for each connected part."""
    if isinstance(branch, Branch):
        path = list(map(_of_member, branch.members))
        for bifurcation in reversed(branch.bifurcations):
            path.insert(bifurcation.index, _of_member(bifurcation))
        return [path if branch.origin is None else [_of_member(branch.origin), *path]]

    problem = branch.problem
    paths = []
    for arc in branch.arcs:
        vertices = arc.spline.vertices.estimate()
        placed: list[tuple[float, _Point]] = []
        for mark in arc.marks:
            point = _Point(mark.point.problem, mark.point.unknowns.estimate(), None, mark.point.bifurcation)
            placed.append((mark.place.piece + 0.5, point))
        for index in np.unique(np.linspace(0, len(vertices) - 1, _MOST_VERTICES).astype(int)):
            stability = Stability(spectrum(problem.equations, vertices[index]), problem.solution == "equilibrium")
            placed.append((index, _Point(problem, vertices[index], not stability.unstable)))
        paths.append([point for _, point in sorted(placed, key=lambda pair: pair[0])])
    return paths


def _heights(point: _Point, axis: int | None) -> np.ndarray:
    """The period, or else a variable: at each point of a cycle, or its least and greatest value on an orbit."""
    equations = point.problem.equations
    if axis is None:
        return np.array([np.nan if equations.period is None else point.unknowns[equations.period]])
    if equations.period is None:
        return np.asarray(point.unknowns[equations.nodes[:, axis]])
    x = Array(FLOAT64, point.unknowns)
    times = (x[equations.period] / len(equations.nodes)).broadcast(len(equations.nodes))
    values = taylor_steps(equations.system, equations.points(x), times, _STEP_SHARE).point.estimate()[:, axis]
    return np.array([values.min(), values.max()])


def _draw_path(frame: Axes, path: list[_Point], axis: int | None, style: Style) -> None:
    values = np.array([point.unknowns[-1] for point in path])
    rows = [_heights(point, axis) for point in path]
    heights = np.array([np.resize(row, max(map(len, rows))) for row in rows])  # an origin has fewer points
    stable_steps = [first.stable if last.stable is None else last.stable for first, last in pairwise(path)]
    start = 0
    for stable, steps in groupby(stable_steps):
        end = start + len(list(steps))
        frame.plot(values[start : end + 1], heights[start : end + 1], **(_STABLE if stable else _UNSTABLE), **style)
        start = end
    for point, value, row in zip(path, values, rows, strict=True):
        if point.kind is not None:
            mark: Style = DISC | {"marker": _MARKERS[point.kind], "markersize": 6 if len(row) <= 4 else 3}
            frame.plot(
                [value] * len(row), row, **mark, color="black", markerfacecolor="white", label=point.kind, zorder=3
            )


def _shown_axis(problem: Problem, paths: Sequence[list[_Point]], axes: Sequence[str] | str | None) -> int | None:
    """The variable that is drawn upward, or None for the period. By default it is the first that changes."""
    variables = problem.model.variables
    if axes is None:
        states = np.vstack([point.unknowns[point.problem.equations.nodes] for path in paths for point in path])
        changes = np.ptp(states, axis=0) > 0
        changes[np.flatnonzero(problem.windings)] = False
        return int(np.argmax(changes))
    names = axes.replace(",", " ").split() if isinstance(axes, str) else list(axes)
    if names[:-1] not in ([], [problem.parameter]) or not names or names[-1] not in (*variables, "period"):
        raise InputError(f"a bifurcation diagram shows the period or one of the variables {', '.join(variables):.200}")
    return variables.index(names[-1]) if names[-1] in variables else None


def _diagram(_: object, request: Request) -> Figure:
    """One variable against the parameter, solid where the solutions are stable and dashed where they are not."""
    branches = [result for result in request.results if isinstance(result, Branch | BranchCandidate)]
    problem = branches[0].problem
    if len(branches) < len(request.results) or {branch.problem.parameter for branch in branches} != {problem.parameter}:
        raise InputError("a bifurcation diagram holds only branches, all in one parameter")
    paths = [_paths(branch) for branch in branches]
    axis = _shown_axis(problem, [path for parts in paths for path in parts], request.axes)

    figure = blank("Bifurcation diagram", problem.model)
    frame = figure.add_subplot()
    colors: dict[str, str] = {}
    for branch, parts in zip(branches, paths, strict=True):
        label = solutions_in_words(branch.problem)
        color = colors.setdefault(label, f"C{len(colors) % 10}")
        frame.plot([], [], color=color, label=label)
        for path in parts:
            _draw_path(frame, path, axis, {"color": color})
    frame.plot([], [], color="0.4", label="stable", **_STABLE)
    frame.plot([], [], color="0.4", label="unstable", **_UNSTABLE)
    height = "period" if axis is None else problem.model.variables[axis]
    has_orbits = axis is not None and any(branch.problem.has_period for branch in branches)
    name_axes(frame, [problem.parameter, f"{height} (least and greatest on an orbit)" if has_orbits else height])
    legend(figure)
    return figure


def _member_sketch(member: BranchMember) -> Sketch:
    """One solution in the model's variables."""
    equations = member.problem.equations
    label = f"{member.problem.parameter} = {float(member.value):.6g}"
    if equations.period is None:
        return Sketch("Solution on a branch", [Curve(member.nodes.estimate(), DISC | {"label": label})])
    x = member.unknowns.to(FLOAT64)
    times = (x[equations.period] / len(equations.nodes)).broadcast(len(equations.nodes))
    steps = taylor_steps(equations.system, equations.points(x), times, _STEP_SHARE)
    states = np.vstack([steps.point.estimate(), steps.end.estimate()[-1:]])[:, : member.model.dimension]
    return Sketch("Solution on a branch", [Curve(states, {"label": label})])


BRANCH = Picture(figure=_diagram)
MEMBER = Picture(_member_sketch)

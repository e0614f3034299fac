"""The pictures of solutions of a user's own problems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.models import Model
from rigorous.plot.drawing import DISC, blank, joined, name_axes, trajectories
from rigorous.plot.picture import Curve, Picture, Request, Sketch
from rigorous.problems.iterates import states_at
from rigorous.proof.connections.connecting_orbit import ConnectingOrbitCandidate
from rigorous.proof.problems.boundary_value import BoundaryValueCandidate
from rigorous.proof.problems.function import Block
from rigorous.proof.problems.root import RootCandidate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_START = {"marker": "x", "color": "black", "linestyle": "", "label": "start"}
_END = DISC | {"color": "black", "markersize": 4, "label": "end"}
_SAMPLES, _SAMPLES_PER_SEGMENT = 600, 8  # of a graph over time: the short segments lie where the solution is steep
_FEW_STEPS = 200  # a path through no more of the integrator's steps would show corners
_MOST_GRAPHS = 8


def path_of(block: Block, x: Array) -> np.ndarray:
    """The states along a flight, integrated segment by segment."""
    x = x.to(FLOAT64)
    steps = trajectories(block.flight.system, x[block.nodes[:-1]], block.times(x))
    if len(steps) > _FEW_STEPS:
        return steps[:, : block.flight.dimension]
    return states_at(block, x, x[block.time] * np.linspace(0, 1, _SAMPLES)).estimate()


def _with_values(names: Sequence[str], values: Array) -> str:
    """Words for the first of these values. The model's name in a title has only the guesses of free parameters."""
    equations = [f"{name} = {value:.12g}" for name, value in zip(names, values.estimate(), strict=False)]
    return f" with {', '.join(equations)}" if names else ""


def _flight_curves(block: Block, x: Array) -> list[Curve]:
    ends = x.estimate()[block.nodes[[0, -1], : block.flight.dimension]]
    return [Curve(path_of(block, x), {"linewidth": 1.2}), Curve(ends[:1], _START), Curve(ends[1:], _END)]


def _graphs(title: str, model: Model, flights: list[tuple[Block, Array, float]]) -> Figure:
    """Each variable over time, in a frame of its own. A flight comes with its vector x and the time at its start."""
    figure = blank(title, model)
    names = model.variables[:_MOST_GRAPHS]
    frames = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for block, x, start in flights:
        joints = block.mesh.estimate()
        by_segment = np.linspace(joints[:-1], joints[1:], _SAMPLES_PER_SEGMENT)
        times = np.union1d(np.linspace(0, 1, _SAMPLES), by_segment) * float(x[block.time])
        states = states_at(block, x.to(FLOAT64), FLOAT64.array(times)).estimate()
        for frame, values in zip(frames, states.T, strict=False):
            frame.plot(start + times, values, linewidth=1.2)
    for frame, name in zip(frames, names, strict=True):
        name_axes(frame, [(model.time or "time") if frame is frames[-1] else "", name])
    return figure


def _boundary_value(solution: BoundaryValueCandidate) -> Sketch:
    parameters = solution.quantities(solution.guess).get("parameters", solution.guess[:0])
    title = f"Solution of a boundary value problem{_with_values(solution.problem.parameters, parameters)}"
    return Sketch(title, _flight_curves(solution.shooting.blocks[0], solution.guess))


def _boundary_graphs(solution: BoundaryValueCandidate, request: Request) -> Figure | None:
    """Solutions in one or two variables are drawn over time, unless the user names axes."""
    solutions = [one for one in request.results if isinstance(one, BoundaryValueCandidate)]
    model = solution.model
    if request.axes is not None or len(solutions) < len(request.results) or model.dimension > 2:
        return None
    flights = []
    for one in solutions:
        (block,) = one.shooting.blocks
        start = 0.0 if model.time is None else float(one.guess[block.nodes[0, -1]])
        flights.append((block, one.guess, start))
    title = _boundary_value(solution).title if request.is_single else "Solutions of boundary value problems"
    return _graphs(title, model, flights)


def _root(zero: RootCandidate) -> Sketch:
    """The flights that have the variables of the first one. With no flight, the zero is a point."""
    flights = zip(zero.function.flights, zero.shooting.blocks, strict=True)
    blocks = [block for flight, block in flights if flight.system.variables == zero.model.variables]
    if not blocks:
        return Sketch("Zero of a function", [Curve(zero.guess.estimate()[None], DISC | {"label": "zero"})])
    curves = [curve for block in blocks for curve in _flight_curves(block, zero.guess)]
    return Sketch(f"Flights at a zero{_with_values(zero.function.unknowns, zero.guess)}", curves)


def _connecting_orbit(orbit: ConnectingOrbitCandidate) -> Sketch:
    problem = orbit.problem
    values = problem.values(orbit.guess)
    path = joined(path_of(block, orbit.guess) for block in orbit.shooting.blocks)
    curves = [Curve(path, {"linewidth": 1.2})]
    marks = {"source": "tab:red", "target": "tab:green"}
    for name, color in {"source": "black"}.items() if problem.is_homoclinic else marks.items():
        label = "equilibrium" if problem.is_homoclinic else name
        curves.append(Curve(values[name].estimate()[None], DISC | {"color": color, "label": label}))
    kind = "Homoclinic" if problem.is_homoclinic else "Heteroclinic"
    return Sketch(f"{kind} orbit{_with_values(problem.parameters, values['parameters'])}", curves)


CONNECTING_ORBIT = Picture(_connecting_orbit)
BOUNDARY_VALUE = Picture(_boundary_value, figure=_boundary_graphs)
ROOT = Picture(_root)

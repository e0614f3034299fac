"""The first solution of a branch, from a user's guess, in doubles."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from rigorous.equilibria.points import equilibrium
from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, exact, stack
from rigorous.fields.inputs import Number, StateLike
from rigorous.flow import transport
from rigorous.models import Model
from rigorous.orbits.periodic import periodic_orbit
from rigorous.proof.branches.equations import MAX_TURNS, BranchEquations, Problem
from rigorous.proof.shooting import MAX_SEGMENTS
from rigorous.solve.newton import System, newton
from rigorous.solve.shooting import Rows, pins, stacked

SEGMENTS = 12  # of an orbit: each is then short enough for a proof, and their linear algebra is still quick
MOST_UNKNOWNS = 400  # the linear algebra is dense, so an orbit gets no more segments once it has this many
_MOST_GROWTH = 8  # of a perturbation along one segment
_ITERATIONS = 40  # of Newton's method from a rough guess
_REACH = 0.25  # of its steps, in parts of the size of the guess
_FAR = 0.25  # a solution this far from the guess, in parts of their size, may not be the one meant
_CRITICAL = 1e-6  # a gradient of the first integral vanishes if it is this small beside those nearby
_REPEATS = 1e-8  # two nodes this close, in parts of their size, are the same point
_SEVERAL_INTEGRALS = "a branch can hold one first integral at a level, and the model has several"


class Start(NamedTuple):
    """A problem, and the unknowns of one of its solutions."""

    problem: Problem
    point: np.ndarray


def at_value(equations: BranchEquations, anchor: Array, value: Array) -> System:
    """The square system whose zero near `anchor` is the solution with this value of the parameter."""
    anchored = equations.anchored(anchor)

    def system(x: Array, derivative: bool) -> Rows:
        pinned = value.to(x.field)
        return stacked(anchored(x, derivative), pins(x, np.array([equations.parameter]), pinned, derivative))

    return system


def first_solution(
    model: Model, parameter: str, state: str | StateLike, period: Number | None, level: Fraction | None
) -> Start:
    """The solution that a guess stands for, at the model's own value of the parameter."""
    if level is not None and (model.integral is None or model.time is not None):
        raise InputError(f"{model} has no first integral to hold at a level")
    if model.time is not None:
        return _orbit(model, parameter, cast(StateLike, state), period, level)
    if model.is_map:
        return _cycle(model, parameter, _guess(model, state), _whole_period(period), level)
    if period is None:
        return _equilibrium(model, parameter, _guess(model, state), level)
    return _orbit(model, parameter, _guess(model, state), period, level)


def _guess(model: Model, state: str | StateLike) -> Array:
    guess = model.state(equilibrium(model, state) if isinstance(state, str) else state, FLOAT64)
    if guess.ndim != 1:
        raise InputError("a branch starts from one state")
    return guess


def _whole_period(period: Number | None) -> int:
    count = Fraction(1) if period is None else exact(period)
    if count.denominator != 1 or not 1 <= count <= MAX_SEGMENTS:
        raise InputError(f"the period of a cycle of a map is a whole number from 1 to {MAX_SEGMENTS}")
    return int(count)


def _corrected(problem: Problem, nodes: Array, period: Array | None = None) -> Start:
    """Newton's method from these nodes, first with whole steps and then with short ones."""
    equations = problem.equations
    value = FLOAT64.array(problem.model.constants[problem.parameter])
    guess = equations.unknowns(nodes, period, value)
    system = at_value(equations, guess, value)
    try:
        zero = newton(system, guess, _ITERATIONS, _REACH * (float(nodes.largest()) or 1.0))
    except NoConvergence:
        try:
            zero = newton(system, guess, _ITERATIONS)
        except NoConvergence as error:
            raise NoConvergence(f"no solution to start the branch from is found near the state: {error}") from None
    point = zero.estimate().copy()
    point[equations.nodes] *= nodes.estimate().any(0) | (np.abs(point[equations.nodes]).max(0) > _REPEATS**2)
    return Start(problem, point)


def _checked(start: Start, guess: Array) -> Start:
    """The same equilibrium or cycle, with a warning if it is far from the guess or has a shorter period."""
    problem = start.problem
    nodes = start.point[problem.equations.nodes]
    size = max(np.abs(nodes).max(), float(guess.largest()))
    if np.abs(nodes[0] - guess.estimate()).max() > _FAR * max(size, 1.0):
        warn(f"the branch starts at {nodes[0].round(6).tolist()}, which is far from the state given")
    for part in range(1, problem.segments):
        if problem.segments % part == 0 and np.abs(np.roll(nodes, part, 0) - nodes).max() <= _REPEATS * size:
            warn(f"the branch starts from a cycle whose least period is {part}, and not {problem.segments}")
            break
    return start


def _level_at(model: Model, state: Array, level: Fraction | None) -> Fraction | None:
    """The level to hold: the one given, or else that of the state."""
    if len(model.integrals) > 1:
        raise InputError(_SEVERAL_INTEGRALS)
    if level is not None or model.integral is None:
        return level
    value = model.level(state)[0]
    if not value.is_finite():
        raise InputError("the first integral is undefined at the state")
    return exact(repr(value))


def _isolated_or_on_level(problem: Problem, nodes: Array, level: Fraction | None) -> Start:
    """An equilibrium or a cycle. Where the first integral has a gradient they come in families, so a level is held."""
    model = problem.model
    if model.integral is None:
        return _corrected(problem, nodes)
    if level is None:
        with suppress(NoConvergence):
            start = _corrected(problem, nodes)
            state = Array(FLOAT64, start.point[problem.equations.nodes[0]])
            nearby = state + FLOAT64.eye(model.dimension) * (float(state.largest()) or 1.0) / 100
            if model.level(state)[1].largest() <= model.level(nearby)[1].largest() * _CRITICAL:
                return start
    return _corrected(replace(problem, level=_level_at(model, nodes[0], level)), nodes)


def _equilibrium(model: Model, parameter: str, guess: Array, level: Fraction | None) -> Start:
    return _checked(_isolated_or_on_level(Problem(model, parameter, "equilibrium"), guess[None], level), guess)


def _windings(model: Model, first: Array, last: Array) -> tuple[int, ...]:
    """The whole turns of the angles from one state to another."""
    windings = [0] * model.dimension
    for axis, period in model.angles.items():
        turns = float((last[axis] - first[axis]) / FLOAT64.array(period))
        if not abs(turns) <= MAX_TURNS:
            raise NoConvergence(f"the angle {model.variables[axis]} makes more than {MAX_TURNS} turns")
        windings[axis] = round(turns)
    return tuple(windings) if any(windings) else ()


def _cycle(model: Model, parameter: str, guess: Array, period: int, level: Fraction | None) -> Start:
    points = [guess]
    for _ in range(period):
        points.append(model(points[-1]))
    if not stack(points).is_finite().all():
        raise NoConvergence("the orbit of the state leaves the domain of the map within the period")
    problem = Problem(model, parameter, "cycle", period, windings=_windings(model, guess, points[-1]))
    return _checked(_isolated_or_on_level(problem, stack(points[:-1]), level), guess)


def _orbit(model: Model, parameter: str, state: StateLike, period: Number | None, level: Fraction | None) -> Start:
    if len(model.integrals) > 1:
        raise InputError(_SEVERAL_INTEGRALS)
    orbit = periodic_orbit(model, state=state, period=period, jacobi=level)
    if model.time is None:
        problem = Problem(model, parameter, "orbit", SEGMENTS, orbit.jacobi, orbit.winding)
    else:
        rounds = orbit.forcing_periods
        problem = Problem(model, parameter, "forced", SEGMENTS * rounds, None, orbit.winding, rounds)
    nodes = orbit(np.arange(problem.segments) / problem.segments)
    return _with_enough_segments(_corrected(problem, nodes, orbit.period))


def _with_enough_segments(start: Start) -> Start:
    """An orbit with its segments halved until none magnifies a perturbation much."""
    while 2 * start.problem.equations.size <= MOST_UNKNOWNS:
        equations = start.problem.equations
        jacobians = np.asarray(equations.images(Array(FLOAT64, start.point), True).by_state)
        if np.abs(np.linalg.eigvals(jacobians)).max() <= _MOST_GROWTH:
            break
        problem, points = halved(start.problem, start.point[None])
        start = Start(problem, points[0])
    return start


def halved(problem: Problem, points: np.ndarray) -> tuple[Problem, np.ndarray]:
    """The same orbits, whose unknowns are the rows of `points`, with twice as many nodes."""
    equations = problem.equations
    count, n = equations.nodes.shape
    starts = equations.points(Array(FLOAT64, points)).reshape(-1, equations.system.dimension)
    times = Array(FLOAT64, np.repeat(points[:, equations.period], count) / (2 * count))
    middles = transport(equations.system, starts, times, False)[0].estimate()[:, :n].reshape(-1, count, n)
    nodes = np.stack([points[:, equations.nodes], middles], 2).reshape(len(points), -1)
    return replace(problem, segments=2 * count), np.hstack([nodes, points[:, count * n :]])

"""The first solution of the branch that is born at a bifurcation, in doubles."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rigorous.branches.chart import Chart, units
from rigorous.branches.events import Sample
from rigorous.branches.result import BranchBifurcation
from rigorous.branches.starts import SEGMENTS
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.proof.branches.equations import BranchEquations
from rigorous.solve import continuation

FIRST_OFFSET = 2e-3  # from the bifurcation, in a chart. Nearer to it, stability is lost in rounding errors
_SHORTER = 4  # the factor by which that is shortened if it fails
_MOST_OFFSETS = 10
_MOST_CHANGE = 1e-2  # of the parameter in the first step, in parts of its way
_NOISE = 1e-7  # a component of a unit null vector that is this small is 0
_ONE_SIDED = 0.5  # two halves go the same way if their changes of the parameter differ by less than this part


class _Birth(NamedTuple):
    """A bifurcation as a singular solution of the new branch's equations, and the direction in which that leaves."""

    equations: BranchEquations
    point: np.ndarray
    direction: np.ndarray
    unit: np.ndarray


def first_sample(bifurcation: BranchBifurcation, targets: list[float], side: int) -> Sample:
    """A solution of the new branch close to the bifurcation, with its tangent pointing away from it.

    Side 1 is the half along which the parameter moves toward the last target. Where both halves go the same way, it is
    the one along which the first variable that moves much increases.
    """
    value = float(bifurcation.value)
    span = max(abs(target - value) for target in targets)
    birth = _birth(bifurcation, span)
    room = min(abs(target - value) for target in targets if target != value)
    ahead, behind = (_step_off(birth, sign, room) for sign in (1, -1))
    change, other_change = ahead.value - value, behind.value - value
    is_transversal = change * other_change < 0 and abs(change + other_change) < _ONE_SIDED * abs(change)
    if is_transversal and change * (targets[-1] - value) < 0:
        side = -side
    return ahead if side > 0 else behind


def _birth(bifurcation: BranchBifurcation, span: float) -> _Birth:
    equations = bifurcation.problem.equations
    point = bifurcation.unknowns.estimate()
    if bifurcation.kind == "branch":
        return _crossing(equations, point, bifurcation.direction, span)
    if bifurcation.kind == "period-doubling":
        return _doubling(equations, point, bifurcation.direction, span)
    if bifurcation.kind == "hopf":
        return _oscillation(bifurcation, span)
    if bifurcation.kind == "fold":
        raise InputError(
            "no other branch is born at a fold: switch at a branch point, a Hopf point or a period doubling"
        )
    raise InputError("an invariant torus or circle is born at this bifurcation, and no branch of periodic solutions")


def _crossing(equations: BranchEquations, point: np.ndarray, tangent: np.ndarray, span: float) -> _Birth:
    """Where two branches cross, the direction across the one with this tangent."""
    unit = units(equations, point, span)
    chart = Chart(equations, point, unit, whole=True)
    across = continuation.branch(chart, chart.member(point, tangent)).tangent
    across = np.where(np.abs(across) < _NOISE, 0, across)  # so the new branch lies in an invariant subspace if it can
    leading = across[np.argmax(np.abs(across) > np.abs(across).max() / 4)]
    return _Birth(equations, point, chart.vector(across * np.sign(leading)), unit)


def _doubling(equations: BranchEquations, point: np.ndarray, tangent: np.ndarray, span: float) -> _Birth:
    """The branch of twice the period crosses the old one taken twice round."""
    problem = equations.problem
    doubled = replace(
        problem,
        segments=2 * problem.segments,
        windings=tuple(2 * turns for turns in problem.windings),
        forcing_periods=problem.forcing_periods * (2 if problem.is_forced else 1),
    ).equations
    turns, slopes = (values.estimate()[:-1] for values in equations.periods(Array(FLOAT64, point)))

    def twice(x: np.ndarray, advance: np.ndarray) -> np.ndarray:
        nodes = x[equations.nodes]
        longer = np.concatenate([nodes.reshape(-1), (nodes + advance).reshape(-1), x[nodes.size :]])
        if doubled.period is not None:
            longer[doubled.period] *= 2
        return longer

    return _crossing(doubled, twice(point, turns), twice(tangent, slopes * tangent[-1]), span)


def _oscillation(hopf: BranchBifurcation, span: float) -> _Birth:
    """The orbits of a Hopf point start as small ellipses in the plane of its imaginary eigenvalues."""
    old = hopf.problem
    if old.model.integral is not None and old.level is None:
        raise InputError("the orbits near this equilibrium fill the levels of the first integral: use `family`")
    equations = replace(old, solution="orbit", segments=SEGMENTS).equations
    x = hopf.unknowns.to(FLOAT64)
    values, vectors = np.linalg.eig(np.asarray(old.equations.images(x, True).by_state)[0])
    critical = np.argmin(np.where(values.imag > 0, np.abs(values.real) / np.abs(values.imag + 1e-300), np.inf))
    mode = vectors[:, critical]
    mode = np.where(np.abs(mode) < _NOISE**2, 0, mode / mode[np.argmax(np.abs(mode))])

    period = FLOAT64.array(2 * np.pi / values[critical].imag)
    point = equations.unknowns(x[old.equations.nodes].broadcast(SEGMENTS, len(mode)), period, x[-1]).estimate()
    direction = np.zeros(equations.size)
    direction[equations.nodes] = (np.exp(2j * np.pi * np.arange(SEGMENTS) / SEGMENTS)[:, None] * mode).real
    return _Birth(equations, point, direction, units(equations, point, span))


def _step_off(birth: _Birth, sign: int, room: float) -> Sample:
    """The solution a short way along ±direction, before the parameter has used much of its `room`."""
    direction = sign * birth.direction / np.linalg.norm(birth.direction / birth.unit)
    for attempt in range(_MOST_OFFSETS):
        offset = FIRST_OFFSET / _SHORTER**attempt
        with suppress(NoConvergence):
            chart = Chart(birth.equations, birth.point + offset * direction, birth.unit)
            member = continuation.correct(chart, chart.member(chart.anchor, direction), 1 / 2)
            point = chart.point(member.point)
            if abs(point[-1] - birth.point[-1]) < _MOST_CHANGE * room and np.abs(member.point).max() < 1 / 16:
                chart = Chart(birth.equations, point, birth.unit)
                return Sample.at(chart, chart.origin(point - birth.point))
    raise NoConvergence("no new branch is found at this bifurcation, which may be degenerate")

"""Following equilibria, cycles and periodic orbits in a parameter. See docs/guide/branches.md."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous import fields
from rigorous.branches.chart import Chart, units
from rigorous.branches.events import Sample
from rigorous.branches.refinement import refined
from rigorous.branches.result import Branch, BranchBifurcation
from rigorous.branches.starts import Start, at_value, first_solution
from rigorous.branches.switching import FIRST_OFFSET, first_sample
from rigorous.branches.tracing import Trace, trace
from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, exact
from rigorous.fields.inputs import FieldLike, Number, StateLike
from rigorous.models import Model
from rigorous.orbits.levels import jacobi_constant
from rigorous.proof.branches.branch import MAX_VALUE
from rigorous.solve.newton import newton

_LEAST_WAY = 1e-12  # of the parameter's size: doubles cannot step along a shorter branch
_HOPF_REACH = 20  # the Hopf point lies within this many last steps of the smallest orbit


def branch(
    model: Model | BranchBifurcation,
    parameter: str | None = None,
    to: Number | None = None,
    state: str | StateLike | None = None,
    period: Number | None = None,
    *,
    jacobi: Number | None = None,
    energy: Number | None = None,
    side: int = 1,
    field: FieldLike = None,
) -> Branch:
    """Follow an equilibrium, a cycle of a map or a periodic orbit as a parameter varies, through folds.

    Parameters
    ----------
    model
        A flow or a map. The branch starts at its own value of the parameter. Or else a bifurcation of an earlier
        branch, of the kind "branch", "hopf" or "period-doubling", to follow the branch that is born there.
    parameter
        The name of one of the model's parameters.
    to
        The value at which the branch ends, when it first gets there. From a bifurcation, the default is whichever end
        of the earlier branch's range comes first.
    state
        A guess of the first solution's state, the name of an equilibrium, or a result such as a periodic orbit.
    period
        A guess of the period of an orbit, or the period of a cycle. With none, a flow's equilibrium or a map's fixed
        point is followed, or for a forced flow the orbit with the period of the forcing.
    jacobi, energy
        The value C at which a first integral is held, or −C/2. The default is that of `state`.
    side
        From a bifurcation, 1 or −1 for the two halves of the new branch. 1 is that which sets out toward `to`, or
        toward greater values, if only one does.
    field
        The precision of the members and the bifurcations.

    Returns
    -------
    Branch
        An estimate, with the stability of its members and its bifurcations.

    Raises
    ------
    InputError
        If the request makes no sense.
    NoConvergence
        If no first solution is found.

    Warns
    -----
    RigorousWarning
        If the branch ends before `to`, or starts far from the guess.

    Examples
    --------
    >>> import rigorous as rg
    >>> logistic = rg.Model.from_function(lambda x, r: [r * x * (1 - x)], "x", {"r": 2}, kind="map")
    >>> fixed = rg.branch(logistic, "r", "3.5", [0.5])
    >>> doubled = rg.branch(fixed.bifurcations[0])
    >>> doubled.bifurcations[0]
    Bifurcation: period-doubling at r = 3.44948974278 (estimate, float64)
    """
    precision = fields.field(field).plain
    if isinstance(model, BranchBifurcation):
        if any(option is not None for option in (state, period, jacobi, energy)):
            raise InputError("a branch from a bifurcation takes only `to`, `side` and `field`")
        if parameter not in (None, model.problem.parameter):
            raise InputError(f"a branch from this bifurcation goes on in {model.problem.parameter}: name it as to=…")
        result = _from_bifurcation(model, None if to is None else _target(to), side)
    elif isinstance(model, Model):
        if parameter is None or to is None or state is None or side != 1:
            raise InputError("a branch of a model needs a parameter, a value to go to and a state, and takes no side")
        result = _from_guess(model, parameter, _target(to), state, period, jacobi_constant(jacobi, energy))
    else:
        raise InputError(f"a branch needs a model or a bifurcation of another branch, not {model!r:.40}")
    if result.ending is not None:
        last = f"{result.parameter} = {float(result.values[-1]):.9g}"
        warn(f"the branch ends early, at {last}: {result.ending}")
    return refined(result, precision)


def _target(to: Number) -> Fraction:
    value = exact(to)
    if abs(value) > MAX_VALUE:
        raise InputError("the value to go to is too large")
    return value


def _require_way(name: str, start: float, to: Fraction) -> None:
    if not abs(float(to) - start) > _LEAST_WAY * abs(start):
        raise InputError(f"the branch starts at {name} = {start:.12g}: give another value to go to")


def _from_guess(
    model: Model, parameter: str, to: Fraction, state: str | StateLike, period: Number | None, level: Fraction | None
) -> Branch:
    if not isinstance(parameter, str):
        raise InputError(f"the parameter is given by its name, not as {parameter!r:.40}")
    model.require_parameters([parameter])
    if model.intervals:
        raise InputError(f"a branch needs exact parameters, and not {model.intervals[0]}")
    constant = model.constants[parameter]
    value = float(FLOAT64.array(constant))
    _require_way(parameter, value, to)
    if period is None:  # an orbit that was found earlier brings its own
        period = getattr(state, "period", None)
    if level is None and isinstance(own_level := getattr(state, "jacobi", None), Fraction):
        level = own_level

    path = _traced(first_solution(model, parameter, state, period, level), float(to))
    low, high = sorted((exact(value) if constant.rational is None else constant.rational, to))
    return _assembled(path, _Request([to], (low, high), constant.rational, None))


def _traced(start: Start, to: float) -> Trace:
    equations = start.problem.equations
    way = to - start.point[-1]
    chart = Chart(equations, start.point, units(equations, start.point, abs(way)))
    if not chart.is_regular:
        raise NoConvergence(
            "no single branch passes through the first solution: start away from a branch point, and declare a first "
            "integral if the solutions come in families"
        )
    return trace(Sample.at(chart, chart.origin(way * (np.arange(equations.size) == equations.parameter))), [to])


def _from_bifurcation(origin: BranchBifurcation, to: Fraction | None, side: int) -> Branch:
    if side not in (1, -1):
        raise InputError(f"the side is 1 or -1, not {side!r:.40}")
    low, high = origin.window
    targets = [low, high]
    if to is not None:
        _require_way(origin.problem.parameter, float(origin.value), to)
        targets = [to]
        low, high = min(low, to), max(high, to)
    doubles = [float(target) for target in targets]
    path = trace(first_sample(origin, doubles, side), doubles, FIRST_OFFSET)
    return _assembled(path, _Request(targets, (low, high), None, origin))


class _Request(NamedTuple):
    """What a `Branch` records of the user's request."""

    targets: list[Fraction]
    window: tuple[Fraction, Fraction]
    start: Fraction | None
    origin: BranchBifurcation | None


def _assembled(path: Trace, request: _Request) -> Branch:
    problem = path.samples[0].chart.equations.problem
    members: list[Sample] = []
    bifurcations = []
    for sample in path.samples:
        if sample.kind is None:
            members.append(sample)
        else:
            bifurcations.append(_bifurcation(sample, len(members), request.window))
    if path.vanishes and (hopf := _hopf_point(members[-2], members[-1])) is not None:
        bifurcations.append(_bifurcation(hopf, len(members), request.window))
    return Branch(
        model=problem.model,
        problem=problem,
        unknowns=Array(FLOAT64, np.array([member.point for member in members])),
        spectra=np.array([member.stability.values for member in members]),
        bifurcations=tuple(bifurcations),
        start=request.start,
        end=None if path.target is None else request.targets[path.target],
        ending=path.ending or None,
        origin=request.origin,
    )


def _bifurcation(sample: Sample, index: int, window: tuple[Fraction, Fraction]) -> BranchBifurcation:
    assert sample.kind is not None
    problem = sample.chart.equations.problem
    unknowns = Array(FLOAT64, sample.point)
    spectrum = sample.stability.values
    return BranchBifurcation(problem.model, problem, unknowns, spectrum, sample.kind, index, sample.direction, window)


def _hopf_point(before: Sample, last: Sample) -> Sample | None:
    """The Hopf point of the equilibrium onto which the orbits shrink, if one is found just beyond the last."""
    orbits = last.chart.equations
    equations = replace(orbits.problem, solution="equilibrium", segments=1).equations
    center = Array(FLOAT64, last.point[orbits.nodes].mean(0, keepdims=True))
    guess = equations.unknowns(center, None, FLOAT64.array(last.value))
    with suppress(NoConvergence):
        point = newton(at_value(equations, guess, guess[-1]), guess).estimate()
        beyond = last.value + _HOPF_REACH * (last.value - before.value)
        samples = _traced(Start(equations.problem, point), beyond).samples
        return next((sample for sample in samples if sample.kind == "hopf"), None)
    return None

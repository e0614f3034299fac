"""Finding periodic orbits, from a named family or from a guess."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, Field, exact
from rigorous.models import Model
from rigorous.orbits.families import FAMILIES, Family
from rigorous.orbits.guess import attracted, descend, spliced
from rigorous.orbits.levels import jacobi_constant
from rigorous.orbits.mesh import sample
from rigorous.orbits.result import PeriodicOrbit, shooting_mesh
from rigorous.proof.orbit import OrbitEquations
from rigorous.proof.shooting import matching

MOST_TURNS = 8
CLOSED = 1e-5  # a gap, in parts of the orbit's size, from which Newton's method needs no help


def periodic_orbit(
    model: Model,
    family: str | None = None,
    point: Any = None,
    *,
    jacobi: Any = None,
    energy: Any = None,
    state: Any = None,
    period: Any = None,
    fix: Sequence[str] | str = (),
    field: Field | str | None = None,
) -> PeriodicOrbit:
    """A periodic orbit of the family "lyapunov", "vertical", "halo" or "axial" at `point`, or one near a guess.

    A family is followed from where it is born to its first orbit with the Jacobi constant `jacobi` (or `energy`,
    −C/2). Halos are the northern ones.

    From a guess, `fix` names what keeps its given value exactly: "period", or coordinates. If nothing is fixed and no
    Jacobi constant is given, it is that of `state`. The result has the least period.
    """
    field = fields.field(field).plain
    level = jacobi_constant(jacobi, energy)
    if not isinstance(model, Model):
        raise InputError(f"a periodic orbit needs a model, not {model!r:.40}")
    model.require_flow()
    if family is None:
        if state is None or period is None or point is not None:
            raise InputError("give either a family, a point and a Jacobi constant, or a state and a period")
        orbit = _from_guess(model, state, period, level, fix)
    else:
        if not isinstance(family, str) or family not in FAMILIES:
            raise InputError(f"unknown family {family!r:.40}: use {', '.join(FAMILIES)}")
        if state is not None or period is not None or fix:
            raise InputError("give either a family or a guess (state, period and what to fix), not both")
        if level is None or point is None:
            raise InputError("a family needs a point (L1, L2 or L3), and a Jacobi constant or an energy")
        states, time = Family(model, point, family).orbit(level)
        mesh = FLOAT64.array(np.linspace(0, 1, len(states) + 1))
        orbit = PeriodicOrbit(model, level, mesh, FLOAT64.array(states), FLOAT64.array(time))
        orbit = orbit.remeshed().refined(FLOAT64)
    return orbit.prepared(field)


def _from_guess(model: Model, state: Any, period: Any, level: Any, fix: Sequence[str] | str) -> PeriodicOrbit:
    """The orbit nearest to the guess, of those found from its period and from the whole fractions of it."""
    state = getattr(state, "state", state)
    state, period = (x.midpoint() if isinstance(x, Array) else x for x in (state, period))
    start, time = (x.to(FLOAT64) if isinstance(x, Array) else x for x in (state, period))
    start, time = model.state(start, FLOAT64), FLOAT64.array(time)
    if start.ndim != 1 or time.shape or not time.is_positive():
        raise InputError("a guess is one state and one positive period")
    held = _held(model, [*state, period], fix)
    free_level = bool(held) and level is None and model.integral is not None
    if level is None and model.integral is not None:
        if not model.level(start)[0].is_finite():
            raise InputError("the first integral is undefined at the state")
        level = exact(repr(model.level(start)[0]))
    guess = PeriodicOrbit(model, level, FLOAT64.array([0, 1]), start[None], time, held, free_level)

    found, failure = [], NoConvergence()
    for first, gap in _beginnings(guess):
        try:
            found.append(_corrected(first, gap))
        except NoConvergence as error:
            failure = error
        if found and distance(found[-1], start, time) < 0.1:
            break
    if not found and model.integral is None:
        with suppress(NoConvergence):
            state, period = attracted(model, start, float(time))
            orbit = _corrected(*_begun(replace(guess, nodes=state[None], period=FLOAT64.array(period))))
            found += [orbit] if orbit.stability_index == 1 else []
    if not found:
        raise failure
    return min(found, key=lambda orbit: distance(orbit, start, time))


def distance(orbit: PeriodicOrbit, state: Array, period: Array) -> float:
    """How far a guess is from an orbit in doubles: in parts of its size, or of the nearest multiple of its period."""
    turns = float(period / orbit.period)
    offset = float((orbit.state - state).largest()) / _extent(orbit.nodes)
    return max(offset, abs(turns / max(1, round(turns)) - 1))


def _extent(nodes: Array) -> float:
    return float(np.ptp(nodes.estimate(), axis=0).max())


def _held(model: Model, given: list[Any], fix: Sequence[str] | str) -> tuple[Fraction | None, ...]:
    names, chosen = [*model.variables, "period"], fix.replace(",", " ").split() if isinstance(fix, str) else fix
    if not isinstance(chosen, list | tuple):
        raise InputError(f"fix takes names, such as 'period' or '{names[0]}', not {fix!r:.40}")
    for name in chosen:
        if name not in names:
            raise InputError(f"cannot fix {name!r:.40}: use {', '.join(names)}")
    values: list[Fraction | None] = [None] * len(names)
    for index in map(names.index, chosen):
        values[index] = given[index].endpoints()[0] if isinstance(given[index], Array) else exact(given[index])
    return tuple(values) if chosen else ()


def _divided(orbit: PeriodicOrbit, turns: int) -> PeriodicOrbit:
    """The same data, with the period divided."""
    *state, period = orbit.values
    return replace(orbit, period=orbit.period / turns, held=orbit.held if period is None else (*state, period / turns))


def _begun(guess: PeriodicOrbit) -> tuple[PeriodicOrbit, float]:
    """A first node and a period, with the other nodes filled in; and the gap that is left, in parts of the size."""
    model, time = guess.model, guess.period
    mesh, nodes, gap = spliced(model, guess.state, float(time))
    even = FLOAT64.array(shooting_mesh(model, mesh, nodes, time))
    nodes = sample(model, mesh, nodes, time, even[:-1])
    return replace(guess, mesh=even, nodes=nodes), gap / (_extent(nodes) + 1e-300)


def _beginnings(guess: PeriodicOrbit) -> list[tuple[PeriodicOrbit, float]]:
    """The guess, and those with a whole fraction of its period that come back close, the most promising first."""
    tries, failure = [], NoConvergence()
    for turns in range(1, MOST_TURNS + 1):
        try:
            orbit, gap = _begun(_divided(guess, turns))
        except NoConvergence as error:
            failure = error if turns == 1 else failure
            continue
        if turns == 1 or gap < 0.25:
            tries.append((gap * _extent(orbit.nodes) / (10 if turns == 1 else 1), orbit, gap))
        if gap < CLOSED:
            break
    if not tries:
        raise failure
    return [(orbit, gap) for _, orbit, gap in sorted(tries, key=lambda entry: entry[0])]


def _corrected(orbit: PeriodicOrbit, gap: float) -> PeriodicOrbit:
    time, size = orbit.period, _extent(orbit.nodes)
    if gap > CLOSED:
        equations = OrbitEquations(orbit, sliding=False)
        orbit = orbit.through(equations.loop(descend(equations, equations.guess(FLOAT64), size * 1e-10)))
    _require_proper(orbit, time, size)
    try:
        orbit = orbit.refined(FLOAT64, reach=size / 10)
    except NoConvergence as error:
        raise NoConvergence(f"no periodic orbit was found near the guess: {error}") from None
    _require_proper(orbit, time, size)
    return _least(orbit).remeshed().refined(FLOAT64)


def _require_proper(orbit: PeriodicOrbit, time: Array, size: float) -> None:
    if not (orbit.period > time / 100 and _extent(orbit.nodes) > size * 1e-4 + 1e-11 * float(orbit.nodes.largest())):
        raise NoConvergence("the guess leads to an equilibrium or to a zero period, not to a periodic orbit")
    if orbit.model.integral is None and np.any(np.abs(orbit.multipliers.estimate()[:-1] - 1) < 1e-7):
        gaps = matching(orbit.model, orbit.nodes, orbit.durations(orbit.period), False)[0]
        if gaps.largest() < size * CLOSED:
            raise NoConvergence(
                "the orbit is not isolated, as a second multiplier is 1: "
                "if the model's orbits come in families, give it its first integral"
            )


def _least(orbit: PeriodicOrbit) -> PeriodicOrbit:
    """One turn of an orbit that may have been traced several times."""
    turns = np.arange(1, len(orbit.nodes) + 1)
    gaps = np.abs((orbit(1 / turns) - orbit.state).estimate()).max(-1)
    most = int(turns[gaps < 1e-8 * _extent(orbit.nodes)].max())
    mesh = orbit.mesh.estimate() * most
    return replace(
        _divided(orbit, most), mesh=FLOAT64.array(np.append(mesh[mesh < 1], 1)), nodes=orbit.nodes[mesh[:-1] < 1]
    )

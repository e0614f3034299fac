"""From a state and a period to a periodic orbit with its least period, in doubles."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import approximate
from rigorous.orbits.checks import require_closed, size_of, targets_of
from rigorous.orbits.conditions import on_family, singled_out
from rigorous.orbits.guess import spliced
from rigorous.orbits.mesh import sample
from rigorous.orbits.result import PeriodicOrbit, shooting_mesh
from rigorous.proof.orbits.equations import OrbitEquations
from rigorous.proof.orbits.winding import as_winding, has_clock
from rigorous.solve.descent import descend
from rigorous.solve.shooting import Rows

MOST_TURNS = 8  # that an orbit may make in the period of a guess
HANDICAP = 10  # a fraction of the period is tried before the whole if its gap is this many times smaller
RESTING_SEGMENTS = 16  # of the mesh from which that of a draft at rest is chosen

# In parts of the size of the orbit.
WIDE_GAP = 0.25  # a fraction of the period that leaves a wider gap is not tried
CLOSED = 1e-5  # a gap from which Newton's method needs no help
DESCENT_GOAL = 1e-10
REACH = 0.1  # of one step of Newton's method
SAME_STATE = 1e-8  # an orbit that comes back this near to its start has closed
VANISHED = 1e-13  # a coordinate of a forced orbit that stays this small is 0, if the equations allow that

# A correction has collapsed if it leaves less than these parts of the period, or of the size, that it began with.
LEAST_PERIOD = 0.01
LEAST_SIZE = 1e-4
ROUNDING = 1e-11  # or less than this part of the largest coordinate
UNIT_MULTIPLIER = 1e-7  # a multiplier this near to 1 counts as 1
MODEST_MONODROMY = 100  # with entries below this, the errors of a nearly closed orbit move a double eigenvalue 1
NEAR_UNIT = 0.1  # by less than this


class Draft(NamedTuple):
    """Nodes all around a guess, and the gap that they leave in parts of their extent."""

    orbit: PeriodicOrbit
    gap: float


def filled_in(guess: PeriodicOrbit) -> Draft:
    """A first node and a period, with the other nodes filled in."""
    model, period = guess.model, guess.period
    splice = spliced(model, guess.state, float(period))
    mesh = FLOAT64.array(shooting_mesh(model, splice.mesh, splice.nodes, period))
    nodes = sample(model, splice.mesh, splice.nodes, period, mesh[:-1])
    orbit = replace(guess, mesh=mesh, nodes=nodes, winding=as_winding(splice.turns))
    return Draft(orbit, splice.gap / (size_of(model, nodes) + 1e-300))


def _at_rest(guess: PeriodicOrbit) -> Draft:
    """The state of the guess at all times. A weak forcing turns an equilibrium into an orbit near this one."""

    def nodes_at(mesh: np.ndarray) -> Array:
        return guess.state + guess.shift(FLOAT64) * mesh[:-1, None]

    even = np.linspace(0, 1, RESTING_SEGMENTS + 1)
    mesh = shooting_mesh(guess.model, even, nodes_at(even), guess.period)
    return Draft(replace(guess, mesh=FLOAT64.array(mesh), nodes=nodes_at(mesh)), WIDE_GAP)


def _forced_drafts(guess: PeriodicOrbit) -> list[Draft]:
    """For a guess with a clock: its flights, and the state at rest, which comes first if those leave a wide gap."""
    drafts: list[Draft] = []
    failures: list[NoConvergence] = []
    for make in filled_in, _at_rest:
        try:
            drafts.append(make(guess))
        except NoConvergence as error:
            failures.append(error)
    if not drafts:
        raise failures[0]
    return sorted(drafts, key=lambda draft: draft.gap)


def promising_drafts(guess: PeriodicOrbit) -> list[Draft]:
    """The guess, and those with a whole fraction of its period that come back close, the most promising first."""
    if has_clock(guess.model):
        return _forced_drafts(guess)
    scores: list[float] = []
    drafts: list[Draft] = []
    failures: list[NoConvergence] = []
    for turns in range(1, MOST_TURNS + 1):
        try:
            draft = filled_in(_divided(guess, turns))
        except NoConvergence as error:
            failures.append(error)
            continue
        if turns == 1 or draft.gap < WIDE_GAP:
            drafts.append(draft)
            scores.append(draft.gap * size_of(guess.model, draft.orbit.nodes) / (HANDICAP if turns == 1 else 1))
        if draft.gap < CLOSED:
            break
    if not drafts:
        raise failures[0]
    return [drafts[index] for index in np.argsort(scores, kind="stable")]


def corrected(draft: Draft) -> PeriodicOrbit:
    """The periodic orbit that a draft leads to: downhill while its gap is wide, and then by Newton's method."""
    orbit = draft.orbit
    first_period = orbit.period
    size = size_of(orbit.model, orbit.nodes)
    has_several_integrals = bool(orbit.further)
    if has_several_integrals:
        orbit = on_family(orbit, size)
        _require_proper(orbit, first_period, size)
        orbit = singled_out(orbit, draft.orbit.state, size)
    if draft.gap > CLOSED or has_several_integrals:
        orbit = _descended(orbit, size * DESCENT_GOAL)
    _require_proper(orbit, first_period, size)
    try:
        orbit = orbit.refined(FLOAT64, reach=size * REACH)
    except NoConvergence as error:
        raise _none_found(error) from None
    _require_proper(orbit, first_period, size)
    if has_clock(orbit.model):
        orbit = _with_exact_zeros(orbit, size)
    orbit = _one_turn(orbit).remeshed().refined(FLOAT64)
    try:
        require_closed(orbit)
    except NoConvergence as error:
        raise _none_found(error) from None
    return orbit


def _descended(orbit: PeriodicOrbit, goal: float) -> PeriodicOrbit:
    """The orbit after a descent of its gaps. With a clock the times are right already, and only the states move."""
    equations = OrbitEquations(orbit, sliding=False)
    start = equations.guess(FLOAT64)
    moving = equations.segments.starts[:, :-1].ravel() if has_clock(orbit.model) else np.arange(len(start))

    def completed(values: Array) -> Array:
        unknowns = start.copy()
        unknowns[moving] = values
        return unknowns

    def system(values: Array, _: bool) -> Rows:
        residual, jacobian = equations(completed(values), True)
        assert jacobian is not None
        return Rows(residual, jacobian[:, moving])

    if not len(moving):
        return orbit
    return orbit.through(equations.loop(completed(descend(system, start[moving], goal))))


def _with_exact_zeros(orbit: PeriodicOrbit, size: float) -> PeriodicOrbit:
    """The orbit moved onto an invariant coordinate subspace that it is within rounding of, such as the solution 0."""
    nodes = orbit.nodes.copy()
    nodes[:, np.abs(nodes.estimate()).max(0) < VANISHED * size] = 0
    kept = orbit.restricted(nodes)[1]
    return replace(orbit, nodes=orbit.model.embed(orbit.nodes[:, kept], kept))


def _none_found(cause: NoConvergence) -> NoConvergence:
    return NoConvergence(f"no periodic orbit was found near the guess: {cause}")


def _require_proper(orbit: PeriodicOrbit, first_period: Array, first_size: float) -> None:
    """Raise `NoConvergence` if the orbit has collapsed, or lies in a family that its equations do not know of."""
    least_size = first_size * LEAST_SIZE + ROUNDING * float(orbit.nodes.largest())
    has_size = has_clock(orbit.model) or size_of(orbit.model, orbit.nodes) > least_size
    if not (orbit.period > first_period * LEAST_PERIOD and has_size):
        raise NoConvergence("the guess leads to an equilibrium or to a zero period, not to a periodic orbit")
    if orbit.model.integral is not None:
        return
    if _largest_gap(orbit) < first_size * CLOSED and _has_unit_multiplier(orbit):
        if has_clock(orbit.model):
            raise NoConvergence("the orbit is not isolated, or is at a bifurcation, as a multiplier is 1")
        raise NoConvergence(
            "the orbit is not isolated, as a second multiplier is 1: "
            "if the model's orbits come in families, give it its first integral"
        )


def _has_unit_multiplier(orbit: PeriodicOrbit) -> bool:
    """Whether a second multiplier is 1. A modest monodromy matrix rules that out far sooner than the multipliers do."""
    with np.errstate(all="ignore"):
        monodromy = orbit.monodromy.estimate()
    if np.abs(monodromy).max() < MODEST_MONODROMY and (np.abs(np.linalg.eigvals(monodromy) - 1) < NEAR_UNIT).sum() < 2:
        return False
    return bool(np.any(np.abs(orbit.multipliers.estimate()[:-1] - 1) < UNIT_MULTIPLIER))


def _largest_gap(orbit: PeriodicOrbit) -> float:
    ends = approximate(orbit.model, orbit.nodes, orbit.durations(orbit.period), False)[0]
    return float((ends - targets_of(orbit)).largest())


def _divided(orbit: PeriodicOrbit, turns: int) -> PeriodicOrbit:
    """The same data, with the period and the winding divided."""
    *state, period = orbit.values
    held = orbit.held if period is None else (*state, period / turns)
    winding = tuple(count // turns for count in orbit.winding)
    return replace(orbit, period=orbit.period / turns, held=held, winding=winding)


def _one_turn(orbit: PeriodicOrbit) -> PeriodicOrbit:
    """One turn of an orbit that may have been traced several times."""
    common = math.gcd(*orbit.windings)
    candidates = np.array([turns for turns in range(1, (common or len(orbit.nodes)) + 1) if common % turns == 0])
    returns = orbit.state + orbit.shift(FLOAT64) / candidates[:, None]
    gaps = np.abs((orbit(1 / candidates) - returns).estimate())
    if has_clock(orbit.model):
        gaps[:, -1] = 0
    turns = int(candidates[gaps.max(-1) < SAME_STATE * size_of(orbit.model, orbit.nodes)].max(initial=1))
    phases = orbit.mesh.estimate()[:-1] * turns
    mesh = FLOAT64.array(np.append(phases[phases < 1], 1))
    return replace(_divided(orbit, turns), mesh=mesh, nodes=orbit.nodes[phases < 1])

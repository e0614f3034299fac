"""Periodic orbits, from a named family or from a guess."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from dataclasses import fields as members
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import BALL64, FLOAT64, Array, Field, concatenate, exact
from rigorous.flow.trajectory import approximate
from rigorous.models import Model
from rigorous.orbits.families import FAMILIES, Family
from rigorous.orbits.guess import attracted, descend, spliced
from rigorous.orbits.mesh import even_mesh, sample
from rigorous.orbits.stability import parameters, product_eigenvalues
from rigorous.printing import justified, status
from rigorous.progress import report
from rigorous.proof.floquet import transverse, trivial
from rigorous.proof.orbit import Loop, OrbitCandidate, OrbitEquations, on_level
from rigorous.proof.orbit_limits import most_segments
from rigorous.proof.shooting import matching
from rigorous.solve.newton import newton

STEPS_PER_SEGMENT = 2.5
MOST_SEGMENTS = 150  # the linear algebra is dense
MOST_TURNS = 8
CLOSED = 1e-5  # a gap, in parts of the orbit's size, from which Newton's method needs no help


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicOrbit(OrbitCandidate):
    """An approximate periodic orbit. Its period, state and multipliers are estimates."""

    def __repr__(self) -> str:
        level, period = on_level(self.level, self.model), justified(self.period.endpoints()[0], self._period_error)
        return f"Periodic orbit of {self.model}{level}: period {period} {status(self.field)}"

    @cached_property
    def _period_error(self) -> Fraction:
        """An estimate: what the gaps and the rounding errors can do to the period in doubles, scaled to the field."""
        error = np.inf
        with suppress(NoConvergence, np.linalg.LinAlgError):
            equations = OrbitEquations(self, sliding=True)
            guess = equations.guess(FLOAT64)
            residual, jacobian = map(np.asarray, equations(guess, True))
            weights = np.linalg.solve(jacobian.T, np.arange(len(guess)) == equations.period)
            error = (
                2 * abs(weights @ residual) + np.abs(weights) @ np.abs(jacobian) @ np.abs(guess.estimate()) * 2.0**-53
            )
        most = abs(float(self.period)) / 1000
        return exact(error if error < most else most) / 2 ** (self.field.bits - FLOAT64.bits)

    @property
    def field(self) -> Field:
        return self.nodes.field

    @property
    def state(self) -> Array:
        return self.nodes[0].copy()

    @cached_property
    def _jacobians(self) -> Array:
        jacobians = approximate(self.model, self.nodes, self.durations(self.period), True)[1]
        assert jacobians is not None
        return jacobians

    @cached_property
    def monodromy(self) -> Array:
        """The Jacobian of the flow over one period, at `state`."""
        return reduce(lambda product, jacobian: jacobian @ product, self._jacobians)

    @cached_property
    def _nontrivial(self) -> Array:
        if self.model.dimension == trivial(self.model):
            return self.field.complex.zeros(0)
        return product_eigenvalues(transverse(self.model, self.nodes, self._jacobians))

    @property
    def multipliers(self) -> Array:
        """The Floquet multipliers, complex, by decreasing modulus; and then the trivial ones, which are exactly 1."""
        return concatenate([self._nontrivial, self.field.zeros(trivial(self.model)) + 1])

    @property
    def stability(self) -> Array | None:
        """The stability parameters Λ + 1/Λ of a Hamiltonian model, largest first; complex only if they must be."""
        return None if self.model.hamiltonian is None else parameters(self._nontrivial)

    @property
    def stability_index(self) -> Array:
        """JPL's index (|Λ| + 1/|Λ|)/2, for the multiplier of largest modulus."""
        size = abs(self.multipliers).largest()
        return (size + 1 / size) / 2

    @property
    def unstable_multiplier(self) -> Array | None:
        """The Floquet multiplier of largest modulus if it is real and outside the unit circle, or else None."""
        largest = self.multipliers[0]
        return largest.real if largest.imag.is_zero() and abs(largest.real) > 1 + 1e-7 else None

    def __call__(self, phase: Any) -> Array:
        """The state at a fraction of the period, or at each of several."""
        phases = self.field.array(phase)
        flat = phases.reshape(-1)
        if not (flat.size and np.isfinite(flat.estimate()).all()):
            raise InputError("an orbit is evaluated at one or more finite phases")
        states = sample(self.model, self.mesh.estimate(), self.nodes, self.period, flat - np.floor(flat.estimate()))
        return states.reshape(*phases.shape, -1)

    def refined(self, field: Field, reach: float = np.inf) -> PeriodicOrbit:
        """The orbit corrected by Newton's method to the precision of a floating-point field."""
        report(f"refining the periodic orbit in {field}")
        equations = OrbitEquations(self, sliding=True)
        return self.through(equations.loop(newton(equations, equations.guess(field), 16, reach)))

    def through(self, loop: Loop) -> PeriodicOrbit:
        """The orbit with the same conditions through these nodes, each moved a hair so that the mesh is short."""
        starts = loop.starts
        mesh = np.round((starts / loop.period).estimate() * 2.0**48) / 2.0**48
        forward = (mesh >= np.append(0, np.maximum.accumulate(mesh)[:-1] + 2.0**-48)) & (mesh < 1)
        if not (loop.period.is_positive() and forward[0]):
            raise NoConvergence("Newton's method leads to a period that is not positive")
        nodes = approximate(self.model, loop.nodes[forward], (loop.period * mesh - starts)[forward], False)[0]
        jacobi = exact(repr(self.model.level(nodes[0])[0])) if self.free_level else self.jacobi
        return replace(
            self, jacobi=jacobi, mesh=FLOAT64.array(np.append(mesh[forward], 1)), nodes=nodes, period=loop.period
        )

    def remeshed(self) -> PeriodicOrbit:
        mesh = _shooting_mesh(self.model, self.mesh.estimate(), self.nodes, self.period)
        return replace(self, mesh=FLOAT64.array(mesh), nodes=self(mesh[:-1]))

    def prepared(self, field: Field) -> PeriodicOrbit:
        if field.plain is self.field:
            return self
        self.work(field)
        return self.refined(field.plain)


def _shooting_mesh(model: Model, mesh: np.ndarray, nodes: Array, time: Array) -> np.ndarray:
    most = min(MOST_SEGMENTS, most_segments(model.dimension, BALL64))
    return even_mesh(model, mesh, nodes, time, STEPS_PER_SEGMENT, most)


def as_orbit(orbit: OrbitCandidate) -> PeriodicOrbit:
    """The data of a certificate, with the methods of a result."""
    return PeriodicOrbit(**{member.name: getattr(orbit, member.name) for member in members(OrbitCandidate)})


def periodic_orbit(
    model: Model,
    family: str | None = None,
    *,
    point: Any = None,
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


def jacobi_constant(jacobi: Any, energy: Any) -> Any:
    """The exact Jacobi constant that one of the two stands for, or None."""
    if jacobi is not None and energy is not None:
        raise InputError("give either the Jacobi constant or the energy, not both")
    return -2 * exact(energy) if energy is not None else None if jacobi is None else exact(jacobi)


def _from_guess(model: Model, state: Any, period: Any, level: Any, fix: Sequence[str] | str) -> PeriodicOrbit:
    """The orbit nearest to the guess, of those found from its period and from the whole fractions of it."""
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
    even = FLOAT64.array(_shooting_mesh(model, mesh, nodes, time))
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

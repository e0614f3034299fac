"""Periodic orbits, from a named family or from a guess."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, Field, concatenate, exact
from rigorous.flow.trajectory import approximate
from rigorous.models import Model
from rigorous.models.libration import check_collinear
from rigorous.orbits.families import FAMILIES, Family
from rigorous.orbits.mesh import even_mesh, sample
from rigorous.orbits.stability import parameters, product_eigenvalues
from rigorous.progress import report
from rigorous.proof.floquet import transverse
from rigorous.proof.orbit import OrbitCandidate, OrbitEquations, on_level
from rigorous.solve.newton import newton

STEPS_PER_SEGMENT = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicOrbit(OrbitCandidate):
    """An approximate periodic orbit. Its period, state and multipliers are estimates."""

    def __repr__(self) -> str:
        return f"periodic orbit of {self.model}{on_level(self.jacobi, self.model)}: period {self.period} (estimate, {self.field})"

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
        if self.model.dimension == self.trivial:
            return self.field.complex.zeros(0)
        return product_eigenvalues(transverse(self.model, self.nodes, self._jacobians))

    @property
    def multipliers(self) -> Array:
        """The Floquet multipliers, complex, by decreasing modulus; and then the trivial ones, which are exactly 1."""
        return concatenate([self._nontrivial, self.field.zeros(self.trivial) + 1])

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
        states = sample(self.model, self.mesh.estimate(), self.nodes, self.period, flat - np.floor(flat.estimate()))
        return states.reshape(*phases.shape, -1)

    def refined(self, field: Field, reach: float = np.inf) -> PeriodicOrbit:
        """The orbit corrected by Newton's method to the precision of a floating-point field."""
        report(f"refining the periodic orbit in {field}")
        equations = OrbitEquations(self)
        nodes, period = equations.unpack(newton(equations, equations.guess(field), 40, reach))
        nodes[0, equations.section] = equations.start[equations.section].to(field)
        return replace(self, nodes=self.model.embed(nodes, equations.kept), period=period)

    def remeshed(self) -> PeriodicOrbit:
        mesh = even_mesh(self.model, self.mesh.estimate(), self.nodes, self.period, STEPS_PER_SEGMENT)
        return replace(self, mesh=FLOAT64.array(mesh), nodes=self(mesh[:-1]))

    def prepared(self, field: Field) -> PeriodicOrbit:
        return self if field.plain is self.field else self.refined(field.plain)


def periodic_orbit(
    model: Model,
    family: str | None = None,
    *,
    point: str | None = None,
    jacobi: Any = None,
    energy: Any = None,
    state: Any = None,
    period: Any = None,
    field: Field | str | None = None,
) -> PeriodicOrbit:
    """A periodic orbit of the family "lyapunov", "vertical" or "halo" at `point`, or one near `state` and `period`.

    A family is followed from where it is born to its first orbit with the Jacobi constant `jacobi` (or `energy`,
    −C/2). Halos are the northern ones. From a guess, the Jacobi constant is that of `state` unless one is given.
    """
    field = fields.field(field).plain
    level = jacobi_constant(jacobi, energy)
    model.require_flow()
    if family is None:
        orbit = _from_guess(model, state, period, level, point)
    else:
        if not isinstance(family, str) or family not in FAMILIES:
            raise InputError(f"unknown family {family!r:.40}: use {', '.join(FAMILIES)}")
        if state is not None or period is not None:
            raise InputError("give either a family or a guess (state and period), not both")
        if level is None or point is None:
            raise InputError("a family needs a point (L1, L2 or L3), and a Jacobi constant or an energy")
        states, time = Family(check_collinear(model, point), point, family).orbit(level)
        mesh = np.linspace(0, 1, len(states) + 1)
        orbit = PeriodicOrbit(model, level, *map(FLOAT64.array, (mesh, states, time))).remeshed().refined(FLOAT64)
    return orbit.prepared(field)


def jacobi_constant(jacobi: Any, energy: Any) -> Any:
    """The exact Jacobi constant that one of the two stands for, or None."""
    if jacobi is not None and energy is not None:
        raise InputError("give either the Jacobi constant or the energy, not both")
    return -2 * exact(energy) if energy is not None else None if jacobi is None else exact(jacobi)


def _from_guess(model: Model, state: Any, period: Any, level: Any, point: str | None) -> PeriodicOrbit:
    if state is None or period is None or point is not None:
        raise InputError("give either a family, a point and a Jacobi constant, or a state and a period")
    state, period = (x.midpoint().to(FLOAT64) if isinstance(x, Array) else x for x in (state, period))
    start, time = model.state(state, FLOAT64), FLOAT64.array(period)
    if start.ndim != 1 or time.shape or not time.is_positive():
        raise InputError("a guess is one state and one positive period")
    if level is None and model.integral is not None:
        level = exact(repr(float(model.level(start)[0])))
    orbit = PeriodicOrbit(model, level, FLOAT64.array([0, 1]), start[None], time).remeshed()
    orbit = orbit.refined(FLOAT64, reach=0.05 * (1 + float(start.largest())))
    if not orbit.period > time / 100 or model(orbit.state).largest() * orbit.period < 1e-9:
        raise NoConvergence("the guess leads to an equilibrium or to a zero period, not to a periodic orbit")
    return orbit.remeshed().refined(FLOAT64)

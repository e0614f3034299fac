"""Single bifurcation points: from a rough point of a branch to a zero of its extended system, in any field."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, Field
from rigorous.models.restriction import invariant_subspace
from rigorous.printing import status
from rigorous.proof.bifurcations.equations import COMPLEX_KINDS, REAL_KINDS, ExtendedSystem, Unknowns
from rigorous.proof.bifurcations.point import PointCandidate, check_kind
from rigorous.proof.bifurcations.words import NAMES
from rigorous.proof.branches.equations import Problem
from rigorous.solve.newton import newton
from rigorous.solve.shooting import Rows

_ITERATIONS = 40  # of Newton's method in doubles, from a rough point
_REACH = 1 / 32  # of its short steps, in parts of the size of each unknown
_FAR = 1 / 4  # a point this far from the rough one, in parts of its size, may not be the one meant
_COLLAPSE = 1e-4  # a distance that the search shrinks by this factor is on its way to 0
_NEGLIGIBLE = 1e-12  # an unknown this much smaller than the largest shows no unit of its own
_REAL = 1e-7  # an eigenvalue counts as real if its imaginary part is this small beside the largest eigenvalue
_ROUNDING = 1e-6  # near the origin, a point this near to the rough one is not far from it
_SMALL_SHARES = (1e-6, 1e-3)  # a coordinate this small may be 0. Along a pitchfork, a point is located to few digits


@dataclass(frozen=True, eq=False, repr=False)
class BifurcationPoint(PointCandidate):
    """An estimate of a fold, a branch point, a Hopf point, a period doubling or a Neimark-Sacker point.

    `bifurcation_point` finds one, and `prove` takes it.
    """

    def __repr__(self) -> str:
        name = NAMES[self.bifurcation]
        place = f"{self.problem.parameter} = {float(self.value):.12g}"
        return f"{name[0].upper()}{name[1:]} of {self.model} at {place} {status(self.field)}"

    @property
    def field(self) -> Field:
        """The precision of the numbers."""
        return self.unknowns.field

    @property
    def value(self) -> Array:
        """The value of the parameter."""
        return self.unknowns[-1]

    @property
    def state(self) -> Array:
        """The equilibrium, or the first node of the cycle or the orbit."""
        return self.unknowns[self.problem.equations.nodes[0]]

    def refined(self, field: Field, reach: float = np.inf) -> BifurcationPoint:
        """The point corrected by Newton's method to the precision of a floating-point field."""
        self.work(field)
        system = self.system()
        zero = system.unpacked(_balanced_newton(system, system.packed(self.guess(field)), reach))
        zero.x[system.vanishing] = 0
        return replace(self, unknowns=zero.x, vectors=zero.vectors, frequency=zero.frequency)

    def prepared(self, field: Field) -> BifurcationPoint:
        try:
            return self if field.plain is self.field else self.refined(field.plain)
        except NoConvergence as error:
            raise NoConvergence(f"the {NAMES[self.bifurcation]} may be degenerate, as {error}") from None


def bifurcation_point(problem: Problem, kind: str, unknowns: Array, field: Field = FLOAT64) -> BifurcationPoint:
    """The bifurcation point of this kind near a rough point of a branch.

    Parameters
    ----------
    problem
        The solutions, and the parameter.
    kind
        "fold", "branch", "hopf", "period-doubling" or "torus".
    unknowns
        Those of `problem.equations`, with the parameter last. They need not solve them.
    field
        The precision of the result.

    Raises
    ------
    InputError
        If such solutions have no such bifurcations, or a branch point does not lie in an invariant coordinate subspace.
    NoConvergence
        If no such point is found, as when it is degenerate.
    """
    check_kind(problem, kind)
    layout = problem.equations
    x = FLOAT64.array(unknowns.estimate())
    if x.shape != (layout.size,) or not x.is_finite().all():
        raise InputError(f"a point of this branch has {layout.size} finite unknowns")
    across = int(np.argmax(np.abs(layout.velocities(x)[0].estimate()))) if problem.solution == "orbit" else 0
    zeros = _vanishing_coordinates(problem, x) if kind == "branch" else ()
    x[layout.nodes[:, list(zeros)]] = 0

    mode = _critical_mode(ExtendedSystem(layout.anchored(x), kind, 0, across, zeros), x)
    lead = int(np.argmax(np.abs(mode.vector[layout.nodes[0]])))
    vector = mode.vector / mode.vector[lead]
    vectors = FLOAT64.array(np.array([vector.real, vector.imag] if kind in COMPLEX_KINDS else [vector.real]))
    rough = BifurcationPoint(
        problem.model, problem, kind, x, vectors, FLOAT64.array(mode.frequency), lead=lead, across=across, zeros=zeros
    )
    try:
        point = _corrected(rough)
    except NoConvergence as error:
        place = f"{problem.parameter} = {float(x[-1]):.9g}"
        raise NoConvergence(f"no nondegenerate {NAMES[kind]} is found near {place}: {error}") from None
    return point.prepared(field)


class _Mode(NamedTuple):
    """An eigenvector of the pencil, and the ω of its eigenvalue."""

    vector: np.ndarray
    frequency: float


def _critical_mode(system: ExtendedSystem, x: Array) -> _Mode:
    """The mode whose eigenvalue is nearest to being critical for this kind of point."""
    from scipy.linalg import eig

    jacobian = system.branch(x, True).jacobian
    assert jacobian is not None
    if not jacobian.is_finite().all():
        raise NoConvergence("the equations have no derivative at the point")
    shifts, vectors = eig(system.on_section(jacobian)[:, :-1].estimate(), system.mass)
    problem = system.layout.problem
    count = problem.model.dimension - (problem.solution == "orbit") - (problem.level is not None)
    finite = np.argsort(np.abs(shifts))[:count]  # E is singular, so the others are infinite
    shifts, vectors = shifts[finite], vectors[:, finite].T

    frequencies = np.zeros(count)
    if system.kind == "hopf":
        frequencies = shifts.imag
        distances = np.where(frequencies > _REAL**2 * np.abs(shifts).max(initial=0), np.abs(shifts.real), np.inf)
    elif system.kind == "torus":
        frequencies = np.angle(1 + shifts)
        distances = np.where(shifts.imag > _REAL, np.abs(np.abs(1 + shifts) - 1), np.inf)
    else:
        distances = np.abs(shifts - REAL_KINDS[system.kind])
    if not np.isfinite(distances).any():
        raise NoConvergence(f"the solution has no eigenvalue that could lead to a {NAMES[system.kind]}")
    nearest = int(np.nanargmin(distances))
    return _Mode(vectors[nearest], float(frequencies[nearest]))


def _vanishing_coordinates(problem: Problem, x: Array) -> tuple[int, ...]:
    """Those of the smallest invariant coordinate subspace that nearly holds the point."""
    layout = problem.equations
    n = problem.model.dimension
    sizes = np.abs(x[layout.nodes].estimate()).max(0)
    own_scale = sizes.max()
    sizes[np.flatnonzero(problem.windings)] = np.inf
    for scale, share in product((own_scale, 1.0), _SMALL_SHARES):  # at the origin, the state shows no scale of its own
        small = set(np.flatnonzero(sizes <= share * scale).tolist())
        kept = invariant_subspace(layout.system.equations, None, small)
        if zeros := tuple(axis for axis in range(n) if axis not in kept):
            return zeros
    raise InputError(
        "a branch point is proved only where its branch lies in an invariant subspace on which some variables are "
        "0: without such a cause, an arbitrarily small change of the equations pulls the two curves apart"
    )


def _corrected(rough: BifurcationPoint) -> BifurcationPoint:
    """Newton's method in doubles, with whole steps and, if those lead astray, with short ones."""
    with suppress(NoConvergence):
        point = _checked(rough.refined(FLOAT64), rough)
        if not _is_far(point, rough):
            return point
    point = _checked(rough.refined(FLOAT64, _REACH), rough)
    if _is_far(point, rough):
        warn(f"the point that was found is far from the one given: {point!r}")
    return point


def _is_far(point: BifurcationPoint, rough: BifurcationPoint) -> bool:
    return bool((point.unknowns - rough.unknowns).largest() > _FAR * rough.unknowns.largest() + _ROUNDING)


def _checked(point: BifurcationPoint, rough: BifurcationPoint) -> BifurcationPoint:
    """The point, unless it is one of the zeros of the extended system that are not of its kind."""
    layout = point.problem.equations
    frequency = float(point.frequency)
    margin = _REAL * float(rough.frequency)
    is_real = frequency < margin or (point.bifurcation == "torus" and frequency > np.pi - margin)
    if point.bifurcation in COMPLEX_KINDS and is_real:
        raise NoConvergence("the search ends at a real eigenvalue")
    if layout.period is not None and not point.unknowns[layout.period].is_positive():
        raise NoConvergence("the search ends at a period that is not positive")
    if point.problem.solution == "orbit" and _speed(point) < _COLLAPSE * _speed(rough):
        raise NoConvergence("the search ends at an equilibrium")
    if _least_repetition(point) < _COLLAPSE * _least_repetition(rough):
        raise NoConvergence("the search ends at a solution of a shorter period")
    return point


def _speed(point: BifurcationPoint) -> float:
    return float(point.problem.equations.velocities(point.unknowns).largest())


def _least_repetition(point: BifurcationPoint) -> float:
    """How near a cycle or a subharmonic comes to having a shorter period, or 0 if it cannot have one."""
    problem = point.problem
    rounds = problem.forcing_periods if problem.has_period else problem.segments
    nodes = point.unknowns[problem.equations.nodes].estimate()
    shifts = [len(nodes) * part // rounds for part in range(1, rounds) if rounds % part == 0]
    return float(min((np.abs(np.roll(nodes, shift, 0) - nodes).max() for shift in shifts), default=0))


def _balanced_newton(system: ExtendedSystem, guess: Array, reach: float) -> Array:
    """Newton's method, in units of the unknowns and of the equations that give them all the size 1."""
    try:
        return _newton_in_units(system, guess, _units(system, guess.to(FLOAT64)), reach)
    except NoConvergence:  # unknowns that are 0 but for rounding errors suggest units that are far too small
        return _newton_in_units(system, guess, np.ones(len(guess)), reach)


def _newton_in_units(system: ExtendedSystem, guess: Array, units: np.ndarray, reach: float) -> Array:
    slopes = np.abs(np.asarray(system(guess.to(FLOAT64), True).jacobian) * units).max(-1)
    weights = 1 / _powers_of_two(slopes)

    def balanced(scaled: Array, derivative: bool) -> Rows:
        residual, jacobian = system(scaled * units, derivative)
        return Rows(residual * weights, None if jacobian is None else jacobian * (weights[:, None] * units))

    return newton(balanced, guess / units, _ITERATIONS, reach) * units


def _units(system: ExtendedSystem, guess: Array) -> np.ndarray:
    """A unit for each unknown. All the nodes share one, and so do those of the eigenvector."""
    x, vectors, frequency = system.unpacked(abs(guess))
    nodes = system.layout.nodes.ravel()
    x[nodes] = x[nodes].largest()
    x[x.estimate() <= _NEGLIGIBLE * float(x.largest())] = x.largest()
    vectors = x[:-1].broadcast(*vectors.shape) * vectors[:, nodes].largest() / (float(x[0]) or 1.0)
    return _powers_of_two(system.packed(Unknowns(x, vectors, frequency)).estimate())


def _powers_of_two(sizes: np.ndarray) -> np.ndarray:
    """Those near these sizes, or 1 for 0. They scale without rounding."""
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1]))

"""Single bifurcation points: from a rough point of a branch to a zero of its extended system, in any field."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, Field
from rigorous.printing import status
from rigorous.proof.bifurcations.equations import COMPLEX_KINDS, REAL_KINDS, ExtendedSystem
from rigorous.proof.bifurcations.point import PointCandidate, check_kind
from rigorous.proof.bifurcations.words import NAMES
from rigorous.proof.branches.equations import Problem
from rigorous.solve.newton import newton
from rigorous.solve.shooting import Rows

_ITERATIONS = 30  # of Newton's method in doubles, from a rough point
_REAL = 1e-7  # an eigenvalue counts as real if its imaginary part is this small beside the largest eigenvalue
_ROUNDING = 1e-9  # a coordinate this small, beside the unknowns, may be 0 on the branch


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

    def refined(self, field: Field) -> BifurcationPoint:
        """The point corrected by Newton's method to the precision of a floating-point field."""
        self.work(field)
        system = self.system()
        zero = system.unpacked(_balanced_newton(system, system.packed(self.guess(field))))
        zero.x[system.vanishing] = 0
        return replace(self, unknowns=zero.x, vectors=zero.vectors, frequency=zero.frequency)

    def prepared(self, field: Field) -> BifurcationPoint:
        return self if field.plain is self.field else self.refined(field.plain)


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
        point = rough.refined(FLOAT64)
    except NoConvergence as error:
        place = f"{problem.parameter} = {float(x[-1]):.9g}"
        raise NoConvergence(f"no nondegenerate {NAMES[kind]} is found near {place}: {error}") from None
    _require_same_kind(point, mode)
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
    """Those of the smallest invariant coordinate subspace that holds the point, up to rounding errors."""
    layout = problem.equations
    n = problem.model.dimension
    in_use = np.ones(layout.system.dimension)
    in_use[:n] = np.abs(x[layout.nodes].estimate()).max(0) > _ROUNDING * float(x[layout.nodes].largest())
    in_use[np.flatnonzero(problem.windings)] = 1
    _, kept = layout.system.restricted(FLOAT64.array(in_use))
    zeros = tuple(axis for axis in range(n) if axis not in kept)
    if not zeros:
        raise InputError(
            "a branch point is proved only where its branch lies in an invariant subspace on which some variables are "
            "0: without such a cause, an arbitrarily small change of the equations pulls the two curves apart"
        )
    return zeros


def _balanced_newton(system: ExtendedSystem, guess: Array) -> Array:
    """Newton's method, with each equation scaled so that its derivative has the size 1."""
    slopes = np.abs(np.asarray(system(guess.to(FLOAT64), True).jacobian)).max(-1)
    weights = np.ldexp(1.0, -np.frexp(slopes)[1])  # powers of 2, which scale without rounding

    def balanced(packed: Array, derivative: bool) -> Rows:
        residual, jacobian = system(packed, derivative)
        return Rows(residual * weights, None if jacobian is None else jacobian * weights[:, None])

    return newton(balanced, guess, _ITERATIONS)


def _require_same_kind(point: BifurcationPoint, first_mode: _Mode) -> None:
    """The extended system has zeros that are not of its kind: those with a real eigenvalue, or with no period."""
    layout = point.problem.equations
    name = NAMES[point.bifurcation]
    frequency = float(point.frequency)
    if point.bifurcation in COMPLEX_KINDS:
        margin = _REAL * first_mode.frequency
        if frequency < margin or (point.bifurcation == "torus" and frequency > np.pi - margin):
            raise NoConvergence(f"the search for a {name} ends at a real eigenvalue")
    if layout.period is not None and not point.unknowns[layout.period].is_positive():
        raise NoConvergence(f"the search for a {name} ends at a period that is not positive")

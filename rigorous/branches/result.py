"""A branch, its members and its bifurcations, as the finder returns them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous.branches.stability import Stability
from rigorous.errors import InputError
from rigorous.fields import Array, Field
from rigorous.models import Model
from rigorous.printing import counted, shortened, status
from rigorous.proof.branches.equations import Problem
from rigorous.proof.branches.words import solutions_in_words

KINDS = ("fold", "branch", "hopf", "period-doubling", "torus")
_MOST_PRINTED = 20  # bifurcations


@dataclass(frozen=True, eq=False, repr=False)
class BranchMember:
    """An estimate of one solution on a branch.

    Attributes
    ----------
    spectrum : ndarray
        The eigenvalues of an equilibrium of a flow, or else the multipliers, the least stable first. They are doubles
        in every field. Those that the direction of the flow or a first integral forces to be 1 or 0 are left out.

    Examples
    --------
    >>> import rigorous as rg
    >>> last = rg.branch(rg.Lorenz(), "rho", 10, "C+").members[-1]
    >>> float(last.value), round(float(last.state[2]), 9), last.stable
    (10.0, 9.0, True)
    """

    model: Model
    problem: Problem
    unknowns: Array
    spectrum: np.ndarray

    def __post_init__(self) -> None:
        if self.unknowns.shape != (self.problem.equations.size,) or self.spectrum.ndim != 1:
            raise InputError("a solution on a branch has one number for each unknown, and one spectrum")

    def __repr__(self) -> str:
        stability = "Stable" if self.stable else "Unstable"
        return f"{stability} solution at {self.problem.parameter} = {float(self.value):.10g} {status(self.field)}"

    @property
    def field(self) -> Field:
        """The precision of the numbers."""
        return self.unknowns.field

    @property
    def value(self) -> Array:
        """The value of the parameter."""
        return self.unknowns[-1]

    @property
    def nodes(self) -> Array:
        """The equilibrium, the points of the cycle, or states of the orbit at equal times, in rows."""
        return self.unknowns[self.problem.equations.nodes]

    @property
    def state(self) -> Array:
        """The first of the nodes. That of a forced orbit is its state at time 0."""
        return self.nodes[0]

    @property
    def period(self) -> Array | int | None:
        """The period of an orbit or of a cycle. An equilibrium of a flow has None."""
        index = self.problem.equations.period
        if index is not None:
            return self.unknowns[index]
        return self.problem.segments if self.model.is_map else None

    @property
    def unstable(self) -> int:
        """The number of unstable directions."""
        return Stability(self.spectrum, self.problem.solution == "equilibrium").unstable

    @property
    def stable(self) -> bool:
        """Whether no direction is unstable. That holds also of an elliptic solution of a conservative model."""
        return not self.unstable


@dataclass(frozen=True, eq=False, repr=False)
class BranchBifurcation(BranchMember):
    """An estimate of a bifurcation on a branch. Given to `branch`, it starts the branch that is born there.

    Attributes
    ----------
    kind : str
        "fold", "branch", "hopf", "period-doubling" or "torus".
    index : int
        The number of members that come before it.
    direction : ndarray
        The tangent of the branch, in the space of the unknowns.
    window : tuple of Fraction
        The least and the greatest value of the parameter that were asked for.

    Examples
    --------
    >>> import rigorous as rg
    >>> (hopf,) = rg.branch(rg.Lorenz(), "rho", 10, "C+").bifurcations
    >>> hopf.kind, round(float(hopf.value) * 19, 9)
    ('hopf', 470.0)
    """

    kind: str
    index: int
    direction: np.ndarray
    window: tuple[Fraction, Fraction]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind not in KINDS or self.direction.shape != self.unknowns.shape or self.window[0] >= self.window[1]:
            raise InputError("a bifurcation needs a known kind, a tangent, and a range of the parameter")

    def __repr__(self) -> str:
        return f"Bifurcation: {self.in_words} {status(self.field)}"

    @property
    def in_words(self) -> str:
        """Its kind and its place."""
        return f"{self.kind} at {self.problem.parameter} = {float(self.value):.12g}"


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """An estimate of a curve of equilibria, cycles or periodic orbits, along which a parameter varies.

    Attributes
    ----------
    model
        The system. Its own value of the parameter is where the first branch started.
    bifurcations : tuple of BranchBifurcation
        In the order in which the branch passes them.
    start, end : Fraction or None
        The exact values of the parameter at the first and the last member, where the user chose them.
    ending : str or None
        Why the branch ends before the value that was asked for, or None if it gets there.
    origin : BranchBifurcation or None
        The bifurcation of another branch at which this one is born.

    Examples
    --------
    >>> import rigorous as rg
    >>> branch = rg.branch(rg.Lorenz(), "rho", 10, "C+")
    >>> branch.reached, [point.kind for point in branch.bifurcations]
    (True, ['hopf'])
    """

    model: Model
    problem: Problem
    unknowns: Array
    spectra: np.ndarray
    bifurcations: tuple[BranchBifurcation, ...]
    start: Fraction | None
    end: Fraction | None
    ending: str | None
    origin: BranchBifurcation | None

    def __post_init__(self) -> None:
        count = len(self.spectra) if self.spectra.ndim == 2 else 0
        if not count or self.unknowns.shape != (count, self.problem.equations.size):
            raise InputError("a branch needs members, each with its unknowns and its spectrum")
        indices = [1, *(point.index for point in self.bifurcations), count]
        if indices != sorted(indices):
            raise InputError("the bifurcations of a branch must lie among its members, in order")

    def __repr__(self) -> str:
        lines = [f"{self.title}: {counted(len(self.unknowns), 'member')} {status(self.field)}"]
        lines += shortened([f"  {point.in_words}" for point in self.bifurcations], _MOST_PRINTED)
        if self.ending is not None:
            lines.append(f"It ends early: {self.ending}.")
        return "\n".join(lines)

    @property
    def title(self) -> str:
        """What the branch consists of, and its two ends."""
        first, last = self.values.estimate()[[0, -1]]
        way = f"from {self.parameter} = {first:.9g} to {last:.9g}"
        return f"Branch of {solutions_in_words(self.problem)} of {self.model} {way}"

    @property
    def parameter(self) -> str:
        """The name of the parameter."""
        return self.problem.parameter

    @property
    def field(self) -> Field:
        """The precision of the numbers."""
        return self.unknowns.field

    @property
    def reached(self) -> bool:
        """Whether the last member lies at the value that was asked for."""
        return self.ending is None

    @cached_property
    def members(self) -> tuple[BranchMember, ...]:
        """The solutions, in order along the branch."""
        rows = zip(self.unknowns, self.spectra, strict=True)
        return tuple(BranchMember(self.model, self.problem, unknowns, spectrum) for unknowns, spectrum in rows)

    @property
    def values(self) -> Array:
        """The parameter at each member."""
        return self.unknowns[:, -1]

    @property
    def state(self) -> Array:
        """The state of the last member, from which another branch can go on."""
        return self.states[-1]

    @property
    def states(self) -> Array:
        """The state of each member, in rows."""
        return self.unknowns[:, self.problem.equations.nodes[0]]

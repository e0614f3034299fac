"""A bifurcation point of a branch, as a regular zero of an extended system.

docs/mathematics/bifurcations.md has the argument.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from rigorous.errors import InputError, Remedy
from rigorous.fields import FLOAT64, Array, Field
from rigorous.limits.orbits import MAX_UNASKED_WORK
from rigorous.progress import report
from rigorous.proof.bifurcations.equations import COMPLEX_KINDS, ExtendedSystem, Unknowns
from rigorous.proof.bifurcations.nondegeneracy import Expansion
from rigorous.proof.bifurcations.survey import require_nearly_solved, require_small_matrix
from rigorous.proof.bifurcations.words import NAMES, statement
from rigorous.proof.branches.equations import AnchoredEquations, Problem
from rigorous.proof.claims import Candidate, Claim, Doubt, Finding, Shapes, require
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.orbits.survey import flight_work
from rigorous.proof.shooting import require_integral_defined
from rigorous.series.expression import expression, substitute, variables

# The claims that the statement of each kind needs, beside those of the place.
_NEEDED = {"fold": ("curvature",), "hopf": ("frequency", "speed"), "torus": ("frequency", "speed")}
_WORK_OF_DERIVATIVES = 4  # a flight with second derivatives has twice the variables, and their Jacobian


class Enclosure(NamedTuple):
    """Balls around the unknowns x = (y, λ) of the branch at a true bifurcation point, and all that is proved of it."""

    unknowns: Array
    findings: dict[str, Finding]


def check_kind(problem: Problem, kind: str) -> None:
    """Raise InputError unless solutions of this type have bifurcations of this kind."""
    own_kinds = ("hopf",) if problem.solution == "equilibrium" else ("period-doubling", "torus")
    kinds = ("fold", "branch", *own_kinds)
    if kind not in kinds:
        raise InputError(f"a bifurcation of these solutions is one of {', '.join(kinds)}, and not {kind!r:.40}")


@dataclass(frozen=True, eq=False, repr=False)
class PointCandidate(Candidate):
    """An approximate bifurcation point of the kind `bifurcation`, on a branch of the solutions that `problem` names.

    `unknowns`, `vectors` and `frequency` are the `Unknowns` of an `ExtendedSystem`, which explains the other fields.
    """

    kind: ClassVar[str] = "bifurcation-point"
    symbols: ClassVar[str] = "[TPilsλω]"
    problem: Problem
    bifurcation: str
    unknowns: Array
    vectors: Array
    frequency: Array
    lead: int
    across: int
    zeros: tuple[int, ...]

    def __post_init__(self) -> None:
        problem = self.problem
        if problem.model is not self.model:
            raise InputError("the parts of a bifurcation point belong to different models")
        check_kind(problem, self.bifurcation)
        size = problem.equations.size
        parts = 2 if self.bifurcation in COMPLEX_KINDS else 1
        if (self.unknowns.shape, self.vectors.shape, self.frequency.shape) != ((size,), (parts, size - 1), ()):
            raise InputError("a bifurcation point needs the unknowns of its branch, an eigenvector and a frequency")
        coordinates = set(range(self.model.dimension))
        if not {self.lead, self.across} <= coordinates or list(self.zeros) != sorted(coordinates & set(self.zeros)):
            raise InputError("`lead`, `across` and `zeros` must number coordinates, the last in rising order")
        if bool(self.zeros) != (self.bifurcation == "branch"):
            raise InputError("a branch point needs coordinates that vanish on the known branch, and no other kind does")

    def __repr__(self) -> str:
        return f"Data of a {NAMES[self.bifurcation]} of {self.model} (estimate)"

    def system(self, branch: AnchoredEquations | None = None) -> ExtendedSystem:
        """The extended system. By default, an autonomous orbit starts on the section through its stored first node."""
        if branch is None:
            layout = self.problem.equations
            anchor = self.unknowns.estimate().copy()
            normal = np.eye(1, layout.size, self.across)[0] if self.problem.solution == "orbit" else None
            branch = AnchoredEquations(layout, anchor, normal, layout.shift_direction(anchor))
        direction = branch.direction.copy()
        direction[list(self.zeros)] = 0  # the shift must keep the subspace, and is 0 at the point in any case
        branch = replace(branch, direction=direction)
        return ExtendedSystem(branch, self.bifurcation, self.lead, self.across, self.zeros)

    def guess(self, field: Field) -> Unknowns:
        """The unknowns that are stored."""
        return Unknowns(self.unknowns.as_exact(field), self.vectors.as_exact(field), self.frequency.as_exact(field))

    # The proof

    def check(self, field: Field) -> Mapping[str, Finding]:
        return self.enclosure(field).findings

    def enclosure(self, field: Field, branch: AnchoredEquations | None = None) -> Enclosure:
        """Prove the theorem, and enclose the point as a zero of `branch`, the equations F of this point's problem.

        The checker of a branch gives its own F, whose phase condition should nearly hold at the stored unknowns. The
        findings are then those of that zero.
        """
        subject = f"a {NAMES[self.bifurcation]}"
        report(f"proving {subject} in {field}")
        self.work(field)
        system = self.system(branch)
        self._require_invariant_subspace()
        guess = system.packed(self.guess(field))
        require_nearly_solved(system, guess, subject)
        zero = system.unpacked(krawczyk(system, guess, f"{subject} (it may be degenerate)"))
        layout = system.layout
        x = zero.x
        x[system.vanishing] = 0  # as their equations say
        if layout.period is not None:
            self._require_return_map(x)
        if layout.shift is not None:
            self._require_no_shift(x, system.branch.direction)

        findings: dict[str, Finding] = {"value": x[layout.parameter], "state": x[layout.nodes[0]]}
        if layout.period is not None:
            findings["period"] = x[layout.period]
        findings |= Expansion(system, zero).coefficients()
        return Enclosure(x, findings)

    def _require_invariant_subspace(self) -> None:
        """Lemma 4: the gaps in the coordinates `zeros` vanish wherever those coordinates do, for every λ."""
        model = self.problem.equations.system
        inputs = [expression(0) if axis in self.zeros else x for axis, x in enumerate(variables(model.dimension))]
        images = substitute([model.equations[axis] for axis in self.zeros], inputs)
        turns = self.problem.windings or (0,) * self.model.dimension
        require(
            all(image.rational == 0 for image in images) and not any(turns[axis] for axis in self.zeros),
            "the subspace in which the known branch is to lie is not shown to be invariant",
        )

    def _require_return_map(self, x: Array) -> None:
        """Lemma 1: the period is positive, and an autonomous orbit crosses its section."""
        layout = self.problem.equations
        require(x[layout.period].is_positive(), "T > 0 fails for the period")
        if self.problem.solution == "orbit":
            require(
                layout.velocities(x)[0, self.across].is_nonzero(),
                f"{self.model.variables[self.across]}′ ≠ 0 fails at the first node: the orbit may be an equilibrium",
            )

    def _require_no_shift(self, x: Array, direction: np.ndarray) -> None:
        """Lemma 1: C is constant along the solution and strictly monotone along the shift, so β = 0 nearby."""
        layout = self.problem.equations
        n = self.model.dimension
        points = layout.points(x)
        if layout.period is not None:
            require_integral_defined(layout.system, points, (x[layout.period] / len(points)).broadcast(len(points)))
        shift_direction = x.field.from_doubles(direction)
        points[0, :n] = points[0, :n].widened(shift_direction * x[layout.shift])
        levels, gradients = layout.system.level(points)
        require(
            levels.is_finite().all() and (gradients[0, :n] * shift_direction).sum().is_nonzero(),
            "∇C ≠ 0 fails on the enclosure, so the solution is not shown to close: try more bits",
            Remedy.MORE_BITS,
        )

    # Estimates ahead of the proof

    def work(self, field: Field) -> float:
        """An estimate of the work of its flights in a field. Past the limits it raises InputError."""
        require_small_matrix(self.unknowns.size + self.vectors.size + 1, field)
        layout = self.problem.equations
        if layout.period is None:
            return 0.0
        x = self.unknowns.as_exact(FLOAT64)
        times = (x[layout.period] / len(layout.nodes)).broadcast(len(layout.nodes))
        return flight_work(layout.system, layout.points(x), times, field) * _WORK_OF_DERIVATIVES * len(self.vectors)

    def is_worth_repeating(self, field: Field) -> bool:
        return self.work(field) <= MAX_UNASKED_WORK

    # The theorem

    def required(self, field: Field) -> Shapes:
        scalars = ["value", *_NEEDED.get(self.bifurcation, ()), *["period"] * self.problem.has_period]
        return {"state": (self.model.dimension,)} | dict.fromkeys(scalars, ())

    def doubts(self, claims: Mapping[str, Claim]) -> list[Doubt]:
        """Of a coefficient only the sign matters, and that is known if it is claimed."""
        return super().doubts({name: claims[name] for name in ("value", "state", "period") if name in claims})

    def statement(self, claims: Mapping[str, Claim]) -> str:
        return statement(self.problem, self.bifurcation, self.across, self.zeros, claims)

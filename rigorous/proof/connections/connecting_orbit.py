"""An orbit that connects two equilibria of a flow, or one to itself: Theorem 2 of docs/mathematics/problems.md.

From a state in its middle, one flight goes backward to the source, and one forward to the target. Each must end on the
local manifold of its equilibrium.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rigorous.errors import InputError, Remedy
from rigorous.fields import Array, Field, concatenate
from rigorous.fields.exact import text
from rigorous.limits.formulas import metered
from rigorous.models import Model
from rigorous.models.extension import with_free_parameters
from rigorous.models.periodicity import Shift
from rigorous.proof.claims import Candidate, Finding, Shapes, listing, require
from rigorous.proof.connections.ends import End, LocalManifold, local_manifold
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.problems.caches import Uncached
from rigorous.proof.problems.function import TOO_LARGE, Flight, Formulas, Function, Shooting
from rigorous.proof.shooting import require_integral_defined, require_no_unfolding
from rigorous.series.expression import Expression, dot, expression, substitute, variables
from rigorous.series.formula import parse
from rigorous.series.identity import vanishes
from rigorous.solve.shooting import Rows


@dataclass(frozen=True)
class Symmetry:
    """The map that takes each variable x to sign · x + shift. A shift is a constant formula."""

    signs: tuple[int, ...]
    shifts: tuple[str, ...]

    @classmethod
    def identity(cls, dimension: int) -> "Symmetry":
        return cls((1,) * dimension, ("0",) * dimension)

    def __call__(self, state: Sequence[Expression]) -> list[Expression]:
        if not len(state) == len(self.signs) == len(self.shifts) or not set(self.signs) <= {1, -1}:
            raise InputError("a symmetry has a sign, 1 or -1, and a shift for each variable")
        return [sign * x + parse(shift, {}) for x, sign, shift in zip(state, self.signs, self.shifts, strict=True)]

    def keeps_equilibria(self, model: Model) -> bool:
        """True only if it takes each equilibrium to one with the same value of the first integral (Lemma 4)."""
        assert model.integral is not None
        with metered(TOO_LARGE):
            state = variables(model.dimension)
            images = self(state)
            sample = [expression(0)] * model.dimension
            moves = [Shift(i, image - state[i], sample) for i, image in enumerate(images) if image is not state[i]]
            return all(
                all(move.keeps(formula) for move in moves) or vanishes(substitute([formula], images)[0] - formula)
                for formula in [model.integral, *(equation * equation for equation in model.equations)]
            )


def require_supported(model: Model) -> None:
    model.require_flow()
    model.require_autonomous()
    if model.intervals:
        raise InputError(f"a connection between equilibria takes no interval, such as {model.intervals[0]}")


class Symbols(NamedTuple):
    """The parts of a connection, as formulas in its unknowns. `shift` is the unfolding, if there is one."""

    state: list[Expression]
    parameters: list[Expression]
    source: list[Expression]
    target: list[Expression]
    shift: list[Expression]


@dataclass(frozen=True, eq=False)
class ConnectionProblem(Uncached):
    """The equations of a connecting orbit.

    Its unknowns are the state in the middle, the free parameters, the source, the target unless a symmetry gives it,
    and the unfolding if there is one.

    Attributes
    ----------
    parameters, margins
        The names of the free parameters, and how far from its guess the local manifolds are enclosed for each.
    pinned
        For each variable its value in the middle, or None. One such value fixes the origin of time.
    symmetry
        The map that takes the source to the target, or None. For a homoclinic orbit it is the identity.
    unfolding
        The variable in which the two flights may start apart, because a first integral closes that gap. Or None.
    source, target
        The two ends.
    """

    parameters: tuple[str, ...]
    margins: tuple[Fraction, ...]
    pinned: tuple[Fraction | None, ...]
    symmetry: Symmetry | None
    unfolding: int | None
    source: End
    target: End

    @property
    def is_homoclinic(self) -> bool:
        return self.symmetry == Symmetry.identity(len(self.pinned))

    @property
    def sizes(self) -> list[int]:
        """How many unknowns each part of `Symbols` has."""
        n = len(self.pinned)
        return [n, len(self.parameters), n, n * (self.symmetry is None), int(self.unfolding is not None)]

    def check_for(self, model: Model) -> None:
        require_supported(model)
        if not model.dimension == len(self.pinned) == len(self.source.coordinates) == len(self.target.coordinates):
            raise InputError(f"the data of the connection must have the model's {model.dimension} variables")
        if len(self.margins) != len(self.parameters) or not self.source.time < 0 < self.target.time:
            raise InputError("each free parameter needs a margin, and time must run from the source to the target")
        if self.unfolding is None:
            if self.symmetry is not None and not self.is_homoclinic:
                raise InputError("only a connection with an unfolding takes a symmetry other than the identity")
        elif self.parameters or self.symmetry is None or model.integral is None:
            raise InputError("an unfolding needs a first integral, a symmetry, and no free parameter")
        elif not 0 <= self.unfolding < model.dimension:
            raise InputError("the unfolding must be the number of a variable")

    @cached_property
    def symbols(self) -> Symbols:
        unknowns = iter(variables(sum(self.sizes)))
        symbols = Symbols(*([next(unknowns) for _ in range(size)] for size in self.sizes))
        return symbols if self.symmetry is None else symbols._replace(target=self.symmetry(symbols.source))

    def values(self, x: Array) -> dict[str, Array]:
        """The parts of `Symbols` at a vector that starts with the unknowns."""
        count = sum(self.sizes)
        parts = self.symbols._asdict().items()
        return {name: Formulas(part, count)(x[:count]) if part else x[:0] for name, part in parts}

    def function(self, model: Model) -> Function:
        """The equations. The last ones are η = 0 at the source, and then at the target."""
        symbols, count, n = self.symbols, sum(self.sizes), model.dimension
        parameters = dict(zip(self.parameters, symbols.parameters, strict=True))
        shifted = list(symbols.state)
        if self.unfolding is not None:
            shifted[self.unfolding] += symbols.shift[0]
        backward = Flight.of(model, symbols.state, expression(self.source.time), parameters)
        forward = Flight.of(model, shifted, expression(self.target.time), parameters)

        equations = [x - value for x, value in zip(symbols.state, self.pinned, strict=True) if value is not None]
        for point in [symbols.source] if self.symmetry else [symbols.source, symbols.target]:
            equations += substitute(forward.system.equations[:n], [*point, *symbols.parameters])
        ends = variables(count + 2 * n)[count:]
        equations += _expanding_coordinates(self.source, ends[:n], symbols.source)
        equations += _expanding_coordinates(self.target, ends[n:], symbols.target)
        return Function(count, (backward, forward), tuple(equations))


def _expanding_coordinates(end: End, state: Sequence[Expression], point: Sequence[Expression]) -> list[Expression]:
    """The coordinates η of a state near an equilibrium."""
    offsets = [x - center for x, center in zip(state, point, strict=True)]
    rows = [[expression(entry.endpoints()[0]) for entry in row] for row in end.coordinates[end.dimension :]]
    return [dot(row, offsets) for row in rows]


@dataclass(frozen=True, eq=False)
class ConnectingOrbitCandidate(Uncached, Candidate):
    """`guess` is near a zero of the problem's equations of multiple shooting, on these two `meshes`."""

    kind: ClassVar[str] = "connecting-orbit"
    problem: ConnectionProblem
    meshes: tuple[Array, ...]
    guess: Array

    def __post_init__(self) -> None:
        self.problem.check_for(self.model)
        self.shooting.check_guess(self.guess)

    @cached_property
    def shooting(self) -> Shooting:
        with metered(TOO_LARGE):
            return Shooting(self.problem.function(self.model), self.meshes)

    def check(self, field: Field) -> Mapping[str, Finding]:
        guess = self.guess.as_exact(field)
        manifolds = self._local_manifolds(guess)
        zero = self._zero(guess, manifolds)
        values = self.problem.values(zero)
        for name, manifold, block in zip(("source", "target"), manifolds, self.shooting.blocks, strict=True):
            manifold.require_arrival(values[name], values["parameters"], zero[block.end])
        if self.problem.unfolding is not None:
            self._require_no_gap(zero, manifolds)

        system = self.shooting.blocks[0].flight.system
        velocity = system(concatenate([values["state"], values["parameters"]]))
        require(velocity.is_nonzero().any(), "f ≠ 0 fails in the middle, so the orbit may be constant")
        are_apart = (values["source"] - values["target"]).is_nonzero().any()
        require(self.problem.is_homoclinic or are_apart, "the two equilibria are not shown to differ", Remedy.MORE_BITS)
        return {name: values[name] for name in self.required(field)}

    def _local_manifolds(self, guess: Array) -> list[LocalManifold]:
        problem = self.problem
        values = problem.values(guess)
        system = with_free_parameters(self.model, problem.parameters, moving_periods=True)
        parameters = values["parameters"]
        if problem.parameters:
            parameters = parameters.widened(guess.field.array(problem.margins))
        return [
            local_manifold(system, problem.source, values["source"], parameters),
            local_manifold(system, problem.target, values["target"], parameters),
        ]

    def _zero(self, guess: Array, manifolds: Sequence[LocalManifold]) -> Array:
        """A zero of the equations with η = h(ξ) in place of η = 0. Only a bound of h enters Krawczyk's test."""
        n = self.model.dimension
        heights = concatenate([one.height * np.ones(n - one.end.dimension, int) for one in manifolds])
        errors = concatenate([guess.field.zeros(len(guess) - len(heights)), heights])

        def system(x: Array, derivative: bool) -> Rows:
            residual, jacobian = self.shooting(x, derivative)
            return Rows(residual.widened(errors.to(x.field)), jacobian)

        return krawczyk(system, guess, "the connecting orbit")

    def _require_no_gap(self, zero: Array, manifolds: Sequence[LocalManifold]) -> None:
        """Both flights lie on one level of the first integral, so they start from one state (Lemma 4)."""
        model, problem = self.model, self.problem
        assert problem.symmetry is not None and problem.unfolding is not None
        require(
            problem.symmetry.keeps_equilibria(model),
            "the two equilibria are not shown to lie on one level of the first integral",
        )
        for manifold, block in zip(manifolds, self.shooting.blocks, strict=True):
            level, gradient = model.level(manifold.states)
            require(level.is_finite() & gradient.is_finite().all(), "the first integral is singular at an equilibrium")
            require_integral_defined(model, zero[block.nodes[:-1]], block.times(zero))
        values = problem.values(zero)
        require_no_unfolding(model, values["state"], values["shift"][0], problem.unfolding)

    def required(self, field: Field) -> Shapes:
        n = self.model.dimension
        parameters = {"parameters": (len(self.problem.parameters),)} if self.problem.parameters else {}
        return {"state": (n,), "source": (n,), "target": (n,), **parameters}

    def statement(self, claims: Mapping[str, Any]) -> str:
        problem, names = self.problem, self.model.variables
        kind = "homoclinic" if problem.is_homoclinic else "heteroclinic"
        orbit = f"has a {kind} orbit. It is not constant, and passes through"
        lines = [f"Theorem. The system {self.model} {orbit}"]
        if problem.parameters:
            changed = f"Theorem. The system {self.model}, with its {', '.join(problem.parameters)} changed to"
            lines = [changed, listing(problem.parameters, claims["parameters"]), orbit]
        pairs = zip(problem.pinned, claims["state"], strict=True)
        lines.append(listing(names, [claimed if value is None else text(value) for value, claimed in pairs]))
        if problem.is_homoclinic:
            lines += [
                "Backward and forward in time it tends to the hyperbolic equilibrium",
                listing(names, claims["source"]),
            ]
        else:
            lines += ["Backward in time it tends to the hyperbolic equilibrium", listing(names, claims["source"])]
            lines += ["and forward in time to the hyperbolic equilibrium", listing(names, claims["target"])]
        return "\n".join(lines)

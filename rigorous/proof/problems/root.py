"""A zero of a function that is built from formulas and flights: Theorem 1 of docs/mathematics/problems.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from rigorous.errors import InputError
from rigorous.fields import Array, Field
from rigorous.limits.formulas import metered
from rigorous.models import Model
from rigorous.models.description import require_genuine
from rigorous.models.model import from_description
from rigorous.models.reading import checked_names
from rigorous.proof.claims import Candidate, Finding, Shapes, listing
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.problems.caches import Uncached
from rigorous.proof.problems.function import MAX_FLIGHTS, TOO_LARGE, Flight, Function, Shooting
from rigorous.proof.problems.isolation import isolation
from rigorous.proof.problems.words import one_line, uniqueness
from rigorous.series.expression import Expression, variables
from rigorous.series.formula import parse

Named = tuple[tuple[str, str], ...]  # names, each with a formula


@dataclass(frozen=True, eq=False)
class WrittenFlight:
    """A flight of `system` with other values of some `parameters`, from `state` at the time `start`, for a `time`.

    `end` has a name for each component of the state in which it ends. All else is formulas.
    """

    system: Model
    parameters: Named
    state: tuple[str, ...]
    start: str
    time: str
    end: tuple[str, ...]

    def flight(self, scope: Mapping[str, Expression]) -> Flight:
        require_genuine(self.system)
        parameters = {name: parse(formula, scope) for name, formula in self.parameters}
        if len(parameters) != len(self.parameters) or not set(parameters) <= set(self.system.parameters):
            raise InputError("a flight may change only its model's parameters, and each once")
        if len(self.end) != self.system.dimension:
            raise InputError("a flight needs a name for each component of its end")
        state = [parse(formula, scope) for formula in self.state]
        return Flight.of(self.system, state, parse(self.time, scope), parameters, parse(self.start, scope))

    def words(self) -> str:
        changes = ", ".join(f"the value {formula} for its {name}" for name, formula in self.parameters)
        system = f"{self.system}, with {changes}," if changes else str(self.system)
        moment = "" if self.system.time is None else f" at the time {self.start}"
        return (
            f"({', '.join(self.end)}) is the state of the system {system} a time {self.time} after it starts from "
            f"({', '.join(self.state)}){moment}"
        )


@dataclass(frozen=True, eq=False)
class WrittenFunction:
    """A function as data. Its formulas may use the unknowns, the ends of earlier flights, and the definitions."""

    unknowns: tuple[str, ...]
    flights: tuple[WrittenFlight, ...]
    definitions: Named
    equations: tuple[str, ...]

    def function(self) -> Function:
        if len(self.flights) > MAX_FLIGHTS:
            raise InputError(f"a function may have at most {MAX_FLIGHTS} flights")
        checked_names(self.unknowns)
        symbols = [*self.unknowns, *(name for flight in self.flights for name in flight.end)]
        names = [*symbols, *(name for name, _ in self.definitions)]
        for name in names:
            checked_names([name])
        if len(set(names)) != len(names):
            raise InputError("the unknowns, the ends of flights and the definitions must have different names")

        scope = dict(zip(symbols, variables(len(symbols)), strict=True))
        with metered(TOO_LARGE):
            for name, formula in self.definitions:
                scope[name] = parse(formula, scope)
            flights = tuple(flight.flight(scope) for flight in self.flights)
            equations = tuple(parse(formula, scope) for formula in self.equations)
        return Function(len(self.unknowns), flights, equations)

    def first_model(self) -> Model:
        """That of the first flight. With no flight, the flow whose equilibria are the zeros."""
        if self.flights:
            return self.flights[0].system
        equations = dict(zip(self.unknowns, self.equations, strict=True))
        return from_description(
            {"variables": self.unknowns, "definitions": dict(self.definitions), "equations": equations}
        )


@dataclass(frozen=True, eq=False)
class RootCandidate(Uncached, Candidate):
    """`guess` is near a zero of the function's equations of multiple shooting, on these `meshes`."""

    kind: ClassVar[str] = "root"
    function: WrittenFunction
    meshes: tuple[Array, ...]
    guess: Array

    def __post_init__(self) -> None:
        self.shooting.check_guess(self.guess)
        if self.model.name != self.function.first_model().name:
            raise InputError("the model must be that of the function's first flight")
        if any(span not in self.model.intervals for one in self.function.flights for span in one.system.intervals):
            raise InputError("only the model of the first flight may have a parameter that is an interval")

    @cached_property
    def shooting(self) -> Shooting:
        return Shooting(self.function.function(), self.meshes)

    def check(self, field: Field) -> Mapping[str, Finding]:
        zero = krawczyk(self.shooting, self.guess.as_exact(field), "the zero of the function")
        return {"root": zero[: len(self.function.unknowns)], "uniqueness_radius": isolation(self.shooting, zero)}

    def required(self, field: Field) -> Shapes:
        return {"root": (len(self.function.unknowns),), "uniqueness_radius": ()}

    def statement(self, claims: Mapping[str, Any]) -> str:
        function = self.function
        meanings = [flight.words() for flight in function.flights]
        meanings += [f"{name} = {formula}" for name, formula in function.definitions]
        lines = ["Theorem. The system of equations", *_indented([f"{formula} = 0" for formula in function.equations])]
        if meanings:
            lines += ["in which", *_indented(meanings)]
        lines += ["has a solution with", listing(function.unknowns, claims["root"])]
        return "\n".join(lines + uniqueness(claims["uniqueness_radius"], function.unknowns))


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {one_line(line)}" for line in lines]

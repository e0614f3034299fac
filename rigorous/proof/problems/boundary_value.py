"""A solution of a two-point boundary value problem: Theorem 1 of docs/mathematics/problems.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from rigorous.errors import InputError
from rigorous.fields import Array, Field
from rigorous.limits.formulas import metered
from rigorous.models import Model
from rigorous.models.extension import with_free_parameters
from rigorous.proof.claims import Candidate, Finding, Shapes, listing
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.problems.caches import Uncached
from rigorous.proof.problems.function import TOO_LARGE, Flight, Function, Shooting
from rigorous.proof.problems.isolation import isolation
from rigorous.proof.problems.words import one_line, uniqueness
from rigorous.series.expression import Expression, substitute, variables
from rigorous.series.formula import parse

DURATION = "time"  # its name among the unknowns and in the conditions, unless the model has a use for that name
START_SUFFIX = "_start"


@dataclass(frozen=True, eq=False)
class BoundaryProblem:
    """A boundary value problem, in formulas. Its unknowns are the free components, the parameters and the duration.

    Attributes
    ----------
    state
        A formula for each component at the start, or None if that is free.
    parameters
        The names of the free parameters.
    start
        The time at the start.
    time
        The duration, or None if that is free.
    conditions
        The two sides of each equation that holds at the end.
    """

    state: tuple[str | None, ...]
    parameters: tuple[str, ...]
    start: str
    time: str | None
    conditions: tuple[tuple[str, str], ...]

    def names(self, model: Model) -> list[str]:
        """Those of the unknowns, in order."""
        free = [name for name, formula in zip(model.variables, self.state, strict=True) if formula is None]
        return [*free, *self.parameters, *([duration_name(model)] if self.time is None else [])]

    def function(self, model: Model) -> Function:
        """The conditions, as a function of the unknowns."""
        if len(self.state) != model.dimension:
            raise InputError(f"a state has {model.dimension} components ({', '.join(model.variables)})")
        if len(set(self.parameters)) != len(self.parameters) or not set(self.parameters) <= set(model.parameters):
            raise InputError("the free parameters must be distinct parameters of the model")
        count = len(self.names(model))
        symbols = variables(count + model.dimension)
        unknowns = iter(symbols[:count])
        free_state = [next(unknowns) if formula is None else None for formula in self.state]
        free_parameters = {name: next(unknowns) for name in self.parameters}

        with metered(TOO_LARGE):
            scope = parameter_scope(model, free_parameters)
            state = [
                _read("the state", str(formula), scope) if symbol is None else symbol
                for symbol, formula in zip(free_state, self.state, strict=True)
            ]
            start = _read("the start", self.start, scope)
            time = next(unknowns) if self.time is None else _read("the time", self.time, scope)

            # The model's own names come last, so they keep their meaning.
            scope = {name + START_SUFFIX: value for name, value in zip(model.variables, state, strict=True)} | scope
            scope |= dict(zip(model.variables, symbols[count:], strict=True))
            scope[duration_name(model)] = time
            if model.time is not None:
                scope[model.time] = start + time
            equations = [_read("the end", a, scope) - _read("the end", b, scope) for a, b in self.conditions]
        return Function(count, (Flight.of(model, state, time, free_parameters, start),), tuple(equations))


def duration_name(model: Model) -> str:
    """The name "time", with as many underscores as set it apart from the model's names."""
    name = DURATION
    while name in (*model.variables, *model.parameters, model.time):
        name += "_"
    return name


def parameter_scope(model: Model, free: Mapping[str, Expression]) -> dict[str, Expression]:
    """What each parameter stands for. One that is defined by a free parameter varies with it."""
    constants = with_free_parameters(model, tuple(free), moving_periods=True).constants
    inputs = [*variables(model.dimension), *free.values()]  # no parameter depends on the state
    return dict(zip(constants, substitute(list(constants.values()), inputs), strict=True))


def _read(where: str, formula: str, scope: Mapping[str, Expression]) -> Expression:
    try:
        return parse(formula, scope)
    except InputError as error:
        raise InputError(f"{where}, in {formula!r:.40}: {error}") from None


@dataclass(frozen=True, eq=False)
class BoundaryValueCandidate(Uncached, Candidate):
    """`guess` is near a zero of the problem's equations of multiple shooting, on this `mesh`."""

    kind: ClassVar[str] = "boundary-value"
    problem: BoundaryProblem
    mesh: Array
    guess: Array

    def __post_init__(self) -> None:
        self.shooting.check_guess(self.guess)

    @cached_property
    def shooting(self) -> Shooting:
        return Shooting(self.problem.function(self.model), (self.mesh,))

    def quantities(self, x: Array) -> dict[str, Array]:
        """What a zero of the equations says of the solution. A given value comes from its formula."""
        function = self.shooting.function
        (block,) = self.shooting.blocks
        inputs = function.formulas[0](x[: function.unknowns])
        n = self.model.dimension
        quantities = {"state": inputs[1 : 1 + n], "time": inputs[0], "end": x[block.end]}
        if self.problem.parameters:
            quantities["parameters"] = inputs[1 + n : 1 + n + len(self.problem.parameters)]
        return quantities

    def check(self, field: Field) -> Mapping[str, Finding]:
        zero = krawczyk(self.shooting, self.guess.as_exact(field), "the boundary value problem")
        return {**self.quantities(zero), "uniqueness_radius": isolation(self.shooting, zero)}

    def required(self, field: Field) -> Shapes:
        n = self.model.dimension
        parameters = {"parameters": (len(self.problem.parameters),)} if self.problem.parameters else {}
        return {"state": (n,), "time": (), "end": (n,), **parameters}

    def statement(self, claims: Mapping[str, Any]) -> str:
        problem, model = self.problem, self.model
        lines = [f"Theorem. The system {model} has a solution"]
        if problem.parameters:
            lines = [
                f"Theorem. The system {model}, with its {', '.join(problem.parameters)} changed to",
                listing(problem.parameters, claims["parameters"]),
                "has a solution",
            ]
        given = zip(problem.state, claims["state"], strict=True)
        state = [claimed if formula is None else one_line(formula) for formula, claimed in given]
        moment = "" if model.time is None else f" at {model.time} = {one_line(problem.start)}"
        time = claims["time"] if problem.time is None else one_line(problem.time)
        conditions = ", ".join(f"{one_line(left)} = {one_line(right)}" for left, right in problem.conditions)
        lines[-1] += f" that starts{moment} from"
        lines += [
            listing(model.variables, state),
            f"and after the {duration_name(model)} {time} satisfies {conditions}. It ends at",
            listing(model.variables, claims["end"]),
        ]
        return "\n".join(lines + uniqueness(claims.get("uniqueness_radius", Fraction(0)), problem.names(model)))

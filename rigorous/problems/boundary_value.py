"""Finding a solution of a two-point boundary value problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rigorous.errors import InputError, warn
from rigorous.fields import FLOAT64, Array, Field
from rigorous.fields.inputs import FieldLike, Numbers, Operand, StateLike
from rigorous.models import Model
from rigorous.models.parameters import formula_text
from rigorous.printing import counted, shortened, status
from rigorous.printing.flights import number
from rigorous.problems.arguments import free_names, real_field, require_flow
from rigorous.problems.iterates import Point, states_at
from rigorous.problems.search import refined, solved
from rigorous.proof.problems.boundary_value import BoundaryProblem, BoundaryValueCandidate, duration_name
from rigorous.series.formula import parse

_SHOWN_VALUES = 20
_NO_TIME = 1e-8  # a free duration that has shrunk to this share of its guess stands for 0
_TIME_ROUNDING = 1e-14  # the share of the duration by which a time may lie outside the solution


@dataclass(frozen=True, eq=False, repr=False)
class BoundaryValue(BoundaryValueCandidate):
    """An estimate of the solution of a boundary value problem. Calling it gives the states at times on the way.

    Attributes
    ----------
    model : Model
        The model as it was given, in which a free parameter has the value of its guess.
    state, end : Array
        The states at the start and at the end.
    time : Array
        The duration.
    parameters : Array
        The values of the free parameters, in the order in which they were named.
    field : Field

    Examples
    --------
    >>> import rigorous as rg
    >>> throw = rg.Model.from_function(lambda h, v: (v, -1), "h v")
    >>> rg.boundary_value(throw, [0, 1], 4, free="v", end={"h": 0}).end.estimate().round(9) + 0
    array([ 0., -2.])
    """

    @property
    def field(self) -> Field:
        return self.guess.field

    @property
    def state(self) -> Array:
        return self.quantities(self.guess)["state"]

    @property
    def end(self) -> Array:
        return self.quantities(self.guess)["end"]

    @property
    def time(self) -> Array:
        return self.quantities(self.guess)["time"]

    @property
    def parameters(self) -> Array:
        return self.quantities(self.guess).get("parameters", self.field.zeros(0))

    def __call__(self, time: Numbers) -> Array:
        """The states at times on the way. Each is integrated from the nearest joint, so that errors do not grow.

        Parameters
        ----------
        time
            Times after the start, from 0 to the duration.

        Returns
        -------
        Array
            The axes of `time` come first, and then the components.

        Raises
        ------
        InputError
            If a time lies outside the solution.

        Examples
        --------
        >>> import rigorous as rg
        >>> throw = rg.Model.from_function(lambda h, v: (v, -1), "h v")
        >>> rg.boundary_value(throw, [0, 1], 4, free="v", end={"h": 0})(1).estimate().round(9)
        array([1.5, 1. ])
        """
        times = self.field.array(time)
        duration = float(self.time)
        distances = abs(times.estimate() - duration / 2)
        if not times.size or not (distances <= abs(duration) * (0.5 + _TIME_ROUNDING)).all():
            raise InputError(f"the solution is defined for times from 0 to {duration:.9g} after its start")
        return states_at(self.shooting.blocks[0], self.guess, times.reshape(-1)).reshape(*times.shape, -1)

    def __repr__(self) -> str:
        names = *self.model.variables, *self.problem.parameters
        values = [f"{name} = {number(x)}" for name, x in zip(names, [*self.state, *self.parameters], strict=True)]
        title = f"Solution of a boundary value problem, of duration {number(self.time)} {status(self.field)}, from"
        return "\n  ".join([title, *shortened(values, _SHOWN_VALUES)])

    def prepared(self, field: Field) -> BoundaryValue:
        return replace(self, guess=refined(Point(self.shooting, self.guess), field).x)


def _state_formulas(model: Model, state: StateLike) -> list[str]:
    components = getattr(state, "state", state)
    if isinstance(components, Array) and components.field.encloses:
        raise InputError("the given components of a state are exact, so they cannot be balls: give their midpoints")
    try:
        formulas = [formula_text("the state", component) for component in components]  # type: ignore[union-attr]
    except TypeError:
        formulas = []
    if len(formulas) != model.dimension or isinstance(components, str):
        raise InputError(f"the state must be a list of {model.dimension} components ({', '.join(model.variables)})")
    return formulas


def _conditions(end: Mapping[str, Operand] | str) -> tuple[tuple[str, str], ...]:
    """The two sides of each equation, from a mapping or from text such as "x=0,y=1"."""
    if isinstance(end, Mapping) and all(isinstance(left, str) for left in end):
        return tuple((left, formula_text(f"the end value of {left:.40}", value)) for left, value in end.items())
    if not isinstance(end, str):
        raise InputError('`end` maps names to values, as {"x": 0} does')
    conditions = []
    for equation in _outside_parentheses(end):
        left, sign, right = equation.partition("=")
        if not sign:
            raise InputError(f"a condition at the end is written NAME=VALUE, and this is {equation!r:.40}")
        conditions.append((left.strip(), right.strip()))
    return tuple(conditions)


def _outside_parentheses(text: str) -> list[str]:
    """The parts between the commas that no parentheses enclose."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _estimate(model: Model, name: str, formula: str) -> float:
    try:
        value = FLOAT64.array(parse(formula, model.constants))
    except InputError as error:
        raise InputError(f"the guess of {name}: {error}") from None
    if not value.is_finite():
        raise InputError(f"the guess of {name} is not finite in doubles")
    return float(value)


def boundary_value(
    model: Model,
    state: StateLike,
    time: Operand,
    *,
    free: Sequence[str] | str,
    end: Mapping[str, Operand] | str,
    start: Operand = 0,
    field: FieldLike = None,
) -> BoundaryValue:
    """The solution that starts from a state, of which some components are free, and meets conditions at its end.

    It is found by multiple shooting, so it may be very unstable. Different guesses may lead to different solutions.

    Parameters
    ----------
    model
        A differential equation. It may depend on time.
    state
        The state at the start. A free component is a guess. Any other is exact, and may be a formula in the parameters.
    time
        The duration, or its guess if it is free.
    free
        The names of the unknowns: variables, parameters, or "time" for the duration. The guess of a parameter is its
        value in the model.
    end
        One condition for each unknown, such as `{"x": 0, "y": "sqrt(2)"}` or "x=0,y=sqrt(2)". Both sides are formulas.
        They may use the variables at the end, the parameters, `time`, and `x_start` for a variable x at the start.
    start
        The time at the start, for a model that depends on time.
    field
        The field of the result, by default float64.

    Returns
    -------
    BoundaryValue
        With the solved `state` at the start.

    Raises
    ------
    InputError
        If the model is a map, a name is unknown, or the conditions are not as many as the unknowns.
    NoConvergence
        If no solution is found from the guess.

    Examples
    --------
    >>> import rigorous as rg
    >>> bratu = rg.Model.from_function(lambda u, v: (v, -rg.exp(u)), "u v")
    >>> rg.boundary_value(bratu, [0, 10], 1, free="v", end={"u": 0}).state.estimate().round(6)
    array([ 0.      , 10.846899])
    """
    require_flow(model)
    field = real_field(field)
    duration = duration_name(model)
    names = free_names(free, [*model.variables, *model.parameters, duration])
    conditions = _conditions(end)
    if not 0 < len(names) == len(conditions):
        raise InputError(
            f"there must be one condition at the end for each free name, and here are "
            f"{counted(len(conditions), 'condition')} for {counted(len(names), 'name')}"
        )
    given = dict(zip(model.variables, _state_formulas(model, state), strict=True))
    given[duration] = formula_text("the time", time)
    problem = BoundaryProblem(
        state=tuple(None if name in names else given[name] for name in model.variables),
        parameters=tuple(name for name in names if name in model.parameters),
        start=formula_text("the start", start),
        time=None if duration in names else given[duration],
        conditions=conditions,
    )
    guess = [_estimate(model, name, given.get(name, name)) for name in problem.names(model)]
    zero = solved(problem.function(model), FLOAT64.array(guess))
    solution = BoundaryValue(model, problem, zero.shooting.meshes[0], zero.x).prepared(field)
    if problem.time is None and float(solution.time) * guess[-1] < _NO_TIME * guess[-1] ** 2:
        warn(f"the duration found, {float(solution.time):.3g}, is about 0 or has the other sign than its guess")
    return solution

"""Writing a user's Python function down as formulas and flights, by calling it once with symbols."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from rigorous.errors import InputError
from rigorous.fields.inputs import Operand
from rigorous.kernels.tape import Op
from rigorous.limits.formulas import metered
from rigorous.models import Model
from rigorous.models.extension import with_free_parameters
from rigorous.models.reading import checked_names
from rigorous.models.recording import RECORDER, is_symbol
from rigorous.proof.problems.function import MAX_FLIGHTS, TOO_LARGE
from rigorous.proof.problems.root import WrittenFlight, WrittenFunction
from rigorous.series.expression import Expression, expression, substitute
from rigorous.series.formula import parse
from rigorous.series.notation import unparse

# The symbols are numbered from here. So none can pass for a variable of a model that the function makes.
_FIRST_SYMBOL = 4096
_WHAT_IS_RECORDED = (
    "an unknown may enter formulas, the state and the time of `flow`, `with_parameters`, and a model's call, "
    "`jacobi` and `energy`"
)


def _formula(value: Operand) -> Expression:
    return parse(value, {}) if isinstance(value, str) else expression(value)


def _vector(values: Sequence[Expression]) -> np.ndarray:
    """An array, so that the function can slice, add and scale states."""
    vector = np.empty(len(values), object)
    for index, value in enumerate(values):
        vector[index] = value
    return vector


@dataclass(frozen=True)
class _Varied:
    """What `with_parameters` gives for symbols."""

    model: Model
    symbolic_parameters: Mapping[str, Expression]

    def with_parameters(self, /, **values: Operand) -> _Varied:
        self.model.require_parameters(values)
        formulas = {name: _formula(value) for name, value in values.items()}
        return _Varied(self.model, {**self.symbolic_parameters, **formulas})

    def state(self, values: Any) -> list[Expression]:
        components = getattr(values, "state", values)
        if isinstance(components, str) or not isinstance(components, Iterable):
            raise InputError("a state is a list of components")
        state = [_formula(component) for component in components]
        if len(state) != self.model.dimension:
            names = ", ".join(self.model.variables)
            raise InputError(f"a state has {self.model.dimension} components ({names}), and this has {len(state)}")
        return state

    def _evaluated(self, formulas_of: Callable[[Model], Sequence[Expression]], state: Any) -> list[Expression]:
        self.model.require_autonomous()
        system = with_free_parameters(self.model, tuple(self.symbolic_parameters), moving_periods=True)
        return substitute(formulas_of(system), [*self.state(state), *self.symbolic_parameters.values()])

    def __call__(self, state: Any) -> np.ndarray:
        return _vector(self._evaluated(lambda system: system.equations[: self.model.dimension], state))

    def jacobi(self, state: Any) -> Expression:
        if self.model.integral is None:
            raise InputError(f"{self.model!r} has no first integral")
        return self._evaluated(lambda system: list(system.integrals.values())[:1], state)[0]

    def energy(self, state: Any) -> Expression:
        return self.jacobi(state) / -2


def _varied(model: object) -> _Varied:
    if not isinstance(model, Model | _Varied):
        raise InputError(f"{model!r:.40} is not a model")
    return model if isinstance(model, _Varied) else _Varied(model, {})


class _Call(NamedTuple):
    """The arguments of one call of `flow`."""

    model: Model
    parameters: tuple[tuple[str, Expression], ...]
    state: tuple[Expression, ...]
    start: Expression
    time: Expression

    @property
    def formulas(self) -> list[Expression]:
        return [*(value for _, value in self.parameters), *self.state, self.start, self.time]


@dataclass(frozen=True)
class _SymbolicArc:
    """What `flow` gives while it is recorded."""

    state: np.ndarray
    start: np.ndarray
    time: Expression
    end_time: Expression | None

    def __call__(self, time: object) -> None:
        raise InputError("a recorded flight has only its end: call `flow` again for another time")


class _Trace:
    """The recorder. It gives each component of a flight's end a new symbol."""

    def __init__(self, unknowns: Sequence[str]) -> None:
        self.names: list[str] = []
        self.unknowns = [self._symbol(name) for name in unknowns]
        self.ends: dict[_Call, list[Expression]] = {}

    def _symbol(self, name: str) -> Expression:
        self.names.append(name)
        return Expression(Op.INPUT, detail=_FIRST_SYMBOL + len(self.names) - 1)

    def _end_symbol(self, variable: str) -> Expression:
        names = (f"{variable[:50]}{'_' * gaps}{len(self.ends) + 1}" for gaps in count(1))
        return self._symbol(next(name for name in names if name not in self.names))

    def flow(self, model: Any, state: Any, time: Any, start: Any = None, **options: Any) -> _SymbolicArc:
        for name, value in options.items():
            if value is not None and not (name == "variations" and value == 0):
                raise InputError(f"a flight inside the function takes no `{name}`")
        varied = _varied(model)
        varied.model.require_flow()
        if start is None:  # as in `flow`, an earlier arc hands on the time at its end
            start = getattr(state, "end_time", None)
        if start is None or varied.model.time is None:
            start = 0
        parameters = tuple(varied.symbolic_parameters.items())
        call = _Call(varied.model, parameters, tuple(varied.state(state)), _formula(start), _formula(time))
        if call not in self.ends:
            if len(self.ends) == MAX_FLIGHTS:
                raise InputError(f"a function may have at most {MAX_FLIGHTS} flights")
            self.ends[call] = [self._end_symbol(variable) for variable in varied.model.variables]
        end_time = None if varied.model.time is None else call.start + call.time
        return _SymbolicArc(_vector(self.ends[call]), _vector(call.state), call.time, end_time)

    def with_parameters(self, model: Any, values: Mapping[str, Any]) -> _Varied:
        return _varied(model).with_parameters(**values)

    def image(self, model: Any, state: Any) -> np.ndarray:
        return _varied(model)(state)

    def integral(self, model: Any, state: Any) -> Expression:
        return _varied(model).jacobi(state)

    def written(self, equations: Sequence[Expression]) -> WrittenFunction:
        outputs = [*(formula for call in self.ends for formula in call.formulas), *equations]
        definitions, texts = unparse(outputs, [""] * _FIRST_SYMBOL + self.names)
        unused = iter(texts)  # in the order of `outputs`
        flights = [
            WrittenFlight(
                system=call.model,
                parameters=tuple((name, next(unused)) for name, _ in call.parameters),
                state=tuple(next(unused) for _ in call.state),
                start=next(unused),
                time=next(unused),
                end=tuple(self.names[symbol.detail - _FIRST_SYMBOL] for symbol in end),
            )
            for call, end in self.ends.items()
        ]
        unknowns = tuple(self.names[: len(self.unknowns)])
        return WrittenFunction(unknowns, tuple(flights), tuple(definitions.items()), tuple(unused))


def _argument_names(function: Callable[..., object]) -> list[str]:
    """Those that must be given by position. There are none if Python cannot tell."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    kinds = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    return [one.name for one in parameters if one.kind in kinds and one.default is one.empty]


def _unknown_names(arguments: Sequence[str], unknowns: int) -> list[str]:
    """The names of the arguments, if they can serve in formulas. Otherwise they are numbered."""
    numbered = [f"{arguments[0] if len(arguments) == 1 else 'u'}{index}" for index in range(unknowns)]
    try:
        return checked_names(list(arguments) if len(arguments) == unknowns else numbered)
    except InputError:
        return checked_names([f"u{index}" for index in range(unknowns)])


def traced(function: Callable[..., object], unknowns: int) -> WrittenFunction:
    """The function as data. It takes an argument for each unknown, or one vector of several."""
    arguments = _argument_names(function)
    if len(arguments) not in (0, 1, unknowns):
        raise InputError(f"the function takes {len(arguments)} unknowns, and the guess has {unknowns}")
    trace = _Trace(_unknown_names(arguments, unknowns))
    takes_vector = len(arguments) == 1 < unknowns
    token = RECORDER.set(trace)
    try:
        with metered(TOO_LARGE):
            values = function(_vector(trace.unknowns)) if takes_vector else function(*trace.unknowns)
            is_vector = isinstance(values, Iterable) and not isinstance(values, str)
            equations = [_formula(value) for value in (values if is_vector else [values])]  # type: ignore[attr-defined]
    except (InputError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"cannot record the function: {error}. In it, {_WHAT_IS_RECORDED}") from error
    finally:
        RECORDER.reset(token)
    if len(equations) != unknowns:
        raise InputError(f"the function must return one value for each unknown: it has {len(equations)} for {unknowns}")
    if not all(map(is_symbol, equations)):
        raise InputError("a value of the function does not depend on any unknown")
    return trace.written(equations)

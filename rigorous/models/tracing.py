"""Writing a user's Python functions down as the tables of a model file, by calling each once with symbols."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from rigorous.errors import InputError
from rigorous.fields.inputs import Operand
from rigorous.limits.formulas import metered
from rigorous.models.parameters import formula_text, is_interval, parameter_text
from rigorous.models.reading import TOO_LARGE, Tables, can_name_parameter, checked_names
from rigorous.series.expression import Expression, expression, refusing_comparisons, variables
from rigorous.series.formula import parse
from rigorous.series.notation import unparse

_VECTORS = ("equations", "reversor")  # the keys that have a formula for each variable

Function = Callable[..., object]


def traced(
    names: Sequence[str] | str,
    parameters: Mapping[str, Operand] | None,
    kind: str,
    *,
    time: str | None = None,
    forcing_period: Operand | None = None,
    angles: Mapping[str, Operand] | None = None,
    integrals: Mapping[str, Function] | None = None,
    **functions: Function | None,
) -> Tables:
    """The tables of the model whose `equations`, `hamiltonian`, `integral`, `reversor` and `action` these compute.

    Time is an argument of the equations or the Hamiltonian only, after the variables.
    """
    names = checked_names(names.replace(",", " ").split() if isinstance(names, str) else names)
    if not isinstance(parameters, Mapping | None):
        raise InputError('`parameters` must map names to values, as {"a": "1.4"} does')
    if not isinstance(angles, Mapping | None):
        raise InputError('`angles` must map variables to their periods, as {"q": "2*pi"} does')
    texts = {name: parameter_text(name, value) for name, value in (parameters or {}).items()}
    if not isinstance(integrals, Mapping | None):
        raise InputError('`integrals` must map names to functions, as {"L": lambda x, y, u, v: x * v - y * u} does')
    if not isinstance(time, str | None):
        raise InputError('`time` must be a name, such as "t"')
    times = [] if time is None else [time]

    # A parameter whose name a model file cannot have is written out as its value.
    taken = {*names, *times}
    if integrals or functions.get("integral") or "hamiltonian" in functions:
        taken |= {"C", "H"} if "hamiltonian" in functions else {"C"}
    named = [name for name in texts if can_name_parameter(name) and name not in taken]

    def recorded(named: Sequence[str]) -> tuple[dict[str, list[Expression]], list[Expression]]:
        """The outputs of the functions, and the further integrals, with a symbol for each of these parameters."""
        symbols = variables(len(names) + len(times) + len(named))
        state, with_time = symbols[: len(names)], symbols[: len(names) + len(times)]
        with metered(TOO_LARGE):
            values = _values(texts, dict(zip(named, symbols[len(with_time) :], strict=True)))
            outputs = {
                key: _outputs(
                    key, function, with_time if key in ("equations", "hamiltonian") else state, len(names), values
                )
                for key, function in functions.items()
                if function is not None
            }
            further = [_outputs(f"integrals.{name}", f, state, 1, values)[0] for name, f in (integrals or {}).items()]
        return outputs, further

    try:
        with refusing_comparisons() if named else nullcontext():
            outputs, further = recorded(named)
    except InputError:
        if not named or any(map(is_interval, texts.values())):
            raise
        # A function such as `x if a == 0 else a * x` needs the values. Its formulas hold for those values only.
        named = []
        outputs, further = recorded(named)

    everything = [*(output for group in outputs.values() for output in group), *further]
    definitions, formulas = unparse(everything, [*names, *times, *named, *map(str, integrals or ())])
    unused = iter(formulas)
    tables: dict[str, object] = {"kind": kind, "variables": names, "definitions": definitions}
    for key in outputs:
        tables[key] = {name: next(unused) for name in names} if key in _VECTORS else next(unused)
    optional = {
        "integrals": {name: next(unused) for name in integrals or ()},
        "parameters": {name: texts[name] for name in named},
        "time": time,
        "forcing_period": None if forcing_period is None else formula_text("forcing_period", forcing_period),
        "angles": {name: formula_text(f"angles.{name}", period) for name, period in (angles or {}).items()},
    }
    return tables | {key: value for key, value in optional.items() if value not in (None, {})}


def _values(texts: Mapping[str, str], symbols: Mapping[str, Expression]) -> dict[str, Expression]:
    """What each parameter is to the functions: its symbol, or else its value. Each may use those before it."""
    values: dict[str, Expression] = {}
    for name, text in texts.items():
        if is_interval(text) and name not in symbols:
            raise InputError(f"the parameter {name!r:.40} needs another name to take an interval")
        try:
            value = None if is_interval(text) else parse(text, values)
        except InputError as error:
            raise InputError(f"the parameter {name!r:.40}: {error}") from None
        values[name] = symbols[name] if name in symbols or value is None else value
    return values


def _outputs(
    key: str,
    function: Callable[..., Any],
    arguments: Sequence[Expression],
    count: int,
    values: Mapping[str, Expression],
) -> list[Expression]:
    """What the function for this key makes of these symbols and the parameters. A vector has `count` entries."""
    try:
        result = function(*arguments, **values)
        outputs = [expression(x) for x in (result if key in _VECTORS else [result])]
    except TypeError as error:
        raise InputError(f"cannot record the function for `{key}`: {error}") from error
    if key in _VECTORS and len(outputs) != count:
        raise InputError(f"the function for `{key}` returns {len(outputs)} values for {count} variables")
    return outputs

"""Writing a user's Python functions down as the tables of a model file, by calling each once with symbols."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rigorous.errors import InputError
from rigorous.fields.inputs import Operand
from rigorous.limits.formulas import metered
from rigorous.models.parameters import formula_text
from rigorous.models.reading import TOO_LARGE, Tables, can_name_parameter, checked_names
from rigorous.series.expression import Expression, expression, variables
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
    texts = _texts(parameters, "parameters", '{"a": "1.4"}')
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

    symbols = variables(len(names) + len(times) + len(named))
    state, with_time = symbols[: len(names)], symbols[: len(names) + len(times)]
    with metered(TOO_LARGE):
        values = _values(texts) | dict(zip(named, symbols[len(with_time) :], strict=True))
        outputs = {
            key: _outputs(
                key, function, with_time if key in ("equations", "hamiltonian") else state, len(names), values
            )
            for key, function in functions.items()
            if function is not None
        }
        further = [_outputs(f"integrals.{name}", f, state, 1, values)[0] for name, f in (integrals or {}).items()]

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
        "angles": _texts(angles, "angles", '{"q": "2*pi"}'),
    }
    return tables | {key: value for key, value in optional.items() if value not in (None, {})}


def _texts(values: Mapping[str, Operand] | None, key: str, example: str) -> dict[str, str]:
    """A user's constants, as formulas."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"`{key}` must map names to values, as {example} does")
    what = key.removesuffix("s")
    return {name: formula_text(f"the {what} {name!r:.40}", value) for name, value in (values or {}).items()}


def _values(texts: Mapping[str, str]) -> dict[str, Expression]:
    """The parameters. Each may use those before it."""
    values: dict[str, Expression] = {}
    for name, text in texts.items():
        try:
            values[name] = parse(text, values)
        except InputError as error:
            raise InputError(f"the parameter {name!r:.40}: {error}") from None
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

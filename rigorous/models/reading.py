"""Reading the tables of a model file into expressions. docs/guide/models.md describes the tables."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

from rigorous.errors import InputError
from rigorous.kernels.tape import FUNCTIONS, PI
from rigorous.limits.formulas import MAX_NODES, metered
from rigorous.models.formulas import Formulas
from rigorous.models.parameters import interval_constant, interval_ends, is_interval
from rigorous.models.periodicity import require_periods
from rigorous.models.structure import hamiltons_equations, require_action, require_integral, require_reversor
from rigorous.series.expression import Expression, expression, variables
from rigorous.series.formula import parse
from rigorous.series.graph import nodes

Tables: TypeAlias = Mapping[str, Any]  # as TOML or JSON gave them: `read` checks the type of every value

TOO_LARGE = "the model is too large, or its constants are too long"
_MAX_INTEGER_BITS = 4096  # of a formula that is a bare integer, so that Python will write it as text
VERSION = 2
MAX_VARIABLES = 100
MAX_NAME = 64
# A statement shows names, so none may pass for a number, a power or another name, as ½, x² or a Cyrillic x would.
_NAME = re.compile(r"(?![0-9₀-₉])[A-Za-z0-9₀-₉_α-ξπ-ωΓΔΘΛΞΠΣΦΨΩ]+")
_FIRST_KEYS = (
    "version",
    "kind",
    "variables",
    "parameters",
    "definitions",
    "equations",
    "hamiltonian",
    "integral",
    "reversor",
)
# The keys of version 2. They stay legal as the names of parameters and definitions, which they were in version 1.
_LATER_KEYS = ("time", "forcing_period", "angles", "integrals", "action")
_KEYS = _FIRST_KEYS + _LATER_KEYS
_TABLES = ("parameters", "definitions", "equations", "reversor", "angles", "integrals")
_PERIOD_BITS = 256  # the precision at which a period is shown to be positive


def read(tables: Tables, free: Mapping[str, Expression] | None = None) -> Formulas:
    """The formulas of a model. All that it declares is proved: first integrals, reversor, action and periods.

    The parameters in `free` become variables after the state. It holds their present values, which guide the proofs.
    """
    _check_keys(tables)
    free = free or {}
    with metered(TOO_LARGE):
        formulas = _formulas(tables, list(free))
        for name, integral in formulas.integrals.items():
            if name != "C" or "hamiltonian" not in tables:
                key = f"integrals.{name}" if "integrals" in tables else "integral"
                require_integral(formulas.equations, integral, formulas.is_map, key)
        if formulas.reversor is not None:
            require_reversor(formulas.equations, formulas.reversor, formulas.is_map)
        if formulas.action is not None:
            require_action(formulas.equations, formulas.action)
        one = expression(1)
        require_periods(formulas, [*[one] * len(tables["variables"]), *free.values(), one])
    return formulas


def stored(tables: Tables) -> Tables:
    """A copy of tables that have been read, with the first version of the format that has all their keys."""
    source = {key: dict(value) if isinstance(value, Mapping) else value for key, value in tables.items()}
    has_intervals = any(map(is_interval, tables.get("parameters", {}).values()))
    version = 2 if has_intervals or any(key in tables for key in _LATER_KEYS) else 1
    source.update(version=version, variables=list(tables["variables"]))
    return source


def spelled_out(source: Tables) -> str:
    """The formulas on one line. A user's model has no other name, so that a theorem shows what it is about."""
    names = source["variables"]
    integrals = [f"{name} = {formula}" for name, formula in source.get("integrals", {}).items()]
    if "hamiltonian" in source and "time" in source:
        lines = [f"H({', '.join(names)}, {source['time']}) = {source['hamiltonian']}"]
    elif "hamiltonian" in source:
        lines = [f"H({', '.join(names)}) = {source['hamiltonian']}", "C = -2H"]
    else:
        mark = " ↦" if source.get("kind") == "map" else "′ ="
        lines = [f"{name}{mark} {source['equations'][name]}" for name in names]
        if "integral" in source:
            lines.append(f"first integral C = {source['integral']}")
    if integrals and "C = -2H" not in lines and "C" not in source["integrals"]:
        integrals[0] = f"C = {integrals[0]}"
    lines += [f"first integral {integral}" for integral in integrals]
    if source.get("reversor"):
        lines.append("reversor " + ", ".join(f"{name} ↦ {image}" for name, image in source["reversor"].items()))
    if "action" in source:
        lines.append(f"action {source['action']}")
    if "time" in source:
        period = f", forcing period {source['forcing_period']}" if "forcing_period" in source else ""
        lines.append(f"time {source['time']}{period}")
    lines += [f"angle {name} modulo {period}" for name, period in source.get("angles", {}).items()]
    for key in "definitions", "parameters":
        lines += [_assignment(name, value) for name, value in source.get(key, {}).items()]
    return "{" + " ".join("; ".join(lines).split()) + "}"


def _assignment(name: str, formula: str | int) -> str:
    return f"{name} in [{str(formula).replace(':', ', ')}]" if is_interval(formula) else f"{name} = {formula}"


def _formulas(tables: Tables, free: Sequence[str]) -> Formulas:
    names = checked_names(tables.get("variables"))
    is_map = tables.get("kind") == "map"
    time = _time(tables, names)
    *symbols, clock = variables(len(names) + len(free) + 1)
    free_symbols = dict(zip(free, symbols[len(names) :], strict=True))

    scope = dict(zip(names, symbols, strict=False))
    if time is not None:
        scope[time] = clock
    constants = _add_names(tables, scope, free_symbols)

    integrals: dict[str, Expression] = {}
    canonical = None
    if "hamiltonian" in tables:
        if len(names) % 2 or is_map or "integral" in tables or "equations" in tables:
            raise InputError("a Hamiltonian needs positions and as many momenta, and no equations, integral or map")
        energy = _formula(tables["hamiltonian"], "hamiltonian", scope)
        equations = hamiltons_equations(energy, len(names))
        if time is None:
            integrals["C"] = -2 * energy
            canonical = _pairing(len(names))
    else:
        equations = _components(tables, "equations", names, scope)
    integrals |= _integrals(tables, scope)
    if any(clock in nodes([integral]) for integral in integrals.values()):
        raise InputError(f"a first integral cannot depend on the time {time}")

    formulas = Formulas(
        names=[*names, *free],
        equations=[*equations, *(symbol if is_map else expression(0) for symbol in free_symbols.values())],
        is_map=is_map,
        integrals=integrals,
        reversor=_components(tables, "reversor", names, scope) if "reversor" in tables else None,
        canonical=canonical,
        time=time,
        forcing_period=_period(tables["forcing_period"], "forcing_period", constants)
        if "forcing_period" in tables
        else None,
        angles=_angles(tables, names, constants),
        action=_action(tables, scope),
        constants=constants,
    )
    outputs = [*equations, *(formulas.reversor or ()), *integrals.values(), formulas.action]
    if len(nodes([output for output in outputs if output is not None])) > MAX_NODES:
        raise InputError(f"the model has more than {MAX_NODES} operations")
    return replace(formulas, reversor=None, canonical=None, action=None) if free else formulas


def _time(tables: Tables, names: list[str]) -> str | None:
    """The name of time, if the model has one."""
    if "time" not in tables:
        if "forcing_period" in tables:
            raise InputError('`forcing_period` needs a name for time, such as time = "t" above the first table')
        return None
    time = tables["time"]
    if not isinstance(time, str):
        raise InputError('`time` must be a name in quotes, such as "t"')
    if time in names:
        raise InputError(f"the time {time!r} cannot be among the variables too")
    try:
        _check_name(time, ())
    except InputError as error:
        raise InputError(f"time: {error}") from None
    if tables.get("kind") == "map":
        raise InputError("a map has no `time`: drive it by an angle whose image is the angle plus a constant")
    if "reversor" in tables:
        raise InputError("a model with `time` cannot have a reversor")
    return time


def _add_names(tables: Tables, scope: dict[str, Expression], free: Mapping[str, Expression]) -> dict[str, Expression]:
    """Add the parameters and definitions to the scope, and return the parameters.

    A parameter may use only earlier parameters, and a definition every earlier name.
    """
    constants: dict[str, Expression] = {}
    for key, visible in ("parameters", constants), ("definitions", scope):
        for name, formula in tables.get(key, {}).items():
            _check_name(name, scope)
            if name in _FIRST_KEYS or (name == "forcing_period" and "time" in tables):
                raise InputError(f"`{name}` stands in the table [{key}]: move it above the first table")
            scope[name] = visible[name] = free[name] if name in free else _named(key, name, formula, visible)

    for name, key in ("C", "integral"), ("C", "integrals"), ("C", "hamiltonian"), ("H", "hamiltonian"):
        if name in scope and key in tables:
            raise InputError(f"{name!r} cannot be a name here, as theorems use it for the model's {key}")
    return constants


def _named(key: str, name: str, formula: object, scope: Mapping[str, Expression]) -> Expression:
    """An entry of the table of parameters or of definitions."""
    if key == "parameters" and is_interval(formula):
        try:
            return interval_constant(name, *interval_ends(str(formula)))
        except InputError as error:
            raise InputError(f"{key}.{name}: {error}") from None
    if key == "parameters" and isinstance(formula, list):
        raise InputError(f'{key}.{name} must be a formula in quotes, such as "0.5", or an interval such as "0.4:0.6"')
    try:
        return _formula(formula, f"{key}.{name}", scope)
    except InputError as error:
        hint = f" (if `{name}` is the model's key, move it above the first table)" if name in _KEYS else ""
        raise InputError(f"{error}{hint}") from None


def _integrals(tables: Tables, scope: Mapping[str, Expression]) -> dict[str, Expression]:
    """The first integrals that the tables declare."""
    if "integral" in tables:
        if "integrals" in tables:
            raise InputError("give either `integral` or the table [integrals], and not both")
        return {"C": _formula(tables["integral"], "integral", scope)}
    integrals: dict[str, Expression] = {}
    for name, formula in tables.get("integrals", {}).items():
        _check_name(name, scope)
        if name in _KEYS:
            raise InputError(f"`{name}` stands in the table [integrals]: move it above the first table")
        if name == "C" and (integrals or "hamiltonian" in tables):
            raise InputError("integrals.C needs another name, as theorems use C for the first of the integrals")
        if name == "H" and "hamiltonian" in tables:
            raise InputError("integrals.H needs another name, as theorems use H for the Hamiltonian")
        integrals[name] = _formula(formula, f"integrals.{name}", scope)
    return integrals


def _period(formula: object, where: str, constants: Mapping[str, Expression]) -> Expression:
    """A period, which may use the parameters only. Unless one of them is free, it is shown to be positive."""
    period = _formula(formula, where, constants)
    try:
        is_positive = bool(period.uses) or period.enclosure_at(_PERIOD_BITS) > 0
    except InputError:
        is_positive = False
    if not is_positive:
        raise InputError(f"{where} must be a positive number, and is {_shown(formula)}")
    return period


def _angles(tables: Tables, names: list[str], constants: Mapping[str, Expression]) -> dict[int, Expression]:
    table = tables.get("angles", {})
    _check_entries(table, "angles", names)
    return {i: _period(table[name], f"angles.{name}", constants) for i, name in enumerate(names) if name in table}


def _action(tables: Tables, scope: Mapping[str, Expression]) -> Expression | None:
    if "action" not in tables:
        return None
    if tables.get("kind") != "map" or len(tables["variables"]) != 2:
        raise InputError("`action` is for a map of two variables")
    return _formula(tables["action"], "action", scope)


def _formula(formula: object, where: str, scope: Mapping[str, Expression]) -> Expression:
    is_integer = type(formula) is int and formula.bit_length() < _MAX_INTEGER_BITS
    if not (isinstance(formula, str) or is_integer):
        raise InputError(f'{where} must be a formula in quotes, such as "0.5"')
    try:
        return parse(formula, scope) if isinstance(formula, str) else expression(formula)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _components(tables: Tables, key: str, names: list[str], scope: Mapping[str, Expression]) -> list[Expression]:
    """A formula for each variable, from the table `key`. A reversor may leave out the variables that it keeps."""
    table = tables.get(key, {})
    _check_entries(table, key, names)
    missing = [name for name in names if name not in table]
    if missing and key != "reversor":
        raise InputError(f"`{key}` has no entry for {missing[0]}")
    return [_formula(table.get(name, name), f"{key}.{name}", scope) for name in names]


def _check_entries(table: Tables, key: str, names: list[str]) -> None:
    for name in table:
        if name not in names:
            hint = " (move it above the first table)" if name in _KEYS else _case_hint(name, names)
            raise InputError(f"`{key}` has an entry {_shown(name)}, which is not a variable{hint}")


def _pairing(dimension: int) -> list[list[Fraction]]:
    """The matrix that takes (q1, q2, …, p1, p2, …) to (q1, p1, q2, p2, …)."""
    half = dimension // 2
    order = [index for position in range(half) for index in (position, half + position)]
    return [[Fraction(column == index) for column in range(dimension)] for index in order]


def _shown(value: object) -> str:
    """A value from a file, on one short line."""
    if isinstance(value, str) or (isinstance(value, int) and abs(value) < 10**20):
        return f"{value!r:.40}"
    return f"this {type(value).__name__}"


def _case_hint(word: object, known: Container[str]) -> str:
    others = [x for x in (word.lower(), word.upper()) if x in known] if isinstance(word, str) else []
    return f" (letter case matters: write {others[0]!r})" if others else ""


def checked_names(names: object) -> list[str]:
    if not isinstance(names, list | tuple) or not 1 <= len(names) <= MAX_VARIABLES:
        raise InputError(f'`variables` must be a list of 1 to {MAX_VARIABLES} names, such as ["x", "y"]')
    for index, name in enumerate(names):
        _check_name(name, names[:index])
    return list(names)


def can_name_parameter(name: object) -> bool:
    """Whether the table [parameters] of every model may have this name, unless a variable has it."""
    try:
        _check_name(name, (*_FIRST_KEYS, "forcing_period"))
    except InputError:
        return False
    return True


def _check_name(name: object, taken: Container[str]) -> None:
    if not isinstance(name, str) or len(name) > MAX_NAME or not _NAME.fullmatch(name) or name in (*FUNCTIONS, PI):
        raise InputError(
            f"{_shown(name)} cannot be a name: use up to {MAX_NAME} Latin or Greek letters, digits and _, "
            "and neither pi nor a function"
        )
    if name in taken:
        raise InputError(f"the name {name!r} is defined twice")


def _check_keys(tables: Tables) -> None:
    version = tables.get("version", VERSION)
    if type(version) is not int or not 1 <= version <= VERSION:
        raise InputError(f"the model has format version {_shown(version)}, and this release reads up to {VERSION}")
    for key in tables:
        if key not in _KEYS:
            raise InputError(f"unknown key {_shown(key)}{_case_hint(key, _KEYS)}: a model has {', '.join(_KEYS)}")
    kind = tables.get("kind", "flow")
    if kind not in ("flow", "map"):
        raise InputError(f'`kind` must be "flow" or "map", not {_shown(kind)}{_case_hint(kind, ("flow", "map"))}')
    for key in _TABLES:
        table = tables.get(key, {})
        if not isinstance(table, Mapping):
            raise InputError(f"`{key}` must be a table")
        if "variables" in table and "variables" not in tables:
            raise InputError(f"`variables` stands in the table [{key}]: move it above the first table")

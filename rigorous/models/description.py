"""Users' models, from the tables of a model file or from Python functions. docs/models.md describes both."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from rigorous.errors import InputError, NotProved
from rigorous.fields.tape import FUNCTIONS, PI, Op
from rigorous.models import named_model
from rigorous.models.model import Model
from rigorous.series.expression import Expression, dot, expression, gradient, nodes, poles, substitute, variables
from rigorous.series.formula import parse, unparse
from rigorous.series.identity import vanishes

VERSION = 1
MAX_VARIABLES = 100
MAX_NODES = 20_000
# A statement shows names, so none may pass for a number, a power or another name, as ½, x² or a Cyrillic x would.
_NAME = re.compile(r"(?![0-9₀-₉])[A-Za-z0-9₀-₉_α-ξπ-ωΓΔΘΛΞΠΣΦΨΩ]+")
_KEYS = (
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


def _check_names(names: Any) -> list[str]:
    if not isinstance(names, list | tuple) or not 1 <= len(names) <= MAX_VARIABLES:
        raise InputError(f'`variables` must be a list of 1 to {MAX_VARIABLES} names, such as ["x", "y"]')
    for index, name in enumerate(names):
        _check_name(name, names[:index])
    return list(names)


def _check_name(name: Any, taken: Any) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name) or name in (*FUNCTIONS, PI):
        raise InputError(f"{name!r:.40} cannot be a name: use Latin or Greek letters, digits and _, and no function")
    if name in taken:
        raise InputError(f"the name {name!r:.40} is defined twice")


def from_description(description: Mapping[str, Any]) -> Model:
    """The model that the tables of a model file describe. A first integral or reversor is proved to be one."""
    version, kind = description.get("version", VERSION), description.get("kind", "flow")
    if type(version) is not int or not 1 <= version <= VERSION:
        raise InputError(f"the model has format version {version!r:.20}, and this release reads up to {VERSION}")
    for key in description:
        if key not in _KEYS:
            raise InputError(f"unknown key {key!r:.40}: a model has {', '.join(_KEYS)}")
    if kind not in ("flow", "map"):
        raise InputError(f'`kind` must be "flow" or "map", not {kind!r:.40}')
    names = _check_names(description.get("variables"))
    known = dict(zip(names, variables(len(names)), strict=True))

    def read(formula: Any, where: str, scope: Mapping[str, Expression] = known) -> Expression:
        if not (isinstance(formula, str) or (type(formula) is int and formula.bit_length() < 4096)):
            raise InputError(f'{where} must be a formula in quotes, such as "0.5"')
        try:
            return parse(formula, scope) if isinstance(formula, str) else expression(formula)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None

    def table(key: str) -> Mapping[str, Any]:
        if not isinstance(entries := description.get(key, {}), Mapping):
            raise InputError(f"`{key}` must be a table")
        return entries

    def for_each_variable(key: str, complete: bool) -> list[Expression]:
        for name in table(key):
            if name not in names:
                raise InputError(f"`{key}` has an entry {name!r:.40}, which is not a variable")
        if complete and (missing := [name for name in names if name not in table(key)]):
            raise InputError(f"`{key}` has no entry for {', '.join(missing)}")
        return [read(table(key).get(name, name), f"{key}.{name}") for name in names]

    constants: dict[str, Expression] = {}
    for key, scope in ("parameters", constants), ("definitions", known):
        for name, formula in table(key).items():
            _check_name(name, known)
            known[name] = scope[name] = read(formula, f"{key}.{name}", scope)

    integral = read(description["integral"], "integral") if "integral" in description else None
    canonical = None
    if "hamiltonian" in description:
        if len(names) % 2 or kind == "map" or integral is not None or "equations" in description:
            raise InputError("a Hamiltonian needs positions and as many momenta, and no equations, integral or map")
        energy, half = read(description["hamiltonian"], "hamiltonian"), len(names) // 2
        slopes = gradient(energy, len(names))
        equations, integral = slopes[half:] + [-slope for slope in slopes[:half]], -2 * energy
        canonical = [[Fraction(j == i // 2 + i % 2 * half) for j in range(len(names))] for i in range(len(names))]
    else:
        equations = for_each_variable("equations", True)
    reversor = for_each_variable("reversor", False) if "reversor" in description else None
    if len(nodes([*equations, *(reversor or ()), expression(0) if integral is None else integral])) > MAX_NODES:
        raise InputError(f"the model has more than {MAX_NODES} operations")

    source = {key: dict(value) if isinstance(value, Mapping) else value for key, value in description.items()}
    source.update(version=VERSION, variables=names)
    model = Model(
        _spelled_out(source),
        names,
        equations,
        integral,
        reversor=reversor,
        canonical=canonical,
        is_map=kind == "map",
        source=source,
    )
    try:
        if integral is not None and canonical is None and not vanishes(_drift(model, integral)):
            raise InputError("`integral` is not constant along orbits, or algebra alone cannot show that it is")
        if reversor is not None and not all(map(vanishes, _reversal_defects(model, reversor))):
            raise InputError(
                "`reversor` is not an involution that reverses time, or algebra alone cannot show that it is"
            )
        if reversor is not None and not model.is_map and not _keeps_domain(model, reversor):
            raise InputError("`reversor` is not shown to be defined where the equations are, and to keep that set")
    except NotProved:
        raise InputError("the integral or reversor is too large to check: leave it out") from None
    return model


def from_source(source: Any) -> Model:
    """The model whose `source` this is: a built-in model's name, or a description."""
    if not isinstance(source, str | Mapping):
        raise InputError("a model is a name, or the tables of a model file")
    return named_model(source) if isinstance(source, str) else from_description(source)


def require_genuine(model: Model) -> None:
    """Raise unless the model is the one that its source gives, with nothing assumed of it since."""

    def facts(x: Model) -> tuple[Any, ...]:
        return x.name, x.variables, x.equations, x.integral, x.reversor, x.canonical, x.is_map

    try:
        genuine = facts(from_source(model.source)) == facts(model)
    except InputError:
        genuine = False
    if not genuine:
        raise InputError("a proof needs a built-in model, or one from a file, from_function or from_hamiltonian")


def _along(model: Model, function: Expression) -> Expression:
    return dot(gradient(function, model.dimension), model.equations)


def _drift(model: Model, integral: Expression) -> Expression:
    return substitute([integral], model.equations)[0] - integral if model.is_map else _along(model, integral)


def _reversal_defects(model: Model, reversor: list[Expression]) -> list[Expression]:
    """R∘R = id, and f∘R = −DR·f for a flow or f∘R∘f = R for a map."""
    mirrored = substitute(model.equations, reversor)
    if model.is_map:
        left, right = substitute(mirrored, model.equations), reversor
    else:
        left, right = mirrored, [-_along(model, component) for component in reversor]
    return [
        a - b for a, b in zip([*left, *substitute(reversor, reversor)], [*right, *variables(len(left))], strict=True)
    ]


def _keeps_domain(model: Model, reversor: list[Expression]) -> bool:
    """Whether R and f∘R are defined wherever f is. An identity says nothing where its parts are undefined."""
    own = poles(model.equations)

    def is_shared(pole: Expression) -> bool:
        (base,), odd = pole.arguments, pole.detail == "tan" or (pole.op is Op.POWER and pole.detail.denominator == 1)
        if base.rational is not None and base.rational > 0:
            return True
        others = (other.arguments[0] for other in own if other.detail == pole.detail)
        return any(vanishes(base - other) or (odd and vanishes(base + other)) for other in others)

    return all(map(is_shared, poles([*reversor, *substitute(model.equations, reversor)]) - own))


def _spelled_out(source: Mapping[str, Any]) -> str:
    """A user's model has no name but its formulas, so that a theorem's statement shows what it is about."""
    names, mark = source["variables"], " ↦" if source.get("kind") == "map" else "′ ="
    if "hamiltonian" in source:
        lines = [f"H({', '.join(names)}) = {source['hamiltonian']}", "C = -2H"]
    else:
        lines = [f"{name}{mark} {source['equations'][name]}" for name in names]
        lines += [f"first integral C = {source['integral']}"] if "integral" in source else []
    if images := ", ".join(f"{name} ↦ {image}" for name, image in source.get("reversor", {}).items()):
        lines.append(f"reversor {images}")
    lines += [
        f"{name} = {value}" for key in ("definitions", "parameters") for name, value in source.get(key, {}).items()
    ]
    return "{" + " ".join("; ".join(lines).split()) + "}"


def traced(
    names: Sequence[str] | str, parameters: Mapping[str, Any] | None, kind: str, **functions: Callable[..., Any] | None
) -> Model:
    """The model whose `equations`, `hamiltonian`, `integral` and `reversor` these Python functions compute."""
    names = _check_names(names.replace(",", " ").split() if isinstance(names, str) else names)
    values = {name: parse(x, {}) if isinstance(x, str) else expression(x) for name, x in (parameters or {}).items()}
    outputs: dict[str, list[Expression]] = {}
    for key, function in functions.items():
        if function is not None:
            try:
                result = function(*variables(len(names)), **values)
                outputs[key] = [expression(x) for x in (result if key in ("equations", "reversor") else [result])]
            except TypeError as error:
                raise InputError(f"cannot record the function for `{key}`: {error}") from error
            if key in ("equations", "reversor") and len(outputs[key]) != len(names):
                raise InputError(
                    f"the function for `{key}` returns {len(outputs[key])} values for {len(names)} variables"
                )
    definitions, formulas = unparse([x for group in outputs.values() for x in group], names)
    description: dict[str, Any] = {"kind": kind, "variables": names, "definitions": definitions}
    for key in outputs:
        description[key] = (
            {name: formulas.pop(0) for name in names} if key in ("equations", "reversor") else formulas.pop(0)
        )
    return from_description(description)

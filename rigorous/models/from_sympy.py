"""Writing sympy's expressions down as the tables of a model file, by walking their trees. No text is evaluated."""

import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial, reduce
from operator import mul
from types import ModuleType
from typing import Any, TypeAlias

from rigorous.errors import InputError
from rigorous.functions import pi
from rigorous.kernels.tape import ARITIES
from rigorous.models.reading import Tables
from rigorous.models.tracing import traced
from rigorous.series.expression import Expression, expression, variables
from rigorous.series.notation import unparse
from rigorous.series.refusals import BRANCHING, not_smooth

Symbolic: TypeAlias = Any  # a symbol or an expression of sympy, which has no types; or a name or a number

# The functions that sympy may bring in by itself, in those of the model language.
_REWRITTEN: dict[str, Callable[[Expression], Expression]] = {
    "cot": lambda x: x.apply("cos") / x.apply("sin"),
    "sec": lambda x: 1 / x.apply("cos"),
    "csc": lambda x: 1 / x.apply("sin"),
    "coth": lambda x: 1 / x.apply("tanh"),
    "sech": lambda x: 1 / x.apply("cosh"),
    "csch": lambda x: 1 / x.apply("sinh"),
}


def _sympy() -> ModuleType:
    try:
        import sympy
    except ImportError:
        raise InputError("`from_sympy` needs sympy: install the extra `rigorous-dynamics[sympy]`") from None
    return sympy


def _name(symbol: Symbolic) -> str:
    """The name of a symbol, or of an unknown function such as x(t)."""
    sympy = _sympy()
    if isinstance(symbol, sympy.Symbol | sympy.core.function.AppliedUndef):
        return str(symbol.name)
    if not isinstance(symbol, str):
        raise InputError(f"expected a sympy symbol or its name, and found {symbol!r:.40}")
    return symbol


def _by_name(values: Mapping[Symbolic, Symbolic] | None, key: str) -> dict[str, Symbolic]:
    if not isinstance(values, Mapping | None):
        raise InputError(f"`{key}` must be a dict whose keys are sympy symbols or names")
    named = {_name(symbol): value for symbol, value in (values or {}).items()}
    if len(named) < len(values or {}):
        raise InputError(f"two symbols in `{key}` have one name")
    return named


class _Translator:
    """Makes expressions of sympy's. `scope` says what each name stands for, and `functions` holds the like of x(t)."""

    def __init__(self, scope: Mapping[str, Expression], functions: Iterable[Symbolic] = ()) -> None:
        self._sympy = _sympy()
        self._scope = scope
        self._known = {function: scope[function.name] for function in functions}

    def __call__(self, formula: Symbolic) -> Expression:
        if isinstance(formula, str):
            raise InputError(f"expected a sympy expression, and found the text {formula!r:.40}")
        if not isinstance(formula, self._sympy.Basic):
            return expression(formula)
        pending = [formula]  # nothing recurses, so a tree may have any depth
        while pending:
            node = pending.pop()
            if node in self._known:
                continue
            self._require_supported(node)
            if missing := [argument for argument in node.args if argument not in self._known]:
                pending += [node, *missing]
            else:
                self._known[node] = self._translated(node, [self._known[argument] for argument in node.args])
        return self._known[formula]

    def _require_supported(self, node: Symbolic) -> None:
        kind = type(node).__name__
        if refusal := not_smooth(kind):
            raise InputError(refusal)
        if node.is_Relational or node.is_Boolean:
            raise InputError(BRANCHING)
        if node.args and not (node.is_Add or node.is_Mul or node.is_Pow or kind in ARITIES or kind in _REWRITTEN):
            raise InputError(f"a model cannot use sympy's {kind}: the functions are {', '.join(ARITIES)}")

    def _translated(self, node: Symbolic, arguments: list[Expression]) -> Expression:
        if not arguments:
            return self._leaf(node)
        first, *others = arguments
        if node.is_Add:
            return sum(others, first)
        if node.is_Mul:
            return reduce(mul, others, first)
        if node.is_Pow:
            return first ** others[0]
        kind = type(node).__name__
        return _REWRITTEN[kind](first) if kind in _REWRITTEN else first.apply(kind, *others)

    def _leaf(self, node: Symbolic) -> Expression:
        sympy = self._sympy
        if node.is_Symbol:
            if node.name not in self._scope:
                raise InputError(f"the symbol {node.name:.40} is unknown here: give it an equation or a value")
            return self._scope[node.name]
        if node.is_Rational or node.is_Float:
            rational = sympy.Rational(node)  # of a Float, its binary value
            return expression(Fraction(int(rational.p), int(rational.q)))
        constants = {
            sympy.pi: pi,
            sympy.E: expression(1).apply("exp"),
            sympy.GoldenRatio: (1 + expression(5).apply("sqrt")) / 2,
        }
        if node not in constants:
            raise InputError(f"a model cannot use sympy's constant {node!s:.40}")
        return constants[node]


def _constant(value: Symbolic, parameters: list[str]) -> Any:
    """A constant of sympy as a formula in the parameters, and the ends of an interval likewise."""
    if isinstance(value, tuple | list):
        return tuple(_constant(end, parameters) for end in value)
    if not isinstance(value, _sympy().Basic):
        return value
    scope = dict(zip(parameters, variables(len(parameters)), strict=True))
    definitions, (formula,) = unparse([_Translator(scope)(value)], parameters)
    for name, part in reversed(definitions.items()):
        formula = re.sub(rf"\b{name}\b", f"({part})", formula)
    return formula


def sympy_tables(
    equations: Mapping[Symbolic, Symbolic],
    parameters: Mapping[Symbolic, Symbolic] | None,
    *,
    integral: Symbolic,
    reversor: Mapping[Symbolic, Symbolic] | None,
    kind: str,
    time: Symbolic,
    forcing_period: Symbolic,
    angles: Mapping[Symbolic, Symbolic] | None,
    integrals: Mapping[Symbolic, Symbolic] | None,
    action: Symbolic,
) -> Tables:
    """The tables of the model that `Model.from_sympy` makes of these arguments."""
    slopes = _by_name(equations, "equations")
    values = _by_name(parameters, "parameters")
    images = _by_name(reversor, "reversor")
    clock = None if time is None else _name(time)
    names = [*slopes, *([] if clock is None else [clock])]
    if shared := [name for name in values if name in names]:
        raise InputError(f"the name {shared[0]!r:.40} is defined twice")
    if strangers := [name for name in images if name not in slopes]:
        raise InputError(f"`reversor` has an entry {strangers[0]!r:.40}, which is not a variable")
    functions = [key for key in equations or () if getattr(key, "args", ())]

    def vector(formulas: Mapping[str, Symbolic], /, *symbols: Expression, **constants: Expression) -> list[Expression]:
        """A variable without a formula is its own image."""
        scope = dict(zip(names, symbols, strict=False)) | constants  # only the equations are given the time
        translate = _Translator(scope, functions)
        return [translate(formulas[name]) if name in formulas else scope[name] for name in slopes]

    def scalar(formula: Symbolic, /, *symbols: Expression, **constants: Expression) -> Expression:
        return _Translator(dict(zip(slopes, symbols, strict=True)) | constants, functions)(formula)

    return traced(
        list(slopes),
        {name: _constant(value, list(values)) for name, value in values.items()},
        kind,
        time=clock,
        forcing_period=_constant(forcing_period, list(values)),
        angles={name: _constant(period, list(values)) for name, period in _by_name(angles, "angles").items()},
        integrals={name: partial(scalar, formula) for name, formula in _by_name(integrals, "integrals").items()},
        equations=partial(vector, slopes),
        integral=None if integral is None else partial(scalar, integral),
        reversor=None if reversor is None else partial(vector, images),
        action=None if action is None else partial(scalar, action),
    )

"""Expression graphs: written once with Python's operators, then differentiated and compiled to tapes.

The operators keep the domain of what was written: 0/x and (1/x)^0 stay undefined at x = 0. Only `dot`, `substitute` and
`differentiate` drop a term whose factor is 0, so whoever calls them answers for the domain.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import wraps
from numbers import Number
from threading import Lock
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np
from flint import arb

from rigorous.errors import InputError
from rigorous.fields import arb_field
from rigorous.fields.calls import require_call
from rigorous.fields.exact import exact
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.fields.inputs import Operand
from rigorous.kernels.powers import whole_power
from rigorous.kernels.tape import ANGLE_BY_X, ARITIES, ELLIPTIC, PI, Node, Op, Pair, Tape
from rigorous.limits.formulas import spend
from rigorous.series.graph import nodes, walk
from rigorous.series.notation import unparse
from rigorous.series.refusals import BRANCHING, not_smooth

MAX_CONSTANT_BITS = 1 << 17
_MAX_EXPONENT = 1 << 16  # a power with a larger numerator or denominator is written with log and exp
_BITS_OF_UNIT_WORK = 2000  # arithmetic on constants of this length costs as much as making a node
_VARIABLE_BITS = 128  # variables beyond this many share bits, which keeps the sets of them short

_compares_values = ContextVar("compares_values", default=False)
_lock = Lock()
_known: WeakValueDictionary[tuple[object, ...], Expression] = WeakValueDictionary()

# g′(a), given a and y = g(a).
_DERIVATIVES: dict[str, Callable[[Expression, Expression], Expression]] = {
    "exp": lambda a, y: y,
    "log": lambda a, y: 1 / a,
    "sin": lambda a, y: a.apply("cos"),
    "cos": lambda a, y: -a.apply("sin"),
    "tan": lambda a, y: 1 + y * y,
    "sinh": lambda a, y: a.apply("cosh"),
    "cosh": lambda a, y: a.apply("sinh"),
    "tanh": lambda a, y: 1 - y * y,
    "atan": lambda a, y: 1 / (1 + a * a),
    "asin": lambda a, y: (1 - a * a) ** Fraction(-1, 2),
    "acos": lambda a, y: -((1 - a * a) ** Fraction(-1, 2)),
}
_ARCS = ("asin", "acos")
# In units of π, the values at the ends of their domain, where they have no derivative.
_ARC_ENDS: dict[tuple[str, object], Fraction | int] = {
    ("asin", 1): Fraction(1, 2),
    ("asin", -1): Fraction(-1, 2),
    ("acos", 1): 0,
    ("acos", -1): 1,
}


def _refused(function: str) -> Callable[..., NoReturn]:
    """The method for a function that has a corner or a jump."""

    def refuse(*_: object) -> NoReturn:
        raise TypeError(not_smooth(function))

    return refuse


@contextmanager
def refusing_comparisons() -> Iterator[None]:
    """Within this, `a == b` is refused for different expressions with variables, whose values may yet be equal."""
    token = _compares_values.set(True)
    try:
        yield
    finally:
        _compares_values.reset(token)


def _operator(method: Callable[[Expression, Any], Expression]) -> Callable[[Expression, Any], Expression]:
    """An array or a series on the right does the operation itself, and takes a constant into its field."""

    @wraps(method)
    def operate(self: Expression, other: Any) -> Any:
        if type(other) is not Expression and hasattr(other, "field"):
            return NotImplemented
        return method(self, other)

    return operate


class Expression:
    """A node of a graph. Equal expressions are one object, and rational constants are folded exactly."""

    __slots__ = ("__weakref__", "arguments", "detail", "op", "rational", "singular", "uses")
    op: Op
    arguments: tuple[Expression, ...]
    detail: Any  # as `Op` says: a variable's index, a constant, a factor, an exponent or a function's name
    rational: Fraction | None  # the value, if this is a rational constant
    singular: bool  # whether it may be undefined somewhere
    uses: int  # the `_bit` of each variable under it

    def __new__(cls, op: Op, *arguments: Expression, detail: Any = None) -> Expression:
        bits = max(map(int.bit_length, detail.as_integer_ratio())) if isinstance(detail, Fraction) else 0
        if bits > MAX_CONSTANT_BITS:
            raise InputError("a constant in an expression has too many digits to keep exactly")
        spend(1 + (bits / _BITS_OF_UNIT_WORK) ** 2)
        node = cls._fresh(op, arguments, detail)
        with _lock:
            return _known.setdefault((op, detail, *map(id, arguments)), node)

    @classmethod
    def _fresh(cls, op: Op, arguments: tuple[Expression, ...], detail: Any) -> Expression:
        node = object.__new__(cls)
        node.op = op
        node.arguments = arguments
        node.detail = detail
        node.rational = detail if op is Op.CONSTANT and isinstance(detail, Fraction) else None
        node.singular = _is_pole(node) and not _is_regular_constant(node)
        node.uses = _bit(detail) if op is Op.INPUT else 0
        for argument in arguments:
            node.singular = node.singular or argument.singular
            node.uses |= argument.uses
        return node

    def __repr__(self) -> str:
        count = max((node.detail + 1 for node in nodes([self]) if node.op is Op.INPUT), default=0)
        definitions, (formula,) = unparse([self], [f"x{i}" for i in range(count)])
        return "; ".join([formula, *(f"{name} = {part}" for name, part in definitions.items())])

    @_operator
    def __add__(self, other: Operand) -> Expression:
        other = expression(other)
        if self.rational is not None and other.rational is not None:
            return expression(self.rational + other.rational)
        if self.rational == 0 or other.rational == 0:
            return other if self.rational == 0 else self
        if other.op is Op.NEGATE:
            return Expression(Op.SUBTRACT, self, other.arguments[0])
        return Expression(Op.ADD, self, other)

    def __neg__(self) -> Expression:
        return self * -1

    @_operator
    def __sub__(self, other: Operand) -> Expression:
        return self + -expression(other)

    def __rsub__(self, other: Operand) -> Expression:
        return expression(other) - self

    @_operator
    def __mul__(self, other: Operand) -> Expression:
        other = expression(other)
        factor = other.rational
        if factor is None:
            return Expression(Op.MULTIPLY, self, other) if self.rational is None else other * self
        if self.rational is not None:
            return expression(self.rational * factor)
        if self.op in (Op.SCALE, Op.NEGATE):
            return self.arguments[0] * (factor * _factor(self))
        if factor == 0:
            return Expression(Op.MULTIPLY, _KEPT_ZERO, self) if self.singular else other
        if factor == 1:
            return self
        return Expression(Op.NEGATE, self) if factor == -1 else Expression(Op.SCALE, self, detail=factor)

    def __radd__(self, other: Operand) -> Expression:
        return self + other

    def __rmul__(self, other: Operand) -> Expression:
        return self * other

    @_operator
    def __truediv__(self, other: Operand) -> Expression:
        return self * expression(other) ** -1

    def __rtruediv__(self, other: Operand) -> Expression:
        return expression(other) / self

    @_operator
    def __pow__(self, other: Operand) -> Expression:
        exponent = expression(other).rational
        if exponent is None or max(abs(exponent.numerator), exponent.denominator) > _MAX_EXPONENT:
            return (self.apply("log") * other).apply("exp")
        if exponent.denominator == 1 and exponent >= 0:
            return whole_power(self, exponent.numerator) if exponent else self * 0 + 1
        if exponent.denominator == 1 and self.rational:
            return expression(1 / self.rational) ** -exponent
        return Expression(Op.POWER, self, detail=exponent)

    def __rpow__(self, base: Operand) -> Expression:
        return expression(base) ** self

    def __bool__(self) -> bool:
        raise TypeError(BRANCHING)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(BRANCHING)

    __le__ = __gt__ = __ge__ = __lt__

    def __eq__(self, other: object) -> bool:
        """Whether two expressions are the same. `x == 0` is refused, as False would silently choose a branch."""
        if self is other:
            return True
        if isinstance(other, Expression) and _compares_values.get() and (self.uses or other.uses):
            raise TypeError(BRANCHING)
        if not isinstance(other, Number):
            return False
        if not self.uses:
            return self.rational == other
        raise TypeError(BRANCHING)

    __hash__ = object.__hash__

    __abs__ = _refused("abs")
    __floor__ = __floordiv__ = __rfloordiv__ = _refused("floor")
    __ceil__ = _refused("ceil")
    __round__ = _refused("round")
    __trunc__ = __int__ = _refused("int")
    __mod__ = __rmod__ = _refused("mod")

    def __pos__(self) -> Expression:
        return self

    def __float__(self) -> float:
        raise TypeError("a variable has no value: use rigorous.sin, numpy.sin and the like, not the math module")

    def __getattr__(self, name: str) -> Callable[..., Expression]:
        """On an array of objects, numpy's sin, arctan and the like call the method of their name."""
        function = name.replace("arc", "a")
        if function == "fabs":
            return _refused(function)
        if function not in ARITIES:
            raise AttributeError(name)
        return lambda *others: self.apply(function, *others)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: Any) -> Any:
        """numpy treats an expression as any object, except for the functions that it would refuse without a reason."""
        if refusal := not_smooth(ufunc.__name__):
            raise TypeError(refusal)
        if ufunc is np.atan2:  # whose first argument may be a number, which has no such method
            ufunc = np.frompyfunc(lambda y, x: expression(y).apply("atan2", x), 2, 1)
        return getattr(ufunc, method)(*(np.array(x) if isinstance(x, Expression) else x for x in inputs), **options)

    def apply(self, function: str, *others: Operand) -> Expression:
        """A function of the model language, of this expression and any further argument."""
        require_call(function, 1 + len(others))
        if function == "sqrt":
            return self ** Fraction(1, 2)
        arguments = [self, *map(expression, others)]
        # On the edge of a domain a constant still has a value, which no tape would give it.
        if (function, self.rational) in _ARC_ENDS:
            return Expression(Op.CONSTANT, detail=PI) * _ARC_ENDS[function, self.rational]
        if function == "atan2" and self.rational == 0 and (arguments[1].rational or 0) < 0:
            return Expression(Op.CONSTANT, detail=PI)
        return Expression(Op.FUNCTION, *arguments, detail=function)

    def enclosure_at(self, bits: int) -> arb:
        """A python-flint ball that holds this constant. It is how `Field.array` reads one."""
        if self.uses:
            raise InputError("a variable of a model has no value, and does not combine with an array or a series")
        zero = arb_field(bits).zeros()
        (value,) = Expansion(record([self], 1), ArrayRing(zero)).push([zero])
        if not value.is_finite():
            raise InputError(f"the constant {self!r:.40} is undefined, or too near a singularity for this precision")
        return value.to_arb()

    def _outer_derivatives(self) -> list[Expression]:
        """The derivatives of a power or a function by its arguments, except by the constant m of sn, cn and dn."""
        if self.op is Op.POWER:
            return [self.detail * self.arguments[0] ** (self.detail - 1)]
        if self.detail == "atan2":
            y, x = self.arguments
            # The term 0·atan2 makes every derivative undefined on the cut, and so every order of a Taylor series.
            weight = 1 / (x * x + y * y) + 0 * self
            return [x * weight, -y * weight]
        if self.detail in ELLIPTIC:
            sn, cn, dn = (Expression(Op.FUNCTION, *self.arguments, detail=name) for name in ELLIPTIC)
            if self.detail == "dn":
                return [Expression(Op.MULTIPLY, -self.arguments[1], sn * cn)]  # it varies on a tape, even for m = 0
            return [cn * dn if self.detail == "sn" else -sn * dn]
        return [_DERIVATIVES[self.detail](self.arguments[0], self)]


def require_constant_parameter(node: Expression) -> None:
    """Refuse sn, cn or dn if its parameter m depends on a variable. No derivative by m is known here."""
    if node.detail in ELLIPTIC and node.arguments[1].uses:
        raise InputError(
            f"the parameter m of {node.detail}(u, m) must be constant: it may be a named parameter, "
            "but it cannot depend on a variable or on time, or be varied along a branch"
        )


def _is_regular_constant(pole: Expression) -> bool:
    """Whether the arguments of a pole are rationals that plainly lie inside its domain."""
    first, last = pole.arguments[0].rational, pole.arguments[-1].rational
    if first is None or last is None:
        return False
    if pole.detail == "atan2":
        return first != 0 or last > 0
    return abs(first) < 1 if pole.detail in _ARCS else first > 0


def is_undefined_constant(node: Expression) -> bool:
    """Whether this is asin, acos or atan2 of rationals outside its domain."""
    if node.op is not Op.FUNCTION or node.detail not in (*_ARCS, "atan2"):
        return False
    return all(x.rational is not None for x in node.arguments) and node.singular


def _is_pole(node: Expression) -> bool:
    """Whether the operation at this node is undefined for some real arguments."""
    return node.op is Op.POWER or (node.op is Op.FUNCTION and node.detail in ("log", "tan", "atan2", *_ARCS))


def _bit(index: int) -> int:
    """The bit of a variable in `Expression.uses`."""
    return 1 << (index % _VARIABLE_BITS)


# The 0 of a product that must be kept for its other factor's singularities. No rule of simplification sees it as 0.
_KEPT_ZERO = Expression._fresh(Op.CONSTANT, (), Fraction(0))
_KEPT_ZERO.rational = None


def expression(value: Operand) -> Expression:
    """An expression as it is, or an exact number as a constant."""
    return value if isinstance(value, Expression) else Expression(Op.CONSTANT, detail=exact(value))


def variables(count: int) -> list[Expression]:
    """The first variables. Every model uses the same ones, and has its own names for them."""
    return [Expression(Op.INPUT, detail=index) for index in range(count)]


def _times(a: Expression, b: Expression) -> Expression:
    """a·b, where a factor 0 drops the other one and its singularities."""
    if a.rational == 0:
        return a
    return b if b.rational == 0 else a * b


def dot(a: Sequence[Expression], b: Sequence[Expression]) -> Expression:
    """Σ a_i b_i, without the terms that have a factor 0."""
    spend(len(a) / 8)
    pairs = zip(a, b, strict=True)
    return sum((x * y for x, y in pairs if x.rational != 0 and y.rational != 0), expression(0))


def gradient(function: Expression, count: int) -> list[Expression]:
    """The partial derivatives by the first `count` variables."""
    return [differentiate([function], index)[0] for index in range(count)]


def poles(outputs: Sequence[Expression]) -> set[Expression]:
    """The nodes under `outputs` that are undefined for some real arguments."""
    return {node for node in nodes(outputs) if _is_pole(node)}


def radicand(pole: Expression) -> Expression | None:
    """What must not be 0 for a power, asin or acos to be analytic. Where it is 0, their values may still be finite."""
    argument = pole.arguments[0]
    if pole.op is Op.POWER:
        return argument
    return 1 - argument * argument if pole.detail in _ARCS else None


def _linear(node: Expression, arguments: Sequence[Expression]) -> Expression:
    """What the linear operation at `node` makes of other arguments."""
    if node.op is Op.ADD:
        return arguments[0] + arguments[1]
    if node.op is Op.SUBTRACT:
        return arguments[0] - arguments[1]
    return arguments[0] * _factor(node)


def _factor(node: Expression) -> Fraction | int:
    """The number by which a negation or a multiple multiplies its argument."""
    return -1 if node.op is Op.NEGATE else node.detail


def substitute(outputs: Sequence[Expression], inputs: Sequence[Operand]) -> list[Expression]:
    """`outputs` with variable i replaced by `inputs[i]`."""
    new: dict[Expression, Expression] = {}
    for node in walk(outputs, new):
        spend(1 / 2)
        arguments = [new[argument] for argument in node.arguments]
        if not arguments:
            new[node] = expression(inputs[node.detail]) if node.op is Op.INPUT else node
        elif node.op is Op.MULTIPLY:
            new[node] = _times(*arguments)
        elif node.op is Op.POWER:
            new[node] = arguments[0] ** node.detail
        elif node.op is Op.FUNCTION:
            new[node] = Expression(Op.FUNCTION, *arguments, detail=node.detail)
        else:
            new[node] = _linear(node, arguments)
    return [new[output] for output in outputs]


def differentiate(outputs: Sequence[Expression], index: int) -> list[Expression]:
    """The partial derivatives of `outputs` by variable `index`."""
    return _derivatives(outputs, {index: expression(1)}, _bit(index))


def differentiate_along(outputs: Sequence[Expression], direction: Sequence[Expression]) -> list[Expression]:
    """The derivatives of `outputs` along a direction, which has a component for each variable. It takes one pass."""
    return _derivatives(outputs, dict(enumerate(direction)), 0)


def _derivatives(outputs: Sequence[Expression], direction: Mapping[int, Expression], bit: int) -> list[Expression]:
    """The chain rule, on the nodes that have this `bit`. The components of `direction` that are left out are 0."""
    new: dict[Expression, Expression] = {}
    zero = expression(0)
    for node in walk(outputs, new, bit):
        spend(1 / 2)
        slopes = [new.get(argument, zero) for argument in node.arguments]
        if not slopes:
            new[node] = direction.get(node.detail, zero) if node.op is Op.INPUT else zero
        elif node.op is Op.MULTIPLY:
            a, b = node.arguments
            new[node] = 2 * _times(a, slopes[0]) if a is b else _times(slopes[0], b) + _times(a, slopes[1])
        elif node.op in (Op.POWER, Op.FUNCTION):
            require_constant_parameter(node)
            new[node] = sum(map(_times, node._outer_derivatives(), slopes), zero)
        else:
            new[node] = _linear(node, slopes)
    return [new.get(output, zero) for output in outputs]


def function_tape(function: str, arity: int) -> Tape:
    """The tape of one function of its inputs. Whoever runs it must keep the m of sn, cn and dn constant."""
    first, *others = variables(arity)
    return record([first.apply(function, *others)], arity, check_parameters=False)


def record(outputs: Sequence[Expression], inputs: int, check_parameters: bool = True) -> Tape:
    """The tape that computes `outputs` from the first `inputs` variables.

    The recurrence for the series of a function needs the function's derivative, so the tape holds each of those too.
    """
    place = {variable: index for index, variable in enumerate(variables(inputs))}
    slopes: dict[Expression, list[Expression]] = {}
    length = inputs
    roots = list(outputs)
    while roots:
        for node in walk(roots, place):
            if node.op is Op.INPUT:
                raise InputError(f"an expression uses variable {node.detail}, and there are only {inputs}")
            if check_parameters:
                require_constant_parameter(node)
            length += 3 if node.detail == "atan2" else 1
            place[node] = length - 1
        fresh = [node for node in place if node.op is Op.FUNCTION and node not in slopes]
        slopes.update({node: node._outer_derivatives() for node in fresh})
        roots = [slope for node in fresh for slope in slopes[node]]

    entries: list[Node] = []
    for node in place:
        links = [place[link] for link in (*node.arguments, *slopes.get(node, ()))]
        entries += _entries(node, links, len(entries))
    return Tape(inputs, tuple(entries), tuple(place[output] for output in outputs))


def _entries(node: Expression, links: Sequence[int], start: int) -> list[Node]:
    """What stands for a node on a tape, from the place `start` on. It `links` to its arguments and its derivatives."""
    if node.detail == "atan2":
        y, x, by_y, by_x = links
        halves = Node(node.op, y, by_y, Pair("atan2", x)), Node(node.op, x, by_x, Pair(ANGLE_BY_X, y))
        return [*halves, Node(Op.ADD, start, start + 1)]
    if node.detail in ELLIPTIC:
        u, m, by_u = links
        return [Node(node.op, u, by_u, Pair(node.detail, m))]
    a, b = [*links, 0, 0][:2]
    return [Node(node.op, a, b, node.detail)]

"""The evaluation of a tape on power series one order at a time.

A series here is a list of parts, graded by order, in any ring: numbers for a Taylor series in time, homogeneous
polynomials for one in several variables, Chebyshev or Fourier series for a manifold. With D the operator that
multiplies the part of order k by k, three recurrences give every function:

    y = ab         y_k = Σ a_j b_{k−j}
    y = a^α        a Dy = α y Da,  so  k a_0 y_k = Σ_{j≥1} (αj − (k − j)) a_j y_{k−j}
    y = g(a)       Dy = u Da with u = g′(a),  so  k y_k = Σ_{j≥1} j a_j u_{k−j}
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from rigorous.fields.array import Array, stack
from rigorous.fields.span import Span
from rigorous.kernels.tape import ANGLE_BY_X, PI, Node, Op, Pair, Tape

if TYPE_CHECKING:
    from rigorous.fields.base import Field

Part = TypeVar("Part", bound=Any)


class Ring(Protocol[Part]):
    """What the recurrences need of the parts, besides + and −."""

    def constant(self, value: Fraction | str) -> Part:
        """A rational, or PI, as a part of order 0."""

    def zero(self, order: int) -> Part:
        """0, as a part of this order."""

    def scale(self, x: Part, factor: Fraction) -> Part:
        """A rational multiple of a part."""

    def dot(self, a: Sequence[Part], b: Sequence[Part], weights: Sequence[int] | None = None) -> Part:
        """Σ weight_j a_j b_j, for at least one pair. All the products have one order.

        If `a` and `b` are one list, the factors of each product are the same point of their ball.
        """

    def apply(self, function: str | Fraction, x: Part, *others: Part) -> Part:
        """A named function, or a rational power, of parts of order 0. Not finite where it is undefined."""


@lru_cache(maxsize=1 << 14)
def number(field: "Field", value: Fraction | str | Span) -> Array:
    """A constant of a tape in a field."""
    if isinstance(value, Span):
        middle = field.array(value.middle)
        return middle.widened(field.array(value.radius)) if field.encloses else middle
    return field.pi if value == PI else field.array(value)


class ArrayRing:
    """Parts that are arrays of the shape and field of `example`."""

    def __init__(self, example: Array) -> None:
        self.field = example.field
        self.shape = example.shape

    def constant(self, value: Fraction | str) -> Array:
        return number(self.field, value).broadcast(*self.shape)

    def zero(self, order: int) -> Array:
        return self.constant(Fraction(0))

    def scale(self, x: Array, factor: Fraction) -> Array:
        return x * number(self.field, factor)

    def dot(self, a: Sequence[Array], b: Sequence[Array], weights: Sequence[int] | None = None) -> Array:
        if len(a) == 1 and weights is None:
            return a[0] * (a[0] if a is b else b[0][...])  # two inputs may be one array, and yet vary apart
        products = stack(a, -1) * stack(b, -1)
        if weights is not None:
            products = products * self.field.real.array(list(weights))
        return products.sum(-1)

    def apply(self, function: str | Fraction, x: Array, *others: Array) -> Array:
        return x.apply(function, *others) if isinstance(function, str) else x**function


def value_of(ring: Ring[Part], node: Node, *arguments: Part) -> Part:
    """Order 0 of a power or a function, from that of its operands."""
    return ring.zero(0) if node.function == ANGLE_BY_X else ring.apply(node.function, *arguments)


class Expansion(Generic[Part]):
    """A tape being evaluated on series. `parts[i]` is the series of node i, as far as it has been pushed."""

    def __init__(self, tape: Tape, ring: Ring[Part]) -> None:
        self.tape = tape
        self.ring = ring
        self.parts: list[list[Part]] = [[] for _ in tape.nodes]
        self.reciprocals: dict[int, Part] = {}

    def reciprocal(self, node: int) -> Part:
        """1/a_0 for the series a of a node."""
        if node not in self.reciprocals:
            self.reciprocals[node] = self.ring.apply(Fraction(-1), self.parts[node][0])
        return self.reciprocals[node]

    def push(self, inputs: Sequence[Part]) -> list[Part]:
        """Take the next part of each input, and return that part of each output."""
        ring = self.ring
        parts = self.parts
        k = len(parts[0])
        for series, part in zip(parts[: self.tape.inputs], inputs, strict=True):
            series.append(part)
        for y, (op, i, j, detail) in zip(parts[len(inputs) :], self.tape.nodes[len(inputs) :], strict=True):
            a, b = parts[i], parts[j]
            if op is Op.ADD:
                part = a[k] + b[k]
            elif op is Op.MULTIPLY:
                part = ring.dot(a, a if i == j and k == 0 else b[::-1])
            elif op is Op.SUBTRACT:
                part = a[k] - b[k]
            elif op is Op.SCALE:
                part = ring.scale(a[k], detail)
            elif op is Op.NEGATE:
                part = -a[k]
            elif op is Op.CONSTANT:
                part = ring.zero(k) if k else ring.constant(detail)
            elif k == 0 and isinstance(detail, Pair):
                part = value_of(ring, Node(op, i, j, detail), a[0], parts[detail.second][0])
            elif k == 0:
                part = ring.apply(detail, a[0])
            elif op is Op.POWER:
                part = self._next_of_power(i, detail, y)
            else:  # a function, whose derivative is b
                total = ring.dot(a[1:], b[k - 1 :: -1], range(1, k + 1))
                part = ring.scale(total, Fraction(1, k))
            y.append(part)
        return [parts[i][k] for i in self.tape.outputs]

    def _next_of_power(self, base: int, exponent: Fraction, y: list[Part]) -> Part:
        """The part of order k ≥ 1 of y = a^(p/q), where a is the series of the node `base` and y has k parts so far."""
        ring = self.ring
        k = len(y)
        p, q = exponent.numerator, exponent.denominator
        weights = [p * j - q * (k - j) for j in range(1, k + 1)]
        total = ring.dot(self.parts[base][1:], y[::-1], weights)
        return ring.scale(ring.dot([self.reciprocal(base)], [total]), Fraction(1, q * k))

    def pop(self) -> None:
        """Forget the last order, so that it can be pushed again with other inputs."""
        for series in self.parts:
            series.pop()
        if not self.parts[0]:
            self.reciprocals.clear()


def solution_series(tape: Tape, ring: Ring[Part], start: list[Part], scale: Part, order: int) -> list[list[Part]]:
    """Taylor coefficients of x′ = scale · f(x) from `start`: a state for each order."""
    expansion = Expansion(tape, ring)
    series = [start]
    for k in range(1, order + 1):
        factor = ring.scale(scale, Fraction(1, k))
        series.append([part * factor for part in expansion.push(series[-1])])
    return series

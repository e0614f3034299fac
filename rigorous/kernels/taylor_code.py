"""The recurrences of a tape, for Taylor series in time, written out as vector instructions.

One text serves both double fields: `Doubles` and `Balls` differ only in how they write an operation. At order k all
the sums Σ_{0<j<k} a_j b_{k−j} need lower orders alone, so they share one loop, its loads and its registers.

docs/mathematics/series-kernels.md gives the recurrences. Here y is a node of the tape, and a and b are its operands.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from rigorous.kernels.llvm import spare_registers
from rigorous.kernels.ring_code import Doubles, Number
from rigorous.kernels.tape import ELEMENTARY, Op, Tape

# Given a power or a function and order 0 of its operands, it gives y_0, and for a power 1/a_0 after it.
Elementary = Callable[[int, Sequence[Number]], Sequence[Number]]


class _Sum(NamedTuple):
    """Σ w_j left_j right_{k−j}, for the series of two nodes."""

    left: int
    right: int
    weights: tuple[int, int] | None  # w_j = weights[0]·j + weights[1]·k, or 1


def _sources(tape: Tape) -> list[int | None]:
    """For each node, the first one that has the same orders from 1 on, as x has those of x + μ. None for a constant."""
    sources: list[int | None] = []
    for y, (op, a, b, _) in enumerate(tape.nodes):
        if op in (Op.INPUT, Op.CONSTANT):
            sources.append(y if op is Op.INPUT else None)
            continue
        of_a = sources[a]
        of_b = sources[b] if op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY) else None
        if of_a is None and of_b is None:
            sources.append(None)
        elif op in (Op.ADD, Op.SUBTRACT) and of_b is None:
            sources.append(of_a)
        elif op is Op.ADD and of_a is None:
            sources.append(of_b)
        else:
            sources.append(y)
    return sources


def _sums(tape: Tape, sources: list[int | None]) -> dict[int, _Sum]:
    """The sum in the recurrence of each node that has one."""
    sums = {}
    for y, (op, a, b, detail) in enumerate(tape.nodes):
        of_a, of_b = sources[a], sources[b]
        if of_a is None:
            continue
        if op is Op.POWER:
            p, q = detail.as_integer_ratio()
            sums[y] = _Sum(of_a, y, (p + q, -q))
        elif op is Op.FUNCTION:
            assert of_b is not None, "a function's derivative varies with its argument"
            sums[y] = _Sum(of_a, of_b, (1, 0))
        elif op is Op.MULTIPLY and of_b is not None:
            sums[y] = _Sum(of_a, of_b, None)
    return sums


class Recurrences:
    """Writes the series of a tape into a function that has the pointers %constants and %work, and the number %order.

    %work holds order 0 of every node, 1/a_0 for each power, and then, order by order, the `rows` that are read again.
    """

    def __init__(self, tape: Tape, ring: Doubles) -> None:
        self.tape = tape
        self.ring = ring
        self.f = ring.f
        self.source = _sources(tape)
        self._sums = _sums(tape, self.source)

        factors = [node for total in self._sums.values() for node in (total.left, total.right)]
        kept = dict.fromkeys([*range(tape.inputs), *factors])
        self.rows = {node: row for row, node in enumerate(kept)}

        powers = [y for y, node in enumerate(tape.nodes) if node.op is Op.POWER]
        self._reciprocals = {y: len(tape.nodes) + i for i, y in enumerate(powers)}
        self._head = len(tape.nodes) + len(powers)  # the numbers before the rows
        self._has_exponentials = any(node.detail in ("exp", "sinh", "cosh") for node in tape.nodes)

    def size(self, order: int) -> int:
        """The number of doubles in %work."""
        return (self._head + (order + 1) * len(self.rows)) * self.ring.width * self.f.lanes

    def at(self, k: str | int) -> str:
        """The address of the rows of order k. The inputs come first."""
        rows = self.f.offset("%work", self._head * self.ring.width)
        return self.f.offset(rows, k, len(self.rows) * self.ring.width)

    def series(self, start: Sequence[Number], elementary: Elementary, scale: Number) -> None:
        """Orders 0 to %order of x′ = scale·f(x)."""
        values = self._order_zero(start, elementary)
        for i, output in enumerate(self.tape.outputs):
            self.ring.store(self.at(0), i, start[i])
            self.ring.store(self.at(1), i, self.ring.multiply(values[output], scale))
        self.f.loop(1, "%order", lambda k, _: self._order(k, scale))

    def _order_zero(self, start: Sequence[Number], elementary: Elementary) -> list[Number]:
        """The value of every node. Those that the higher orders read are stored."""
        ring = self.ring
        values = list(start)
        read_later = set()
        for y, (op, a, b, _) in enumerate(self.tape.nodes[len(start) :], len(start)):
            if op is Op.CONSTANT:
                value = ring.constant(y)
            elif op is Op.POWER:
                value, reciprocal = elementary(y, [values[a]])
                ring.store("%work", self._reciprocals[y], reciprocal)
                read_later |= {a, y}
            elif op is Op.FUNCTION:
                (value,) = elementary(y, [values[i] for i in self.tape.nodes[y].operands])
                read_later |= {a, b}
            elif op is Op.MULTIPLY:
                value = ring.multiply(values[a], values[b])
                read_later |= {a, b}
            else:
                value = self._linear(y, values[a], values[b])
            values.append(value)
        for y in sorted(read_later):
            ring.store("%work", y, values[y])
        return values

    def _value(self, row: int) -> Number:
        """A node's order 0, or a reciprocal, from memory."""
        return self.ring.load("%work", row)

    def _linear(self, y: int, a: Number | None, b: Number | None) -> Number:
        """One order of a sum, difference, negative or multiple, from that of its operands, where None is 0."""
        ring = self.ring
        op = self.tape.nodes[y].op
        if op is Op.SUBTRACT and b is not None:
            b = ring.negate(b)
        if op in (Op.ADD, Op.SUBTRACT) and b is not None:
            return b if a is None else ring.add(a, b)
        assert a is not None
        if op is Op.NEGATE:
            return ring.negate(a)
        return ring.multiply(a, ring.constant(y)) if op is Op.SCALE else a

    def _order(self, k: str, scale: Number) -> None:
        """Order k of every node, and order k + 1 of the inputs."""
        ring, f = self.ring, self.f
        interiors = self._interiors(k)
        here = self.at(k)
        order = f.real(k)
        next_order = f.op("fadd", order, f.constant(1.0))

        # Order k of the nodes that are their own source. A constant, whose source is None, has no entry.
        parts: dict[int | None, Number] = {i: ring.load(here, i) for i in range(self.tape.inputs)}
        for y, (op, a, b, _) in enumerate(self.tape.nodes):
            if op is Op.INPUT or self.source[y] != y:
                continue
            a_k = parts.get(self.source[a])
            b_k = parts.get(self.source[b])
            if op in ELEMENTARY:
                assert a_k is not None
                parts[y] = self._elementary(y, interiors[self._sums[y]], a_k, order)
            elif op is not Op.MULTIPLY:
                parts[y] = self._linear(y, a_k, b_k)
            elif a_k is None or b_k is None:  # a product with a constant
                parts[y] = ring.multiply(a_k or self._value(a), b_k or self._value(b))
            else:
                total = ring.accumulate(interiors[self._sums[y]], self._value(a), b_k, None)
                total = ring.accumulate(total, a_k, self._value(b), None)
                parts[y] = ring.finish(total, terms=next_order)
            if y in self.rows:
                ring.store(here, self.rows[y], parts[y])

        for i, output in enumerate(self.tape.outputs):
            slope = parts.get(self.source[output], (ring.zero,) * ring.width)
            ring.store(here, len(self.rows) + i, ring.scaled_over(slope, scale, next_order))

    def _elementary(self, y: int, interior: Number, a_k: Number, order: str) -> Number:
        """Order k of a power p/q or of a function. The term j = k is added to the `interior` ones."""
        ring, f = self.ring, self.f
        node = self.tape.nodes[y]
        is_power = node.op is Op.POWER
        p, q = node.detail.as_integer_ratio() if is_power else (1, 1)
        partner = self._value(y if is_power else node.b)
        weight = f.op("fmul", order, f.constant(p))
        part = ring.finish(ring.accumulate(interior, a_k, partner, weight), terms=order)
        if is_power:
            part = ring.multiply(part, self._value(self._reciprocals[y]))
        part = ring.over(part, f.op("fmul", order, f.constant(q)))
        if p < 0 and self._has_exponentials:
            part = ring.faded(part, self._value(y))
        return part

    def _interiors(self, k: str) -> dict[_Sum, Number]:
        """The terms 0 < j < k of every sum, in as few loops as the registers allow."""

        def shared_input(total: _Sum) -> int:
            """Sums that read the same input stand together, so that each row of the variations is loaded once."""
            return total.right if total.right < self.tape.inputs else 0

        width = self.ring.sum_width
        distinct = sorted(dict.fromkeys(self._sums.values()), key=shared_input)
        per_loop = spare_registers(self.f.lanes) // width
        interiors = {}
        for first in range(0, len(distinct), per_loop):
            sums = distinct[first : first + per_loop]
            zeros = [self.ring.zero] * (width * len(sums))
            _, vectors = self.f.loop(1, k, partial(self._add_terms, k, sums), zeros)
            for i, total in enumerate(sums):
                interiors[total] = tuple(vectors[i * width : (i + 1) * width])
        return interiors

    def _add_terms(self, k: str, sums: Sequence[_Sum], j: str, carried: list[str]) -> list[str]:
        """Add term j to each sum. The vectors of the sums in progress lie one after another in `carried`."""
        ring, f = self.ring, self.f
        order_j = self.at(j)
        order_k_less_j = self.at(f.emit(f"sub i64 {k}, {j}"))
        left = {a: ring.load(order_j, self.rows[a]) for a in dict.fromkeys(total.left for total in sums)}
        right = {b: ring.load(order_k_less_j, self.rows[b]) for b in dict.fromkeys(total.right for total in sums)}
        vectors: list[str] = []
        for i, (a, b, weights) in enumerate(sums):
            weight = None
            if weights is not None:
                weight = f.fma(f.real(j), f.constant(weights[0]), f.op("fmul", f.real(k), f.constant(weights[1])))
            so_far = tuple(carried[i * ring.sum_width : (i + 1) * ring.sum_width])
            vectors += ring.accumulate(so_far, left[a], right[b], weight)
        return vectors

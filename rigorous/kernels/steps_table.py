"""The checks of a step for a long tape. `steps.excess` runs once on symbols, and a table records what it does."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rigorous.kernels.llvm import Function, Vector, Whole
from rigorous.kernels.rounding import DOUBLE_BITS
from rigorous.kernels.steps import Step, excess, step_order
from rigorous.kernels.table import Table
from rigorous.kernels.tape import Node, Tape
from rigorous.kernels.taylor_table import Shape


class _Operation(NamedTuple):
    """An operator, or the name of a method of a step. Its arguments are `fixed`, a place if it has one, and slots."""

    action: Callable[..., Any] | str
    slots: int = 0
    has_place: bool = False
    fixed: tuple[Any, ...] = ()


class _Slot:
    """A number in the memory of the checks. Its operators are recorded."""

    __slots__ = ("checks", "place")

    def __init__(self, checks: RecordedChecks, place: int) -> None:
        self.checks = checks
        self.place = place

    def __add__(self, other: _Slot) -> _Slot:
        return self.checks.record(_Operation(operator.add, 2), self.place, other.place)

    def __sub__(self, other: _Slot) -> _Slot:
        return self.checks.record(_Operation(operator.sub, 2), self.place, other.place)

    def __mul__(self, other: _Slot) -> _Slot:
        return self.checks.record(_Operation(operator.mul, 2), self.place, other.place)

    def __truediv__(self, other: _Slot) -> _Slot:
        return self.checks.record(_Operation(operator.truediv, 2), self.place, other.place)

    def __neg__(self) -> _Slot:
        return self.checks.record(_Operation(operator.neg, 1), self.place)

    def __abs__(self) -> _Slot:
        return self.checks.record(_Operation(operator.abs, 1), self.place)


class RecordedChecks:
    """A `steps.Step` that computes nothing. `rows` holds the row of the series of each node that can be watched."""

    def __init__(self, tape: Tape, rows: Mapping[int, int]) -> None:
        self.tape = tape
        self.bits = DOUBLE_BITS
        self.order = step_order(DOUBLE_BITS)
        self._rows = rows
        self._table: Table[_Operation] = Table(3)
        self._known: dict[tuple[object, ...], _Slot] = {}

        n = tape.inputs
        self.size = 2 + 3 * n  # the number of slots. The first are filled by `write`
        self.length, left, *others = (_Slot(self, place) for place in range(self.size))
        self.starts, self.ends, self.slopes = others[:n], others[n : 2 * n], others[2 * n :]
        self._excess = excess(self, left).place
        self._known.clear()

    def record(self, operation: _Operation, *places: int) -> _Slot:
        """The slot that holds the result of an operation. No operation is recorded twice."""
        key = operation, *places
        if key not in self._known:
            self._table.add(operation, self.size, *places)
            self._known[key] = _Slot(self, self.size)
            self.size += 1
        return self._known[key]

    def number(self, value: float, exponent: int = 0) -> _Slot:
        return self.record(_Operation("number", fixed=(value, exponent)))

    def constant(self, node: int) -> _Slot:
        return self.record(_Operation("constant", has_place=True), node)

    def apply(self, node: Node, *arguments: _Slot) -> _Slot:
        operation = _Operation("apply", len(arguments), fixed=(Shape.of(node).node(),))
        return self.record(operation, *(argument.place for argument in arguments))

    def larger(self, a: _Slot, b: _Slot) -> _Slot:
        return self.record(_Operation("larger", 2), a.place, b.place)

    def smaller(self, a: _Slot, b: _Slot) -> _Slot:
        return self.record(_Operation("smaller", 2), a.place, b.place)

    def exceeds(self, a: _Slot, b: _Slot) -> _Slot:
        return self.record(_Operation("exceeds", 2), a.place, b.place)

    def first(self, node: int) -> _Slot:
        return self.record(_Operation("first", has_place=True), node)

    def variation(self, node: int, lowest: int) -> _Slot:
        return self.record(_Operation("variation_of_row", has_place=True, fixed=(lowest,)), self._rows[node])

    def write(self, f: Function, memory: str, trial: Step[Vector], left: Vector) -> Vector:
        """Write the loop that gives `excess(trial, left)`, with `size` vectors of memory."""

        def write_operation(operation: _Operation, places: Sequence[Whole]) -> None:
            target, *operands = places
            loaded = [Vector(f, f.load(memory, place)) for place in operands[: operation.slots]]
            action = getattr(trial, operation.action) if isinstance(operation.action, str) else operation.action
            result = action(*operation.fixed, *(operands[:1] if operation.has_place else loaded))
            f.store(memory, target, result.name)

        for place, value in enumerate([trial.length, left, *trial.starts, *trial.ends, *trial.slopes]):
            f.store(memory, place, value.name)
        self._table.write_loop(f, write_operation)
        return Vector(f, f.load(memory, self._excess))

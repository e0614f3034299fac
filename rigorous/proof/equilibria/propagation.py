"""Shrinking boxes without losing a zero, by passing ranges up and down an expression graph.

At a zero every node of the graph has a value, and each output has the value 0. A node's value is bounded by those of
its arguments, and also by those of the nodes that use it. Lemma 2 of docs/mathematics/zeros.md.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rigorous.fields.ball64 import BALL64
from rigorous.fields.expansion import number
from rigorous.kernels.tape import PI, Op
from rigorous.proof.equilibria.ranges import LINE, NOT_NEGATIVE, ZERO, Range
from rigorous.series.expression import Expression, variables
from rigorous.series.graph import nodes

# These only decide how much the boxes shrink.
_MOST_SWEEPS = 24  # each takes an iterated map about one step back
_MOST_SWEEPS_WITH_FUNCTIONS = 2  # an elementary function costs as much as a thousand products
_PROGRESS = 0.5  # a box gets another sweep if a node's range has shrunk to this part
_MOST_RANGES = 1 << 21  # in memory at one time

_Ranges = dict[Expression, Range]


def _constant(value: Fraction | str) -> Range:
    return Range.of(number(BALL64, value))


def _value(node: Expression, ranges: _Ranges) -> Range:
    """The range of a node, from those of its arguments."""
    if node.op is Op.CONSTANT:
        return _constant(node.detail)
    a, b = ranges[node.arguments[0]], ranges[node.arguments[-1]]
    match node.op:
        case Op.ADD:
            return a + b
        case Op.SUBTRACT:
            return a - b
        case Op.NEGATE:
            return -a
        case Op.SCALE:
            return a * _constant(node.detail)
        case Op.MULTIPLY:
            return a * b
        case Op.POWER:
            return a**node.detail
        case Op.FUNCTION if len(node.arguments) == 1:
            return a.apply(node.detail)
    return LINE


def _arguments(node: Expression, ranges: _Ranges) -> list[Range]:
    """Ranges of the first arguments of a node, from its own range and those of its other arguments."""
    if not node.arguments:
        return []
    value, a, b = ranges[node], ranges[node.arguments[0]], ranges[node.arguments[-1]]
    match node.op:
        case Op.ADD:
            return [value - b, value - a]
        case Op.SUBTRACT:
            return [value + b, a - value]
        case Op.NEGATE:
            return [-value]
        case Op.SCALE:
            return [value.factor(_constant(node.detail))]
        case Op.MULTIPLY if a is b:
            root = value.sqrt()
            return [(a & root) | (a & -root)]
        case Op.MULTIPLY:
            return [value.factor(b), value.factor(a)]
        case Op.POWER if node.detail == -1:
            return [value.reciprocal()]
        case Op.POWER if node.detail == Fraction(1, 2):
            return [value * value]
        case Op.POWER if node.detail.denominator > 1:
            return [NOT_NEGATIVE]
        case Op.FUNCTION if node.detail == "log":
            return [NOT_NEGATIVE]
        case Op.FUNCTION if node.detail in ("asin", "acos"):
            return [Range.between(-1, 1)]
        case Op.FUNCTION if node.detail == "sin":
            return [_zeros_of_sine(a, value.within(ZERO))]
    return []


def _zeros_of_sine(angle: Range, vanishes: np.ndarray) -> Range:
    """Where the sine vanishes, its argument is a whole multiple of π."""
    pi = _constant(PI)
    turns = angle * pi.reciprocal()
    whole = Range(np.ceil(turns.lo), np.floor(turns.hi))
    multiples = whole * pi
    lo = np.where(whole.is_empty(), np.inf, multiples.lo)
    hi = np.where(whole.is_empty(), -np.inf, multiples.hi)
    return Range(np.where(vanishes, lo, angle.lo), np.where(vanishes, hi, angle.hi))


class Propagation:
    """The graph of the equations `outputs` = 0 in so many variables."""

    def __init__(self, outputs: Sequence[Expression], dimension: int) -> None:
        self.outputs = outputs
        self.inputs = variables(dimension)
        self.nodes = nodes([*self.inputs, *outputs])
        has_functions = any(node.op is Op.FUNCTION for node in self.nodes)
        self.sweeps = _MOST_SWEEPS_WITH_FUNCTIONS if has_functions else _MOST_SWEEPS

    def narrowed(self, boxes: Range) -> Range:
        """For the box in each row, a part that holds all its zeros. If there are none, a side may be empty."""
        parts = boxes.copy()
        batch = max(1, _MOST_RANGES // len(self.nodes))
        for first in range(0, len(boxes), batch):
            self._narrow(parts[first : first + batch])
        return parts

    def _narrow(self, boxes: Range) -> None:
        """In place. What becomes of one box does not depend on the others."""
        rows = np.arange(len(boxes))
        ranges = {node: Range(np.full(len(rows), -np.inf), np.full(len(rows), np.inf)) for node in self.nodes}
        ranges |= {node: boxes[rows, axis] for axis, node in enumerate(self.inputs)}
        ranges |= {node: ranges[node] & ZERO for node in self.outputs}
        for _ in range(self.sweeps):
            before = dict(ranges)
            self._sweep(ranges)
            is_empty = np.any([ranges[node].is_empty() for node in self.nodes], axis=0)
            for axis, node in enumerate(self.inputs):
                boxes[rows, axis] = ranges[node]
            boxes[rows[is_empty]] = Range.between(np.inf, -np.inf)

            has_shrunk = np.any([ranges[node].width < _PROGRESS * before[node].width for node in self.nodes], axis=0)
            active = has_shrunk & ~is_empty
            if not active.any():
                return
            rows = rows[active]
            ranges = {node: values[active] for node, values in ranges.items()}

    def _sweep(self, ranges: _Ranges) -> None:
        for node in self.nodes:
            if node.op is not Op.INPUT:
                ranges[node] &= _value(node, ranges)
        for node in reversed(self.nodes):
            for argument, values in zip(node.arguments, _arguments(node, ranges), strict=False):
                ranges[argument] &= values

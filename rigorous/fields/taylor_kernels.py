"""Compiled interpreters of a tape for Taylor series in time, with eight orbits in the lanes of a vector.

One body serves both double fields. `work[node, order]` holds a vector in float64, and a vector of midpoints followed
by one of radii in ball64; the arithmetic below is chosen by that layout when the body is compiled.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit
from numba.extending import overload

from rigorous.fields.array import Array, stack
from rigorous.fields.ball64 import BALL64, TINY, UNIT, UP, check_hardware
from rigorous.fields.simd import LANES, absolute, broadcast, fma, load, store, vector
from rigorous.fields.tape import FUNCTIONS, ArrayRing, Expansion, Op, Tape, number

compiled = njit(cache=True, nogil=True, error_model="numpy")

_INPUT, _CONSTANT, _ADD, _SUBTRACT, _NEGATE, _SCALE, _MULTIPLY, _POWER, _FUNCTION = map(int, Op)


@lru_cache(maxsize=256)
def _program(tape: Tape) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows (op, a, b, p, q) for an exponent p/q or the p-th function; the constants as balls; the outputs.

    For a power, b is a spare row of the work array, which holds 1/a_0.
    """
    code, constants = np.zeros((len(tape.nodes), 5), np.int64), np.zeros((len(tape.nodes), 2))
    spare = len(tape.nodes)
    for i, (op, a, b, detail) in enumerate(tape.nodes):
        code[i, :3] = op, a, b
        if op in (Op.CONSTANT, Op.SCALE):
            constants[i] = number(BALL64, detail).parts
        elif op is Op.POWER:
            code[i, 2:] = spare, detail.numerator, detail.denominator
            spare += 1
        elif op is Op.FUNCTION:
            code[i, 3] = FUNCTIONS.index(detail)
    return code, constants, np.array(tape.outputs)


def _work(code: np.ndarray, *shape: int) -> np.ndarray:
    """A zeroed work array that starts on a cache line. An odd number of orders spreads its rows over the cache."""
    shape = (len(code) + int(np.sum(code[:, 0] == _POWER)), shape[0] | 1, *shape[1:])
    memory = np.zeros(math.prod(shape) + LANES)
    return memory[-memory.ctypes.data // 8 % LANES :][: math.prod(shape)].reshape(shape)


def _by_layout(plain: Any, balls: Any) -> Any:
    """A function that compiles to `plain` or `balls`, by the kind of its first argument: work array or number."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError("only compiled code can call this")

    def select(*arguments: Any) -> Any:
        return plain if arguments[0] == vector or getattr(arguments[0], "ndim", 0) == 3 else balls

    overload(function, jit_options={"forceinline": True, "error_model": "numpy"}, strict=False)(select)
    return function


def _ball_put(work: Any, slot: int, x: Any) -> None:
    store(work, 2 * LANES * slot, x[0])
    store(work, 2 * LANES * slot + LANES, x[1])


def _ball_add(x: Any, y: Any) -> Any:
    total = x[0] + y[0]
    return total, fma(absolute(total), broadcast(UNIT), x[1] + y[1]) * broadcast(UP)


def _ball_multiply(x: Any, y: Any) -> Any:
    product = x[0] * y[0]
    radius = fma(absolute(x[0]), y[1], fma(x[1], absolute(y[0]) + y[1], absolute(product) * broadcast(UNIT)))
    return product, fma(radius, broadcast(UP), broadcast(TINY))


def _ball_over(x: Any, whole: float) -> Any:
    quotient = x[0] / broadcast(whole)
    radius = fma(absolute(quotient), broadcast(UNIT), x[1] / broadcast(whole))
    return quotient, fma(radius, broadcast(UP), broadcast(TINY))


def _plain_dot(work: Any, a: int, b: int, terms: int, weight: float, slope: float) -> Any:
    total = other = broadcast(0.0)
    if weight == 1 and slope == 0:
        for j in range(0, terms - 1, 2):
            total = fma(load(work, LANES * (a + j)), load(work, LANES * (b - j)), total)
            other = fma(load(work, LANES * (a + j + 1)), load(work, LANES * (b - j - 1)), other)
        if terms & 1:
            total = fma(load(work, LANES * (a + terms - 1)), load(work, LANES * (b - terms + 1)), total)
        return total + other
    for j in range(terms):
        total = fma(load(work, LANES * (a + j)) * broadcast(weight + slope * j), load(work, LANES * (b - j)), total)
    return total


def _ball_dot(work: Any, a: int, b: int, terms: int, weight: float, slope: float) -> Any:
    """The weights are exact whole numbers. They multiply last, so that no underflow is amplified by a large factor."""
    total = size = radius = broadcast(0.0)
    for j in range(terms):
        x, y, w = _get(work, a + j), _get(work, b - j), broadcast(weight + slope * j)
        product = x[0] * y[0]
        total = fma(product, w, total)
        size = fma(absolute(product), absolute(w), size)
        radius = fma(fma(absolute(x[0]), y[1], x[1] * (absolute(y[0]) + y[1])), absolute(w), radius)
    radius = fma(size, broadcast((terms + 2) * UNIT), radius)
    return total, fma(radius, broadcast(1 + (2 * terms + 16) * UNIT), broadcast(TINY))


_get = _by_layout(
    lambda work, slot: load(work, LANES * slot),
    lambda work, slot: (load(work, 2 * LANES * slot), load(work, 2 * LANES * slot + LANES)),
)
_put = _by_layout(lambda work, slot, x: store(work, LANES * slot, x), _ball_put)
_number = _by_layout(lambda work, m, r: broadcast(m), lambda work, m, r: (broadcast(m), broadcast(r)))
_add = _by_layout(lambda x, y: x + y, _ball_add)
_negate = _by_layout(lambda x: broadcast(-0.0) - x, lambda x: (broadcast(-0.0) - x[0], x[1]))
_multiply = _by_layout(lambda x, y: x * y, _ball_multiply)
_over = _by_layout(lambda x, whole: x * broadcast(1 / whole), _ball_over)
# Σ_j (weight + slope·j) work[a + j] work[b − j]
_dot = _by_layout(_plain_dot, _ball_dot)


@compiled
def _series(code: Any, constants: Any, outputs: Any, work: Any, scale: Any, order: int) -> None:
    """Fill in the orders from 1 on, given order 0 of every node."""
    stride, factor = work.shape[1], _get(scale, 0)
    for k in range(1, order + 1):
        for i in range(len(outputs)):
            _put(work, i * stride + k, _over(_multiply(_get(work, outputs[i] * stride + k - 1), factor), float(k)))
        for i in range(len(outputs), len(code) if k < order else 0):
            op, a, b, y = code[i, 0], code[i, 1] * stride, code[i, 2] * stride, i * stride
            if op == _MULTIPLY:
                part = _dot(work, a, b + k, k + 1, 1.0, 0.0)
            elif op == _ADD:
                part = _add(_get(work, a + k), _get(work, b + k))
            elif op == _SUBTRACT:
                part = _add(_get(work, a + k), _negate(_get(work, b + k)))
            elif op == _SCALE:
                part = _multiply(_get(work, a + k), _number(work, constants[i, 0], constants[i, 1]))
            elif op == _NEGATE:
                part = _negate(_get(work, a + k))
            elif op == _POWER:
                p, q = code[i, 3], code[i, 4]
                total = _dot(work, a + 1, y + k - 1, k, float(p + q - q * k), float(p + q))
                part = _over(_multiply(total, _get(work, b)), float(q * k))
            elif op == _FUNCTION:
                part = _over(_dot(work, a + 1, b + k - 1, k, 1.0, 1.0), float(k))
            else:
                continue
            _put(work, y + k, part)


@compiled
def _ball_batch(code: Any, constants: Any, outputs: Any, work: Any, first: Any, scales: Any, result: Any) -> None:
    for group in range(len(first)):
        for i in range(len(work)):
            _put(work, i * work.shape[1], _get(first[group], i))
        _series(code, constants, outputs, work, scales[group], result.shape[2] - 1)
        for i in range(len(outputs)):
            for k in range(result.shape[2]):
                _put(result[group], i * result.shape[2] + k, _get(work, i * work.shape[1] + k))


def ball_series(tape: Tape, start: Array, scale: Array, order: int) -> tuple[np.ndarray, np.ndarray]:
    """`Field.taylor` in ball64. Order 0 is computed outside the kernel, so its functions never come from libm."""
    check_hardware()
    code, constants, outputs = _program(tape)
    count = len(start)
    lanes = np.arange(-(-count // LANES) * LANES).clip(max=count - 1)
    expansion = Expansion(tape, ArrayRing(scale))
    expansion.push(list(start.T))
    reciprocals = [expansion.reciprocal(node.a) for node in tape.nodes if node.op is Op.POWER]

    def grouped(rows: Array) -> np.ndarray:
        values = np.stack(rows[:, lanes].parts, 1).reshape(len(rows), 1, 2, -1, LANES)
        return np.ascontiguousarray(np.moveaxis(values, 3, 0))

    first = grouped(stack([series[0] for series in expansion.parts] + reciprocals))
    result = np.empty((len(first), tape.inputs, order + 1, 2, LANES))
    _ball_batch(code, constants, outputs, _work(code, order + 1, 2, LANES), first, grouped(scale[None]), result)
    middle, radius = result.transpose(3, 2, 0, 4, 1).reshape(2, order + 1, -1, tape.inputs)[:, :, :count]
    return middle, radius


@compiled
def _function(index: int, x: float) -> float:
    """The function at this place in FUNCTIONS."""
    if index <= 3:
        return np.exp(x) if index == 1 else np.log(x) if index == 2 else np.sin(x)
    if index <= 6:
        return np.cos(x) if index == 4 else np.tan(x) if index == 5 else np.sinh(x)
    return np.cosh(x) if index == 7 else np.tanh(x) if index == 8 else np.arctan(x)


@compiled
def _order_zero(code: Any, constants: Any, work: Any) -> None:
    stride = work.shape[1]
    for i in range(len(code)):
        op, a, b = code[i, 0], code[i, 1], code[i, 2]
        x, y = _get(work, a * stride), _get(work, b * stride)
        if op == _POWER:
            _put(work, b * stride, broadcast(1.0) / x)
            for lane in range(LANES):
                work[i, 0, lane] = work[a, 0, lane] ** (code[i, 3] / code[i, 4])
        elif op == _FUNCTION:
            for lane in range(LANES):
                work[i, 0, lane] = _function(code[i, 3], work[a, 0, lane])
        elif op in (_CONSTANT, _SCALE):
            _put(work, i * stride, broadcast(constants[i, 0]) * (x if op == _SCALE else broadcast(1.0)))
        elif op != _INPUT:
            _put(
                work,
                i * stride,
                x * y if op == _MULTIPLY else x + y if op == _ADD else x - y if op == _SUBTRACT else _negate(x),
            )


@compiled
def _advance(
    code: Any, constants: Any, outputs: Any, work: Any, states: Any, lefts: Any, order: int, fraction: float
) -> int:
    """Fill in the rows of `states` and `lefts` after the first, and return how many steps the slowest orbit took."""
    count, n = states.shape[1:]
    ones, step, most = np.ones((1, 1, LANES)), np.zeros(LANES), 0
    taken = np.zeros(count, np.int64)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(LANES):
            for i in range(n):
                work[i, 0, lane] = states[0, first + min(lane, used - 1), i]
        for row in range(1, len(states)):
            _order_zero(code, constants, work)
            _series(code, constants, outputs, work, ones, order)
            for lane in range(used):
                before, last, left = 0.0, 0.0, lefts[row - 1, first + lane]
                for i in range(n):
                    size = max(1.0, abs(work[i, 0, lane]))
                    before = max(before, abs(work[i, order - 1, lane]) / size)
                    last = max(last, abs(work[i, order, lane]) / size)
                length = fraction / max(before ** (1 / (order - 1)), last ** (1 / order))
                step[lane] = left if length >= abs(left) else left - (left - math.copysign(length, left))
            for i in range(n):
                x = _get(work, i * work.shape[1] + order)
                for k in range(order - 1, -1, -1):
                    x = fma(x, load(step, 0), _get(work, i * work.shape[1] + k))
                _put(work, i * work.shape[1], x)
            flying = False
            for lane in range(used):
                orbit = first + lane
                left, fine = lefts[row - 1, orbit], step[lane] != 0
                for i in range(n):
                    fine &= math.isfinite(work[i, 0, lane])
                for i in range(n):
                    states[row, orbit, i] = (
                        states[row - 1, orbit, i] if left == 0 else work[i, 0, lane] if fine else np.nan
                    )
                lefts[row, orbit] = left - step[lane] if fine else left
                flying |= fine and lefts[row, orbit] != 0
                taken[orbit] = row
            most = max(most, row)
            if not flying:
                break
    for orbit in range(count):
        for row in range(taken[orbit] + 1, most + 1):
            lefts[row, orbit] = lefts[row - 1, orbit]
            for i in range(n):
                states[row, orbit, i] = states[row - 1, orbit, i]
    return most


def advance(
    tape: Tape, state: Array, left: Array, steps: int, order: int, fraction: float
) -> tuple[np.ndarray, np.ndarray]:
    """`Field.advance` in float64."""
    code, constants, outputs = _program(tape)
    states, lefts = np.empty((steps + 1, *state.shape)), np.empty((steps + 1, len(state)))
    states[0], lefts[0] = state.parts[0], left.parts[0]
    taken = _advance(code, constants, outputs, _work(code, order + 1, LANES), states, lefts, order, fraction)
    return states[: taken + 1], lefts[: taken + 1]

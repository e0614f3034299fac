"""When a floating-point Taylor step is too long. No guarantee rests on this.

Jorba and Zou's rule proposes a step from the last two coefficients of the state. They say nothing when they happen to
be tiny, as ahead of a pulse or at a flat start. So the step is halved until it passes two checks:

1. Nothing can hide inside it. The terms of the equations that can rise steeply are *watched*: their own series must
   vary only moderately over the step, however little they add to the state at its start.
2. The Taylor polynomial solves the equations at the end of the step, up to rounding errors.

The checks are written once, against `Step`. The compiled kernel of float64 and the loop of the other fields supply it.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Protocol, Self, TypeVar

from rigorous.kernels.tape import Node, Op, Tape
from rigorous.kernels.watches import STEEP_DEGREE, Role, Watch, companions, node_degrees, watches

# A step shorter than this share of the time left barely registers on the clock, in doubles.
_SHORTEST_SHARE = 2.0**-50
# The argument of a power keeps a quarter of its distance from 0, and that of tanh from its switch.
_APPROACH = 0.75
# The defect at the end of a step may be 2⁴ roundings of the state. The error of the step is about 1/order of that.
_DEFECT_BITS = 4
# A variable far below those that drive it may lose 8 bits more of its own size, which spares ordinary flights halvings.
_OWN_BITS = 8
# A flat start has no relative accuracy at any step, so a step below this share of the time left need not have one.
_BRIEF_BITS = 24
# The defect may also be 2³ times the first-order estimate of the rounding error of the equations.
_NOISE_BITS = 3
# A base or a factor may vary by 2¹³ of its own roundings, or a flight would stall where it vanishes.
_BRANCH_BITS = 13
# A number this many bits below the rounding error of 1 counts as nothing. For doubles that is where underflow begins.
_SPARE_BITS = 954


def step_order(bits: int) -> int:
    """The Taylor order at which a step of 1/e² of the radius of convergence leaves only rounding errors."""
    return math.ceil(bits * math.log(2) / 2) + 1


def step_fraction(order: int) -> float:
    """The part of the estimated radius of convergence that a step covers (Jorba and Zou's rule)."""
    return math.exp(-2 - 0.7 / (order - 1))


class Real(Protocol):
    """A floating-point number, or a vector of them with one orbit in each lane."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __abs__(self) -> Self: ...


R = TypeVar("R", bound=Real)


def _abs(x: R) -> R:
    """abs, in a form whose type a checker can follow."""
    return x.__abs__()


class Step(Protocol[R]):
    """A step on trial: the series of a tape's nodes at its start, and the arithmetic of its field."""

    tape: Tape
    bits: int
    order: int
    length: R  # positive
    starts: list[R]
    ends: list[R]
    slopes: list[R]  # of the Taylor polynomials, at the end

    def number(self, value: float, exponent: int = 0) -> R:
        """value · 2^exponent."""

    def constant(self, node: int) -> R:
        """The number that a CONSTANT or SCALE node holds."""

    def apply(self, node: Node, *arguments: R) -> R:
        """The value of a POWER or FUNCTION node."""

    def larger(self, a: R, b: R) -> R:
        """a if a > b, else b. So a NaN in `a` is ignored."""

    def smaller(self, a: R, b: R) -> R:
        """a if a < b, else b."""

    def exceeds(self, a: R, b: R) -> R:
        """1 if a > b, else 0."""

    def first(self, node: int) -> R:
        """The value of a watched node at the start."""

    def variation(self, node: int, lowest: int) -> R:
        """Σ |a_k| length^k over the orders from `lowest` on, for the series a of a watched node."""


def _values(step: Step[R]) -> list[R]:
    """Every node at the end of the step."""
    values = list(step.ends)
    for index, node in enumerate(step.tape.nodes[len(values) :], len(values)):
        if node.op is Op.CONSTANT:
            values.append(step.constant(index))
        elif node.op is Op.ADD:
            values.append(values[node.a] + values[node.b])
        elif node.op is Op.SUBTRACT:
            values.append(values[node.a] - values[node.b])
        elif node.op is Op.NEGATE:
            values.append(-values[node.a])
        elif node.op is Op.SCALE:
            values.append(values[node.a] * step.constant(index))
        elif node.op is Op.MULTIPLY:
            values.append(values[node.a] * values[node.b])
        else:
            values.append(step.apply(node, *(values[i] for i in node.operands)))
    return values


def _noise(step: Step[R], values: Sequence[R], sizes: Sequence[R]) -> list[R]:
    """The rounding error of every node, to first order and in units of one rounding, for inputs of these sizes."""
    noise = list(sizes)
    degrees = node_degrees(step.tape)
    rounding = step.number(1, _NOISE_BITS - step.bits)
    underflow = step.number(1, -_range(step))
    last_factor = max((watch.node for watch in watches(step.tape) if watch.role is Role.FACTOR), default=0)
    for index, (op, a, b, detail) in enumerate(step.tape.nodes[len(noise) :], len(noise)):
        if op is Op.CONSTANT:
            noise.append(_abs(values[index]))
        elif op in (Op.ADD, Op.SUBTRACT):
            noise.append(noise[a] + noise[b])
        elif op is Op.NEGATE:
            noise.append(noise[a])
        elif op is Op.SCALE:
            noise.append(noise[a] * _abs(step.constant(index)))
        elif op is Op.MULTIPLY:
            size = _abs(values[a])
            if degrees[a] and degrees[b] and index <= last_factor:  # a factor that is exactly 0 has an error too
                size += noise[a] * rounding
            noise.append(size * noise[b] + _abs(values[b]) * noise[a])
        elif op is Op.POWER:
            growth = step.number(max(abs(float(detail)), 1.0))
            noise.append(_abs(values[index]) * growth * (noise[a] / _abs(values[a])))
        else:
            noise.append(_abs(values[index]) + _abs(values[b]) * noise[a])
        if op > Op.MULTIPLY or (op is Op.MULTIPLY and degrees[index] >= STEEP_DEGREE):
            noise[index] += underflow  # a large factor may bring such a term back into range
    return noise


def _range(step: Step[R]) -> int:
    """The binary exponent beyond which a number counts as nothing, or as overflowing."""
    return step.bits + _SPARE_BITS


def _largest(step: Step[R], numbers: Iterable[R]) -> R:
    """The largest of 0 and the numbers that are not NaN."""
    return reduce(lambda most, number: step.larger(number, most), numbers, step.number(0))


def _cut_excess(step: Step[R], y: int, x: int, noise: R) -> R:
    """Positive unless y keeps away from 0 or x stays positive, so that atan2(y, x) does not reach its cut."""
    degrees = node_degrees(step.tape)
    y_variation, x_variation = (step.variation(node, 1) if degrees[node] else step.number(0) for node in (y, x))
    blur = noise * step.number(1, _NOISE_BITS - step.bits)
    approach = step.number(_APPROACH)
    return step.smaller(y_variation + blur - _abs(step.first(y)) * approach, x_variation - step.first(x) * approach)


def _watch_excess(step: Step[R], watch: Watch, values: Sequence[R], noise: R) -> R:
    """By how much a watched node varies more than it may."""
    if watch.role is Role.CUT:
        return _cut_excess(step, watch.node, watch.second, noise)
    size = _abs(step.first(watch.node))
    variation = step.variation(watch.node, 1)
    swing = step.order / 5  # the series of exp(swing·t) has converged to half the digits at t = 1
    if watch.role is Role.ANGLE:
        return variation - step.number(swing)
    if watch.role is Role.ELLIPTIC:  # the poles are more than 1/√(1 + |m|) away from the real axis
        return variation * variation * (step.number(1) + _abs(values[watch.second])) - step.number(1)
    if watch.role is Role.EXPONENT:
        # Until the argument is within this range, the exponential or its reciprocal counts as nothing.
        dormant = size - step.number(_range(step) * math.log(2))
        return variation - step.larger(dormant, step.number(swing))
    if watch.role in (Role.SWITCH, Role.TANGENT):
        return variation - step.larger(size * step.number(_APPROACH), step.number(1))
    blur = noise * step.number(1, _BRANCH_BITS - step.bits)
    if watch.role is Role.BASE:
        allowed = size * step.number(min(_APPROACH, swing / watch.power)) + blur
        overflowing = size - step.number(1, _range(step) * 2 // 3)
        return step.smaller(-overflowing, variation - allowed)
    # The upper half of a factor's orders must not outweigh the lower half, or the product loses its leading terms.
    upper = step.variation(watch.node, step.order // 2)
    return upper - (size + variation - upper + blur + step.number(1, -_range(step)))


def _defect_excesses(step: Step[R], values: Sequence[R], noise: Sequence[R], left: R) -> Iterable[R]:
    """For each variable, by how much its polynomial misses the equation at the end by more than rounding explains."""
    groups = companions(step.tape)
    one = step.number(1)
    nothing = step.number(1, -_range(step)) / step.smaller(step.length, one)
    everything = step.number(1, _range(step))
    is_brief = step.exceeds(left * step.number(1, -_BRIEF_BITS), step.length)
    scales = {}
    for group in dict.fromkeys(groups):
        size = _largest(step, (noise[variable] for variable in sorted(group)))
        scales[group] = step.smaller(size, one)
    tolerance = step.number(1, _DEFECT_BITS - step.bits) / step.length
    for variable, output in enumerate(step.tape.outputs):
        own_scale = noise[variable] * step.number(1, _OWN_BITS) + is_brief
        allowed = (noise[variable] + step.smaller(scales[groups[variable]], own_scale)) * tolerance
        allowed += noise[output] * step.number(1, _NOISE_BITS - step.bits) + nothing
        yield _abs(values[output] - step.slopes[variable]) - step.smaller(allowed, everything)


def excess(step: Step[R], left: R) -> R:
    """Positive if the step is too long, and otherwise 0. `left` is the length of the time left to fly.

    A base or a factor that passes through 0 would ask for ever shorter steps, so they cannot ask for less than a
    share of `left`. The other checks can: a step that then vanishes ends the flight with an error.
    """
    shortest = left * step.number(_SHORTEST_SHARE)
    values = _values(step)
    sizes = [step.larger(_abs(start), _abs(end)) for start, end in zip(step.starts, step.ends, strict=True)]
    noise = _noise(step, values, sizes)
    excesses = list(_defect_excesses(step, values, noise, left))
    for watch in watches(step.tape):
        over = _watch_excess(step, watch, values, noise[watch.node])
        if watch.role in (Role.BASE, Role.FACTOR):
            over = step.smaller(step.length - shortest, over)
        excesses.append(over)
    return _largest(step, excesses)

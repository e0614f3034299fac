"""Adaptive Taylor steps in float64, written out as vector instructions with one orbit in each lane."""

import math
import sys
from collections.abc import Sequence
from functools import partial

from rigorous.kernels.llvm import Function, Place, Vector, spare_registers
from rigorous.kernels.ring_code import Doubles, Number, plain_function
from rigorous.kernels.rounding import DOUBLE_BITS
from rigorous.kernels.steps import excess, step_order
from rigorous.kernels.steps_table import RecordedChecks
from rigorous.kernels.tape import Node, Tape
from rigorous.kernels.taylor_code import Recurrences
from rigorous.kernels.taylor_table import TabledRecurrences, recurrences

_MOST_TRIES = 64  # so many halvings take any step below the rounding error of the time
_LONGEST_IN_UNITS = 2.0**26  # the time left, so that every step is within this factor of the unit of time

# Read as a whole number, the bits of a positive double x are about (log₂ x + _BIAS) · _BINADE.
_BIAS = 1023.0
_BINADE = 2.0**52
# That line is up to 0.086 below the logarithm. On the way back, half of this is taken off the bias.
_CENTERED_BIAS = 1022.957
_LONGEST_RADIUS_BITS = 1000.0  # where the last orders vanish, the radius is still a finite double


def _larger(f: Function, a: str, b: str) -> str:
    return f.select(f.op("fcmp ogt", a, b), a, b)


def _smaller(f: Function, a: str, b: str) -> str:
    return f.select(f.op("fcmp olt", a, b), a, b)


def _to_bits(f: Function, x: str) -> str:
    return f.emit(f"bitcast {f.vector} {x} to {f.bits}")


def _from_bits(f: Function, bits: str) -> str:
    return f.emit(f"bitcast {f.bits} {bits} to {f.vector}")


class _Trial:
    """Writes a step of the signed `time` along the series in %work, whose time is in `unit`s. It is a `steps.Step`."""

    def __init__(self, code: Recurrences, time: str, unit: str) -> None:
        self.code = code
        self.f = code.f
        self.tape = code.tape
        self._per_unit = self.f.op("fdiv", self.f.constant(1.0), unit)
        self._time = self.f.op("fmul", time, self._per_unit)
        self.bits = DOUBLE_BITS
        self.order = step_order(DOUBLE_BITS)
        self.length = abs(Vector(self.f, time))
        self.ends: list[Vector] = []
        self.slopes: list[Vector] = []
        at_once = spare_registers(self.f.lanes) // 2  # polynomials, whose values and slopes stay in registers
        for first in range(0, self.tape.inputs, at_once):
            self._evaluate(range(first, min(first + at_once, self.tape.inputs)))
        self.starts = [Vector(self.f, self.f.load(code.at(0), i)) for i in range(self.tape.inputs)]

    def _evaluate(self, variables: range) -> None:
        """Horner's rule for some variables' polynomials and their derivatives."""
        f = self.f
        count = len(variables)

        def horner(step: str, carried: list[str]) -> list[str]:
            row = self.code.at(f.emit(f"sub i64 %order, {step}"))
            values, slopes = carried[:count], carried[count:]
            slopes = [f.fma(slope, self._time, value) for slope, value in zip(slopes, values, strict=True)]
            values = [f.fma(value, self._time, f.load(row, i)) for i, value in zip(variables, values, strict=True)]
            return values + slopes

        _, results = f.loop(0, f.emit("add i64 %order, 1"), horner, [f.constant(0.0)] * (2 * count))
        self.ends += [Vector(f, name) for name in results[:count]]
        self.slopes += [Vector(f, name) * Vector(f, self._per_unit) for name in results[count:]]

    def number(self, value: float, exponent: int = 0) -> Vector:
        return Vector(self.f, self.f.constant(math.ldexp(value, exponent)))

    def constant(self, node: Place) -> Vector:
        return Vector(self.f, self.code.ring.constant(node)[0])

    def apply(self, node: Node, *arguments: Vector) -> Vector:
        return Vector(self.f, plain_function(self.f, node, *(x.name for x in arguments))[0][0])

    def larger(self, a: Vector, b: Vector) -> Vector:
        return Vector(self.f, _larger(self.f, a.name, b.name))

    def smaller(self, a: Vector, b: Vector) -> Vector:
        return Vector(self.f, _smaller(self.f, a.name, b.name))

    def exceeds(self, a: Vector, b: Vector) -> Vector:
        f = self.f
        return Vector(f, f.select(f.op("fcmp ogt", a.name, b.name), f.constant(1.0), f.constant(0.0)))

    def first(self, node: Place) -> Vector:
        return Vector(self.f, self.f.load("%work", node))

    def variation(self, node: int, lowest: int) -> Vector:
        source = self.code.source[node]
        assert source is not None
        return self.variation_of_row(lowest, self.code.rows[source])

    def variation_of_row(self, lowest: int, place: Place) -> Vector:
        f = self.f
        length = f.intrinsic("fabs", self._time)

        def horner(step: str, carried: list[str]) -> list[str]:
            row = self.code.at(f.emit(f"sub i64 {self.order - 1}, {step}"))
            magnitude = f.intrinsic("fabs", f.load(row, place))
            return [f.fma(carried[0], length, magnitude)]

        _, (total,) = f.loop(0, str(self.order - lowest), horner, [f.constant(0.0)])
        for _ in range(lowest):
            total = f.op("fmul", total, length)
        return Vector(f, total)


def _excess(trial: _Trial, left: Vector) -> Vector:
    """Write `steps.excess` out, or for a long tape a loop over a table of its operations."""
    code = trial.code
    if not isinstance(code, TabledRecurrences):
        return excess(trial, left)
    rows = {node: code.rows[source] for node, source in enumerate(code.source) if source in code.rows}
    checks = RecordedChecks(code.tape, rows)
    code.spare = max(code.spare, checks.size)
    return checks.write(code.f, code.spare_memory(), trial, left)


def _time_unit(f: Function, left: str) -> str:
    """A power of two in which the series neither overflow nor underflow, however fast or slow the equations are."""
    longest = f.intrinsic("fabs", left)
    least = f.op("fmul", longest, f.constant(1 / _LONGEST_IN_UNITS))
    unit = _larger(f, least, _smaller(f, longest, f.constant(1.0)))
    is_normal = f.op("fcmp oge", unit, f.constant(sys.float_info.min))  # an orbit that has arrived has no time left
    unit = f.select(is_normal, unit, f.constant(1.0))
    bits = _to_bits(f, unit)
    exponent_mask = _to_bits(f, f.constant(math.inf))
    return _from_bits(f, f.emit(f"and {f.bits} {bits}, {exponent_mask}"))


def _proposed_length(code: Recurrences, state: Sequence[str]) -> str:
    """%fraction of the radius of convergence that the last two orders suggest. A double's bits serve as its log."""
    f = code.f
    one = f.constant(1.0)
    weights = [f.op("fdiv", one, _larger(f, f.intrinsic("fabs", x), one)) for x in state]
    rate = f.constant(-_LONGEST_RADIUS_BITS)  # log₂ of 1/radius
    for k in f.emit("sub i64 %order, 1"), "%order":
        size = f.constant(0.0)
        for i, weight in enumerate(weights):
            modulus = f.intrinsic("fabs", f.load(code.at(k), i))
            size = _larger(f, f.op("fmul", modulus, weight), size)
        bits = f.emit(f"sitofp {f.bits} {_to_bits(f, size)} to {f.vector}")
        logarithm = f.fma(bits, f.constant(1 / _BINADE), f.constant(-_BIAS))
        rate = _larger(f, f.op("fdiv", logarithm, f.real(k)), rate)
    biased = f.fma(rate, f.constant(-_BINADE), f.constant(_CENTERED_BIAS * _BINADE))
    radius = _from_bits(f, f.emit(f"fptosi {f.vector} {biased} to {f.bits}"))
    return f.op("fmul", radius, f.broadcast("%fraction"))


def _accepted_step(code: Recurrences, proposed: str, left: str, unit: str, ends: str) -> str:
    """Halve each lane's step until it passes the checks. Returns its signed time, and stores the state at `ends`."""
    f = code.f
    zero = f.constant(0.0)
    longest = f.intrinsic("fabs", left)

    def attempt(_: str, carried: list[str]) -> list[str]:
        length, _, _ = carried
        rest = f.op("fsub", left, f.intrinsic("copysign", length, left))
        time = f.op("fsub", left, rest)  # so that the step and the rest add up exactly
        trial = _Trial(code, time, unit)
        for i, end in enumerate(trial.ends):
            f.store(ends, i, end.name)
        over = _excess(trial, Vector(f, longest)).name
        over = f.select(f.op("fcmp oeq", time, zero), zero, over)
        length = f.select(f.op("fcmp ogt", over, zero), f.op("fmul", length, f.constant(0.5)), length)
        return [length, time, over]

    def is_too_long(carried: list[str]) -> str:
        _, _, over = carried
        return f.op("fcmp ogt", over, zero)

    first = [_smaller(f, proposed, longest), zero, f.constant(1.0)]  # the length, the time and the excess
    _, (_, time, _) = f.loop(0, str(_MOST_TRIES), attempt, first, is_too_long)
    return time


def _write_swings(code: Recurrences, swings: str, length: str) -> None:
    """Horner's rule for each variable's Σ |c_k| length^k over 1 ≤ k ≤ %swing_order, in `swings`, which start as 0."""
    f = code.f

    def horner(step: str, _: list[str]) -> None:
        row = code.at(f.emit(f"sub i64 %swing_order, {step}"))
        for i in range(code.tape.inputs):
            total = f.op("fadd", f.load(swings, i), f.intrinsic("fabs", f.load(row, i)))
            f.store(swings, i, f.op("fmul", total, length))

    f.loop(0, "%swing_order", horner)


def _write_step(code: Recurrences, group: str, index: str, _: list[str]) -> list[str]:
    """One step from a row to the next. Returns the time left of the orbits that still fly, and 0 for the others."""
    f = code.f
    n = code.tape.inputs
    zero = f.constant(0.0)
    first_group = f.emit(f"mul i64 {index}, %stride")
    place = f.emit(f"add i64 {first_group}, {group}")
    row = f.offset("%rows", place, n + 1)
    following = f.offset(row, "%stride", n + 1)
    state = [f.load(row, i) for i in range(n)]
    left = f.load(row, n)

    unit = _time_unit(f, left)

    def elementary(node: Node, _: Place, arguments: Sequence[Number]) -> list[Number]:
        return plain_function(f, node, *(x for (x,) in arguments))

    code.series([(x,) for x in state], elementary, (unit,))
    proposed = f.op("fmul", _proposed_length(code, state), unit)
    time = _accepted_step(code, proposed, left, unit, following)
    _write_swings(code, f.offset("%swings", place, n), f.intrinsic("fabs", f.op("fdiv", time, unit)))

    ends = [f.load(following, i) for i in range(n)]
    check = zero  # it stays 0 if every end is finite
    for end in ends:
        check = f.fma(end, zero, check)
    is_finite = f.op("fcmp oeq", check, zero)
    took_time = f.op("fcmp one", time, zero)
    moved = f.emit(f"and {f.mask} {is_finite}, {took_time}")
    arrived = f.op("fcmp oeq", left, zero)
    for i, end in enumerate(ends):
        start = f.load(code.at(0), i)
        end_or_nan = f.select(moved, end, f.constant(math.nan))
        f.store(following, i, f.select(arrived, start, end_or_nan))
    rest = f.op("fsub", left, time)
    f.store(following, n, f.select(moved, rest, left))
    return [f.select(moved, rest, zero)]


def write_steps(tape: Tape, lanes: int, _: bool) -> Recurrences:
    """A row of %rows has, for each group, the state and the time left. Each step writes %stride groups further on.

    %swings has a row for each step, with a number for each variable. With a %swing_order of 0 it is not touched.
    """
    f = Function(
        lanes,
        constants="ptr",
        work="ptr",
        rows="ptr",
        taken="ptr",
        groups="i64",
        order="i64",
        steps="i64",
        stride="i64",
        fraction="double",
        swings="ptr",
        swing_order="i64",
    )
    code = recurrences(tape, Doubles(f))
    n = tape.inputs

    def is_flying(carried: list[str]) -> str:
        return f.op("fcmp one", carried[0], f.constant(0.0))

    def fly_group(group: str, _: list[str]) -> None:
        left = f.load(f.offset("%rows", group, n + 1), n)
        count, _ = f.loop(0, "%steps", partial(_write_step, code, group), [left], is_flying)
        f.store(f.offset("%taken", group), 0, f.real(count))

    f.loop(0, "%groups", fly_group)
    return code

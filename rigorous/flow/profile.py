"""A section's function g along steps of a flight, as a series, and how far that series can be believed.

The last terms of a series say nothing of a pulse that has underflowed, or of a power above its order. So every node of
g's graph is looked at: a step is short enough only if no argument of a function moves far on it, and no product loses
much to truncation. These are estimates.
"""

from typing import NamedTuple

import numpy as np

from rigorous.fields import FLOAT64, Array, stack
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.flow.roots import Shape, shapes
from rigorous.flow.section import NOISE_BITS, Section, signs
from rigorous.kernels.tape import ANGLE_BY_X, ELLIPTIC, Node, Op, Tape

_ORDER = 20  # of g's series in every field: it only isolates roots, and g itself then locates them
_TRUSTED = 1e-4  # a series whose error is a larger share of its size is not believed at all
_STRIDE = 1 / 3  # the share of its distance from a singularity by which an argument may move on a step
_ENTIRE = 6.0  # that distance for exp, sin and their like, which have no singularity
_OUT_OF_RANGE = 750.0  # beyond ± this, exp overflows or underflows in doubles
_POLE_WIDTH = 2.0**-42  # nearer to a pole than this, relative to the argument's terms, doubles say little of g


class Profile(NamedTuple):
    """For each step the `Shape` of g, and the sign of g at its end, which is 0 within the noise."""

    shape: np.ndarray
    sign: np.ndarray


def _node_series(tape: Tape, series: Array) -> list[list[Array]]:
    """The series of every node of a tape, from those of its inputs, of shape (order + 1, count, n)."""
    expansion = Expansion(tape, ArrayRing(series[0, :, 0]))
    for coefficients in series:
        expansion.push(list(coefficients.T))
    return expansion.parts


def _rounding_errors(tape: Tape, values: list[Array], scales: np.ndarray) -> list[np.ndarray]:
    """The error of each node, in units of roundoff, if the inputs have errors of `scales` units."""
    sizes = [np.abs(value.estimate()) for value in values]
    roundoff = 2.0 ** (NOISE_BITS - values[0].field.bits)
    errors: list[np.ndarray] = []
    for index, (op, a, b, detail) in enumerate(tape.nodes):
        if op is Op.INPUT:
            inherited = scales[:, index]
        elif op is Op.CONSTANT:
            inherited = np.zeros(len(scales))
        elif op in (Op.ADD, Op.SUBTRACT):
            inherited = errors[a] + errors[b]
        elif op is Op.NEGATE:
            inherited = errors[a]
        elif op is Op.SCALE:
            inherited = errors[a] * abs(FLOAT64.array(detail).estimate())
        elif op is Op.MULTIPLY:
            inherited = errors[a] * (sizes[b] + errors[b] * roundoff) + errors[b] * sizes[a]
        elif op is Op.POWER:
            inherited = errors[a] / sizes[a] * sizes[index] * abs(float(detail))
        else:
            inherited = errors[a] * sizes[b]  # b is the function's derivative
        errors.append(np.maximum(inherited, sizes[index]))
    return errors


@np.errstate(all="ignore")
def value_and_noise(section: Section, states: Array, scales: np.ndarray) -> tuple[Array, Array]:
    """g and its noise, at states whose components have the rounding errors of numbers of the size `scales`."""
    field, tape = states.field, section.tape
    values = [parts[0] for parts in _node_series(tape, states[None])]
    error = _rounding_errors(tape, values, scales)[tape.outputs[0]]
    error = np.where(np.isfinite(error), error, 0)
    return values[tape.outputs[0]], field.array(error) * field.array(2) ** (NOISE_BITS - field.bits)


def _has_pole(node: Node) -> bool:
    return node.op is Op.POWER or node.function in ("log", "tan", "asin", "acos", "atan2", ANGLE_BY_X)


def _reach(node: Node, argument: np.ndarray, second: np.ndarray) -> np.ndarray:
    """About how far the argument of a power or a function is from where that changes its character."""
    if node.function == "atan2":  # the distance from the cut
        return np.hypot(argument, np.maximum(second, 0))
    if node.function == ANGLE_BY_X:
        return np.hypot(argument, second)
    if node.function in ELLIPTIC:
        return 1 / np.sqrt(1 + np.abs(second))
    if node.function in ("asin", "acos"):
        return np.abs(1 - np.abs(argument))
    if node.op is Op.POWER or node.detail == "log":
        return np.abs(argument)
    if node.detail == "tan":
        return np.abs(np.cos(argument))
    if node.detail in ("atan", "tanh"):
        return np.hypot(argument, 1)
    if node.detail in ("sin", "cos"):
        return np.full(len(argument), _ENTIRE)
    return np.maximum(np.abs(argument) - _OUT_OF_RANGE, _ENTIRE)


def _inspect_nodes(tape: Tape, parts: list[list[Array]], scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which steps are too long for some node's series, and which lie at a pole of one."""
    too_long, at_pole = np.zeros(len(scales), bool), np.zeros(len(scales), bool)
    errors = _rounding_errors(tape, [series[0] for series in parts], scales)
    for node in (node for node in tape.nodes if node.op >= Op.MULTIPLY):
        argument = stack(parts[node.a]).estimate()
        sizes = np.abs(argument)
        if node.op is Op.MULTIPLY:
            others = np.abs(stack(parts[node.b]).estimate())
            dropped = (sizes[1:] * np.cumsum(others[:0:-1], 0)).sum(0)
            too_long |= dropped > _TRUSTED * sizes.sum(0) * others.sum(0)
            continue
        swing, reach = sizes[1:].sum(0), _reach(node, argument[0], parts[node.operands[-1]][0].estimate())
        too_long |= swing > _STRIDE * reach
        if _has_pole(node):
            width = errors[node.a] * _POLE_WIDTH
            too_long |= reach <= width
            at_pole |= reach + swing <= 2 * width
    return too_long, at_pole


@np.errstate(all="ignore")
def _composed(section: Section, series: Array, scales: np.ndarray) -> tuple[Array, np.ndarray, np.ndarray]:
    """The series of g, and what `_inspect_nodes` says of it."""
    tape = section.tape
    if any(node.op >= Op.MULTIPLY for node in tape.nodes):
        parts = _node_series(tape, series)
        return stack(parts[tape.outputs[0]]), *_inspect_nodes(tape, parts, scales)
    # Most sections are planes, and one product gives all their orders.
    coefficients = series @ section.normal(series.field)
    coefficients[0] = section(series[0])
    return coefficients, np.zeros(len(scales), bool), np.zeros(len(scales), bool)


def _profile(section: Section, series: Array, scales: np.ndarray, shortest: np.ndarray) -> Profile:
    coefficients, too_long, at_pole = _composed(section, series[: _ORDER + 1], scales)
    if len(series) > _ORDER + 1:
        sizes = np.abs(series.estimate())
        too_long |= (sizes[_ORDER + 1 :].sum(0) > _TRUSTED * sizes.sum(0)).any(-1)

    end, noise = value_and_noise(section, series.sum(0), scales)
    error = coefficients[-2:].magnitude().sum(0) + (end - coefficients.sum(0)).magnitude()
    defined = coefficients[0].is_finite()
    sign = signs(end) * (end.magnitude() - noise).is_positive()

    if series.field is not FLOAT64:  # bring the numbers into the range of doubles
        unit = coefficients.largest(0) + noise
        unit[~unit.is_positive()] = 1
        coefficients, error, noise = coefficients / unit, error / unit, noise / unit
    doubles, errors, noises = coefficients.estimate(), error.estimate(), noise.estimate()
    errors = np.maximum(errors - noises / 2, 0)  # or else rounding alone would keep a step from ever being flat

    shape = shapes(doubles, errors, noises)
    shape[~(errors <= _TRUSTED * np.abs(doubles).sum(0))] = Shape.UNDECIDED
    shape[~defined] = Shape.SINGULAR
    shape[too_long & ~shortest] = Shape.UNDECIDED
    shape[shortest & (shape == Shape.UNDECIDED)] = Shape.FLAT
    shape[at_pole] = Shape.SINGULAR
    return Profile(shape, sign)


def profile(section: Section, series: Array, scales: np.ndarray, shortest: np.ndarray) -> Profile:
    """What g does on steps whose states have these Taylor series, in a time from 0 to 1.

    `scales` is as for `value_and_noise`. The steps marked `shortest` cannot be cut, and are never left undecided.
    More bits than those of a double are used only where doubles cannot tell g from 0, or cannot hold it.
    """
    shape, sign = _profile(section, series.to(FLOAT64), scales, shortest)
    again = (shape != Shape.UNDECIDED) & ((shape == Shape.FLAT) | (sign == 0))
    if series.field is not FLOAT64 and again.any():
        shape[again], sign[again] = _profile(section, series[:, again], scales[again], shortest[again])
    return Profile(shape, sign)

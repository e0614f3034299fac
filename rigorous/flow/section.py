"""Sections g(x) = 0, and their crossings in floating point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array
from rigorous.fields.tape import Op
from rigorous.models import Model
from rigorous.models.model import MAX_NODES, run
from rigorous.series.expression import Expression, dot, expression, gradient, nodes, record, variables
from rigorous.series.formula import parse
from rigorous.series.metering import metered


def _function(model: Model, g: str | Expression | Callable[..., Any]) -> Expression:
    symbols = variables(model.dimension)
    if isinstance(g, str):
        if not g.isprintable():  # a theorem shows it
            raise InputError("write it on one line, in printable characters")
        names, (left, equals, right) = dict(zip(model.variables, symbols, strict=True)), g.partition("=")
        return parse(left, names) - (parse(right, names) if equals else 0)
    if not (isinstance(g, Expression) or callable(g)):
        raise InputError('give a formula such as "y = 0", or a function of the variables')
    return g if isinstance(g, Expression) else expression(g(*symbols))


class Section:
    """The surface g = 0, where g is a formula such as "y" or "x = 0.98", or a function of the model's variables."""

    def __init__(self, model: Model, g: str | Expression | Callable[..., Any]) -> None:
        try:
            with metered("it is too large"):
                self.model, self.function = model, _function(model, g)
                slopes = gradient(self.function, model.dimension)
                # A root of an exact 0, as on an invariant plane, is finite and yet outside the domain.
                roots = [node for node in nodes([self.function]) if node.op is Op.POWER and node.detail > 0]
                value = sum((0 / root.arguments[0] for root in roots), self.function)
                self._value = record([value], model.dimension)
                self._jet = record([value, dot(slopes, model.equations), *slopes], model.dimension)
            if len(self._value.nodes) > MAX_NODES:
                raise InputError("it is too large")
        except (InputError, TypeError) as error:
            raise InputError(f"the section: {error}") from None
        if all(slope.rational == 0 for slope in slopes):
            raise InputError("the section depends on no variable")

    def __call__(self, states: Array) -> Array:
        return run(self._value, states)[..., 0]

    def jet(self, states: Array) -> tuple[Array, Array, Array]:
        """g, its rate along the flow, and its gradient."""
        values = run(self._jet, states)
        return values[..., 0], values[..., 1], values[..., 2:]

    def holds(self, states: Array) -> np.ndarray:
        """Which states lie on the section to within rounding, as those of an earlier crossing do."""
        value, _, slopes = self.jet(states)
        noise = (slopes * states).magnitude().sum() + slopes.largest(-1) * states.largest(-1)
        return ~(value.magnitude() - noise * states.field.array(2) ** (5 - states.field.bits)).is_positive()


def signs(values: Array) -> np.ndarray:
    """1 or −1 where the sign is certain, and otherwise 0."""
    return values.is_positive().astype(int) - (-values).is_positive()


def cross(
    section: Section,
    start: Array,
    limit: float,
    count: int = 1,
    direction: int = 0,
    pace: float = 1.0,
    steps: int = 5000,
) -> tuple[Array, Array]:
    """Where and when each orbit of a batch crosses the section for the `count`-th time.

    With a `direction`, only crossings at which g rises (1) or falls (−1) in forward time count. A start on the section
    is no crossing. The search runs until the time `limit`, of either sign, and the state is NaN for an orbit that does
    not get there within `steps`. Two crossings within one Taylor step, of this `pace`, go unnoticed.
    """
    if not 0 < abs(limit) < np.inf:
        raise InputError("the time of a search for a section must lie between 1e-323 and 1e308 in size")
    field, model, sense = start.field, section.model, int(np.sign(limit))
    state, left = start.copy(), field.array(np.full(len(start), limit))
    before, time, length = start / 0, field.zeros(len(start)), field.zeros(len(start))
    value, rate, _ = section.jet(start)
    side = np.where(section.holds(start), signs(rate) * sense, signs(value))
    needed, flying = np.full(len(start), count), np.flatnonzero(start.is_finite().all(-1))
    taken = 0
    while taken < steps and len(flying):
        run = min(max(24, min(taken // 4, (1 << 16) // state[flying].size)), steps - taken)
        states, lefts = field.advance(model.tape, state[flying], left[flying], run, pace)
        sides, taken = signs(section(states)), taken + run
        sides[0] = side[flying]
        # A point exactly on the section has not crossed it yet.
        sides = np.take_along_axis(sides, np.maximum.accumulate((sides != 0) * np.arange(len(sides))[:, None]), 0)
        crossed = np.cumsum((sides[:-1] * sides[1:] < 0) & (sides[1:] * sense != -direction), 0)
        found = crossed[-1] >= needed[flying]
        row, column = np.argmax(crossed >= needed[flying], 0)[found], np.flatnonzero(found)
        before[flying[found]], time[flying[found]] = states[row, column], limit - lefts[row, column]
        length[flying[found]] = lefts[row, column] - lefts[row + 1, column]
        needed[flying] -= crossed[-1]
        state[flying], left[flying], side[flying] = states[-1], lefts[-1], sides[-1]
        side[flying[found]] = sides[row, column]
        flying = flying[~found & states[-1].is_finite().all(-1) & lefts[-1].is_nonzero()]

    series = field.taylor(model.tape, before, length, field.order)
    share = _root(section, series, length, side)
    return series.polynomial(share[:, None]), time + share * length


def _root(section: Section, series: Array, length: Array, side: np.ndarray) -> Array:
    """Where in [0, 1] the Taylor polynomials of steps leave this side: by bisection, and at last Newton's method."""
    field = series.field
    low, width = field.zeros(len(side)), field.array(1)
    for _ in range(0, field.bits, 12):
        for _ in range(12):
            width = width / 2
            same = signs(section(series.polynomial((low + width)[:, None]))) == side
            low[same] = low[same] + width
        share = low.copy()
        for _ in range((field.bits // 6).bit_length()):
            value, rate, _ = section.jet(series.polynomial(share[:, None]))
            change = value / (rate * length)
            share = share - change
        # Near a tangency Newton's method is slow, or finds the neighboring root.
        small = (field.array(2) ** (-field.bits // 2) - change.magnitude()).is_positive()
        bracketed = (
            width / 2 + field.array(2) ** (6 - field.bits) - (share - low - width / 2).magnitude()
        ).is_positive()
        settled = (small & bracketed) | ~series[0].is_finite().all(-1)
        if settled.all():
            break
    share[~settled] = low[~settled]
    return share

"""Sections g(x) = 0, and their crossings in floating point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array
from rigorous.flow.trajectory import chunks
from rigorous.models import Model
from rigorous.models.model import run
from rigorous.series.expression import Expression, dot, expression, gradient, record, variables
from rigorous.series.formula import parse


class Section:
    """The surface g = 0, where g is a formula such as "y" or "x = 0.98", or a function of the model's variables."""

    def __init__(self, model: Model, g: str | Expression | Callable[..., Any]) -> None:
        symbols = variables(model.dimension)
        try:
            if isinstance(g, str):
                names, (left, equals, right) = dict(zip(model.variables, symbols, strict=True)), g.partition("=")
                g = parse(left, names) - (parse(right, names) if equals else 0)
            self.model, self.function = model, g if isinstance(g, Expression) else expression(g(*symbols))
        except (InputError, TypeError) as error:
            raise InputError(f"the section: {error}") from None
        slopes = gradient(self.function, model.dimension)
        if all(slope.rational == 0 for slope in slopes):
            raise InputError("the section depends on no variable")
        self._value = record([self.function], model.dimension)
        self._jet = record([self.function, dot(slopes, model.equations), *slopes], model.dimension)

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
    field, model, sense = start.field, section.model, int(np.sign(limit))
    state, left = start.copy(), field.array(np.full(len(start), limit))
    before, time, length = start / 0, field.zeros(len(start)), field.zeros(len(start))
    value, rate, _ = section.jet(start)
    side = np.where(section.holds(start), signs(rate) * sense, signs(value))
    needed, flying = np.full(len(start), count), np.arange(len(start))
    for _ in range(-(-steps // 24)):
        states, lefts = next(chunks(model.tape, state[flying], left[flying], pace, 24))
        sides = signs(section(states))
        sides[0] = side[flying]
        for row in range(1, len(sides)):  # a point exactly on the section has not crossed it yet
            sides[row] = np.where(sides[row], sides[row], sides[row - 1])
        crossed = np.cumsum((sides[:-1] * sides[1:] < 0) & (sides[1:] * sense != -direction), 0)
        found = crossed[-1] >= needed[flying]
        row, column = np.argmax(crossed >= needed[flying], 0)[found], np.flatnonzero(found)
        before[flying[found]], time[flying[found]] = states[row, column], limit - lefts[row, column]
        length[flying[found]] = lefts[row, column] - lefts[row + 1, column]
        needed[flying] -= crossed[-1]
        state[flying], left[flying], side[flying] = states[-1], lefts[-1], sides[-1]
        side[flying[found]] = sides[row, column]
        flying = flying[~found & states[-1].is_finite().all(-1) & lefts[-1].is_nonzero()]
        if not len(flying):
            break

    # On the step's Taylor polynomial: bisect, and finish with Newton's method.
    series, share = field.taylor(model.tape, before, length, field.order), field.zeros(len(start))
    for k in range(1, 13):
        middle = share + 2.0**-k
        same = signs(section(series.polynomial(middle[:, None]))) == side
        share[same] = middle[same]
    for _ in range((field.bits // 6).bit_length()):
        value, rate, _ = section.jet(series.polynomial(share[:, None]))
        change = value / (rate * length)
        near = (2.0**-11 - change.magnitude()).is_positive()
        share[near] -= change[near]
    return series.polynomial(share[:, None]), time + share * length

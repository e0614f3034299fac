"""Poincaré maps and their derivatives, plain and validated. docs/flow.md has the argument."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from rigorous.errors import InputError, NoConvergence, NotProved, whole_number
from rigorous.fields import FLOAT64, Array, Field, concatenate, stack
from rigorous.flow import derivatives, starting, transport
from rigorous.flow.budget import TooLong, allowed_steps, quick_steps
from rigorous.flow.printing import summary
from rigorous.flow.section import Section, cross, signs
from rigorous.flow.trajectory import taylor_steps
from rigorous.flow.validated import MAX_STEPS, PACE, enclose
from rigorous.models import Model

MAX_CROSSINGS = 10**6
_SEARCH_PACE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Crossing:
    """The state on the section, the time to it, and if asked for the derivative of that state by the start."""

    model: Model
    state: Array
    time: Array
    jacobian: Array | None

    def __repr__(self) -> str:
        return summary("Crossing of a section", self.model.variables, self.state, self.time, jacobian=self.jacobian)


def _projection(section: Section, state: Array) -> Array:
    """I − f ∇gᵀ/(∇g·f), which accounts for the change in the time of the crossing."""
    _, rate, slopes = section.jet(state)
    return state.field.eye(state.shape[-1]) - section.model(state)[..., None] * (slopes / rate[..., None])[..., None, :]


def crossing_signs(section: Section, boxes: Array) -> list[int] | None:
    """The signs that g takes in turn, on solutions that pass through these boxes in turn.

    Where g may vanish it must be strictly monotone, or the result is None. So each change of sign is one crossing.
    """
    values, rates, _ = section.jet(boxes)
    sides = signs(values)
    if not (values.is_finite() & ((sides != 0) | rates.is_nonzero())).all():
        return None
    return [side for side, _ in groupby(sides[sides != 0].tolist())]


def _enclose_crossing(section: Section, start: Array, time: Array, sense: int, count: int, direction: int) -> Crossing:
    """The crossing near the exact `time`, of the sign `sense`. Row 0 of an array is `start`, row 1 its center."""
    model, field, coarse = section.model, start.field, start.field.coarse
    starts = stack([start, start.center()])
    for pace in PACE, PACE / 4, PACE / 16:
        tube = enclose(model, starts, time.broadcast(2), 1, pace)
        value, rate, _ = section.jet(tube.state)
        reach = (value / rate).magnitude() * 1.5 + time.magnitude() * field.array(2) ** -field.bits
        span = field.zeros(2).widened(reach)
        window = enclose(model, tube.state, span, 1) if span.is_finite().all() else tube
        rate = section.jet(window.state)[1]
        delay = -value / rate
        if not (delay.inside(span) & ((time + span) * sense).is_positive()).all():
            raise NotProved(
                "the interval Newton test for the time of the crossing fails: the flow is nearly tangent to the "
                "section, or the box is too large; try a smaller box or another section"
            )
        boxes = concatenate([start.to(coarse)[None], tube.boxes[tube.orbit == 0], window.state[:1].to(coarse)])
        earlier, last = crossing_signs(section, boxes), int(signs(rate[0]))
        if earlier is not None:
            break
    else:
        raise NotProved(
            "g ≠ 0 or dg/dt ≠ 0 fails before the crossing: the flow may graze the section; try a smaller box"
        )
    if (first := int(signs(section(start)))) and earlier[:1] != [first]:  # a sign that the coarse field cannot see
        earlier.insert(0, first)
    # The crossing found comes after all those changes of sign if the last sign is the one before it.
    counted = [side * sense for side in earlier[1:]] + [last]
    if earlier[-1:] != [-last * sense] or last == -direction or sum(x != -direction for x in counted) != count:
        raise NotProved(f"the crossing that was found is not shown to be number {count}: try a smaller box")

    assert tube.jacobian is not None and window.jacobian is not None
    states = tube.state + model(window.state) * delay[:, None]
    jacobian = _projection(section, states[0]) @ window.jacobian[0] @ tube.jacobian[0]
    state, direct = states[1] + jacobian @ (start - starts[1]), states[0]
    wider = field.radius(state).estimate() > field.radius(direct).estimate()
    state[wider] = direct[wider]
    if not (state.is_finite().all() and jacobian.is_finite().all()):
        raise NotProved("dg/dt ≠ 0 fails at the crossing: try a smaller box or another section")
    return Crossing(model, state, time + delay[0], jacobian)


def _search(section: Section, starts: Array, limit: float, count: int, direction: int) -> tuple[Array, Array] | None:
    """The crossings in floating point, or None if one is not found before the limit."""
    tape, first = section.model.tape, starts[:1].to(FLOAT64)
    steps = allowed_steps(tape, starts, MAX_STEPS)
    if quick_steps(tape, starts) < quick_steps(tape, first) // 8:
        try:  # one orbit in doubles soon tells whether a costly search would ever end
            _search_in_stages(section, first, limit, count, direction, steps)
        except NoConvergence as error:
            if isinstance(error, TooLong):
                raise
    return _search_in_stages(section, starts, limit, count, direction, steps)


def _search_in_stages(
    section: Section, starts: Array, limit: float, count: int, direction: int, steps: int
) -> tuple[Array, Array] | None:
    """The horizon recedes by stages, as steps vanish beside a distant one."""
    end = 0.0
    while end != limit:
        end = math.copysign(min(1024 * max(abs(end), 1), abs(limit)), limit)
        states, times = cross(section, starts, end, count, direction, _SEARCH_PACE, steps)
        lost = ~states.is_finite().all(-1)
        if not lost.any():
            return states, times
        try:  # this raises if the search ended early
            taylor_steps(section.model, starts[lost][:1].to(FLOAT64), FLOAT64.array([end]), _SEARCH_PACE, steps)
        except TooLong:
            raise TooLong(f"crossing {count} of the section was not found within the {steps} steps allowed") from None
    return None


def poincare(
    model: Model,
    state: Any,
    section: str | Callable[..., Any],
    *,
    direction: int = 0,
    crossings: int = 1,
    limit: Any = 100,
    field: Field | str | None = None,
    variations: int = 0,
    radius: Any = None,
) -> Crossing:
    """Fly a state, or a batch, to its `crossings`-th crossing of a section g = 0, such as "y" or "x^2 + y^2 = 1".

    With `direction` 1 or −1, only crossings at which g rises or falls in forward time count. The search ends at the
    time `limit`; a negative one flies backward. A start on the section is no crossing. In a ball field the result is a
    theorem for every point of the start, as for `flow`, and the crossings are counted rigorously.
    """
    start, wanted = starting(model, state, field, radius), bool(derivatives(variations, 1))
    field, surface, end = start.field, Section(model, section), FLOAT64.array(limit)
    direction, count = (
        whole_number("direction", direction, -1, 1),
        whole_number("crossings", crossings, 1, MAX_CROSSINGS),
    )
    if end.shape or not end.is_nonzero():
        raise InputError("limit must be one time other than 0, and less than 1e308 in size")
    batch = model.state(start, field).reshape(-1, model.dimension)

    # A box that straddles the section is on it, wherever its center lies.
    centers, skipped = batch.midpoint(), np.zeros(len(batch), int)
    if field.encloses:
        value, rate, _ = surface.jet(centers)
        ahead = (signs(value) * signs(rate) * signs(end) < 0) & (signs(rate) != -direction)
        skipped = ahead & ~surface(batch).is_nonzero() & ~surface.holds(centers)
    states, times = centers.copy(), centers[:, 0].copy()
    for extra in np.unique(skipped):
        rows = skipped == extra
        found = _search(surface, centers[rows], float(end), count + int(extra), direction)
        if found is None:
            raise NoConvergence(
                f"crossing {count} of the section was not found before t = {float(end):g}: raise `limit`"
            )
        states[rows], times[rows] = found

    jacobians = None
    if field.encloses:
        pairs = zip(batch, times.as_exact(field), strict=True)
        each = [_enclose_crossing(surface, x, t, int(signs(end)), count, direction) for x, t in pairs]
        states, times = stack([x.state for x in each]), stack([x.time for x in each])
        jacobians = stack([x.jacobian for x in each if x.jacobian is not None]) if wanted else None
    elif wanted:
        jacobians = _projection(surface, states) @ transport(model, batch, times, True)[1]
    row = slice(None) if start.ndim == 2 else 0
    return Crossing(model, states[row], times[row], None if jacobians is None else jacobians[row])

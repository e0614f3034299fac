"""Crossings of a coordinate plane, in floating point."""

import numpy as np

from rigorous.fields import Array
from rigorous.flow.trajectory import chunks
from rigorous.models import Model


def crossing(model: Model, start: Array, limit: float, axis: int, level: float, count: int) -> tuple[Array, Array]:
    """Where and when each orbit of a batch crosses x[axis] = level for the `count`-th time.

    The search runs until the time `limit`, of either sign. The state is NaN for an orbit that does not get there.
    Two crossings within one Taylor step go unnoticed.
    """
    field = start.field
    state, left = start.copy(), field.array(np.full(len(start), limit))
    before, time, length = start / 0, field.zeros(len(start)), field.zeros(len(start))
    needed, flying = np.full(len(start), count), np.arange(len(start))
    for _ in range(200):  # an orbit that needs more steps than these is circling a singularity
        states, lefts = next(chunks(model.tape, state[flying], left[flying], steps=24))
        side = (states[..., axis] - level).estimate()
        crossed = np.cumsum((side[:-1] * side[1:] < 0) | ((side[1:] == 0) & (side[:-1] != 0)), 0)
        found = crossed[-1] >= needed[flying]
        row, column = np.argmax(crossed >= needed[flying], 0)[found], np.flatnonzero(found)
        before[flying[found]], time[flying[found]] = states[row, column], limit - lefts[row, column]
        length[flying[found]] = lefts[row, column] - lefts[row + 1, column]
        needed[flying] -= crossed[-1]
        state[flying], left[flying] = states[-1], lefts[-1]
        flying = flying[~found & np.isfinite(side[-1]) & lefts[-1].is_nonzero()]
        if not len(flying):
            break

    # Bisect on the step's Taylor polynomial.
    series = field.taylor(model.tape, before, length, field.order)
    low = field.zeros(len(start))
    for k in range(1, field.bits + 1):
        middle = low + field.array(2) ** -k
        same = ((series[..., axis].polynomial(middle) - level) * (before[:, axis] - level)).is_positive()
        low[same] = middle[same]
    return series.polynomial(low[:, None]), time + low * length

"""Gragg, Bulirsch and Stoer's integrator, for vector fields that are too large to record, such as long polynomials."""

from collections.abc import Callable
from fractions import Fraction

from rigorous.errors import NoConvergence
from rigorous.fields import Array

_HALVINGS = 8


def extrapolated(slope: Callable[[Array], Array], start: Array, time: Array, halvings: int = _HALVINGS) -> Array:
    """An estimate of where x′ = slope(x) takes a batch, each in its own short time, nearly to the field's precision.

    The midpoint rule with 2, 4, 6, … steps is extrapolated to a step of 0. The time is halved if that does not settle.
    """
    field, first = start.field, slope(start)
    tolerance = start.largest(-1) * field.array(2) ** (field.bits // 5 - field.bits)
    row: list[Array] = []
    for k in range(1, field.bits // 6 + 2):
        step = time[:, None] / k
        before, change = start * 0, first * step / 2
        for _ in range(2 * k - 1):
            before, change = change, before + slope(start + change) * step
        above, row = row, [change]
        for j, other in enumerate(above, 1):
            row.append(row[-1] + (row[-1] - other) * Fraction((k - j) ** 2, k * k - (k - j) ** 2))
        if not change.is_finite().all():
            break
        if k > 1 and not ((row[-1] - row[-2]).largest(-1) - tolerance).is_positive().any():
            return start + row[-1]
    if not halvings:
        raise NoConvergence("an orbit of the reduced system runs away: stay closer to the equilibrium")
    return extrapolated(slope, extrapolated(slope, start, time / 2, halvings - 1), time / 2, halvings - 1)

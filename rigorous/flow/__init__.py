"""The flow of a model and its derivative: approximate in float64 and mp, enclosed in the ball fields."""

from dataclasses import dataclass
from typing import Any

from rigorous import fields
from rigorous.errors import InputError, whole_number
from rigorous.fields import Array, Field
from rigorous.flow.trajectory import approximate
from rigorous.flow.validated import enclose
from rigorous.models import Model


@dataclass(frozen=True, eq=False)
class Arc:
    """Where a flight ends. `jacobian[..., i, j]` is ∂state_i/∂start_j, or None if variations were not asked for."""

    state: Array
    jacobian: Array | None


def transport(model: Model, start: Array, time: Array, variations: bool) -> tuple[Array, Array | None]:
    """φ and Dφ for a batch of shape (count, n), with a time for each, in the field of `start`."""
    if start.field.encloses:
        tube = enclose(model, start, time, variations)
        return tube.state, tube.jacobian
    return approximate(model, start, time, variations)


def flow(
    model: Model, state: Any, time: Any, *, field: Field | str | None = None, variations: int = 0, radius: Any = None
) -> Arc:
    """Fly a state, or an (n, dimension) batch, for `time`: one number, or one for each state, of either sign.

    In a ball field the result is a theorem: every solution from `state` exists for that time, and its end and its
    Jacobian lie in the balls returned. `radius`, one number or one for each component, makes the start a box.
    `field` defaults to that of `state` if it is an earlier result, and otherwise to float64.
    """
    field = state.field if field is None and isinstance(state, Array) else fields.field(field)
    wanted = bool(whole_number("variations", int(variations) if isinstance(variations, bool) else variations, 0, 1))
    start, duration = model.state(state, field), field.array(time)
    if duration.shape not in ((), start.shape[:-1]) or not duration.is_finite().all():
        raise InputError("time must be one finite number, or one for each state of a batch")
    if radius is not None:
        if not field.encloses:
            raise InputError(f"a radius needs a field that encloses, ball64 or arb:BITS, and not {field}")
        size = field.array(radius)
        if size.shape not in ((), start.shape[-1:]) or (-size).is_positive().any() or not size.is_finite().all():
            raise InputError("radius must be one number, or one for each component, finite and not negative")
        start = model.state(start.widened(size), field)
    batch = start.reshape(-1, model.dimension)
    end, jacobian = transport(model, batch, duration.broadcast(len(batch)), wanted)
    return Arc(end.reshape(*start.shape), None if jacobian is None else jacobian.reshape(*start.shape, -1))

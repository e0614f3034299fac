"""Taylor integration in floating point. Nothing here is guaranteed."""

from collections.abc import Iterator

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import Array, concatenate
from rigorous.fields.tape import Tape
from rigorous.models import Model

MAX_STEPS = 2_000_000


def chunks(tape: Tape, start: Array, time: Array, pace: float = 1.0, steps: int = 256) -> Iterator[tuple[Array, Array]]:
    """Runs of steps of a batch, as `Field.advance` gives them, until every orbit has arrived or is lost."""
    steps = max(1, min(steps, (1 << 18) // start.size))
    for _ in range(MAX_STEPS // steps):
        states, lefts = start.field.advance(tape, start, time, steps, pace)
        yield states, lefts
        start, time = states[-1], lefts[-1]
        if not np.any(time.is_nonzero() & start.is_finite().all(-1)):
            return
    raise NoConvergence(f"the integration needs more than {MAX_STEPS} steps: fly in shorter stretches")


def _checked(model: Model, tape: Tape, start: Array, time: Array, pace: float) -> Iterator[tuple[Array, Array]]:
    for states, lefts in chunks(tape, start, time, pace):
        lost = ~states.is_finite().all(-1)
        if lost.any():
            row, orbit = np.argwhere(lost)[0]
            place = model.singularity(states[max(row - 1, 0), orbit].estimate())
            when = float(time[orbit] - lefts[row, orbit])
            raise NoConvergence(f"the integration stops at t = {when:.9g}: the orbit runs into {place}")
        yield states, lefts


def with_identity(states: Array) -> Array:
    """Starting values of the variational equations."""
    count, n = states.shape
    return concatenate([states, states.field.eye(n).reshape(-1).broadcast(count, n * n)], -1)


def approximate(model: Model, start: Array, time: Array, variations: bool) -> tuple[Array, Array | None]:
    """φ, and Dφ if asked for, of a batch."""
    n = model.dimension
    tape, end = (model.variational_tape, with_identity(start)) if variations else (model.tape, start)
    for states, _ in _checked(model, tape, end, time, 1.0):
        end = states[-1].copy()
    return end[:, :n], end[:, n:].reshape(-1, n, n) if variations else None


def taylor_steps(model: Model, start: Array, time: Array, pace: float = 1.0) -> tuple[np.ndarray, Array, Array, Array]:
    """The steps of a batch, orbit after orbit and at least one for each.

    Returns for each step its orbit, its first state and the time left there; and the last state of each orbit.
    """
    runs = [(start[None], time[None])]
    runs += [(states[1:], lefts[1:]) for states, lefts in _checked(model, model.tape, start, time, pace)]
    states, lefts = (concatenate(column) for column in zip(*runs, strict=True))
    taken = lefts.is_nonzero()
    taken[0] = True
    orbit, row = np.nonzero(taken.T)
    return orbit, states[row, orbit], lefts[row, orbit], states[-1]

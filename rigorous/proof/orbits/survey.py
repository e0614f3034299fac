"""Quick refusals of an orbit, from flights in doubles, before anything is enclosed. No guarantee rests on them."""

from contextlib import suppress

from rigorous.errors import InputError, NoConvergence, NotProved, Remedy
from rigorous.fields import FLOAT64, Array, Field
from rigorous.flow.trajectory import chunks
from rigorous.limits.flights import TooLong, step_seconds
from rigorous.limits.orbits import MAX_STEPS, require_affordable
from rigorous.models import Model
from rigorous.proof.claims import require
from rigorous.proof.integrals import levels
from rigorous.proof.orbits.equations import OrbitEquations

_LARGEST_GAP = 1 / 64  # of the orbit's size; Krawczyk's test would take long to fail on data this far off
_CHUNK_STEPS = 32  # the limits are tested after every so many steps


def flight_work(model: Model, nodes: Array, times: Array, field: Field) -> float:
    """The work of flying these segments with their Jacobians in `field`. Past the limits it raises InputError."""
    step_work = step_seconds(model.tape, field.kernels) * (model.dimension + 1)
    steps = 0
    with suppress(TooLong):
        flights = chunks(model.tape, nodes.as_exact(FLOAT64), times.as_exact(FLOAT64), steps=_CHUNK_STEPS)
        for states, times_left in flights:
            is_under_way = times_left.is_nonzero() & states.is_finite().all(-1)
            steps += int(is_under_way[:-1].sum())
            if steps > MAX_STEPS:
                break
            require_affordable(f"the orbit in {field}", "use fewer bits", steps * step_work)
        else:
            return steps * step_work
    raise InputError(f"one period takes more than {MAX_STEPS} steps, which is the limit for an orbit")


def require_nearly_solved(equations: OrbitEquations) -> None:
    """Refuse stored data that are nowhere near an orbit."""
    guess = equations.guess(FLOAT64)
    try:
        gaps, _ = equations(guess, False)
    except NoConvergence as error:
        raise NotProved(str(error)) from None
    if fixed := equations.fixed_integrals:  # each first integral has a unit of its own
        values, gradients = levels(equations.model, guess[: equations.model.dimension], equations.orbit.further_names)
        gaps[-len(fixed) :] = gaps[-len(fixed) :] / (1 + abs(values) + gradients.largest(-1))[fixed]
    gap = gaps.largest()
    require(gap.is_finite(), "the first integral is undefined on the data, or a number overflows")
    require(
        ((1 + guess.largest()) * _LARGEST_GAP - gap).is_positive(),
        f"the data miss the equations of a periodic orbit by {float(gap):.1e}: no proof is tried from so far off",
        Remedy.BETTER_GUESS,
    )


def estimated_derivative(equations: OrbitEquations, field: Field) -> Array | None:
    """DF at the stored data in floating point, whose inverse preconditions Krawczyk's test."""
    try:
        _, derivative = equations(equations.guess(field.coarse.plain), True)
    except NoConvergence as error:
        raise NotProved(str(error)) from None
    return derivative

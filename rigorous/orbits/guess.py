"""From a rough state and period to nodes from which Newton's method converges, in doubles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.flow.angles import angle_periods, modulo_angles, nearest_turns
from rigorous.limits.orbits import MAX_STEPS
from rigorous.models import Model
from rigorous.orbits.mesh import sample
from rigorous.proof.orbits.winding import has_clock
from rigorous.solve.batch import newton_batch

RADII = (0.003, 0.01, 0.03, 0.1)  # of the clouds of starts about a guess, in parts of the extent of its flight
CLOUD = 128  # starts for each radius
WINDOW = 0.2  # a return may come this part of the period early or late
WINDOW_SAMPLES = 40
CLOSE = 0.1  # a return is close if it misses its start by less than this part of the extent
ALIKE = 0.05  # flights that stay this close, in parts of the extent, lead Newton's method to the same orbit
OFFSET_WEIGHT = 1 / 2  # in the score of a close return, beside its gap: the distance of its start from the guess,
PERIOD_WEIGHT = 1 / 4  # and the relative change of the period
LEVEL_ITERATIONS = 3  # they bring a start near enough to the level, which the later correction meets exactly
SETTLING = 30  # periods of the guess in which its solution may settle on a cycle
LONGEST_CYCLE = 8  # in periods of the guess


class _Flight(NamedTuple):
    """The fractions of its time, and the states, after each step of a flight."""

    fractions: np.ndarray
    states: np.ndarray


def _flight(model: Model, start: Array, time: float, steps: int) -> _Flight:
    """For as far as the solution gets."""
    states, times_left = FLOAT64.advance(model.tape, start[None], FLOAT64.array([time]), steps, 1.0)
    fractions, first_rows = np.unique(1 - times_left.estimate()[:, 0] / time, return_index=True)
    distinct = states.estimate()[first_rows, 0]
    finite = np.isfinite(distinct).all(-1)
    return _Flight(fractions[finite], distinct[finite])


class Splice(NamedTuple):
    """Nodes at the fractions `mesh` of a period. Each flows to the next, but for one `gap`.

    The last flows to the first after the whole `turns` of each angle.
    """

    mesh: np.ndarray
    nodes: Array
    gap: float
    turns: np.ndarray


def spliced(model: Model, start: Array, period: float) -> Splice:
    """Flights forward and backward from `start`, joined where they are nearest modulo the angles.

    Each flight takes about half of an unstable orbit's growth.
    """
    forward = _flight(model, start, period, MAX_STEPS)
    reverse = _flight(model, start, -period, 4 * len(forward.fractions))
    backward = _Flight(1 - reverse.fractions[::-1], reverse.states[::-1])  # in the order of time
    overlap = backward.fractions <= forward.fractions[-1]
    if not overlap.any():
        raise _falls_short(model, start, period, forward)

    open_mesh = np.append(forward.fractions, np.inf)
    phases = FLOAT64.array(backward.fractions[overlap])
    arrivals = sample(model, open_mesh, FLOAT64.array(forward.states), FLOAT64.array(period), phases)
    differences = arrivals.estimate() - backward.states[overlap]
    gaps = np.abs(modulo_angles(model, differences)).max(-1)
    joint = int(np.argmin(gaps))
    turns = nearest_turns(model, differences[joint])
    shift = turns * angle_periods(model, FLOAT64).estimate()
    early = (forward.fractions < backward.fractions[joint]) | (forward.fractions == 0)
    if backward.fractions[joint] == 0:  # the first node is `start` in any case
        joint += 1
    mesh = np.append(forward.fractions[early], backward.fractions[joint:])
    nodes = np.vstack([forward.states[early], backward.states[joint:-1] + shift])
    return Splice(mesh, FLOAT64.array(nodes), float(gaps.min()), turns)


def _falls_short(model: Model, start: Array, period: float, flight: _Flight) -> NoConvergence:
    """Why a flight does not last for the period."""
    reached = flight.fractions[-1]
    steps_vanish = reached < 2.0**-30 and model(start).is_finite().all()
    if len(flight.fractions) > MAX_STEPS or steps_vanish:
        return NoConvergence(f"one period of the guess takes more than {MAX_STEPS} steps")
    return NoConvergence(f"at t = {reached * period:.9g} the guess runs into {model.singularity(flight.states[-1])}")


class CloseReturn(NamedTuple):
    """A state whose solution comes back near it after `time`."""

    state: Array
    time: float


def attracted(model: Model, start: Array, period: float) -> CloseReturn:
    """The state nearest to `start` on the cycle that its solution settles on, and about that cycle's period."""
    settled = FLOAT64.array(_flight(model, start, SETTLING * period, 10 * MAX_STEPS).states[-1])
    if has_clock(model):  # only the states after whole periods are at the time of `start`
        return CloseReturn(start + modulo_angles(model, (settled - start).estimate()), period)
    fractions, states = _flight(model, settled, LONGEST_CYCLE * period, MAX_STEPS)
    offsets = modulo_angles(model, states - states[0])
    side = offsets @ model(settled).estimate()  # of the plane across the flow at the settled state
    near = np.abs(offsets).max(-1) < np.abs(offsets).max() / 2
    returns = np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0) & (near[:-1] | near[1:]))
    if not len(returns):
        raise NoConvergence("the solution from the guess settles on no cycle")
    step = slice(returns[0], returns[0] + 2)
    time = float(np.interp(0, side[step], fractions[step])) * LONGEST_CYCLE * period
    from_start = modulo_angles(model, states - start.estimate())
    return CloseReturn(start + from_start[np.argmin(np.linalg.norm(from_start, axis=-1))], time)


def close_returns(
    model: Model, start: Array, period: float, free: np.ndarray, level: float | None
) -> Iterator[CloseReturn]:
    """States near `start` that nearly return after about `period`: the best first, and no two that fly alike.

    An unstable orbit throws the solution of a rough guess onto another course, and no small correction brings it back.
    Some of a cloud of starts about the guess stay on course. The starts differ from it in the coordinates that the mask
    `free` marks, and lie on this `level` of the first integral if one is given.
    """
    flight = _flight(model, start, period, MAX_STEPS).states
    extents = np.ptp(flight, axis=0)
    size = float(np.linalg.norm(extents))
    if len(flight) > MAX_STEPS or not 0 < size < np.inf:
        return
    steps = 2 * len(flight) + 16  # a start that needs many more steps than the guess is given up
    starts = _cloud(model, start.estimate(), extents * free, level)
    halfway = _flown(model, starts, period / 2, steps)
    early = _flown(model, halfway, period * (1 / 2 - WINDOW), steps)
    gaps, times = _nearest_returns(model, starts, early, period, steps)

    offsets = np.linalg.norm(starts - start.estimate(), axis=-1)
    scores = (gaps + offsets * OFFSET_WEIGHT) / size + np.abs(times / period - 1) * PERIOD_WEIGHT
    scores[~(gaps < CLOSE * size)] = np.inf
    courses = np.hstack([halfway, early]) / size
    while np.isfinite(scores).any():
        best = int(np.argmin(scores))
        yield CloseReturn(FLOAT64.array(starts[best]), float(times[best]))
        scores[np.linalg.norm(courses - courses[best], axis=-1) < ALIKE] = np.inf


def _cloud(model: Model, center: np.ndarray, extents: np.ndarray, level: float | None) -> np.ndarray:
    """Starts about `center`, the same ones on every call."""
    radii = np.repeat(RADII, CLOUD)[:, None]
    offsets = np.random.default_rng(0).uniform(-1, 1, (len(radii), len(center))) * radii  # in parts of the extents

    def level_misses(offsets: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients = map(np.asarray, model.level(Array(FLOAT64, center + offsets * extents)))
        return (values - level)[:, None], (gradients * extents)[:, None]

    if level is not None:
        with np.errstate(all="ignore"):
            offsets = newton_batch(level_misses, offsets, iterations=LEVEL_ITERATIONS).points
    return np.asarray(center + offsets[np.isfinite(offsets).all(-1)] * extents)


def _flown(model: Model, states: np.ndarray, time: float, steps: int) -> np.ndarray:
    """The ends of a batch of flights; NaN for those that are lost or take more than `steps` steps."""
    ends = np.full_like(states, np.nan)
    alive = np.isfinite(states).all(-1)
    if alive.any():
        times = Array(FLOAT64, np.full(alive.sum(), time))
        arrivals, left = FLOAT64.fly(model.tape, Array(FLOAT64, states[alive]), times, steps)
        ends[alive] = np.where(left.is_zero()[:, None], arrivals.estimate(), np.nan)
    return ends


def _nearest_returns(
    model: Model, starts: np.ndarray, early: np.ndarray, period: float, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """How near each flight comes to its start within the window about `period`, and when.

    `early` holds the states at which the flights enter the window.
    """
    gaps = np.full(len(starts), np.inf)
    times = np.full(len(starts), period)
    if has_clock(model):  # no other time than the period will do
        ends = _flown(model, early, period * WINDOW, steps)
        return np.linalg.norm(modulo_angles(model, ends - starts), axis=-1), times
    sample_times, spacing = np.linspace(1 - WINDOW, 1 + WINDOW, WINDOW_SAMPLES, retstep=True)
    interval = float(spacing) * period
    states = early
    with np.errstate(all="ignore"):
        for time in sample_times * period:
            velocities = model(Array(FLOAT64, states)).estimate()
            offsets = modulo_angles(model, states - starts)
            delays = -(offsets * velocities).sum(-1) / (velocities**2).sum(-1)
            delays = np.clip(delays, -interval / 2, interval / 2)
            distances = np.linalg.norm(offsets + delays[:, None] * velocities, axis=-1)
            nearer = distances < gaps
            gaps[nearer] = distances[nearer]
            times[nearer] = time + delays[nearer]
            states = _flown(model, states, interval, steps)
    return gaps, times

"""How many steps a flight may take, and refusing early one that would take far more. No guarantee rests on this."""

import math
from functools import lru_cache

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, Field
from rigorous.kernels.tape import ByColumns, Op, Tape

MAX_STEPS = 2_000_000
MAX_SECONDS = 100_000
_GLANCE = 0.1  # the seconds for which a flight just goes ahead
_WINDOW = 8192  # steps of a scout at a time
_SCOUTS = 4  # orbits of a batch, beside the longest
_APPROACH_STEPS = 512  # one close approach takes fewer in doubles
_APPROACH_STEPS_PER_BIT = 16  # and fewer than this for each bit, at any precision
_CLOSE_APPROACH = 2.0**-24  # past a step so much shorter than the longest, doubles say nothing of the true orbit
_LEG_STEPS = 2.0**20  # a leg is at most this many of the longest steps, so that short ones register in its time
_DOUBLE_EXPONENTS = range(0, 2100, 32)  # halvings that take any double to 0
_LEAST_RUN = 256  # steps that a budget deals out at once, after its look ahead


class TooLong(NoConvergence):
    """A flight needs more steps than it may take."""


def too_long(limit: int, projected: float | None = None) -> TooLong:
    need = "more steps" if projected is None else f"about {min(projected, 1e300):.2g} steps, more"
    return TooLong(f"the flight needs {need} than the {limit} allowed at this size and precision: fly in stretches")


@lru_cache(maxsize=256)
def step_seconds(tape: Tape, field: Field) -> float:
    """The nominal time of one orbit's Taylor series. It is a count of operations, the same on every machine."""
    columns = 1
    if isinstance(tape, ByColumns):
        columns, tape = tape.dimension, tape.column
    products = sum(node.op >= Op.MULTIPLY for node in tape.nodes)
    functions = sum(node.op is Op.FUNCTION for node in tape.nodes)
    terms = columns * field.order * (products * field.order / 2 + 4 * len(tape.nodes))
    if field.number_bytes <= 16:  # compiled
        return (terms * field.number_bytes / 40 + functions * field.encloses * 20_000) * 1e-9
    return float(terms * (400 + 1.5 * (field.bits / 64) ** 1.6) + 1e6) * 1e-9


def allowed_steps(tape: Tape, start: Array, most: int = MAX_STEPS) -> int:
    """For each orbit of this batch."""
    return min(most, int(MAX_SECONDS / (step_seconds(tape, start.field) * max(1, len(start)))))


def quick_steps(tape: Tape, start: Array) -> int:
    """How many steps of this batch are too cheap to be worth a look ahead."""
    return int(_GLANCE / (step_seconds(tape, start.field) * max(1, len(start))))


def _judge(taken: int, elapsed: float, span: float, limit: int) -> float:
    """The projected number of steps. Steps may lengthen later, so it may pass the limit by the factor limit/taken."""
    projected = taken * (span / elapsed) if elapsed else 0.0
    if projected > limit and projected * taken > limit**2:
        raise too_long(limit, projected)
    return projected


def _leg(tape: Tape, state: Array, time: float, steps: int, pace: float) -> tuple[Array, np.ndarray]:
    """The last state of one orbit in doubles, and the lengths of its steps."""
    states, lefts = FLOAT64.advance(tape, state, FLOAT64.array([time]), steps, pace)
    return states[-1], np.abs(np.diff(lefts.estimate()[:, 0]))


def _first_step(tape: Tape, state: Array, time: float, pace: float) -> float:
    """The length of the first step, beside the longest time at which it registers. It is 0 if there is none."""
    for halvings in _DOUBLE_EXPONENTS:
        _, lengths = _leg(tape, state, math.ldexp(time, -halvings), 1, pace)
        if lengths.sum():
            return float(lengths.sum())
    return 0.0


def _scout(tape: Tape, state: Array, time: float, pace: float, limit: int) -> None:
    """Fly one orbit in doubles, in legs that are short enough for its steps to register."""
    span = abs(time)
    longest = _first_step(tape, state, time, pace)
    is_reliable = longest != 0
    taken, elapsed = 0, 0.0
    while is_reliable and elapsed < span and taken <= limit:
        leg_time = math.copysign(min(span - elapsed, longest * _LEG_STEPS), time)
        state, lengths = _leg(tape, state, leg_time, _WINDOW, pace)
        longest_so_far = np.maximum.accumulate(np.maximum(lengths, longest))
        reliable_steps = int(np.argmin(np.append(lengths > longest_so_far * _CLOSE_APPROACH, False)))
        taken += reliable_steps
        elapsed += float(lengths[:reliable_steps].sum())
        longest = float(longest_so_far[-1])
        is_reliable = reliable_steps == len(lengths)
        # One approach gives no rate of steps, nor does a leg that ends early because its steps grow fast.
        has_rate = taken > _APPROACH_STEPS / pace and (reliable_steps == _WINDOW or not is_reliable)
        if has_rate and _judge(taken, elapsed, span, limit) <= limit:
            return
    if taken > limit:
        raise too_long(limit, taken * (span / elapsed))


def look_ahead(tape: Tape, start: Array, time: Array, pace: float, limit: int) -> None:
    """Raise TooLong if a few orbits of the batch, the longest among them, show it in doubles."""
    times = np.nan_to_num(time.estimate())
    evenly_spaced = range(0, len(times), math.ceil(len(times) / _SCOUTS))
    for i in {int(np.argmax(np.abs(times))), *evenly_spaced}:
        _scout(tape, start[i : i + 1, : tape.inputs].to(FLOAT64), float(times[i]), pace, limit)


class Budget:
    """Deals out the steps of a batch: a few at once, and the rest if the flight is likely to end within the limit."""

    def __init__(
        self, tape: Tape, start: Array, time: Array, pace: float = 1.0, most: int = MAX_STEPS, base: Tape | None = None
    ) -> None:
        """The first components of `tape` may form a smaller system, `base`, which then serves to look ahead."""
        self.limit = allowed_steps(tape, start, most)
        self._quick = min(quick_steps(tape, start), _WINDOW)
        self._scout_tape = base or tape
        self._start = start
        self._time = time
        self._pace = pace
        self._taken = 0
        self._has_looked = False

    def look_ahead(self) -> None:
        """Raise TooLong if a scout shows that the flight would pass the limit. It is sent only once."""
        if not self._has_looked:
            self._has_looked = True
            look_ahead(self._scout_tape, self._start, self._time, self._pace, self.limit)

    def steps(self, left: Array, most: int = MAX_STEPS) -> int:
        """How many steps to take next, with these times left."""
        if self._taken >= self._quick:
            self.look_ahead()
        if self._taken >= self.limit:
            raise too_long(self.limit)
        if self._taken > _APPROACH_STEPS_PER_BIT * self._start.field.bits / self._pace:
            moving = left.is_nonzero()
            shares_done = ((self._time - left)[moving] / self._time[moving]).estimate()
            _judge(self._taken, max(float(shares_done.max(initial=0)), 1e-300), 1.0, self.limit)
        run = max(_LEAST_RUN, 3 * self._taken) if self._has_looked else self._quick
        steps = min(most, self.limit - self._taken, run)
        self._taken += steps
        return steps

"""The periodic orbit that a rough guess most likely stands for, in doubles."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import cast

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate, exact
from rigorous.fields.inputs import Number, StateLike
from rigorous.flow.angles import angle_periods, modulo_angles, nearest_turns
from rigorous.models import Model
from rigorous.models.extension import with_clock
from rigorous.orbits.checks import Approach, closest_approach, extent, require_closed, size_of
from rigorous.orbits.correction import corrected, filled_in, promising_drafts
from rigorous.orbits.guess import CloseReturn, attracted, close_returns
from rigorous.orbits.result import PeriodicOrbit
from rigorous.orbits.units import model_in, natural_units, orbit_in
from rigorous.proof.integrals import Level, levels
from rigorous.proof.orbits.winding import MAX_WINDING, has_clock, require_periodic_forcing

MOST_RETURNS = 6  # close returns that are tried when the guess itself leads to no orbit near it
FAR_STATE = 0.1  # an orbit is far from a guess that it misses by more than this part of its size,
FAR_PERIOD = 0.15  # or whose period it changes by more than this part
ON_ORBIT = 0.003  # a guess this near, in parts of the size, means this orbit even if its period is a multiple
NEARLY_LINEAR = 0.1  # the nonlinear part of a vector field over its linear part, if that leaves room for one orbit only
LINEAR_SAMPLES = 13  # times at which the two are compared: a prime, so that they do not keep step with a harmonic


@dataclass(frozen=True)
class Match:
    """An orbit in doubles, and how it compares with the guess that it was found from."""

    orbit: PeriodicOrbit
    offset: float  # the distance of the guess's state from the orbit, in parts of the orbit's size
    guessed_period: float

    @classmethod
    def of(cls, orbit: PeriodicOrbit, guess: PeriodicOrbit) -> Match:
        size = size_of(orbit.model, orbit.nodes)
        distance = float(np.linalg.norm((orbit.state - guess.state).estimate()))
        if has_clock(orbit.model):  # it is compared at the times at which the forcing has the phase of the guess
            periods = orbit.windings[-1]
            offsets = (orbit(np.arange(periods) / periods) - guess.state).estimate()
            distance = float(np.linalg.norm(modulo_angles(orbit.model, offsets), axis=-1).min())
            if distance > FAR_STATE * size and _is_linear_response(orbit, guess.state):
                distance = FAR_STATE * size / 2  # near, though an orbit that is nearer still is a better match
        elif distance > ON_ORBIT * size:
            distance = min(distance, _approach(orbit, guess.state).distance)
        return cls(orbit, distance / size, float(guess.period))

    @property
    def turns(self) -> int:
        """How many times the orbit goes round in the period of the guess."""
        return max(1, round(self.guessed_period / float(self.orbit.period)))

    @property
    def _period_change(self) -> float:
        """The relative change from the period of the guess to that of those turns."""
        return abs(self.turns * float(self.orbit.period) / self.guessed_period - 1)

    @property
    def is_near(self) -> bool:
        return self.offset <= FAR_STATE and self._period_change <= FAR_PERIOD

    @property
    def ends_corrections(self) -> bool:
        """Whether the guess need not be corrected in another way.

        Beside a forced saddle lie the many orbits of its tangle, and a rough guess may fly along one of those.
        """
        return self.offset <= ON_ORBIT if has_clock(self.orbit.model) else self.is_near

    @property
    def is_convincing(self) -> bool:
        """Whether there is no reason to look for another orbit.

        Beside an isolated orbit of a shorter period, one of the period given is likely the one meant. Beside a family
        there are resonant orbits of every multiple of the period, and finding one would show nothing.
        """
        in_family = self.orbit.model.integral is not None
        return self.is_near and (self.turns == 1 or in_family or self.offset <= ON_ORBIT)

    @property
    def rank(self) -> tuple[bool, float]:
        """Less for a better match. An orbit of a shorter period must be twice as near as one of the period given.

        Forced orbits are compared by their plain distances, since a rotation has a large size wherever it lies.
        """
        if self.is_near:
            size = size_of(self.orbit.model, self.orbit.nodes) if has_clock(self.orbit.model) else 1.0
            return False, self.offset * size * min(self.turns, 2)
        return True, max(self.offset / FAR_STATE, self._period_change / FAR_PERIOD)

    @property
    def doubt(self) -> str | None:
        """Words for how the orbit differs from the one asked for, if it does."""
        period = f"{float(self.orbit.period):.9g}"
        if self.is_near and self.turns == 1:
            return None
        if self.is_near:
            return (
                f"the orbit found is shorter than the guess: its least period is {period}, "
                f"so it goes round {self.turns} times in about the {self.guessed_period:.9g} given"
            )
        differences = []
        if abs(float(self.orbit.period) / self.guessed_period - 1) > FAR_PERIOD:
            comparison = "shorter" if self.orbit.period < self.guessed_period else "longer"
            differences.append(f"its period {period} is much {comparison} than the {self.guessed_period:.9g} given")
        if self.offset > FAR_STATE:
            differences.append(f"it misses the state given by {self.offset:.2g} times its own size")
        return f"the orbit found is far from the guess, and may not be the one meant: {', and '.join(differences)}"


def _is_linear_response(orbit: PeriodicOrbit, state: Array) -> bool:
    """Whether the model is so nearly linear between a state and an orbit with a clock that no other orbit is expected.

    So it is between a weakly forced orbit and the state of rest. Near a resonance, where a multiplier is near 1, a
    smaller nonlinear part already makes several orbits.
    """
    if any(orbit.windings[:-1]):
        return False
    model = orbit.model
    points = orbit(np.arange(LINEAR_SAMPLES) / LINEAR_SAMPLES)
    offsets = modulo_angles(model, (state - points).estimate())
    offsets[:, -1] = 0  # the state is taken at the time of each point
    linear = np.einsum("kij,kj->ki", model.jacobian(points).estimate(), offsets)
    nonlinear = (model(points + FLOAT64.array(offsets)) - model(points)).estimate() - linear
    multipliers = np.linalg.eigvals(orbit.monodromy.estimate()[:-1, :-1])
    detuning = np.abs(multipliers - 1).min(initial=1)
    return bool(np.abs(nonlinear).max() <= NEARLY_LINEAR * detuning * np.abs(linear).max())


def from_guess(
    model: Model, state: StateLike, period: Number | None, level: Fraction | None, fix: Sequence[str] | str = ()
) -> Match:
    """The best match to a guess. The search ends at the first that is convincing, and gives no warning."""
    guess = _checked_guess(model, state, period, level, fix)
    match = _match_in_natural_units(guess.autonomous)
    if level is not None and match.orbit.level is None:
        raise InputError("the level given does not single out an orbit, as C is stationary along their family")
    if guess.is_forced and None in match.orbit.levels:
        raise InputError("an orbit of a forced model is not supported if its first integrals do not single it out")
    return replace(match, orbit=match.orbit.as_forced(model)) if guess.is_forced else match


def _match_in_natural_units(guess: PeriodicOrbit) -> Match:
    model = guess.model
    units = natural_units(guess)
    if (units == 1).all():
        return _best_match(guess)
    match = _best_match(orbit_in(guess, model_in(model, units), units))
    return Match(orbit_in(match.orbit, model, 1 / units), match.offset, float(guess.period))


def _best_match(guess: PeriodicOrbit) -> Match:
    matches: list[Match] = []
    failures: list[NoConvergence] = []
    for orbit in _corrections(guess, failures):
        matches.append(Match.of(orbit, guess))
        if matches[-1].ends_corrections:
            break
    if not any(match.is_convincing for match in matches):
        for orbit in _orbits_nearby(guess):
            matches.append(Match.of(orbit, guess))
            if matches[-1].is_convincing:
                break
    if not matches:
        raise failures[0]
    return min(matches, key=lambda match: match.rank)


def distance(orbit: PeriodicOrbit, state: Array, period: Array) -> float:
    """How far a guess is from an orbit in doubles: in parts of its size, or of the nearest multiple of its period."""
    turns = float(period / orbit.period)
    offset = float((orbit.state - state).largest()) / extent(orbit.nodes)
    return max(offset, abs(turns / max(1, round(turns)) - 1))


def _corrections(guess: PeriodicOrbit, failures: list[NoConvergence]) -> Iterator[PeriodicOrbit]:
    """The orbits that the guess leads to, with its period or a whole fraction of it. Errors are added to `failures`."""
    try:
        drafts = promising_drafts(guess)
    except NoConvergence as error:
        failures.append(error)
        return
    for draft in drafts:
        try:
            yield corrected(draft)
        except NoConvergence as error:
            failures.append(error)


def _orbits_nearby(guess: PeriodicOrbit) -> Iterator[PeriodicOrbit]:
    """The stable cycle that attracts the guess, if there is one; and then the orbits of close returns near it."""
    model = guess.model
    period = float(guess.period)
    if model.integral is None:
        with suppress(NoConvergence):
            cycle = _restarted(guess, attracted(model, guess.state, period))
            if cycle.stability_index == 1:
                yield cycle

    free = np.array([value is None for value in guess.values[:-1]])
    level = None if guess.level is None else float(guess.level)
    for start in islice(close_returns(model, guess.state, period, free, level), MOST_RETURNS):
        with suppress(NoConvergence):
            yield _restarted(guess, start)


def _restarted(guess: PeriodicOrbit, start: CloseReturn) -> PeriodicOrbit:
    """The orbit found from another state and period. Unless a coordinate is fixed, it starts nearest to the guess."""
    orbit = corrected(filled_in(replace(guess, nodes=start.state[None], period=FLOAT64.array(start.time))))
    if any(value is not None for value in guess.values[:-1]):
        return orbit
    phase = _approach(orbit, guess.state).time / float(orbit.period)
    old_nodes = (orbit.mesh.estimate()[:-1] - phase).round(9) % 1  # rounded, so that no segment is minute
    mesh = np.unique(np.append(old_nodes, [0, 1]))
    nodes = orbit(mesh[:-1] + phase)
    turns = nearest_turns(orbit.model, (nodes[0] - guess.state).estimate())
    orbit = replace(orbit, mesh=FLOAT64.array(mesh), nodes=nodes - angle_periods(orbit.model, FLOAT64) * turns)
    orbit = orbit.remeshed().refined(FLOAT64)
    require_closed(orbit)
    return orbit


def _approach(orbit: PeriodicOrbit, state: Array) -> Approach:
    return closest_approach(orbit.model, orbit.nodes, orbit.durations(orbit.period), state.estimate())


def _checked_guess(
    model: Model, state: StateLike, period: Number | None, level: Fraction | None, fix: Sequence[str] | str
) -> PeriodicOrbit:
    """A user's guess, as an orbit with one node."""
    given_state = _without_radius(getattr(state, "state", state))
    given_period = _without_radius(_period_of_forcing(model) if period is None else period)
    start = model.state(_in_doubles(given_state), FLOAT64)
    time = FLOAT64.array(_in_doubles(given_period))
    if start.ndim != 1 or time.shape or not time.is_positive():
        raise InputError("a guess is one state and one positive period")
    held = _held(model, [*cast(Iterable[Number], given_state), cast(Number, given_period)], fix)
    free_level = False
    at_time_0 = start if model.time is None else concatenate([start, FLOAT64.zeros(1)])
    if level is None and model.integral is not None:
        value = with_clock(model).level(at_time_0)[0]
        if not value.is_finite():
            raise InputError("the first integral is undefined at the state")
        level = exact(repr(value))
        free_level = bool(held)
    further = _further_levels(with_clock(model), at_time_0, held, free_level)
    mesh = FLOAT64.array([0, 1])
    if model.time is not None:
        periods = _forcing_periods(model, float(time))
        time = _period_of_forcing(model) * periods
        return PeriodicOrbit(
            model, level, mesh, start[None], time, held, free_level, forcing_periods=periods, further=further
        )
    guess = PeriodicOrbit(model, level, mesh, start[None], time, held, free_level, further=further)
    return _with_clock_wound(guess) if has_clock(model) else guess


def _further_levels(
    model: Model, state: Array, held: tuple[Fraction | None, ...], free_level: bool
) -> tuple[Level, ...]:
    """The other first integrals, with their values at a guess. The last ones give way to the values that are held."""
    names = list(model.integrals)[1:]
    if not names:
        return ()
    values = levels(model, state, names)[0][1:]
    if not values.is_finite().all():
        raise InputError(f"the first integral {names[int(np.argmin(values.is_finite()))]} is undefined at the state")
    count = sum(value is not None for value in held)
    for_phase = any(value is not None for value in held[:-1])
    fixed = len(names) - (count - free_level - for_phase)
    return tuple((name, exact(repr(values[i])) if i < fixed else None) for i, name in enumerate(names))


def _with_clock_wound(guess: PeriodicOrbit) -> PeriodicOrbit:
    """A guess of a model that has a clock of its own, with a period in which that clock makes whole turns."""
    model = guess.model
    turn = angle_periods(model, FLOAT64)[-1]
    turns = min(max(1, round(float(guess.period / turn))), MAX_WINDING)
    return replace(guess, period=turn * turns, winding=(0,) * (model.dimension - 1) + (turns,))


def _period_of_forcing(model: Model) -> Array:
    require_periodic_forcing(model)
    return angle_periods(with_clock(model), FLOAT64)[-1]


def _forcing_periods(model: Model, period: float) -> int:
    """The whole number of periods of the forcing that a user's period stands for."""
    forcing = float(_period_of_forcing(model))
    periods = round(min(period / forcing, MAX_WINDING + 1))
    if periods > MAX_WINDING:
        raise InputError(f"an orbit can last at most {MAX_WINDING} periods of the forcing")
    if periods < 1 or abs(period / forcing - periods) > FAR_PERIOD:
        raise InputError(
            f"the period {period:.6g} is not near a whole multiple of the forcing's: "
            f"give one of {forcing:.6g}, {2 * forcing:.6g}, {3 * forcing:.6g}, …"
        )
    return periods


def _without_radius(values: StateLike) -> StateLike:
    return values.midpoint() if isinstance(values, Array) else values


def _in_doubles(values: StateLike) -> StateLike:
    return values.to(FLOAT64) if isinstance(values, Array) else values


def _held(model: Model, given: list[Number], fix: Sequence[str] | str) -> tuple[Fraction | None, ...]:
    """For each coordinate and the period, its exact value if it is named in `fix`; or nothing if none is."""
    names = [*model.variables, "period"]
    chosen = fix.replace(",", " ").split() if isinstance(fix, str) else fix
    if not isinstance(chosen, list | tuple):
        raise InputError(f"fix takes names, such as 'period' or '{names[0]}', not {fix!r:.40}")
    values: list[Fraction | None] = [None] * len(names)
    for name in chosen:
        if name not in names:
            raise InputError(f"cannot fix {name!r:.40}: use {', '.join(names)}")
        value = given[names.index(name)]
        values[names.index(name)] = value.endpoints()[0] if isinstance(value, Array) else exact(value)
    return tuple(values) if chosen else ()

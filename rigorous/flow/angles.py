"""Whole turns of a model's angles. Turns have an entry for each variable, which is 0 unless that is an angle."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, Field
from rigorous.models import Model

MAX_TURNS = 2**52  # beyond this, doubles no longer tell one turn from the next


@lru_cache(maxsize=64)
def _periods(model: Model, field: Field) -> Array:
    """The period of each angle, and 0 for the other variables."""
    periods = field.zeros(model.dimension)
    for index, period in model.angles.items():
        periods[index] = field.array(period)
    return periods


def angle_periods(model: Model, field: Field) -> Array:
    """The period of each variable that is an angle, and 0 for the others."""
    return _periods(model, field).copy()


def shift(model: Model, turns: np.ndarray | Sequence[int] | Sequence[Sequence[int]], field: Field) -> Array:
    """What these numbers of turns add to a state."""
    return field.from_doubles(np.array(turns, float)) * _periods(model, field)


def in_turns(model: Model, states: np.ndarray) -> np.ndarray:
    """Estimates of the angles of these states, each in units of its period."""
    periods = _periods(model, FLOAT64).estimate()
    return np.asarray(np.divide(states, periods, out=np.zeros(states.shape), where=periods != 0))


def nearest_turns(model: Model, states: np.ndarray) -> np.ndarray:
    """The whole turns that leave each angle within half a period of 0. They are 0 for an angle that is not finite."""
    turns = np.floor(in_turns(model, states) + 0.5)
    return np.where(np.abs(turns) < MAX_TURNS, turns, 0).astype(int)


def centered(model: Model, states: Array) -> Array:
    """The same points, with each angle within half a period of 0."""
    if not model.angles:
        return states
    return states - shift(model, nearest_turns(model, states.estimate()), states.field)


def modulo_angles(model: Model, differences: np.ndarray) -> np.ndarray:
    """Estimates of these differences of states, less their nearest whole turns."""
    if not model.angles:
        return differences
    return np.asarray(differences - nearest_turns(model, differences) * angle_periods(model, FLOAT64).estimate())


def are_distinct(model: Model, first: Array, second: Array) -> np.ndarray:
    """For which rows the balls are shown to hold different points, modulo the angles.

    A difference that is not 0, and is less than a period in size, is no multiple of that period.
    """
    difference = centered(model, first - second)
    periods = abs(_periods(model, first.field))
    is_under_a_turn = periods.is_zero() | (periods - difference.magnitude()).is_positive()
    return np.asarray((difference.is_nonzero() & is_under_a_turn).any(-1))


def check_turns(model: Model, turns: Sequence[int]) -> None:
    """Raise InputError unless there is a number of turns for each variable, and only angles turn."""
    if len(turns) != model.dimension or any(abs(count) >= MAX_TURNS for count in turns):
        raise InputError("turns are one whole number for each variable, below 2^52 in size")
    if any(count and index not in model.angles for index, count in enumerate(turns)):
        raise InputError("only a variable that is an angle can make turns")


def turn_words(model: Model, turns: Sequence[int]) -> str:
    """Such as "3 in q"."""
    return ", ".join(f"{turns[index]} in {model.variables[index]}" for index in sorted(model.angles))

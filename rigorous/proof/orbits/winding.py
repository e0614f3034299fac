"""Orbits that close modulo angles, and orbits of forced models, which close modulo the period of their clock.

docs/mathematics/periodic-orbits.md has the argument, under "Angles" and "Forced models".
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, concatenate
from rigorous.fields.inputs import Numbers
from rigorous.flow.angles import shift
from rigorous.models import Model
from rigorous.models.extension import with_clock
from rigorous.printing import counted
from rigorous.proof.claims import OPTIONAL, Candidate
from rigorous.series.periodic import rationals

MAX_WINDING = 10_000  # turns of an angle, or periods of the forcing, in one period of an orbit


def has_clock(model: Model) -> bool:
    """Whether the last variable is an angle that advances at the rate 1, as the time of a forced model does."""
    return model.dimension - 1 in model.angles and model.equations[-1].rational == 1


@dataclass(frozen=True, eq=False, repr=False)
class Winding(Candidate):
    """Data that lie along a periodic orbit, and how that orbit closes.

    In one period, variable i advances by `winding[i]` times its period as an angle. An empty `winding` is all zeros.
    For a forced model that period is `forcing_periods` times the forcing's. For any other model that number is 0.
    """

    winding: tuple[int, ...] = dataclasses.field(default=(), kw_only=True, metadata=OPTIONAL)
    forcing_periods: int = dataclasses.field(default=0, kw_only=True, metadata=OPTIONAL)

    def check_winding(self) -> None:
        """Raise InputError unless the model can have an orbit that closes in this way."""
        model = self.model
        model.require_flow()
        if len(self.winding) not in (0, model.dimension) or max(map(abs, self.windings)) > MAX_WINDING:
            raise InputError(f"a winding is one whole number for each variable, of size at most {MAX_WINDING}")
        if any(turns and axis not in model.angles for axis, turns in enumerate(self.winding)):
            raise InputError("an orbit can wind only in a variable that is an angle")
        if model.time is None:
            if self.forcing_periods:
                raise InputError("only an orbit of a forced model lasts a number of forcing periods")
            return
        require_periodic_forcing(model)
        if not 1 <= self.forcing_periods <= MAX_WINDING:
            raise InputError(f"an orbit of a forced model lasts from 1 to {MAX_WINDING} periods of the forcing")

    @property
    def is_forced(self) -> bool:
        """Whether the model depends on time."""
        return self.model.time is not None

    @property
    def windings(self) -> tuple[int, ...]:
        """`winding` at its full length, and for a forced model then `forcing_periods`, the winding of its clock."""
        of_state = self.winding or (0,) * self.model.dimension
        return (*of_state, self.forcing_periods) if self.is_forced else of_state

    def shift(self, field: Field) -> Array:
        """What one period adds to the state."""
        return self._whole_shift(field)[: self.model.dimension]

    def drift(self, phases: Numbers, field: Field) -> Array:
        """Exact phases times the shift, along a last axis. The orbit less this is periodic."""
        return field.array(rationals(phases))[..., None] * self.shift(field)

    def forced_period(self, field: Field) -> Array:
        """The period of an orbit of a forced model, from the exact period of the forcing."""
        return self._whole_shift(field)[-1]

    def _whole_shift(self, field: Field) -> Array:
        return shift(with_clock(self.model), self.windings, field)

    def restricted(self, states: Array) -> tuple[Model, list[int]]:
        """`Model.restricted`, on a subspace that holds these states and also the shift. The model has no time."""
        rows = states.reshape(-1, self.model.dimension)
        return self.model.restricted(concatenate([rows, states.field.array([self.windings])]))

    def require_plain_loop(self, subject: str) -> None:
        """Refuse a rotation, and an orbit of a forced model, on behalf of `subject`."""
        if any(self.windings):
            kind = "an orbit of a forced model" if self.is_forced else "an orbit that winds around an angle"
            raise InputError(f"{subject} are not supported for {kind}")

    @property
    def turns_words(self) -> str:
        """The winding, as in "q makes 1 turn". It is empty if there is none."""
        windings = zip(self.model.variables, self.winding, strict=False)
        return " and ".join(
            f"{name} makes {counted(abs(turns), 'turn')}{' backward' if turns < 0 else ''}"
            for name, turns in windings
            if turns
        )

    @property
    def closing_lines(self) -> list[str]:
        """The line of a statement that says how the orbit closes, if it winds."""
        return [f"It closes modulo the angles: in the time T, {self.turns_words}."] if any(self.winding) else []


def require_periodic_forcing(model: Model) -> None:
    if model.forcing_period is None:
        raise InputError(f"a periodic orbit of a model that depends on {model.time} needs the model's forcing_period")


def as_winding(turns: np.ndarray | tuple[int, ...]) -> tuple[int, ...]:
    """Whole turns as a `winding` is stored: empty if they are all 0."""
    return tuple(int(count) for count in turns) if np.any(turns) else ()

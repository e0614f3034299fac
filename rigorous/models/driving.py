"""The angle that drives a map: one whose image is that angle plus a constant."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from rigorous.errors import InputError
from rigorous.fields import Array
from rigorous.models.model import Model
from rigorous.models.periodicity import Shift
from rigorous.series.expression import Expression, expression, substitute, variables
from rigorous.series.identity import vanishes


@dataclass(frozen=True, eq=False)
class Drive:
    """A map (z, θ) ↦ (F(z, θ), θ + rotation·period), where F has that period in θ. A phase is θ/period.

    `index` is the place of θ in a state, and `driven` has the places of z.
    """

    model: Model
    index: int
    period: Expression
    rotation: Expression
    driven: list[int]

    def states(self, points: Array, phases: Array) -> Array:
        """Whole states, from z along the last axis, and phases that broadcast against the other axes."""
        states = points.field.zeros(*points.shape[:-1], self.model.dimension)
        states[..., self.driven] = points
        states[..., self.index] = (phases * points.field.array(self.period)).broadcast(*points.shape[:-1])
        return states

    def image(self, points: Array, phases: Array) -> Array:
        """F."""
        return self.model(self.states(points, phases))[..., self.driven]

    def jacobian(self, points: Array, phases: Array) -> Array:
        """The derivative of F by z."""
        return self.model.jacobian(self.states(points, phases))[..., self.driven, :][..., self.driven]


def _sample(model: Model) -> list[Expression]:
    """Any state serves: what is read from it is then proved for all states."""
    return [expression(Fraction(index + 3, 7)) for index in range(model.dimension)]


def advance_of(model: Model, index: int) -> Expression | None:
    """The constant that the map adds to a variable, or None if its change is not shown to be constant."""
    change = model.equations[index] - variables(model.dimension)[index]
    try:
        (constant,) = substitute([change], _sample(model))
        return constant if vanishes(change - constant) else None
    except InputError:  # the formula is undefined at the sample, or too large to check
        return None


@lru_cache(maxsize=16)
def drive_of(model: Model) -> Drive | None:
    """How a map is driven, or None if it is not. It raises InputError for a drive that has no invariant curves."""
    if not model.is_map:
        raise InputError("an invariant curve needs a map, and the model is a differential equation")
    advances = {index: advance for index in model.angles if (advance := advance_of(model, index)) is not None}
    if not advances:
        return None
    if len(advances) > 1:
        names = " and ".join(model.variables[index] for index in advances)
        raise InputError(f"the angles {names} all drive this map, and an invariant curve needs just one")
    ((index, advance),) = advances.items()
    driven = [other for other in range(model.dimension) if other != index]
    if not driven:
        raise InputError("this map is a rotation, and has no variable that its angle drives")
    if model.has_uncertain_period:
        raise InputError("the periods of a driven map's angles cannot depend on an interval")
    period = model.angles[index]
    turn = Shift(index, period, _sample(model))
    for other in driven:
        if not turn.keeps(model.equations[other]):
            raise InputError(
                f"the image of {model.variables[other]} winds as {model.variables[index]} turns: "
                "curves of such maps are not supported"
            )
    return Drive(model, index, period, advance / period, driven)

"""The arguments that `flow` and `poincare` share."""

from fractions import Fraction
from typing import NamedTuple

from rigorous.errors import InputError, whole_number
from rigorous.fields import Array, exact
from rigorous.fields.inputs import FieldLike, Numbers, StateLike
from rigorous.models import Model

# The metadata of a dataclass field that a file leaves out where it has its default, so that older files still open.
OPTIONAL = {"optional": True}


class ExactBox(NamedTuple):
    """The states whose components are within `radius` of `center`."""

    center: tuple[Fraction, ...]
    radius: Fraction


def start_box(model: Model, state: StateLike, field: FieldLike, radius: Numbers | None) -> Array:
    """A user's start, as a box if there is a radius. Whether f is defined there is not checked."""
    if not isinstance(model, Model):
        raise InputError(f"{model!r:.40} is not a model")
    model.require_flow()
    start = model.state(state, field, defined=False)
    if start.field.is_complex:
        raise InputError("a flight needs a real state")
    if radius is None:
        return start
    if not start.field.encloses:
        raise InputError(f"a radius needs a field that encloses, ball64 or arb:BITS, and not {start.field}")
    radii = start.field.array(radius)
    has_shape = radii.shape in ((), (model.dimension,))
    if not has_shape or (-radii).is_positive().any() or not radii.is_finite().all():
        raise InputError("radius must be one number, or one for each component, finite and not negative")
    return start.widened(radii)


def exact_box(state: StateLike, radius: Numbers | None) -> ExactBox | None:
    """One start before any rounding. It is None for balls, irrational constants, or several radii."""
    components = getattr(state, "state", state)
    try:
        center = tuple(map(exact, components))  # type: ignore[arg-type]
        return ExactBox(center, exact(0 if radius is None else radius))
    except InputError:
        return None


def derivative_order(variations: int, highest: int) -> int:
    """The argument `variations` as a whole number. `True` counts as 1."""
    order = int(variations) if isinstance(variations, bool) else variations
    return whole_number("variations", order, 0, highest)

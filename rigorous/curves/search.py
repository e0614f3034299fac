"""The finder of invariant curves of maps, which chooses a method by the model."""

from typing import NoReturn

import numpy as np

from rigorous import fields
from rigorous.curves.circle import HyperbolicCircle, hyperbolic_circle
from rigorous.curves.driven import DrivenCurve, driven_curve
from rigorous.curves.rotational import RotationalCurve, rotational_curve
from rigorous.errors import InputError
from rigorous.fields import FLOAT64
from rigorous.fields.inputs import FieldLike, Number, StateLike
from rigorous.limits.curves import check_period
from rigorous.models import Model
from rigorous.models.driving import advance_of, drive_of
from rigorous.models.parameters import formula_text

InvariantCurve = DrivenCurve | HyperbolicCircle | RotationalCurve


def refuse_proof(_curve: object = None) -> NoReturn:
    raise InputError(
        "only a curve of a driven map can be proved: a normally hyperbolic circle, or a curve with a given rotation "
        "number, is an estimate in float64 or mp:BITS"
    )


def _require_an_angle(model: Model) -> None:
    if model.angles and model.dimension > 1:
        return
    rotated = [name for index, name in enumerate(model.variables) if advance_of(model, index) is not None]
    if rotated and model.dimension > 1:
        raise InputError(f"{rotated[0]} advances by a constant, but is no angle: declare its period under `angles`")
    raise InputError("an invariant curve needs a map with an angle and another variable, or else a rotation number")


def invariant_curve(
    model: Model, state: StateLike, *, period: int = 1, rotation: Number | None = None, field: FieldLike = None
) -> InvariantCurve:
    """Find the invariant curve of a map that passes near a state.

    If one of the map's angles has the image `angle + constant`, the map is driven, and the curve is a graph over that
    angle. Otherwise it is the curve with the given rotation number, or without one a normally hyperbolic graph over an
    angle. Only curves of driven maps can be proved.

    Parameters
    ----------
    model
        A map.
    state
        A rough guess of a state on the curve.
    period
        The number of pieces that a driven map permutes in a cycle. Piece 0 is the one near `state`.
    rotation
        For a map of the plane that preserves area: the rotation number in turns. A formula is exact.
    field
        The field of the result.

    Returns
    -------
    DrivenCurve, RotationalCurve or HyperbolicCircle
        Call it with an angle for its states.

    Raises
    ------
    InputError
        If the model and the options fit none of the three kinds.
    NoConvergence
        If no such curve is found.

    Examples
    --------
    >>> import rigorous as rg
    >>> def logistic(z, t):
    ...     return "3.15" * (1 + rg.cos(2 * rg.pi * t) / 10) * z * (1 - z), t + (rg.sqrt(5) - 1) / 2
    >>> model = rg.Model.from_function(logistic, "z t", kind="map", angles={"t": 1})
    >>> rg.invariant_curve(model, [0.7, 0], period=2)(0).estimate().round(9)
    array([0.70077931, 0.        ])
    """
    if not isinstance(model, Model):
        raise InputError(f"an invariant curve needs a model, and not {type(model).__name__}")
    if isinstance(period, bool) or not isinstance(period, int | np.integer):
        raise InputError("the period of a curve must be a whole number")
    check_period(period)
    drive = drive_of(model)
    chosen = fields.field(field)
    start = model.state(state, FLOAT64).estimate()
    with np.errstate(all="ignore"):
        if drive is not None:
            if rotation is not None:
                raise InputError(f"{model.variables[drive.index]} drives this map, and fixes the rotation number")
            return driven_curve(drive, start, int(period), chosen.plain)
        if rotation is None:
            _require_an_angle(model)
        if period != 1:
            raise InputError("a period is supported only for the curves of a driven map")
        if chosen.encloses:
            refuse_proof()
        if rotation is not None:
            return rotational_curve(model, start, formula_text("the rotation number", rotation), chosen)
        return hyperbolic_circle(model, start, chosen)

"""The collinear libration point that a user names, of a model that must have it."""

from rigorous import fields
from rigorous.errors import InputError
from rigorous.fields.inputs import FieldLike
from rigorous.models.collinear import POINTS, CollinearPoint, collinear
from rigorous.models.cr3bp import CR3BP
from rigorous.models.model import Model

__all__ = ["POINTS", "CollinearPoint", "check_collinear", "collinear_point"]


def check_collinear(model: Model, point: str) -> CR3BP:
    """The model, if it has this collinear point."""
    if isinstance(model, Model) and model.intervals:
        raise InputError(f"the series at a libration point need exact parameters, and not {model.intervals[0]}")
    if not isinstance(model, CR3BP):
        raise InputError(f"{model!r:.40} has no libration points: use a restricted three-body problem")
    if not isinstance(point, str) or point not in POINTS:
        raise InputError(f"the point must be one of the collinear points L1, L2 and L3, not {point!r:.40}")
    return model


def collinear_point(model: Model, point: str, field: FieldLike = None) -> CollinearPoint:
    """L1 (between the primaries), L2 (beyond the small one) or L3 (beyond the large one)."""
    field = fields.field(field)
    return collinear(check_collinear(model, point).mu, point, field)

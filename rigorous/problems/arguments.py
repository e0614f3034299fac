"""The arguments that the finders of a user's problems share."""

from collections.abc import Sequence

from rigorous import fields
from rigorous.errors import InputError
from rigorous.fields import Field
from rigorous.fields.inputs import FieldLike
from rigorous.models import Model


def real_field(name: FieldLike) -> Field:
    field = fields.field(name)
    if field.is_complex:
        raise InputError(f"this needs a real field, not {field}")
    return field


def require_flow(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"{model!r:.40} is not a model")
    model.require_flow()


def free_names(free: Sequence[str] | str, known: Sequence[str]) -> list[str]:
    """The names in a list or in text such as "p q", each of which must be known."""
    names = free.replace(",", " ").split() if isinstance(free, str) else free
    if not isinstance(names, Sequence):
        raise InputError(f"`free` is a list of names, not {free!r:.40}")
    for index, name in enumerate(names):
        if name not in known:
            choices = f"choose among {', '.join(known):.300}" if known else "the model has no parameters"
            raise InputError(f"{name!r:.40} cannot be free: {choices}")
        if name in names[:index]:
            raise InputError(f"{name} is named twice as free")
    return list(names)

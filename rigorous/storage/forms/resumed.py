"""Working objects that are made from what a file keeps of them, and do their computation only if more is needed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any


class Resumed:
    """The first base of a subclass of a working class. What an instance lacks comes from the whole object.

    The subclass hides the properties that a file's values replace, by class attributes of their names.
    """

    _compute: Callable[[], Any] | None = None

    @cached_property
    def _whole(self) -> Any:
        return None if self._compute is None else self._compute()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_whole" or self._whole is None:
            raise AttributeError(name)
        return getattr(self._whole, name)


def resumed(cls: type[Resumed], compute: Callable[[], Any] | None, **known: Any) -> Any:
    """An instance with the attributes that are `known` and not None.

    `compute` makes the whole object. It must be no closure, so that the result can go to another process.
    """
    working = object.__new__(cls)
    vars(working).update({name: value for name, value in known.items() if value is not None}, _compute=compute)
    return working

"""Copying an object to another process without what it has computed."""

from functools import cached_property


class Uncached:
    """A base of classes whose cached properties hold expressions. An expression belongs to its own process."""

    def __getstate__(self) -> dict[str, object]:
        cls = type(self)
        state = vars(self).items()
        return {name: value for name, value in state if not isinstance(getattr(cls, name, None), cached_property)}

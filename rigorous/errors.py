"""The errors that the library raises on purpose. Each message is one line that names the cause."""


class RigorousError(Exception):
    """Base of the errors below."""


class InputError(RigorousError, ValueError):
    """The request makes no sense, or a file cannot be read."""


class NoConvergence(RigorousError, ArithmeticError):
    """A search or an integration did not reach its goal. This says nothing about existence."""


class NotProved(RigorousError, ArithmeticError):
    """An inequality that a guarantee rests on could not be established."""


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value.__index__() <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r:.40}")
    return int(value.__index__())

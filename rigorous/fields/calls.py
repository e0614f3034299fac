"""The check that a function exists, and is given the right number of arguments."""

from rigorous.errors import InputError
from rigorous.kernels.tape import ARITIES, ELLIPTIC


def require_call(function: str, arguments: int) -> None:
    """Raise InputError unless there is a function of this name with so many arguments."""
    if function not in ARITIES:
        raise InputError(f"unknown function {function!r}: use one of {', '.join(ARITIES)}")
    if arguments == ARITIES[function]:
        return
    if function in ELLIPTIC:
        raise InputError(f"{function} takes two arguments, as in {function}(u, m), where m is the modulus squared")
    if function == "atan2":
        raise InputError("atan2 takes two arguments, as in atan2(y, x)")
    raise InputError(f"{function} takes one argument")

"""Refusing a computation on multivariate series that cannot fit in memory, before it starts."""

import os
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from rigorous.errors import InputError
from rigorous.fields import Field
from rigorous.fields.monomials import count_below

_ASSUMED = 16 << 30  # where the system does not say


def installed_memory() -> int:
    """The bytes that this machine has, or its container allows."""
    size = _ASSUMED
    with suppress(AttributeError, ValueError, OSError):
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return size


def require_memory(variables: int, degree: int, field: Field, copies: int) -> None:
    """Raise unless this many series fit, with the index tables that they share."""
    coefficients, installed = count_below(variables, degree + 1), installed_memory()
    needed = coefficients * (copies * field.number_bytes + 12 * variables)
    if needed > installed:
        raise InputError(
            f"degree {degree} in {variables} variables has {Decimal(coefficients):.3g} coefficients and needs an "
            f"estimated {Decimal(needed) / 10**9:.3g} GB in {field}, but this machine has {installed / 1e9:.3g} GB: "
            "lower the degree"
        )

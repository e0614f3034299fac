"""The variational equations of a large model, as a batch with one orbit for each column of the Jacobian."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from rigorous.fields.array import Array, concatenate
from rigorous.kernels.tape import ByColumns, Tape

_COLUMNS_AT_ONCE = 256  # each needs a number for every function on the tape

_Taylor = TypeVar("_Taylor", bound=Callable[..., Array])


def split(rows: Array, n: int) -> Array:
    """From rows (x, V), with V row after row, to n rows (x, column of V) for each."""
    states = rows[:, None, :n].broadcast(len(rows), n, n)
    return concatenate([states, rows[:, n:].reshape(-1, n, n).T], -1).reshape(-1, 2 * n)


def joined(columns: Array, n: int) -> Array:
    """The inverse of `split`, in the last two axes. The state is that of the first column."""
    leading = columns.shape[:-2]
    by_orbit = columns.reshape(*leading, -1, n, 2 * n)
    return concatenate([by_orbit[..., 0, :n], by_orbit[..., n:].T.reshape(*leading, -1, n * n)], -1)


def repeated(values: Array, n: int) -> Array:
    """The value of each orbit, for each of its columns."""
    return values[np.arange(len(values)).repeat(n)]


def taylor_by_columns(taylor: _Taylor) -> _Taylor:
    """Lets `Field.taylor` take a `ByColumns` tape."""

    @wraps(taylor)
    def run(field: Any, tape: Tape, start: Array, scale: Array, order: int) -> Array:
        if not isinstance(tape, ByColumns):
            return taylor(field, tape, start, scale, order)
        n = tape.dimension
        scale = scale.broadcast(len(start))
        count = max(1, _COLUMNS_AT_ONCE // n)
        shares = (slice(first, first + count) for first in range(0, len(start), count))
        series = (taylor(field, tape.column, split(start[rows], n), repeated(scale[rows], n), order) for rows in shares)
        return concatenate([joined(part, n) for part in series], 1)

    return cast(_Taylor, run)

"""How large an invariant curve and its proof may be. No guarantee rests on this."""

from rigorous.errors import InputError
from rigorous.fields import Field

MAX_PERIOD = 64
MIN_CELLS = 256
_MATRIX_ENTRIES = 1 << 23  # on all the cells of a proof, which holds some twenty such arrays of balls
_COEFFICIENTS = 1 << 18  # of all the series of a curve, in doubles
_GRID_BYTES = 1 << 27  # of one array of states on a grid
_SLOWER = 4  # a field of more bits gets this many times fewer coefficients


def check_period(period: int) -> None:
    if not 1 <= period <= MAX_PERIOD:
        raise InputError(f"the period of a curve must be a whole number from 1 to {MAX_PERIOD}")


def most_cells(period: int, dimension: int) -> int:
    """On each piece of a curve with this many normal directions."""
    return _MATRIX_ENTRIES // (period * max(dimension, 2) ** 2)


def most_coefficients(series: int, field: Field) -> int:
    """For each of this many series."""
    return _COEFFICIENTS // (series * (1 if field.bits <= 53 else _SLOWER))


def most_grid_points(series: int, field: Field) -> int:
    """For the values of this many series."""
    return _GRID_BYTES // (series * field.number_bytes)

"""What the bound of a torus's or a whisker's residual would cost. No guarantee rests on these estimates."""

import math
from collections.abc import Sequence

from rigorous.fields import Field
from rigorous.kernels.tape import Tape
from rigorous.limits.orbits import require_affordable, weight

_ADVICE = "lower the degree or the bits"


def require_taylor_series(tape: Tape, count: int, order: int, field: Field) -> None:
    """For running the tape on `count` Taylor series of this order."""
    products = count * len(tape.nodes) * order**2 / 2
    require_affordable(f"bounding the residual's derivatives of order {order}", _ADVICE, products * weight(field))


def require_grid(tape: Tape, shape: Sequence[int], grid: Sequence[int], field: Field) -> None:
    """For running the tape on a grid of series of this shape, whose angles are turned into values one by one."""
    components, *terms = shape
    most_numbers = components * max(math.prod([*grid[:done], *terms[done:]]) for done in range(len(grid)))
    require_affordable(
        f"bounding the residual on a grid of {' × '.join(map(str, grid))} points in {field}",
        _ADVICE,
        work=math.prod(grid) * len(tape.nodes) * weight(field),
        size=most_numbers * field.number_bytes,
    )

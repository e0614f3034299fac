"""Minimum-norm Newton at any precision, with derivatives in doubles."""

from collections.abc import Callable

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.solve.linear import Linear, require_finite

# F(x), and DF(x) if the flag asks for it.
System = Callable[[Array, bool], tuple[Array, Array | None]]


def newton(system: System, x: Array, iterations: int = 12, reach: float = np.inf) -> Array:
    """A zero of F near x, to the precision of x's field. A step longer than `reach` is shortened to it.

    There may be more equations than unknowns, or fewer: each step is the shortest least-squares solution.
    Past double precision the derivative is frozen, and each iteration gains about twelve digits.
    """
    field = x.field
    if field is not FLOAT64:
        return _refine(system, x)
    last, settled = np.inf, None
    for _ in range(iterations):
        residual, jacobian = system(x, True)
        step = _step(jacobian, residual)
        size = np.abs(step).max() / max(1.0, float(x.largest()))
        error = float(residual.largest()) / (1 + float(x.largest()))
        if size < 1e-9 and error > 1e-6 * max(1.0, np.abs(np.asarray(jacobian)).sum(1).max()):
            raise NoConvergence("Newton's method does not converge: it stops at a least-squares point that is no zero")
        if error < 1e-14:
            settled = x
        if last / 2 < size and (size < 1e-9 or settled is x):  # only noise is left
            return x
        x = x - step * min(1.0, reach / max(np.abs(step).max(), 1e-300))
        if size < 1e-14:
            return x
        last = size
    if settled is not None:  # a nearly singular derivative made long steps of its rounding errors
        return settled
    raise NoConvergence(f"Newton's method does not converge: its step is {last:.1e} after {iterations} iterations")


def kernel(system: System, x: Array, dimension: int | None = None) -> np.ndarray:
    """Orthonormal rows that span the kernel of DF(x), in doubles. At a zero they are tangent to the set of zeros."""
    return Linear(np.asarray(system(x.to(FLOAT64), True)[1])).kernel(dimension)


def _step(jacobian: Array | None, residual: Array) -> np.ndarray:
    matrix, right = np.asarray(jacobian), residual.estimate()
    require_finite(matrix, right)
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:  # not square, or singular
        return Linear(matrix).solve(right)


def _refine(system: System, x: Array) -> Array:
    field = x.field
    jacobian = system(x.to(FLOAT64), True)[1]
    noise = field.array(2) ** (4 - field.bits) * (x.largest() + 1)
    last = None
    while True:
        residual = system(x, False)[0]
        scale = residual.largest()
        if scale.is_zero():
            return x
        step = scale * _step(jacobian, residual / scale)
        x, size = x - step, step.largest()
        if size < noise or (last is not None and size * size < noise * last):
            return x
        if last is not None and size > last / 4:
            if size < noise * 2**30:
                return x
            raise NoConvergence(f"Newton's method stalls in {field}: the problem is too ill-conditioned")
        last = size

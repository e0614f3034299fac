"""numpy's functions on arrays of `mp` and of balls, built from the operations of the field so that no radius is lost.

Floating-point arrays go to numpy first, and come here only for what numpy cannot do with mpmath's numbers.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rigorous.fields.array import Array, Axes, concatenate
from rigorous.kernels.tape import ARITIES

if TYPE_CHECKING:
    from rigorous.fields.base import Field
    from rigorous.fields.inputs import Operand

# numpy calls these ufuncs for an operator that has one of its own arrays or scalars on the left.
_OPERATORS: dict[np.ufunc, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.matmul: operator.matmul,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
}


def _reflected(ufunc: np.ufunc, left: Any, right: Array) -> Any:
    """left ∘ right for an operand that is numpy's, without asking numpy again."""
    field = right.field.complex if np.iscomplexobj(left) else right.field
    return _OPERATORS[ufunc](field.operand(left), right)


def _maximum(a: Array, b: Array) -> Array:
    """The larger of two reals. Where the balls overlap, it is (a + b + |a − b|)/2."""
    if a.field.is_complex or b.field.is_complex:
        raise TypeError("complex numbers have no order: take their real parts or abs")
    gap = a - b
    overlapping = _where(gap.is_zero(), a, (a + b + abs(gap)) / 2)
    return _where(gap.is_positive(), a, _where((-gap).is_positive(), b, overlapping))


def _minimum(a: Array, b: Array) -> Array:
    return -_maximum(-a, -b)


def _root(squares: Array) -> Array:
    """The root of a sum of squares, whose ball rounding may have taken below 0."""
    return abs(squares).sqrt()


def _squared_size(x: Array) -> Array:
    return x.real**2 + x.imag**2 if x.field.is_complex else x**2


def angle(y: Array, x: Operand) -> Array:
    """atan2(y, x), which is π where y is exactly 0 and x is negative. A model is undefined there, on the cut."""
    result = y.apply("atan2", x)
    on_axis = y.is_zero() & (-result.field.operand(x)).is_positive()
    return _where(on_axis, result.field.operand(result.field.real.pi), result)


_UFUNCS: dict[np.ufunc, Callable[..., Any]] = {
    **{getattr(np, name): operator.methodcaller("apply", name) for name, count in ARITIES.items() if count == 1},
    np.atan2: angle,
    np.negative: operator.neg,
    np.positive: Array.copy,
    np.absolute: abs,
    np.fabs: abs,
    np.conjugate: Array.conjugate,
    np.square: lambda x: x**2,
    np.reciprocal: lambda x: 1 / x,
    np.log2: lambda x: x.apply("log") / x.field.array(2).apply("log"),
    np.log10: lambda x: x.apply("log") / x.field.array(10).apply("log"),
    np.hypot: lambda a, b: _root(_squared_size(a) + _squared_size(b)),
    np.maximum: _maximum,
    np.minimum: _minimum,
    np.isfinite: Array.is_finite,
}


def _field_of(values: object) -> Field | None:
    """The field of the first array among nested values, or a complex one if any of them is complex."""
    if isinstance(values, Array):
        return values.field
    if not isinstance(values, list | tuple):
        return None
    fields = [field for field in map(_field_of, values) if field is not None]
    return next((field for field in fields if field.is_complex), fields[0] if fields else None)


def _together(*values: Any) -> list[Array]:
    """The values as arrays of one field."""
    field = _field_of(values)
    if field is None:
        raise TypeError("an array of a field cannot stand as this argument")
    return [field.operand(value) for value in values]


def _along(reduce: Callable[[Array], Array], a: Array, axis: Axes = None, keepdims: bool = False) -> Array:
    """numpy's reduction over some axes, from one over the last axis."""
    rows, shape = a.gathered(axis, keepdims)
    return reduce(rows).reshape(*shape)


def _folded(combine: Callable[[Array, Array], Array], rows: Array) -> Array:
    """The entries along the last axis combined in pairs, until one is left."""
    if not rows.shape[-1]:
        raise ValueError("an empty array has no largest or smallest entry")
    while (half := rows.shape[-1] // 2) > 0:
        rows = concatenate([combine(rows[..., :half], rows[..., half : 2 * half]), rows[..., 2 * half :]], -1)
    return rows[..., 0].copy()


def _product(rows: Array) -> Array:
    return _folded(operator.mul, rows) if rows.shape[-1] else rows.sum() + 1


def _running(combine: Callable[[Array, Array], Array], a: Array, axis: int | None = None) -> Array:
    """The running sums or products along an axis, or over all entries."""
    rows = (a.reshape(-1) if axis is None else a.moveaxis(axis, 0)).copy()
    for i in range(1, len(rows)):
        rows[i] = combine(rows[i - 1], rows[i])
    return rows.moveaxis(0, axis or 0)


def _variance(a: Array, axis: Axes = None, ddof: int = 0, keepdims: bool = False) -> Array:
    def variance(rows: Array) -> Array:
        count = rows.shape[-1]
        return _squared_size(rows - rows.sum()[..., None] / count).sum() / max(count - ddof, 0)

    return _along(variance, a, axis, keepdims)


def _deviation(a: Array, axis: Axes = None, ddof: int = 0, keepdims: bool = False) -> Array:
    return _root(_variance(a, axis, ddof, keepdims))


def _dot(a: Any, b: Any) -> Array:
    a, b = _together(a, b)
    if b.ndim > 2:
        raise TypeError("numpy.dot takes at most two axes in its second array of a field: use @")
    return a @ b if a.ndim and b.ndim else a * b


def _inner(a: Any, b: Any) -> Array:
    a, b = _together(a, b)
    return _dot(a, b.T if b.ndim == 2 else b)


def _outer(a: Any, b: Any) -> Array:
    a, b = _together(a, b)
    return a.reshape(-1, 1) * b.reshape(-1)


def _cross(a: Any, b: Any) -> Array:
    a, b = _together(a, b)
    if a.shape[-1:] != (3,) or b.shape[-1:] != (3,):
        raise ValueError("a cross product needs vectors of three components")
    after = [1, 2, 0]
    before = [2, 0, 1]
    return a[..., after] * b[..., before] - a[..., before] * b[..., after]


def _trace(a: Array, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Array:
    return a.rearranged(lambda part: np.diagonal(part, offset, axis1, axis2)).sum()


def _diag(v: Array, k: int = 0) -> Array:
    places = np.diag(np.arange(1, v.size + 1).reshape(v.shape), k)  # numpy fills in 0, which picks the field's zero
    return concatenate([v.field.zeros(1), v.reshape(-1)])[places]


def _diff(a: Array, n: int = 1, axis: int = -1) -> Array:
    if n < 0:
        raise ValueError("the order of a difference cannot be negative")
    rows = a.moveaxis(axis, 0)
    for _ in range(n):
        rows = rows[1:] - rows[:-1]
    return rows.moveaxis(0, axis)


def _where(condition: Any, x: Any, y: Any) -> Array:
    x, y = _together(x, y)
    chosen = np.asarray(condition, bool)
    return Array(x.field, *(np.where(chosen, *parts) for parts in zip(x.parts, y.parts, strict=True)))


def _norm(x: Array, ord: float | str | None = None, axis: Axes = None, keepdims: bool = False) -> Array:
    """The Euclidean, sum and maximum norms of vectors, and the Frobenius, column and row norms of matrices."""
    if axis is None:
        axis = tuple(range(x.ndim))
    axes = axis if isinstance(axis, tuple) else (axis,)
    if ord is None or (ord, len(axes)) in ((2, 1), ("fro", 2)):
        return _root(_squared_size(x).sum(axes, keepdims=keepdims))
    if ord not in (1, np.inf) or len(axes) not in (1, 2):
        raise TypeError(f"numpy.linalg.norm has no order {ord!r} for {len(axes)} axes in {x.field}")
    summed = axes[:1] if ord == 1 else axes[1:]
    return _along(partial(_folded, _maximum), abs(x).sum(summed, keepdims=True), axes, keepdims)


def _solve(a: Any, b: Any) -> Array:
    a, b = _together(a, b)
    row_axis = -1 if b.ndim == 1 else -2
    if a.ndim < 2 or not b.ndim or not a.shape[-1] == a.shape[-2] == b.shape[row_axis]:
        raise ValueError(f"a linear system needs a square matrix and as many rows on the right: {a.shape}, {b.shape}")
    return a.field.solve(a, b[:, None])[..., 0] if b.ndim == 1 else a.field.solve(a, b)


def _all_equal(a1: Any, a2: Any) -> bool:
    a, b = _together(a1, a2)
    return a.shape == b.shape and bool(np.all(a == b))


def _moving(function: Callable[..., Any]) -> Callable[..., Array]:
    """A function that only moves, repeats or drops the entries of its first argument.

    It is applied once, to their places. Midpoints and radii may lie in memory in different orders, so that applying it
    to each would part them under the orders "K" and "A".
    """

    def move(a: Array, *arguments: Any, **options: Any) -> Array:
        if not isinstance(a, Array) or "out" in options:
            raise TypeError(f"numpy.{function.__name__} takes an array of a field first, and no `out`")
        places = function(np.arange(a.size).reshape(a.shape), *arguments, **options)
        return a.reshape(-1)[places]

    return move


def _joining(function: Callable[..., Any]) -> Callable[..., Array]:
    """A function that only lays the arrays of its first argument side by side."""

    def join(arrays: Sequence[Any], axis: int | None = 0) -> Array:
        joined = _together(*arrays)
        options = {"axis": axis} if function in (np.stack, np.concatenate) else {}
        parts = zip(*(array.parts for array in joined), strict=True)
        return Array(joined[0].field, *(function(part, **options) for part in parts))

    return join


def _append(arr: Any, values: Any, axis: int | None = None) -> Array:
    return _joining(np.concatenate)([arr, values], axis)


_MOVING = (
    *(np.reshape, np.ravel, np.transpose, np.swapaxes, np.moveaxis, np.squeeze, np.expand_dims, np.broadcast_to),
    *(np.flip, np.roll, np.tile, np.repeat, np.take, np.delete, np.diagonal, np.copy, np.atleast_1d, np.atleast_2d),
)
_JOINING = np.stack, np.concatenate, np.vstack, np.hstack, np.column_stack

_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    **{function: _moving(function) for function in _MOVING},
    **{function: _joining(function) for function in _JOINING},
    **dict.fromkeys((np.max, np.amax), partial(_along, partial(_folded, _maximum))),
    **dict.fromkeys((np.min, np.amin), partial(_along, partial(_folded, _minimum))),
    np.prod: partial(_along, _product),
    np.mean: partial(_along, lambda rows: rows.sum() / rows.shape[-1]),
    np.var: _variance,
    np.std: _deviation,
    np.cumsum: partial(_running, operator.add),
    np.cumprod: partial(_running, operator.mul),
    np.dot: _dot,
    np.inner: _inner,
    np.outer: _outer,
    np.cross: _cross,
    np.trace: _trace,
    np.diag: _diag,
    np.diff: _diff,
    np.where: _where,
    np.append: _append,
    np.array_equal: _all_equal,
    np.zeros_like: lambda a: a.field.zeros(*a.shape),
    np.ones_like: lambda a: a.field.zeros(*a.shape) + 1,
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, a.field.eye(a.shape[-1])),
}

# numpy's own code for these reads only the attributes and methods of an array.
_BY_ATTRIBUTES = (np.sum, np.shape, np.ndim, np.size, np.real, np.imag, np.iscomplexobj, np.isrealobj)

# How many arguments keep their meaning when given by position. After them numpy has `dtype`, `out` or more arrays.
_POSITIONAL: dict[Callable[..., Any], int] = {
    **dict.fromkeys((np.atleast_1d, np.atleast_2d), 1),
    **dict.fromkeys((np.max, np.amax, np.min, np.amin, np.prod, np.mean, np.var, np.std), 2),
    np.take: 3,
}


def _refusal(name: str, field: Field) -> TypeError:
    kind = "their midpoints" if field.encloses else "doubles"
    return TypeError(f"numpy.{name} is not defined on arrays of {field}: estimate() gives {kind}, with no guarantee")


def call_ufunc(field: Field, ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """What `__array_ufunc__` returns for an array of `field`."""
    inputs = [x[()] if isinstance(x, np.ndarray) and not x.ndim else x for x in inputs]  # numpy wraps its scalars
    is_operator = method == "__call__" and ufunc in _OPERATORS
    if is_operator and isinstance(inputs[0], np.ndarray | np.generic) and isinstance(inputs[1], Array):
        is_augmented = options.get("out", (None,))[0] is inputs[0]  # `a += x` gives a new array of the field
        if is_augmented or not options:
            return _reflected(ufunc, *inputs)
    if not field.encloses and not any(isinstance(x, Array) for x in (*options.get("out", ()), options.get("where"))):
        # It fails if mpmath's numbers lack the method that numpy looks for.
        with suppress(TypeError, AttributeError), np.errstate(all="ignore"):
            plain_inputs = [np.asarray(x) if isinstance(x, Array) else x for x in inputs]
            return getattr(ufunc, method)(*plain_inputs, **options)
    if method != "__call__":
        raise _refusal(f"{ufunc.__name__}.{method}", field)
    if options:
        raise _refusal(f"{ufunc.__name__} with options", field)
    if is_operator:
        return _OPERATORS[ufunc](*inputs)
    if ufunc not in _UFUNCS:
        raise _refusal(ufunc.__name__, field)
    return _UFUNCS[ufunc](*_together(*inputs))


def call_function(
    field: Field, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """What `__array_function__` returns for an array of `field`."""
    if function in _BY_ATTRIBUTES or not field.encloses:
        try:
            return np.empty(0).__array_function__(function, (np.ndarray,), arguments, options)  # numpy's own code
        except TypeError:
            if function in _BY_ATTRIBUTES:
                raise
    if function not in _FUNCTIONS:
        raise _refusal(function.__name__, field)
    try:
        inspect.signature(_FUNCTIONS[function]).bind(*arguments, **options)
    except TypeError:
        raise _refusal(f"{function.__name__} with these arguments", field) from None
    if len(arguments) > _POSITIONAL.get(function, len(arguments)):
        raise _refusal(f"{function.__name__} with these arguments", field)
    return _FUNCTIONS[function](*arguments, **options)


class DispatchingArray(Array):
    """An array of `mp` or of balls. numpy hands its functions over to it, where an array of `float64` converts."""

    __slots__ = ()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(self.field, ufunc, method, inputs, options)

    def __array_function__(
        self, function: Callable[..., Any], _: object, arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        return call_function(self.field, function, arguments, options)

"""The functions of the model language, for expressions, series and arrays. Of a number they give an exact constant."""

# An array is also a `Number`, so the two overloads of each function overlap. The first one wins.
# mypy: disable-error-code="overload-overlap"

from typing import Any, Protocol, Self, TypeVar, overload

from rigorous.fields import Array
from rigorous.fields.inputs import Number, Operand
from rigorous.fields.numpy_functions import angle
from rigorous.kernels.tape import PI, Op
from rigorous.series.expression import Expression, expression


class HasFunctions(Protocol):
    """An expression, an array of a field, or a series."""

    def apply(self, function: str, /, *others: Any) -> Self: ...


Value = TypeVar("Value", bound=HasFunctions)

pi = Expression(Op.CONSTANT, detail=PI)
"""π, as an exact constant. Each field rounds it at its own precision."""


def _apply(function: str, x: HasFunctions | Number) -> HasFunctions:
    return x.apply(function) if hasattr(x, "apply") else expression(x).apply(function)


def _like(first: Any, second: Any) -> HasFunctions:
    """The first of two arguments, as an array or a series if the second is one."""
    if getattr(second, "__array_priority__", 0) > getattr(first, "__array_priority__", 0) and hasattr(second, "field"):
        return second * 0 + first
    return first if hasattr(first, "apply") else expression(first)


@overload
def sqrt(x: Value) -> Value: ...
@overload
def sqrt(x: Number) -> Expression: ...
def sqrt(x: HasFunctions | Number) -> HasFunctions:
    """The square root.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It must be positive.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.sqrt(4))), 6)
    2.0
    """
    return _apply("sqrt", x)


@overload
def exp(x: Value) -> Value: ...
@overload
def exp(x: Number) -> Expression: ...
def exp(x: HasFunctions | Number) -> HasFunctions:
    """The exponential.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.exp(1))), 6)
    2.718282
    """
    return _apply("exp", x)


@overload
def log(x: Value) -> Value: ...
@overload
def log(x: Number) -> Expression: ...
def log(x: HasFunctions | Number) -> HasFunctions:
    """The natural logarithm.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It must be positive.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.log(2))), 6)
    0.693147
    """
    return _apply("log", x)


@overload
def sin(x: Value) -> Value: ...
@overload
def sin(x: Number) -> Expression: ...
def sin(x: HasFunctions | Number) -> HasFunctions:
    """The sine.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It is in radians.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.sin(rg.pi / 6))), 6)
    0.5
    """
    return _apply("sin", x)


@overload
def cos(x: Value) -> Value: ...
@overload
def cos(x: Number) -> Expression: ...
def cos(x: HasFunctions | Number) -> HasFunctions:
    """The cosine.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It is in radians.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.cos(rg.pi / 3))), 6)
    0.5
    """
    return _apply("cos", x)


@overload
def tan(x: Value) -> Value: ...
@overload
def tan(x: Number) -> Expression: ...
def tan(x: HasFunctions | Number) -> HasFunctions:
    """The tangent.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It is in radians, and cos It must
        not be 0.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.tan(rg.pi / 4))), 6)
    1.0
    """
    return _apply("tan", x)


@overload
def sinh(x: Value) -> Value: ...
@overload
def sinh(x: Number) -> Expression: ...
def sinh(x: HasFunctions | Number) -> HasFunctions:
    """The hyperbolic sine.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.sinh(1))), 6)
    1.175201
    """
    return _apply("sinh", x)


@overload
def cosh(x: Value) -> Value: ...
@overload
def cosh(x: Number) -> Expression: ...
def cosh(x: HasFunctions | Number) -> HasFunctions:
    """The hyperbolic cosine.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.cosh(1))), 6)
    1.543081
    """
    return _apply("cosh", x)


@overload
def tanh(x: Value) -> Value: ...
@overload
def tanh(x: Number) -> Expression: ...
def tanh(x: HasFunctions | Number) -> HasFunctions:
    """The hyperbolic tangent.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.tanh(1))), 6)
    0.761594
    """
    return _apply("tanh", x)


@overload
def atan(x: Value) -> Value: ...
@overload
def atan(x: Number) -> Expression: ...
def atan(x: HasFunctions | Number) -> HasFunctions:
    """The inverse tangent.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.atan(1))), 6)
    0.785398
    """
    return _apply("atan", x)


@overload
def asin(x: Value) -> Value: ...
@overload
def asin(x: Number) -> Expression: ...
def asin(x: HasFunctions | Number) -> HasFunctions:
    """The inverse sine.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It must lie between −1 and 1.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.asin("0.5"))), 6)
    0.523599
    """
    return _apply("asin", x)


@overload
def acos(x: Value) -> Value: ...
@overload
def acos(x: Number) -> Expression: ...
def acos(x: HasFunctions | Number) -> HasFunctions:
    """The inverse cosine.

    Parameters
    ----------
    x
        A symbol in a model's function, an array of a field, a series, or a number. It must lie between −1 and 1.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `x`. A number gives an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.acos("0.5"))), 6)
    1.047198
    """
    return _apply("acos", x)


@overload
def atan2(y: Value, x: Value | Number) -> Value: ...
@overload
def atan2(y: Number, x: Value) -> Value: ...
@overload
def atan2(y: Number, x: Number) -> Expression: ...
def atan2(y: HasFunctions | Number, x: HasFunctions | Number) -> HasFunctions:
    """The angle of the point (x, y), between −π and π.

    It jumps on its cut, where y = 0 and x ≤ 0. A model or a series is undefined there, so a flight that reaches the cut
    ends with an error. Numbers and arrays give π where y is exactly 0 and x is negative, and a ball that reaches across
    the cut gives NaN.

    Parameters
    ----------
    y, x
        Symbols in a model's function, arrays of a field, series, or numbers.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as the arguments. Numbers give an exact constant, which any field can round.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.atan2(1, -1))), 6)
    2.356194
    """
    first = _like(y, x)
    return angle(first, x) if isinstance(first, Array) else first.apply("atan2", x)


@overload
def sn(u: Value, m: Operand) -> Value: ...
@overload
def sn(u: Number, m: Operand) -> Expression: ...
def sn(u: HasFunctions | Number, m: Operand) -> HasFunctions:
    """Jacobi's elliptic sine, which solves sn′ = cn·dn with sn(0) = 0.

    Parameters
    ----------
    u
        A symbol in a model's function, an array of a field, a series, or a number.
    m
        The parameter, which is the square of the modulus: any real number, a named parameter, or an array of a field.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `u`. Numbers give an exact constant, which any field can round.

    Raises
    ------
    InputError
        If `m` depends on a variable, or is a series.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.sn(1, "0.5"))), 6)
    0.803002
    """
    return _like(u, m).apply("sn", m)


@overload
def cn(u: Value, m: Operand) -> Value: ...
@overload
def cn(u: Number, m: Operand) -> Expression: ...
def cn(u: HasFunctions | Number, m: Operand) -> HasFunctions:
    """Jacobi's elliptic cosine, which solves cn′ = −sn·dn with cn(0) = 1.

    Parameters
    ----------
    u
        A symbol in a model's function, an array of a field, a series, or a number.
    m
        The parameter, which is the square of the modulus: any real number, a named parameter, or an array of a field.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `u`. Numbers give an exact constant, which any field can round.

    Raises
    ------
    InputError
        If `m` depends on a variable, or is a series.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.cn(1, "0.5"))), 6)
    0.595977
    """
    return _like(u, m).apply("cn", m)


@overload
def dn(u: Value, m: Operand) -> Value: ...
@overload
def dn(u: Number, m: Operand) -> Expression: ...
def dn(u: HasFunctions | Number, m: Operand) -> HasFunctions:
    """Jacobi's delta amplitude, which solves dn′ = −m·sn·cn with dn(0) = 1.

    Parameters
    ----------
    u
        A symbol in a model's function, an array of a field, a series, or a number.
    m
        The parameter, which is the square of the modulus: any real number, a named parameter, or an array of a field.

    Returns
    -------
    Expression, Array or series
        The same kind of thing as `u`. Numbers give an exact constant, which any field can round.

    Raises
    ------
    InputError
        If `m` depends on a variable, or is a series.

    Examples
    --------
    >>> import rigorous as rg
    >>> round(float(rg.field("float64").array(rg.dn(1, "0.5"))), 6)
    0.823161
    """
    return _like(u, m).apply("dn", m)

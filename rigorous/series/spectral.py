"""What Chebyshev and Fourier series share: arithmetic with a tail, norms, and elementary functions.

The lemmas are those of docs/mathematics/spectral-series.md.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NotProved, Remedy, whole_number
from rigorous.fields import Array, Field, concatenate, exact, stack
from rigorous.fields.array import Index
from rigorous.fields.calls import require_call
from rigorous.fields.exact import is_constant
from rigorous.fields.expansion import ArrayRing, Expansion, number
from rigorous.fields.inputs import Numbers, Operand
from rigorous.kernels.powers import whole_power
from rigorous.kernels.tape import ELLIPTIC
from rigorous.limits.memory import require_bytes
from rigorous.printing.series import sum_of, upper
from rigorous.series.expression import function_tape
from rigorous.series.graded import Graded
from rigorous.series.tails import tail_bounds

MAX_SIZE = (1 << 16) + 1
_WORKING_COPIES = 8  # of a matrix, while it is built and inverted
# A power p/q beyond these goes through log and exp, as its whole powers would take many products and widen.
_MAX_NUMERATOR = 1 << 16
_MAX_DENOMINATOR = 64
_TERMS_PER_BIT = 8  # the most Taylor terms of a function: enough while each is at most 0.9 times the one before


SpectralT = TypeVar("SpectralT", bound="Spectral")


def _size(size: int) -> int:
    return whole_number("the number of coefficients", size, 1, MAX_SIZE)


def require_table(field: Field, size: int) -> None:
    """Raise unless a square matrix of this size fits in memory, with its working copies."""
    subject = f"a matrix for series of {size} coefficients"
    require_bytes(_WORKING_COPIES * size**2 * field.number_bytes, subject, field, "use fewer coefficients")


class Spectral(ABC):
    """Real functions Σ c_k e_k + r with ‖r‖ ≤ tail, where every basis function has |e_k| ≤ 1.

    `coefficients` has shape (…, size) and `tail` shape (…). The leading axes hold independent functions. Every bound
    here holds in the ℓ¹ norm of the coefficients if the tails that were put in do, and otherwise in the supremum norm.
    In a field that does not enclose, the tail is an estimate.
    """

    __array_priority__ = 2000

    def __init__(self, coefficients: Array, tail: Operand = None) -> None:
        if not isinstance(coefficients, Array):
            raise InputError("the coefficients of a series must be an array of a field: use field.array()")
        if not coefficients.ndim or not coefficients.shape[-1] or coefficients.field.is_complex:
            raise InputError("a series needs real coefficients along the last axis of an array")
        _size(coefficients.shape[-1])
        self.coefficients = coefficients
        bound = number(self.field, Fraction(0)) if tail is None else self.field.operand(tail).magnitude()
        try:
            self.tail = bound.broadcast(*self.shape)
        except ValueError:
            raise InputError(f"series of shape {self.shape} cannot have tails of shape {bound.shape}") from None

    @property
    def field(self) -> Field:
        return self.coefficients.field

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coefficients.shape[:-1]

    @property
    def size(self) -> int:
        return self.coefficients.shape[-1]

    @staticmethod
    @abstractmethod
    def basis(points: Array, size: int) -> Array:
        """The first `size` basis functions at the points, along a new last axis. The first is 1."""

    @staticmethod
    @abstractmethod
    def _name(k: int) -> str:
        """Of a basis function other than the first."""

    @staticmethod
    @abstractmethod
    def _nodes(field: Field, size: int) -> Array: ...

    @staticmethod
    @abstractmethod
    def _product(a: Array, b: Array) -> Array:
        """All the coefficients of a product."""

    @classmethod
    def _products(cls, a: Array, b: Array) -> Array:
        """The sum of the products along the axis before the last."""
        return cls._product(a, b).sum(-2)

    @staticmethod
    @abstractmethod
    def _derivative(coefficients: Array) -> Array: ...

    @classmethod
    def nodes(cls, field: Field | str, size: int) -> Array:
        """Give points of the domain at which interpolation is well conditioned.

        Parameters
        ----------
        field
            The field of the points, or its name.
        size
            Their number.

        Returns
        -------
        Array
            The zeros of T_size in rising order for Chebyshev, and j/size for Fourier.

        Raises
        ------
        InputError
            If `size` is no whole number from 1 to 65,537.

        Examples
        --------
        >>> import rigorous as rg
        >>> rg.Fourier.nodes("float64", 5).estimate().tolist()
        [0.0, 0.2, 0.4, 0.6, 0.8]
        """
        return cls._nodes(fields.field(field), _size(size))

    @classmethod
    def _cut(cls, coefficients: Array, tail: Array, size: int) -> Self:
        """The first `size` coefficients, with the others moved into the tail."""
        if size < coefficients.shape[-1]:
            tail = tail + coefficients[..., size:].magnitude().sum()
        return cls(coefficients[..., :size], tail)

    @classmethod
    def interpolate(cls, values: Array) -> Self:
        """Find the finite series that takes given values at the `nodes`.

        Parameters
        ----------
        values
            An array of a field, with a value for each node along its last axis.

        Returns
        -------
        Chebyshev or Fourier
            A series with no tail. It says nothing of the sampled function between the nodes.

        Raises
        ------
        InputError
            If `values` is no real array of a field, or a square matrix of its size does not fit in memory.

        Examples
        --------
        >>> import rigorous as rg
        >>> square = rg.Chebyshev.interpolate(rg.Chebyshev.nodes("float64", 3) ** 2)
        >>> round(float(square(0.5)), 12)
        0.25
        """
        size = cls(values).size
        matrix = _interpolation(cls, values.field, size)
        return cls((values.reshape(-1, size) @ matrix.T).reshape(*values.shape))

    @classmethod
    def stack(cls, series: Sequence[Self]) -> Self:
        """Series of one shape and size, along a new last leading axis."""
        return cls(stack([x.coefficients for x in series], -2), stack([x.tail for x in series], -1))

    @classmethod
    def concatenate(cls, series: Sequence[Self]) -> Self:
        """Series of one size, joined along the first axis."""
        return cls(concatenate([x.coefficients for x in series]), concatenate([x.tail for x in series]))

    @classmethod
    def taylor(cls, coefficients: Array, tails: Operand = None) -> Graded[Self]:
        """Make a Taylor series whose coefficients are series of this class.

        Parameters
        ----------
        coefficients
            An array of a field. Row k holds the coefficients of the part of order k.
        tails
            The tail of each part. By default 0.

        Returns
        -------
        Graded
            A series with `parts` and `degree`, and with the same operators and functions.

        Raises
        ------
        InputError
            Unless there is a row of coefficients for each order.

        Examples
        --------
        >>> import rigorous as rg
        >>> wave = rg.Fourier.taylor(rg.field("float64").array([[2, 0, 0], [0, 1, 0]]))  # 2 + σ cos 2πθ
        >>> round(float((1 / wave).parts[1](0)), 12)
        -0.25
        """
        own = coefficients.copy() if isinstance(coefficients, Array) else coefficients
        series = cls(own, tails)  # the caller may reuse the array
        if not series.shape or not series.shape[0]:
            raise InputError("a Taylor series needs a row of coefficients for each order")
        return Graded(series.field, SpectralRing(series[0]), [series[k] for k in range(series.shape[0])])

    def __getitem__(self, index: Index) -> Self:
        """The functions at an index of the leading axes."""
        index = index if isinstance(index, tuple) else (index,)
        return type(self)(self.coefficients[(*index, slice(None))], self.tail[index])

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self.tail)))

    def __repr__(self) -> str:
        title = f"{type(self).__name__} series of size {self.size} in {self.field}"
        if self.shape:
            title = f"Array of shape {self.shape} of {title}"
        tail = self.tail.largest()
        if not (tail.is_finite() and self.coefficients.is_finite().all()):
            return f"{title}, not finite"
        title += f", tail at most {upper(tail)}" if self.field.encloses else f", tail about {upper(tail)} (estimate)"
        if self.shape:
            return title
        above_tail = (self.coefficients.magnitude() - tail).is_positive()
        terms = ((self.coefficients[k], self._name(k) if k else "") for k in np.flatnonzero(above_tail).tolist())
        ending = "" if self.coefficients[~above_tail].is_zero().all() else "…"
        return f"{title}:\n{sum_of(terms, ending, tail)}"

    def __call__(self, points: Numbers) -> Array:
        """Evaluate the series.

        Parameters
        ----------
        points
            Points of the domain, which are broadcast against the leading axes.

        Returns
        -------
        Array
            The values. In a ball field they include the tail.
        """
        return (self.coefficients * self.basis(self.field.array(points), self.size)).sum().widened(self.tail)

    def norm(self) -> Array:
        """Add up the moduli of the coefficients and the tail.

        Returns
        -------
        Array
            Σ|c_k| + tail for each function, which is at least its supremum.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("float64").array([3, 1]))  # 3 + s
        >>> float(x.norm())
        4.0
        """
        return (self.coefficients.magnitude().sum() + self.tail).magnitude()

    def range(self) -> Array:
        """Enclose all the values of the series.

        Returns
        -------
        Array
            A ball for each function, around c_0.

        Raises
        ------
        InputError
            Unless the field encloses.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("ball64").array([3, 1]))  # 3 + s
        >>> [round(float(end), 6) for end in x.range().endpoints()]
        [2.0, 4.0]
        """
        if not self.field.encloses:
            raise InputError(f"the range of a series needs a field that encloses, and not {self.field}")
        return self.coefficients[..., 0].widened((self - self.coefficients[..., 0].center()).norm())

    def resized(self, size: int) -> Self:
        """Pad the series with zeros, or cut it. Pad before you multiply or apply a function.

        Parameters
        ----------
        size
            The new number of coefficients.

        Returns
        -------
        Chebyshev or Fourier
            The same functions. What is dropped moves into the tail.

        Raises
        ------
        InputError
            If `size` is no whole number from 1 to 65,537, or is even for a Fourier series.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("float64").array([3, 1]))  # 3 + s
        >>> float(x.resized(1).tail)
        1.0
        """
        size = _size(size)
        if size > self.size:
            padding = self.field.zeros(*self.shape, size - self.size)
            return type(self)(concatenate([self.coefficients, padding], -1), self.tail)
        return self if size == self.size else self._cut(self.coefficients, self.tail, size)

    def to(self, field: Field | str) -> Self:
        """Convert the series to another precision.

        Parameters
        ----------
        field
            A field or its name. Balls stay balls, and floats stay floats.

        Returns
        -------
        Chebyshev or Fourier
            The same series in that field.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("float64").array([3, 1]))  # 3 + s
        >>> x.to("mp:200").field.bits
        200
        """
        return type(self)(self.coefficients.to(field), self.tail.to(field))

    def widened(self, error: Operand) -> Self:
        """Enlarge the tail.

        Parameters
        ----------
        error
            What to add to it, for all the functions or for each.

        Returns
        -------
        Chebyshev or Fourier
            The functions within `error` of these.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("float64").array([3, 1]))  # 3 + s
        >>> float(x.widened("0.25").tail)
        0.25
        """
        return type(self)(self.coefficients, self.tail + self.field.operand(error).magnitude())

    def derivative(self) -> Self:
        """Differentiate a finite series.

        Returns
        -------
        Chebyshev or Fourier
            The derivative, with the same size and no tail.

        Raises
        ------
        InputError
            In a ball field, unless the tail is exactly 0.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("float64").array([3, 1]))  # 3 + s
        >>> float(x.derivative()(0.5))
        1.0
        """
        if self.field.encloses and not self.tail.is_zero().all():
            raise InputError("a series with a tail has no bounded derivative")
        return type(self)(self._derivative(self.coefficients))

    def _other(self, other: Operand) -> Self:
        """The other operand as a series of this basis."""
        if isinstance(other, Spectral) and type(other) is not type(self):
            raise TypeError(f"cannot mix {type(self).__name__} and {type(other).__name__} series")
        return other if isinstance(other, type(self)) else type(self)(self.field.operand(other)[..., None])

    def __add__(self, other: Operand) -> Self:
        other = self._other(other)
        size = max(self.size, other.size)
        return type(self)(self.resized(size).coefficients + other.resized(size).coefficients, self.tail + other.tail)

    def __neg__(self) -> Self:
        return type(self)(-self.coefficients, self.tail)

    def __sub__(self, other: Operand) -> Self:
        return self + -self._other(other)

    def __mul__(self, other: Operand) -> Self:
        """The product, at the larger of the two sizes (Lemma 2)."""
        other = self._other(other)
        if other.size == 1 and other.tail.is_zero().all():
            factor = other.coefficients.copy()  # two series may share an array, and their product is no square
            return type(self)(self.coefficients * factor, self.tail * other.coefficients[..., 0])
        tail = self.norm() * other.tail + self.tail * other.coefficients.magnitude().sum()
        return self._cut(self._product(self.coefficients, other.coefficients), tail, max(self.size, other.size))

    def __radd__(self, other: Operand) -> Self:
        return self + other

    def __rsub__(self, other: Operand) -> Self:
        return -self + other

    def __rmul__(self, other: Operand) -> Self:
        return self * other

    def __truediv__(self, other: Operand) -> Self:
        return self * (other if isinstance(other, Spectral) else self.field.operand(other)) ** -1

    def __rtruediv__(self, other: Operand) -> Self:
        return self**-1 * other

    def _near(self, function: Callable[[Array], Array]) -> Self:
        """An exact finite series that is close to a function of this one."""
        require_table(self.field, self.size)
        plain = type(self)(self.coefficients.midpoint()[..., None, :])
        values = function(plain(self.nodes(plain.field, self.size)))
        return type(self)(self.interpolate(values).coefficients.as_exact(self.field))

    def __pow__(self, exponent: Operand) -> Self:
        """Any power. A rational one is not finite unless the series is shown to have no zero, or needs none."""
        if isinstance(exponent, Spectral | Array) or is_constant(exponent):
            return (self.apply("log") * exponent).apply("exp")
        p, q = exact(exponent).as_integer_ratio()
        if q > _MAX_DENOMINATOR or abs(p) > _MAX_NUMERATOR:
            return self ** self.field.array(Fraction(p, q))
        if q == 1 and p >= 0:
            return whole_power(self, p) if p else self * 0 + 1
        # a^(p/q) = a^whole · (a^(−1/q))^(whole·q − p), where neither exponent is negative.
        whole = max(0, math.ceil(Fraction(p, q)))
        power = whole_power(self._inverse_root(q), whole * q - p)
        return power * self**whole if whole else power

    def _inverse_root(self, q: int) -> Self:
        """a^(−1/q), from an interpolant y of it and the residual e = 1 − a y^q (Lemma 4).

        If ‖e‖ < 1, then y has no zero, so its sign at one point is its sign everywhere; a^(−1/q) = y (1 − e)^(−1/q);
        and the binomial series gives ‖(1 − e)^(−1/q) − 1‖ ≤ ‖e‖/(1 − ‖e‖).
        """
        y = self._near(lambda values: values ** Fraction(-1, q))
        residual = (1 - self * whole_power(y, q)).norm()
        error = y.norm() * residual / (1 - residual).sqrt() ** 2  # the root makes it NaN unless ‖e‖ < 1
        if q > 1:
            error = error + y(0).sqrt() * 0  # NaN unless y is positive
        return y.widened(error)

    def __rpow__(self, base: Operand) -> Self:
        return (self * self.field.operand(base).apply("log")).apply("exp")

    def apply(self, function: str, *others: Operand) -> Self:
        """Apply an elementary function.

        Except for sqrt this is the Taylor series about the constant coefficient, with its tail bounded.

        Parameters
        ----------
        function
            One of "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "atan2",
            "sn", "cn" and "dn".
        *others
            The x of atan2(y, x), which is undefined where y = 0 and x ≤ 0, or the constant m of sn(u, m), cn and dn.

        Returns
        -------
        Chebyshev or Fourier
            The function of the series, with the same size. Further modes are in its tail.

        Raises
        ------
        InputError
            If the function is unknown.
        NotProved
            If the series varies too much for that Taylor series to be shown to converge.

        Examples
        --------
        >>> import rigorous as rg
        >>> x = rg.Chebyshev(rg.field("float64").array([3, 1]))  # 3 + s
        >>> round(float(x.resized(24).apply("log")(-1)), 6)
        0.693147
        """
        require_call(function, 1 + len(others))
        if function == "sqrt":
            return self ** Fraction(1, 2)
        if function == "atan2":
            return self._angle(self._other(*others))
        if any(isinstance(other, Spectral | Graded) for other in others):
            raise InputError(f"the parameter m of {function} must be a number, and not a series")
        middle = self.coefficients[..., 0].center()
        unit = self.field.array(2) ** -self.field.bits
        radius = ((self - middle).norm() + unit**8).magnitude()  # positive, even for a constant
        rest = (self - middle) / radius  # of norm at most 1, so that the terms neither overflow nor underflow
        terms, tail = _taylor_series(function, middle, radius, [self.field.operand(m) for m in others])
        result = self * 0
        for term in reversed(terms):
            result = result * rest + term
        return result.widened(tail)

    def _angle(self, x: Self) -> Self:
        """atan2(self, x), as the angle of a fixed direction plus that from it (Lemma 5 of functions.md)."""
        if self.field.is_complex or x.field.is_complex:
            raise InputError("atan2 of Chebyshev or Fourier series needs real coefficients")
        y_middle, x_middle = self.coefficients[..., 0].center(), x.coefficients[..., 0].center()
        along = x * x_middle + self * y_middle
        across = self * x_middle - x * y_middle
        angle = (across / along).apply("atan") + y_middle.apply("atan2", x_middle)
        if not (along(0).is_positive() & (self.field.pi - angle.norm()).is_positive()).all():
            raise NotProved(
                "the series are not shown to avoid the cut of atan2, where y = 0 and x ≤ 0",
                remedies=[Remedy.FINER_MESH],
            )
        return angle


def _taylor_series(
    function: str, middle: Array, radius: Array, constants: Sequence[Array]
) -> tuple[list[Array], Array]:
    """The first Taylor coefficients of z ↦ g(middle + radius·z), and a bound of the sum of the others (Lemma 5)."""
    field = middle.field
    expansion = Expansion(function_tape(function, 1 + len(constants)), ArrayRing(middle))
    zeros = [middle * 0] * len(constants)
    terms = expansion.push([middle, *(m.broadcast(*middle.shape) for m in constants)])
    terms += expansion.push([radius, *zeros])
    negligible = stack(terms).largest(0) * field.array(2) ** -field.bits
    while len(terms) < _TERMS_PER_BIT * field.bits:
        terms += [expansion.push([middle * 0, *zeros])[0] for _ in range(4)]
        last = stack(terms[-2:]).largest(0)  # of two, since every other term of an odd or even function is 0
        if not (last - negligible).is_positive().any():
            break
    try:
        tails = tail_bounds(expansion, lambda part, _: part.magnitude())
    except NotProved as error:
        raise NotProved(
            f"the Taylor series of {function} about c_0 is not shown to converge within Σ|c_k| + tail of it: "
            "the series nears a singularity, or varies too much and needs a shorter domain",
            remedies=[Remedy.FINER_MESH],
        ) from error
    return terms, tails[expansion.tape.outputs[0]]


@lru_cache(maxsize=64)
def _interpolation(kind: type[Spectral], field: Field, size: int) -> Array:
    """The matrix that takes values at the nodes to coefficients."""
    require_table(field, size)
    return field.solve(kind.basis(kind.nodes(field, size), size), field.eye(size))


class SpectralRing:
    """Parts of a Taylor series that are Chebyshev or Fourier series of the shape and size of `example`."""

    def __init__(self, example: Spectral) -> None:
        self._zero = type(example)(example.field.zeros(*example.coefficients.shape))
        self._norms: WeakKeyDictionary[Spectral, Array] = WeakKeyDictionary()

    def __copy__(self) -> SpectralRing:
        """A ring that remembers nothing."""
        return SpectralRing(self._zero)

    def __reduce__(self) -> tuple[type[SpectralRing], tuple[Spectral]]:
        return SpectralRing, (self._zero,)

    def _norm(self, part: Spectral) -> Array:
        """A part is a factor again at every later order, so its norm is kept for as long as this ring is in use."""
        if part not in self._norms:
            self._norms[part] = part.norm()
        return self._norms[part]

    def constant(self, value: Fraction | str) -> Any:
        return self._zero + number(self._zero.field, value)

    def zero(self, order: int) -> Any:
        return self._zero

    def scale(self, x: SpectralT, factor: Fraction) -> SpectralT:
        return type(x)(x.coefficients * number(x.field, factor), x.tail * number(x.field, factor))

    def dot(self, a: Sequence[SpectralT], b: Sequence[SpectralT], weights: Sequence[int] | None = None) -> SpectralT:
        """Σ weight_j a_j b_j, which is cut only once (Lemma 2)."""
        a[0]._other(b[0])  # refuses the other basis
        is_square = weights is None and len(a) > 1 and all(x is y for x, y in zip(a, b[::-1], strict=True))
        if is_square:  # which has each product twice, but for the middle one
            half = (len(a) + 1) // 2
            weights = [2] * (half - 1) + [2 - len(a) % 2]
            a, b = a[:half], b[:half]

        left, right = (stack([x.coefficients for x in side], -2) for side in (a, b))
        norms = [stack([self._norm(x) for x in side], -1) for side in (a, b)]
        tails = [stack([x.tail for x in side], -1) for side in (a, b)]
        errors = norms[0] * tails[1] + tails[0] * norms[1]
        if weights is not None:
            left = left * np.array(weights)[:, None]
            errors = errors * np.abs(weights)
        kind = type(a[0])
        return kind._cut(kind._products(left, right), errors.sum(), max(a[0].size, b[0].size))

    def apply(self, function: str | Fraction, x: SpectralT, *others: SpectralT) -> SpectralT:
        if not isinstance(function, str):
            return x**function
        if function in ELLIPTIC:  # the parameter is a constant, so its value anywhere holds it
            return x.apply(function, *(m(0) for m in others))
        return x.apply(function, *others)

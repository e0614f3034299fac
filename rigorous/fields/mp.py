"""mpmath's floating-point numbers at any precision, with no guarantee. The kernels are Arb's, on midpoints."""

import mpmath
import numpy as np
from flint import arb
from mpmath.libmp import from_man_exp

from rigorous.fields.arb import ArbField, arb_field
from rigorous.fields.array import Array
from rigorous.fields.base import GUARD_BITS, MAX_BITS_FOR_DOUBLES, Field
from rigorous.fields.columns import taylor_by_columns
from rigorous.fields.float64 import FLOAT64, quiet
from rigorous.fields.objects import each
from rigorous.fields.real import RealField
from rigorous.fields.span import at_middles
from rigorous.kernels.monomials import Pairs
from rigorous.kernels.tape import Tape


class MpField(RealField):
    """An array has one part, of mpmath's numbers."""

    encloses = False
    kernels: ArbField

    def __init__(self, bits: int) -> None:
        self.name = f"mp:{bits}"
        self.bits = bits
        self.number_bytes = 220 + bits // 7  # Python's objects, and the digits of a mantissa
        self._context = mpmath.MPContext()  # a context of its own leaves the user's precision alone
        self._context.prec = bits
        self.kernels = arb_field(bits + GUARD_BITS)

    @property
    def coarse(self) -> Field:
        return FLOAT64 if self.bits <= MAX_BITS_FOR_DOUBLES else mp_field(64)

    def _number(self, ball: arb) -> mpmath.mpf:
        """The midpoint, rounded to nearest."""
        if not ball.is_finite():
            return self._context.nan
        mantissa, exponent = ball.mid().man_exp()
        return self._context.make_mpf(from_man_exp(int(mantissa), int(exponent), self.bits, "n"))

    def from_arb(self, balls: np.ndarray) -> Array:
        return Array(self, each(self._number, balls))

    def to_arb(self, x: Array) -> np.ndarray:
        return each(arb, x.parts[0])

    def lifted(self, x: Array) -> Array:
        """`x` as exact balls of the field whose kernels this one borrows; `convert` brings results back."""
        return Array(self.kernels, self.to_arb(x))

    @quiet
    def add(self, a: Array, b: Array) -> Array:
        return Array(self, a.parts[0] + b.parts[0])

    @quiet
    def negate(self, x: Array) -> Array:
        return Array(self, -x.parts[0])

    @quiet
    def multiply(self, a: Array, b: Array) -> Array:
        return Array(self, a.parts[0] * b.parts[0])

    def divide(self, a: Array, b: Array) -> Array:
        return Array(self, each(lambda x, y: x / y if y else self._context.nan, a.parts[0], b.parts[0]))

    def sum(self, x: Array, axis: int) -> Array:
        return self.convert(self.lifted(x).sum(axis))

    def matmul(self, a: Array, b: Array) -> Array:
        return self.convert(self.lifted(a) @ self.lifted(b))

    def convolve(self, a: Array, b: Array) -> Array:
        return self.convert(self.kernels.convolve(self.lifted(a), self.lifted(b)))

    def fft(self, real: Array, imag: Array, axes: tuple[int, ...]) -> tuple[Array, Array]:
        real, imag = self.kernels.fft(self.lifted(real), self.lifted(imag), axes)
        return self.convert(real), self.convert(imag)

    def homogeneous_dot(self, a: Array, b: Array, pairs: Pairs) -> Array:
        return self.convert(self.kernels.homogeneous_dot(self.lifted(a), self.lifted(b), pairs))

    def solve(self, a: Array, b: Array) -> Array:
        return self.convert(self.kernels.solve(self.lifted(a), self.lifted(b), "approx"))

    @taylor_by_columns
    def taylor(self, tape: Tape, start: Array, scale: Array, order: int) -> Array:
        return self.convert(self.kernels.taylor(at_middles(tape), self.lifted(start), self.lifted(scale), order))


_fields: dict[int, MpField] = {}


def mp_field(bits: int) -> MpField:
    """The field `mp:BITS`."""
    return _fields.get(bits) or _fields.setdefault(bits, MpField(bits))  # threads that race get the same one

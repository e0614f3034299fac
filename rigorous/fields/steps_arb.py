"""One floating-point Taylor step at any precision, on the midpoints of python-flint's balls."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import arb, arb_poly

from rigorous.fields.expansion import Expansion, value_of
from rigorous.fields.scalar_ring import ScalarRing
from rigorous.fields.span import at_middles
from rigorous.kernels.steps import excess
from rigorous.kernels.tape import Node, Tape

_LOG_LONGEST_RADIUS = 700.0  # doubles still hold e to this power


class TaylorStep:
    """The series of all nodes of a tape along one orbit, and a step along them. It is a `steps.Step`.

    Use it inside `precision`, at `bits` and some guard bits.
    """

    def __init__(self, tape: Tape, starts: Sequence[arb], bits: int, order: int) -> None:
        self.tape = tape
        self.starts = list(starts)
        self.bits = bits
        self.order = order
        self._ring = ScalarRing(bits)
        expansion = Expansion(at_middles(tape), self._ring)
        coefficients = list(starts)
        for k in range(1, order + 1):
            coefficients = [(slope / k).mid() for slope in expansion.push(coefficients)]
        self._series = expansion.parts
        self._state_series = [[*series, last] for series, last in zip(self._series, coefficients, strict=False)]
        self._polynomials = [arb_poly(series) for series in self._state_series]
        # `take` sets these for each step that it tries.
        self.length = arb(0)
        self.ends = list(starts)
        self.slopes = list(starts)

    def number(self, value: float, exponent: int = 0) -> arb:
        return arb(value) * arb(2) ** exponent

    def constant(self, node: int) -> arb:
        value: Fraction | str = self.tape.nodes[node].detail
        return self._ring.constant(value)

    def apply(self, node: Node, *arguments: arb) -> arb:
        return value_of(self._ring, node, *(argument.mid() for argument in arguments))

    def larger(self, a: arb, b: arb) -> arb:
        return a if a.mid() > b.mid() else b

    def smaller(self, a: arb, b: arb) -> arb:
        return a if a.mid() < b.mid() else b

    def exceeds(self, a: arb, b: arb) -> arb:
        return arb(int(a.mid() > b.mid()))

    def first(self, node: int) -> arb:
        return self._series[node][0]

    def variation(self, node: int, lowest: int) -> arb:
        magnitudes = [abs(coefficient.mid()) for coefficient in self._series[node][lowest:]]
        return arb_poly(magnitudes)(self.length) * self.length**lowest

    def _radius(self) -> float:
        """The radius of convergence that the last two orders of the state suggest."""
        logarithm = _LOG_LONGEST_RADIUS
        for series in self._state_series:
            weight = self.larger(abs(series[0]), arb(1))
            for k in (self.order - 1, self.order):
                if series[k].is_finite() and not series[k].is_zero():
                    logarithm = min(logarithm, float((weight / abs(series[k])).log()) / k)
        return math.exp(logarithm)

    def _rounded(self, time: arb) -> arb:
        """The nearest number of the field, towards 0."""
        mantissa, exponent = time.mid().man_exp()
        spare = max(abs(mantissa).bit_length() - self.bits, 0)
        kept = abs(mantissa) >> spare
        return arb(kept if mantissa > 0 else -kept) * arb(2) ** (exponent + spare)

    def _stands_still(self) -> bool:
        """Whether every variable changes by no more than its rounding error."""
        rounding = self.number(1, -self.bits)
        pairs = zip(self.starts, self.ends, strict=True)
        return not any(abs(end - start).mid() > (abs(start) * rounding).mid() for start, end in pairs)

    def take(self, left: arb, fraction: float) -> tuple[list[arb], arb] | None:
        """The state and the time left after the longest step that passes the checks, or None if there is none."""
        longest = abs(left)
        length = self.smaller(arb(self._radius() * fraction), longest)
        proposed = length
        while True:
            rest = self._rounded(longest - length)
            self.length = (longest - rest).mid()
            if not length > longest * self.number(1, -self.bits - 1):
                return None
            time = self.length if left > 0 else -self.length
            self.ends = [polynomial(time) for polynomial in self._polynomials]
            if not all(end.is_finite() for end in self.ends):
                return None
            self.ends = [end.mid() for end in self.ends]
            self.slopes = [polynomial.derivative()(time) for polynomial in self._polynomials]
            if not excess(self, longest).mid() > 0:
                if length < proposed and self._stands_still():
                    return None  # the checks would cut every later step in the same way
                return self.ends, rest if left > 0 else -rest
            length /= 2

"""Jacobi's elliptic functions in doubles, for any real parameter m. No guarantee rests on this.

Landen's descending transformation takes the modulus k = √m to k₁ = (1 − k′)/(1 + k′), where k′ = √(1 − m), and the
argument u to u/(1 + k₁). It is repeated until the functions are sin, cos and 1. On the way back

    sn = (1 + k₁) s/e,    cn = c d/e,    dn = (c² + (1 − k₁) s²)/e,    with e = c² + (1 + k₁) s²,

where s, c and d are the functions of modulus k₁. No term cancels. One text serves numpy and the compiled kernels.
"""

from typing import Protocol

from rigorous.kernels.steps import R
from rigorous.kernels.tape import ELLIPTIC

# Each transformation halves the exponent of k′, and then doubles its digits. So many serve any k′ within 2^±512.
_TRANSFORMATIONS = 13


class Arithmetic(Protocol[R]):
    """What the transformation needs of its numbers, besides their operators."""

    def number(self, value: float) -> R: ...

    def function(self, name: str, x: R) -> R:
        """sqrt, sin, cos, tanh or cosh."""

    def if_positive(self, test: R, yes: R, no: R) -> R: ...


def _below_one(doubles: Arithmetic[R], u: R, complement: R) -> tuple[R, R, R]:
    """sn, cn and dn for m < 1, where `complement` is k′."""
    one, two = doubles.number(1), doubles.number(2)
    levels = []
    for _ in range(_TRANSFORMATIONS):
        one_plus_k = two / (one + complement)
        levels.append((one_plus_k, complement * one_plus_k))
        complement = doubles.function("sqrt", complement) * one_plus_k
        u = u / one_plus_k
    sn, cn, dn = doubles.function("sin", u), doubles.function("cos", u), one
    for one_plus_k, one_minus_k in reversed(levels):
        scale = cn * cn + one_plus_k * sn * sn
        sn, cn, dn = one_plus_k * sn / scale, cn * dn / scale, (cn * cn + one_minus_k * sn * sn) / scale
    return sn, cn, dn


def elliptic(doubles: Arithmetic[R], name: str, u: R, m: R) -> R:
    """sn, cn or dn. For m > 1 they are sn/k, dn and cn at the argument k·u and the parameter 1/m."""
    one = doubles.number(1)
    beyond = m - one
    gap = beyond.__abs__()
    squared_stretch = doubles.if_positive(beyond, m, one)
    stretch = doubles.function("sqrt", squared_stretch)
    sn, cn, dn = _below_one(doubles, u * stretch, doubles.function("sqrt", gap / squared_stretch))
    values = sn / stretch, doubles.if_positive(beyond, dn, cn), doubles.if_positive(beyond, cn, dn)
    at_one = doubles.function("tanh", u) if name == "sn" else one / doubles.function("cosh", u)
    return doubles.if_positive(gap, values[ELLIPTIC.index(name)], at_one + gap)  # the sum is NaN if m is

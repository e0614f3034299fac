"""The stability parameters s = Λ + 1/Λ of a symplectic matrix: Lemma 4 of docs/mathematics/multipliers.md.

All of this runs at python-flint's current precision, which the caller sets.
"""

import math
from itertools import accumulate
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_mat, arb_poly

from rigorous.fields import Field
from rigorous.proof.spectrum import eigenvalues


def of_even_degree(characteristic: arb_poly) -> arb_poly:
    """The characteristic polynomial of a symplectic matrix over a power of Λ − 1, with that power made even."""
    if characteristic.degree() % 2 == 0:
        return characteristic
    quotient = list(accumulate(characteristic.coeffs()[:0:-1]))  # by Horner's rule, leading first
    return arb_poly(quotient[::-1])


def halved(characteristic: arb_poly) -> list[arb]:
    """The coefficients of q, leading first, where Λ^h q(Λ + 1/Λ) is this polynomial of a symplectic matrix."""
    half = characteristic.degree() // 2
    coefficients = characteristic.coeffs()[::-1][: half + 1]
    for k in range(half):  # take off the multiple of (Λ + 1/Λ)^(h − k) that has the leading coefficient
        for j in range(1, (half - k) // 2 + 1):
            coefficients[k + 2 * j] -= coefficients[k] * math.comb(half - k, j)
    return coefficients


def quadratic_roots(linear: arb, constant: arb) -> list[acb]:
    """The roots of s² + linear·s + constant. The formula stays sharp where they meet, as no iteration does."""
    middle = -linear / 2
    discriminant = middle * middle - constant
    if discriminant > 0:
        outer = middle + discriminant.sqrt() if middle.mid() > 0 else middle - discriminant.sqrt()
        return [acb(outer), acb(constant / outer)]
    offset = acb(discriminant).sqrt()
    return [middle + offset, middle - offset]


def stability_parameters(characteristic: arb_poly, field: Field) -> list[acb]:
    """The roots of q, for a symplectic matrix of any size with this characteristic polynomial."""
    coefficients = halved(characteristic)
    polynomial = acb_poly(coefficients[::-1])
    roots = eigenvalues(_companion(coefficients), field)
    roots = [_narrowed(polynomial, _narrowed(polynomial, root)) for root in roots]
    return [acb(root.real) if _is_real(root, roots) else root for root in roots]


def _companion(coefficients: list[arb]) -> arb_mat:
    """A matrix whose characteristic polynomial is the monic one with these coefficients, leading first."""
    degree = len(coefficients) - 1
    matrix = arb_mat(degree, degree)
    for k in range(degree):
        matrix[0, k] = -coefficients[k + 1]
    for k in range(1, degree):
        matrix[k, k - 1] = 1
    return matrix


def _narrowed(polynomial: acb_poly, root: acb) -> acb:
    """An interval Newton step on a rectangle that holds a root."""
    image = root.mid() - polynomial(root.mid()) / polynomial.derivative()(root)
    return image if image.is_finite() and image.rad() < root.rad() else root


def _is_real(root: acb, roots: list[acb]) -> bool:
    """Whether one of all the roots of a real polynomial is its own conjugate, as no other can be."""
    mirror_image = root.conjugate()
    overlaps = sum(mirror_image.overlaps(other) for other in roots)
    return overlaps == 1 and bool(root.imag.contains(0))


class Pair(NamedTuple):
    """The multipliers Λ and 1/Λ, and the larger of their moduli."""

    first: acb
    second: acb
    modulus: arb


def reciprocal_pair(parameter: acb) -> Pair:
    """The two Λ with Λ + 1/Λ = s."""
    middle = parameter / 2
    sine_squared = 1 - middle.real * middle.real
    if middle.imag.is_zero() and sine_squared > 0:  # they lie on the unit circle
        sine = sine_squared.sqrt()
        return Pair(acb(middle.real, sine), acb(middle.real, -sine), arb(1))

    radicand = 1 - 1 / (middle * middle)
    avoids_branch_cut = radicand.is_finite() and (radicand.real > 0 or not radicand.imag.contains(0))
    if avoids_branch_cut:  # the principal root has a positive real part, so this is the outer one
        outer = middle * (1 + radicand.sqrt())
        return Pair(outer, 1 / outer, abs(outer))

    # Both lie within √|s²/4 − 1| of s/2. That is sharp near s = ±2, where they meet.
    disc = arb(0, (middle * middle - 1).abs_upper().sqrt().upper())
    both = middle + acb(disc, disc)
    return Pair(both, both, abs(both))

"""Enclosing a polynomial in one variable without cancellation. Lemma 7 of docs/mathematics/zeros.md.

Near x = 15, the terms of Wilkinson's polynomial multiplied out are 10¹⁵ times its slope. Balls that follow the formula
are useless there. The polynomial is therefore expanded anew about the center of each ball, with bits to spare.
"""

from fractions import Fraction

from flint import arb, arb_poly, fmpq, fmpq_poly

from rigorous.fields import Array, arb_field
from rigorous.fields.objects import each
from rigorous.fields.precision import precision
from rigorous.kernels.tape import Op
from rigorous.series.expression import Expression
from rigorous.series.graph import nodes

# A larger polynomial is evaluated as it is written.
_MOST_DEGREE = 64
_MOST_BITS = 4096  # of a coefficient
_SPARE_BITS_PER_DEGREE = 8  # Wilkinson's polynomial loses fewer than 3


def _rational(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def _step(node: Expression, arguments: list[fmpq_poly]) -> fmpq_poly | None:
    match node.op:
        case Op.INPUT:
            return fmpq_poly([0, 1])
        case Op.CONSTANT if node.rational is not None:
            return fmpq_poly([_rational(node.rational)])
        case Op.ADD:
            return arguments[0] + arguments[1]
        case Op.SUBTRACT:
            return arguments[0] - arguments[1]
        case Op.NEGATE:
            return -arguments[0]
        case Op.SCALE:
            return arguments[0] * _rational(node.detail)
        case Op.MULTIPLY:
            return arguments[0] * arguments[1]
    return None


def as_polynomial(formula: Expression) -> fmpq_poly | None:
    """A formula in one variable as a polynomial of moderate size with rational coefficients, if it is one."""
    values: dict[Expression, fmpq_poly] = {}
    for node in nodes([formula]):
        value = _step(node, [values[argument] for argument in node.arguments])
        if value is None or value.degree() > _MOST_DEGREE:
            return None
        if max(value.numer().height_bits(), value.denom().bit_length()) > _MOST_BITS:
            return None
        values[node] = value
    return values[formula]


def values_of(polynomial: fmpq_poly, x: Array) -> Array:
    """The polynomial at each entry. For balls the result holds its values on them."""
    fine = arb_field(x.field.bits + _SPARE_BITS_PER_DEGREE * (polynomial.degree() + 2))
    balls = fine.to_arb(fine.convert(x))
    with precision(fine.bits):
        rounded = arb_poly([arb(coefficient) for coefficient in polynomial.coeffs()])

        def enclosure(ball: arb) -> arb:
            if not ball.is_finite():
                return arb.nan()
            if ball.is_exact():
                return rounded(ball)
            about_center = rounded(arb_poly([ball.mid(), 1]))
            return about_center(arb(0, ball.rad()))

        values = each(enclosure, balls)
    return x.field.convert(fine.from_arb(values))

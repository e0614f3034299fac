"""Arrays as the numbers of numpy, mpmath and python-flint."""

from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rigorous as rg
from rigorous.fields import exact

scaled = st.builds(
    lambda x, n: x * Fraction(10) ** n, st.fractions(-9, 9), st.sampled_from([0, 20, 307, 400, -320, -400])
)


def ends(interval):
    return [exact(mpmath.mp.make_mpf(end)) for end in interval._mpi_]


@pytest.mark.parametrize("name", ["float64", "mp:300"])
def test_floating_point_numbers_convert_unrounded(name):
    x = rg.field(name).array([["1/3", -2], [0, "1e-30"]])
    with mpmath.workprec(8), flint.ctx.workprec(8):
        numbers, balls, z = x.to_mpmath(), x.to_arb(), (x[0, 0] * 1j).to_mpmath()
    for i, j in np.ndindex(2, 2):
        assert type(numbers[i][j]) is mpmath.mpf and exact(numbers[i][j]) == x[i, j].endpoints()[0]
        assert balls[i][j].is_exact() and balls[i][j] == flint.arb(numbers[i][j])
    assert type(z) is mpmath.mpc and exact(z.imag) == x[0, 0].endpoints()[0]
    assert mpmath.matrix(numbers)[0, 1] == -2 and flint.arb_mat(balls).det() > 0
    assert mpmath.isnan((x[1, 0] / 0).to_mpmath())


@pytest.mark.parametrize("name", ["ball64", "arb:300"])
@given(scaled)
def test_balls_convert_outward(name, value):
    x = rg.field(name).array(value)
    below, above = x.float_endpoints()
    if not x.is_finite():
        assert (below, above) == (-np.inf, np.inf) and mpmath.iv.mpf("1e999") in x.to_mpmath()
        return
    lo, hi = x.endpoints()
    assert ends(x.to_mpmath()) == [lo, hi] or abs(value) < 1e-300
    assert ends(x.to_mpmath())[0] <= lo and hi <= ends(x.to_mpmath())[1]
    assert float(below) <= lo and hi <= float(above)
    assert abs(value) > 1e307 or above - below <= 1e-15 * abs(value) + 1e-320
    with flint.ctx.workprec(4000):
        assert x.to_arb().contains(flint.fmpq(value.numerator, value.denominator))


def test_a_far_smaller_radius_survives(ball_field):
    x = ball_field.array([1, -1]).widened("1e-280")
    assert all(lo < middle < hi for (lo, hi), middle in zip(map(ends, x.to_mpmath()), (1, -1), strict=True))
    assert [end.tolist() for end in x.float_endpoints()] == [[1 - 2**-53, -1 - 2**-52], [1 + 2**-52, -1 + 2**-53]]


def test_complex_balls(ball_field):
    z = ball_field.array("1/3") * (1 + 2j)
    lo, hi = ends(z.to_mpmath().imag)
    assert lo < Fraction(2, 3) < hi < lo + 1e-14 and isinstance(z.to_arb(), flint.acb)
    with pytest.raises(TypeError, match="real"):
        z.float_endpoints()

"""asin, acos, atan2, sn, cn and dn on arrays and series, against mpmath."""

from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest

import rigorous as rg
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.series.expression import record, variables
from rigorous.series.tails import tail_bounds

mp = mpmath.MPContext()
mp.prec = 400
FIELDS = ["float64", "mp:120", "ball64", "arb:120"]
ELLIPTIC = ["sn", "cn", "dn"]


def exact(value):
    return mp.mpf(Fraction(value).numerator) / Fraction(value).denominator


def reference(name, *arguments):
    arguments = [exact(x) if isinstance(x, str | Fraction | int | float) else x for x in arguments]
    value = mp.ellipfun(name, *arguments) if name in ELLIPTIC else getattr(mp, name)(*arguments)
    return value if any(isinstance(x, mp.mpc) for x in arguments) else value.real


def check(result, truth, lost_bits=8, scale=1):
    """A ball holds the truth, and any result is that near to it."""
    lo, hi = map(exact, result.endpoints())
    if result.field.encloses:
        assert lo - mp.mpf(2) ** -380 <= truth <= hi + mp.mpf(2) ** -380
    assert max(abs(lo - truth), abs(hi - truth)) <= scale * mp.mpf(2) ** (lost_bits - result.field.bits)


def radius(ball):
    lo, hi = ball.endpoints()
    return float(hi - lo) / 2


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("m", ["0", "1", "0.3", "0.99", 1 - 2.0**-50, "1e-30", "-2.5", "1.5", "40"])
def test_elliptic_functions_for_any_real_parameter(field, m):
    for name, u in product(ELLIPTIC, ["0", "0.7", "-3.1", "12"]):
        check(getattr(rg, name)(rg.field(field).array(u), m), reference(name, u, m), 13)


@pytest.mark.parametrize("field", FIELDS)
def test_a_tiny_argument_keeps_its_digits(field):
    check(rg.sn(rg.field(field).array("1e-90"), "0.5"), exact("1e-90"), scale=exact("1e-90"))


@pytest.mark.parametrize("field", ["ball64", "arb:80"])
@pytest.mark.parametrize("m", ["0 ± 0.001", "1 ± 0.001", "0.5 ± 0.001", "0.5 ± 0", "-3 ± 0.001", "4 ± 0.001"])
@pytest.mark.parametrize("u", ["1.3 ± 0", "1.3 ± 1e-12", "0 ± 0.05", "1.85 ± 0.05"])
def test_elliptic_functions_of_wide_balls(field, u, m):
    u, m = rg.field(field).array(u), rg.field(field).array(m)
    for name in ELLIPTIC:
        lo, hi = map(exact, u.apply(name, m).endpoints())
        values = [reference(name, *corner) for corner in product(u.endpoints(), m.endpoints())]
        assert lo <= min(values) and max(values) <= hi
        assert hi - lo <= 2 * (max(values) - min(values)) + (0.06 if radius(u) > 0.01 else 0) + 100 * radius(m) + 1e-11


def test_an_enormous_ball_gives_the_range():
    assert abs(rg.sn(rg.field("ball64").array("0 ± 1e30"), "0.5")) < "1.001"
    assert 2 <= rg.dn(rg.field("ball64").array("0 ± 1e30"), -3).magnitude() < "2.001"


def test_a_parameter_around_1_moves_the_far_values():
    lo, hi = map(exact, rg.cn(rg.field("ball64").array(8), "1 ± 1e-6").endpoints())
    assert -1 < lo <= reference("cn", 8, "0.999999") < reference("cn", 8, "1.000001") <= hi < 1


@pytest.mark.parametrize("field", FIELDS)
def test_inverse_functions(field):
    f = rg.field(field)
    for name, x in product(["asin", "acos"], ["-1", "-0.9", "0", "0.3", "1"]):
        check(getattr(rg, name)(f.array(x)), reference(name, x))
        check(f.array(getattr(rg, name)(x)), reference(name, x))
    assert not rg.asin(f.array("1.01")).is_finite() and not rg.acos(f.array(-2)).is_finite()
    for y, x in [(1, 2), (1, -2), (-1, -2), (-1, 2), (0, 3), (0, -3), (2, 0), (-2, 0), ("-1e-40", -1)]:
        for result in rg.atan2(f.array(y), f.array(x)), rg.atan2(y, f.array(x)), f.array(rg.atan2(y, x)):
            check(result, reference("atan2", y, x))
    assert not rg.atan2(f.array(0), 0).is_finite()


@pytest.mark.parametrize("field", ["mp:120", "ball64", "arb:120"])
def test_numpys_names(field):
    x = rg.field(field).array(["0.5", "-0.25"])
    check(np.arcsin(x)[1], reference("asin", "-0.25"))
    check(np.arccos(x)[1], reference("acos", "-0.25"))
    check(np.arctan2(x, -1)[1], reference("atan2", "-0.25", -1))


@pytest.mark.parametrize("field", ["ball64", "arb:80"])
def test_a_ball_that_meets_the_cut_has_no_angle(field):
    f = rg.field(field)
    for y, x in [("0 ± 1e-30", "-1"), ("0.5 ± 0.5", "-1"), ("0", "1 ± 2"), ("0 ± 1", "0 ± 1")]:
        assert not rg.atan2(f.array(y), f.array(x)).is_finite()
    assert not f.array(0).apply("atan2", -1).is_finite()  # as a model sees it
    assert not f.complex.array(1j).apply("atan2", "0.5").is_finite()
    assert not f.complex.array("0 ± 1e-9").apply("atan2", "-1+0.1j").is_finite()
    wide = rg.atan2(f.array("2 ± 1"), f.array("0 ± 1"))
    lo, hi = map(exact, wide.endpoints())
    assert 0.785 < lo <= mp.pi / 4 and 3 * mp.pi / 4 <= hi < 2.357


@pytest.mark.parametrize("field", FIELDS)
def test_complex_numbers(field):
    f = rg.field(field).complex
    z, w = mp.mpc(0.5, 0.25), mp.mpc(-1, 0.125)
    cases = [(f.array(complex(z)).apply(name, "0.3"), reference(name, z, "0.3")) for name in ELLIPTIC]
    cases += [(f.array(complex(z)).apply(name), reference(name, z)) for name in ("asin", "acos")]
    cases += [(rg.atan2(f.array(complex(z)), complex(w)), mp.pi + mp.atan(z / w))]
    for result, truth in cases:
        check(result.real, truth.real)
        check(result.imag, truth.imag)


# Each is written once for the library and once for mpmath.
COMPOSITES = {
    "asin": lambda call, s: call("asin", s / 4 + 0.25),
    "acos": lambda call, s: call("acos", s * s / 8 - 0.5),
    "atan2": lambda call, s: call("atan2", 1 + s / 8, s * s / 8 - 1),
    "atan2 of a number": lambda call, s: call("atan2", -1, s / 4 - 0.5),
    "sn": lambda call, s: call("sn", s / 4 + 1, "0.7"),
    "cn": lambda call, s: call("cn", s / 8 + 1, "1.5"),
    "dn": lambda call, s: call("dn", s / 4 + 1, "-0.5"),
}


def library(name, *arguments):
    return getattr(rg, name)(*arguments)


@pytest.mark.parametrize("field", ["float64", "arb:120"])
@pytest.mark.parametrize("case", COMPOSITES)
def test_taylor_series(case, field):
    (s,) = rg.Series.variables(1, degree=3, field=field)
    series = COMPOSITES[case](library, s)
    with mp.workprec(150):
        truths = mp.taylor(lambda s: COMPOSITES[case](reference, s), 0, 3)
    for k, truth in enumerate(truths):
        check(series[k].midpoint(), truth)


@pytest.mark.parametrize("case", COMPOSITES)
def test_chebyshev_series(case):
    s = rg.Chebyshev(rg.field("ball64").array([0, 1])).resized(24)
    series = COMPOSITES[case](library, s)
    for point in -1, 0.25, 1:
        check(series(point), COMPOSITES[case](reference, exact(point)), 14)


def tail_of(function, *start):
    """The sum at s = 1 of the series of a function along start[0] + s·start[1] + …, with its tail."""
    f = rg.field("ball64")
    count = len(start[0])
    expansion = Expansion(record([function(*variables(count))], count), ArrayRing(f.zeros()))
    terms = [expansion.push(list(f.array(row)))[0] for row in [*start, *[[0] * count] * 12]]
    return sum(terms).widened(tail_bounds(expansion, lambda part, _: part.magnitude())[expansion.tape.outputs[0]])


@pytest.mark.parametrize("case", COMPOSITES)
def test_tails(case):
    check(tail_of(lambda s: COMPOSITES[case](library, s), [0], [1]), COMPOSITES[case](reference, exact(1)), 40)


def test_no_series_is_continued_across_the_cut():
    with pytest.raises(rg.NotProved, match="cut of atan2"):
        tail_of(rg.atan2, ["0.1", -1], ["-0.11", 0])
    check(tail_of(rg.atan2, ["0.1", -1], ["-0.09", 0]), reference("atan2", "0.01", -1), 16)
    f = rg.field("ball64")
    with pytest.raises(rg.NotProved, match="cut of atan2"):
        rg.atan2(rg.Chebyshev(f.array(["0.1", "0.11"])).resized(16), -1)
    y, x = rg.Series.variables(2, degree=2)
    with pytest.raises(rg.InputError, match="not analytic"):
        rg.atan2(y, x - 1)


def test_the_parameter_is_no_series():
    u, m = rg.Series.variables(2, degree=2)
    for arguments in (u, m), (1, m), (rg.Chebyshev(rg.field().array([0, 1])),) * 2:
        with pytest.raises(rg.InputError, match="parameter m of sn"):
            rg.sn(*arguments)

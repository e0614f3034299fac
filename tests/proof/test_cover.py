"""The proof that a list of zeros is complete refuses lists that are not, and its ranges hold the true values."""

import math
import operator
from dataclasses import replace
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest

import rigorous as rg
from rigorous.models.model import from_description
from rigorous.proof.equilibria.cover import halves, inner, outer
from rigorous.proof.equilibria.equations import PointEquations
from rigorous.proof.equilibria.ranges import Range
from rigorous.proof.equilibria.zeros import function_words

BALLS = rg.field("ball64")


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def box(*ends):
    return tuple(rg.Interval(Fraction(lo), Fraction(hi)) for lo, hi in ends)


def equations(function, names="x", period=1, **options):
    return PointEquations(rg.Model.from_function(function, names, **options), period)


@cache
def roots():
    """−√2 and √2."""
    return rg.zeros(lambda x: x * x - 2, (-3, 3)).prepared(BALLS)


def first_alone(**changes):
    whole = roots()
    cover = replace(whole.cover, **{"isolating": whole.cover.isolating[:1], **changes})
    return replace(whole, guesses=whole.guesses[:1], cover=cover)


FALSE = {
    "a zero is left out": (first_alone, "not listed"),
    "one box for two zeros": (lambda: first_alone(isolating=(box((-3, 3)),)), "fails on an isolating box"),
    "the box of another zero": (
        lambda: first_alone(isolating=roots().cover.isolating[1:], box=box((0, 3))),
        "in its isolating box",
    ),
    "inside called outside": (
        lambda: first_alone(outside=roots().guesses[1:], isolating=roots().cover.isolating),
        "may lie in the box",
    ),
    "undecided falls short": (lambda: first_alone(undecided=(box((0, "1.41421356237309")),)), "not listed"),
    "cuts end early": (lambda: first_alone(cuts="0."), "ends early"),
    "counted twice": (
        lambda: replace(roots(), guesses=roots().guesses[:1] * 2),
        "overlap",
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_a_false_list_is_refused(name):
    make, words = FALSE[name]
    with pytest.raises(rg.NotProved, match=words):
        rg.prove(make(), BALLS)


def test_a_zero_may_be_left_to_an_undecided_box():
    assert not rg.prove(first_alone(undecided=(box((1, 2)),))).complete


def test_a_zero_at_the_very_end_of_the_box_is_not_lost():
    empty = rg.zeros(lambda x: x - "0.1", (1, 2))
    for ends in (0, "0.1"), ("0.1", 1):
        with pytest.raises(rg.NotProved, match="not listed"):
            rg.prove(replace(empty, cover=replace(empty.cover, box=box(ends))), BALLS)


def test_boxes_are_rounded_and_cut_without_a_gap():
    sides = [box(("0.1", "0.3"))]
    outside, inside = outer(sides, 1), inner(sides, 1)
    assert outside.lo < Fraction("0.1") < inside.lo and inside.hi < Fraction("0.3") < outside.hi
    cut = halves(outside, np.array([0]))
    assert (cut.lo[0], cut.hi[0], cut.hi[1]) == (outside.lo[0], cut.lo[1], outside.hi[0])


def samples():
    """Ranges with ends of all kinds, and a point of each."""
    ends = [-math.inf, -1e308, -3.0, -0.1, -1e-200, -5e-324, 0.0, 1e-200, 0.3, 1.0, 7.0, 1e308, math.inf]
    rows = [(lo, hi, x) for lo in ends[:-1] for hi in ends[1:] for x in {lo, hi, 0.0, 0.7} if lo <= x <= hi]
    lo, hi, points = np.array([row for row in rows if math.isfinite(row[2])]).T
    return Range(lo, hi), [Fraction(x) for x in points]


def holds(ranges, values):
    ends = zip(ranges.lo.tolist(), ranges.hi.tolist(), values, strict=True)
    return all(value is None or lo <= value <= hi for lo, hi, value in ends)


def test_ranges_hold_the_exact_results_of_arithmetic():
    a, x = samples()
    generator = np.random.default_rng(0)
    for _ in range(8):
        order = generator.permutation(len(x))
        b, y = a[order], [x[index] for index in order]
        for operation in operator.add, operator.sub, operator.mul:
            assert holds(operation(a, b), map(operation, x, y))
        assert holds((a * b).factor(b), x)
    assert holds(a * a, [value**2 for value in x])
    assert holds(a.reciprocal(), [1 / value if value else None for value in x])
    assert Range.between(1, 2).factor(Range.between(4, 8)).width < 0.376
    assert holds(Range.of(BALLS.array([1]).widened(1e-20)), [1 + Fraction(1, 10**20)])
    assert holds(Range.of(BALLS.array([1]).widened(1e-20)), [1 - Fraction(1, 10**20)])


@pytest.mark.parametrize("name", ["sqrt", "cbrt", "exp", "log", "sin", "tan", "sinh", "cosh", "atan", "asin", "acos"])
def test_ranges_hold_the_values_of_functions(name):
    a, x = samples()
    exponents = {"sqrt": Fraction(1, 2), "cbrt": Fraction(1, 3)}
    image = a ** exponents[name] if name in exponents else a.apply(name)
    with mpmath.workprec(200):
        values = [getattr(mpmath, name)(float(point)) if abs(point) < 10 else None for point in x]
        assert holds(
            image, [value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else None for value in values]
        )
    narrow = Range.between([0.5], [0.5])
    assert (narrow ** exponents[name] if name in exponents else narrow.apply(name)).width < 1e-14


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: x * y + x - y,
        lambda x, y: -(x * x) + 3 / y,
        lambda x, y: rg.sqrt(x * x + 1) - (y * y) ** "-3/2",
        lambda x, y: rg.log(x * x) * rg.asin(y / 4),
    ],
)
def test_no_step_loses_a_zero(formula):
    """Random boxes around a zero that is put there."""
    generator = np.random.default_rng(1)
    for a, b in (-0.75, 1.5), (1.25, -0.5):
        value = formula(rg.pi * 0 + a, rg.pi * 0 + b)
        system = equations(lambda x, y: (formula(x, y) - value, rg.sin(rg.pi * (x - a + y - b + 3))), "x y")  # noqa: B023
        below, above = 10.0 ** generator.uniform(-12, 1, (2, 60, 2))
        zero = Range.between([a, b], [a, b])
        boxes = Range(zero.lo - below, zero.hi + above)
        assert zero.within(system.propagation.narrowed(boxes)).all()
        assert zero.within(system.linearized(boxes).zeros).all()


def test_the_batched_test_refuses_what_is_no_zero():
    guess = rg.field("arb:100").array([[1e-3]])
    assert not equations(lambda x: [x * x + "1e-7"]).enclosed(guess).is_finite().any()
    assert not equations(lambda x: [x + 0 / x]).enclosed(guess).is_finite().any()
    assert not equations(lambda x: [rg.log(x)]).derivative(-guess).is_finite().any()  # though 1/x is defined there
    lo, hi = equations(lambda x: [x * x - "1.01e-6"]).enclosed(guess)[0, 0].endpoints()
    assert lo * lo < Fraction("1.01e-6") < hi * hi and hi - lo < 1e-6


def test_an_iterate_is_undefined_where_a_step_is():
    """The second step forgets y, which the first leaves undefined at x = 0."""
    system = equations(lambda x, y: (x + 1, 1 / x), "x y", period=2, kind="map")
    assert not system.function(BALLS.array([0, 1])).is_finite().all()


def test_points_are_not_apart_by_whole_turns():
    system = equations(lambda x: [rg.sin(x)], angles={"x": "2*pi"})
    offsets = BALLS.array([[4 * rg.pi], [3]])
    assert system.apart(offsets, BALLS.zeros()).tolist() == [False, True]
    assert not system.apart(offsets[1], BALLS.array("3.1"))


def test_a_polynomial_is_enclosed_on_a_whole_ball():
    slope = equations(lambda x: [-(x * x * x) + 3 * x - "1/3"]).derivative(BALLS.array([["2 ± 0.5"]]))
    lo, hi = slope[0, 0, 0].endpoints()
    assert -15.76 < lo <= -15.75 and -3.75 <= hi < -2.24


def test_a_part_of_a_stated_function_is_not_named_after_an_interval():
    description = {"variables": ["x"], "parameters": {"t1": 2}, "equations": {"x": "(x^2 + 3*x + exp(x))^2 - t1"}}
    model = from_description(description).with_parameters(t1=(1, 2))
    assert function_words(model) == "{F(x) = t_1^2 - t1; t_1 = x^2 + 3*x + exp(x)}"

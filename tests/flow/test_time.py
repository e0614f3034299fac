"""Models with time, hulls and stroboscopic maps, against closed forms."""

from fractions import Fraction
from math import cos, exp, pi, sin

import numpy as np
import pytest

import rigorous as rg

FIELDS = ["float64", "mp:100", "ball64", "arb:100"]
# x = (x₀ − g(t₀)) exp(t₀ − t) + g(t), where g(t) = (cos t + sin t)/2.
RELAXING = rg.Model.from_function(lambda x, t: [rg.cos(t) - x], "x", time="t", forcing_period="2*pi")
# q = q₀ + p₀ t + 1 − cos t from t = 0.
ROTOR = rg.Model.from_function(
    lambda q, p, t: (p, rg.cos(t)), "q p", time="t", forcing_period="2*pi", angles={"q": "2*pi"}
)
ROTATION = rg.Model.from_function(lambda x, y: (-y, x), "x y")


def relaxed(x, start, time):
    return (x - (cos(start) + sin(start)) / 2) * exp(start - time) + (cos(time) + sin(time)) / 2


def near(array, expected, tolerance=1e-12):
    return array.shape == np.shape(expected) and np.abs(array.estimate() - expected).max() < tolerance


@pytest.mark.parametrize("field", FIELDS)
def test_a_flight_starts_at_its_time(field):
    arc = rg.flow(RELAXING, [[1], [2]], "1.5", start=[4, -1], field=field, variations=2)
    assert near(arc.state, [[relaxed(1, 4, 5.5)], [relaxed(2, -1, 0.5)]])
    assert near(arc.jacobian, np.full((2, 1, 1), exp(-1.5))) and near(arc.hessian, np.zeros((2, 1, 1, 1)))
    assert near(arc(1), [[relaxed(1, 4, 5)], [relaxed(2, -1, 0)]])
    assert near(rg.flow(RELAXING, arc, 1).state, [[relaxed(1, 4, 6.5)], [relaxed(2, -1, 1.5)]])


@pytest.mark.parametrize("field", FIELDS)
def test_a_section_may_use_time(field, tmp_path):
    clock = rg.Model.from_function(lambda x, s: [2 * s], "x", time="s")
    crossing = rg.poincare(clock, [1], "x = s + 6", start=1, field=field, variations=1)  # s² = s + 6
    assert near(crossing.state, [9]) and near(crossing.time, 2) and near(crossing.jacobian, [[-1 / 5]])
    rg.prove(crossing).save(tmp_path / "proof.json")
    theorem = rg.verify(tmp_path / "proof.json")
    assert 9 in theorem.claims["state"][0] and Fraction(-1, 5) in theorem.claims["jacobian"][0][0]
    assert "from (1) at s = 1" in str(theorem) and 2 in theorem.claims["time"]
    assert near(rg.flow(clock, theorem, 1).state, [16])
    assert near(rg.poincare(clock, crossing, lambda x: x - 16).time, 1)
    assert near(rg.poincare(clock, [1], lambda x, s: s - 3, start=1, field=field).state, [9])


def test_a_certificate_keeps_the_times(tmp_path):
    rg.prove(rg.flow(RELAXING, [1], 2, start="0.1", since=1)).save(tmp_path / "proof.json")
    theorem = rg.verify(tmp_path / "proof.json")
    assert "at t = 0.1 exists until t = 2.1" in str(theorem) and "from t = 1.1 to t = 2.1" in str(theorem)
    assert near(theorem.state, [relaxed(1, 0.1, 2.1)])
    assert near(rg.flow(RELAXING, theorem, 1).state, [relaxed(1, 0.1, 3.1)])


@pytest.mark.parametrize(
    ("time", "since", "expected", "field"),
    [
        (4, 1, [(-1, cos(1)), (sin(4), 1)], "ball64"),
        (-4, -1, [(-1, cos(1)), (-1, -sin(4))], "ball64"),
        (7, 0, [(-1, 1), (-1, 1)], "ball64"),
        ("1.001", 1, [(cos(1.001), cos(1)), (sin(1), sin(1.001))], "arb:80"),
        (2, 2, [(cos(2), cos(2)), (sin(2), sin(2))], "arb:80"),
        (0, 0, [(1, 1), (0, 0)], "ball64"),
    ],
)
def test_a_hull_is_the_range(time, since, expected, field):
    arc = rg.flow(ROTATION, [1, 0], time, since=since, field=field)
    for ball, claim, (lo, hi) in zip(arc.hull, rg.prove(arc).claims["hull"], expected, strict=True):
        low, high = ball.endpoints()
        slack = 1e-6 * (hi - lo) + 1e-13
        assert lo - slack < claim.lo <= low <= lo + 2e-16 and hi - 2e-16 <= high <= claim.hi < hi + slack


def test_the_hull_of_a_box_and_of_a_batch():
    lows, highs = rg.flow(RELAXING, [[1], [2]], 1, start=2, since=["0.5", 0], radius="0.1").hull.float_endpoints()
    for low, high, x, since in zip(lows[:, 0], highs[:, 0], (1, 2), (2.5, 2), strict=True):
        assert 0 <= relaxed(x - 0.1, 2, 3) - low < 0.02 and 0 <= high - relaxed(x + 0.1, 2, since) < 0.02


def test_the_hull_of_the_forced_pendulum_is_inside_capds():
    pendulum = rg.Model.from_function(lambda x, v, t: (v, rg.sin(t) - rg.sin(x)), "x v", time="t")
    lows, highs = rg.flow(pendulum, [1, 2], 4, start=4, since=3).hull.float_endpoints()
    samples = rg.flow(pendulum, [1, 2], 4, start=4)(np.linspace(3, 4, 2001)).estimate()
    assert (lows > [-1.371, -1.676]).all() and (highs < [-0.448, 0.057]).all()
    for margin in samples.min(0) - lows, highs - samples.max(0):
        assert (margin > -1e-14).all() and (margin < 1e-6).all()


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("sense", [1, -1])
def test_the_stroboscopic_map(field, sense):
    strobe = rg.poincare(ROTOR, [1, "1.25"], crossings=3, limit=sense, field=field, variations=1)
    assert near(strobe.state, [1 - sense * pi / 2, 1.25]) and strobe.winding.tolist() == [4 * sense, 0]
    assert near(strobe.time, 6 * pi * sense) and near(strobe.jacobian, [[1, 6 * pi * sense], [0, 1]])
    theorem = rg.prove(strobe)
    assert near(theorem.state, strobe.state.estimate()) and f"whole turns ({4 * sense}, 0)" in str(theorem)


def test_the_iterates_of_a_batch_at_another_phase():
    strobe = rg.poincare(RELAXING, [[1], [2]], crossings=2, start=[1, 2])
    assert near(strobe.iterates, [[[relaxed(x, x, x + 2 * pi * k)] for x in (1, 2)] for k in range(3)])
    assert near(rg.prove(rg.poincare(RELAXING, [1], start=1)).state, [relaxed(1, 1, 1 + 2 * pi)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rg.flow(ROTATION, [1, 0], 2, since=1, field="float64"), "float64 cannot give"),
        (lambda: rg.flow(ROTATION, [1, 0], 2, since=3), "between 0 and"),
        (lambda: rg.flow(ROTATION, [1, 0], -2, since=1), "between 0 and"),
        (lambda: rg.flow(RELAXING, [1], 2, start=[1, 2]), "start must be one number"),
        (lambda: rg.flow(rg.Model.from_function(lambda x, t: [1 / t], "x", time="t"), [1], 1), "singularity"),
        (lambda: rg.poincare(ROTATION, [1, 0]), "give a section"),
        (lambda: rg.poincare(ROTOR, [1, 0], direction=1), "needs a section"),
        (lambda: rg.prove(rg.flow(RELAXING, [1], 1, start=rg.pi)), "exact time"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(rg.InputError, match=message):
        call()

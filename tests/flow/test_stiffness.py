"""The steps for long flights of stiff models."""

from fractions import Fraction
from importlib import import_module

import mpmath
import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.flow.mesh import Mesh
from rigorous.flow.runs import Runs
from rigorous.flow.validated import enclose


def test_even_steps_enclose_a_stiff_flow_and_keep_its_slow_part_sharp(monkeypatch):
    """The solution is x = x₀ exp(−t), y = x²/998 + (y₀ − x₀²/998) exp(−1000 t)."""
    monkeypatch.setattr(import_module("rigorous.flow.stiffness"), "LEAST_SECONDS", 0)
    model = rg.Model.from_function(lambda x, y: (-x, x * x - 1000 * y), "x y")
    tube = enclose(model, BALL64.array([[1, "1/998"]]), BALL64.array(["1/2"]), 1)
    assert len(tube.orbit) in (167, 334)  # 500 e-foldings, three at a time, and perhaps halved once
    with mpmath.workdps(40):
        decay = mpmath.exp(-0.5)
        pairs = (tube.state[0, 0], decay), (tube.state[0, 1], decay**2 / 998), (tube.jacobian[0, 0, 0], decay)
        for ball, value in pairs:
            low, high = ball.endpoints()
            assert low <= Fraction(str(value)) <= high and high - low < 1e-12


@pytest.mark.parametrize("rate", [10**12, 10**30])
def test_a_huge_rate_that_floating_point_ignores_is_refused(monkeypatch, rate):
    monkeypatch.setattr(import_module("rigorous.flow.stiffness"), "LEAST_SECONDS", 0)
    model = rg.Model.from_function(lambda x, y: (-x, -rate * y), "x y")
    with pytest.raises(rg.NotProved, match="not enclosed"):
        enclose(model, BALL64.array([[1, 0]]), BALL64.array([1]), 1)


def test_the_shortest_flight_of_a_batch_has_a_step(monkeypatch):
    monkeypatch.setattr(import_module("rigorous.flow.stiffness"), "LEAST_SECONDS", 0)
    model = rg.Model.from_function(lambda x, y: (0 * x, -y / 4), "x y")
    tube = enclose(model, BALL64.array([[1, 0], [2, 0]]), BALL64.array([5e-324, 100]), 1)
    assert tube.state[:, 0].estimate().tolist() == [1, 2]


@pytest.mark.parametrize("rate", ["1/100", "8"])
def test_shared_jacobians_carry_a_box_of_errors(monkeypatch, rate):
    """The solution is x = x₀/(1 + rx₀t). At the higher rate r the shared Jacobians are too wide, and are given up."""
    monkeypatch.setattr(import_module("rigorous.flow.stiffness"), "LEAST_SECONDS", 0)
    model = rg.Model.from_function(lambda x, y, r: (-r * x * x, -1000 * y), "x y", {"r": rate})
    radius = Fraction(1, 2**30)
    start = BALL64.array([[1, 1]]).widened(radius)
    low, high = enclose(model, start, BALL64.array(["1/2"]), 0).state[0, 0].endpoints()
    least, most = (x / (1 + Fraction(rate) * x / 2) for x in (1 - radius, 1 + radius))
    assert low <= least and most <= high and high - low < (most - least) * 1.01


def uneven_runs(model, points, lengths):
    """Two orbits, of 11 steps and of 2. The points need not follow the flow."""
    orbit = np.repeat([0, 1], [11, 2])
    left = np.concatenate([np.cumsum(lengths[orbit == i][::-1])[::-1] for i in (0, 1)])
    time = BALL64.array(left[[0, 11]])
    return Runs(Mesh(model, time, orbit, FLOAT64.array(points), FLOAT64.array(left), FLOAT64.zeros(2, 1)))


def holds(ball, value):
    low, high = ball.endpoints()
    return low <= value <= high


@pytest.mark.parametrize("method", [Runs.with_shared_remainders, Runs.with_shared_jacobians])
def test_what_a_run_shares_holds_for_each_of_its_steps(method):
    """For x′ = x², a step ends at x/(1 − xh), with the derivative 1/(1 − xh)². Its remainder is above rounding."""
    points = 1 + np.array([3, 0, 9, 1, 4, 2, 5, 3, 7, 1, 6, 2, 8])[:, None] / 128
    lengths = 1 / 4 + np.array([2, 0, 7, 1, 3, 2, 5, 3, 6, 1, 4, 2, 7]) / 512
    runs = uneven_runs(rg.Model.from_function(lambda x: [x * x], "x"), points, lengths)
    steps = method(runs, BALL64.array(points))
    assert steps.valid.all()
    for step, (x, h) in enumerate(zip(map(Fraction, points[:, 0]), map(Fraction, lengths), strict=True)):
        assert holds(steps.ends[step, 0], x / (1 - x * h)) and holds(steps.ends[step, 1], 1 / (1 - x * h) ** 2)
        assert holds(steps.remainder[step, 0], x * (x * h) ** (BALL64.order + 1) / (1 - x * h))
    assert (steps.ends[:, 0] - steps.ends[:, 0].center()).largest() < 1e-7
    assert (steps.ends[:, 1] - steps.ends[:, 1].center()).largest() < 0.25


def test_a_shared_remainder_holds_that_of_each_step():
    """For x′ = x², the coefficient of order 3 is x⁴h³."""
    model = rg.Model.from_function(lambda x: [x * x], "x")
    points, lengths = 1 + np.arange(13)[:, None] * 5 % 13 / 1024, 1 + np.arange(13) * 3 % 13 / 1024
    for x, h in (points, np.ones(13)), (np.ones((13, 1)), lengths):
        shared = uneven_runs(model, x, h).remainders(model.tape, BALL64.array(x), BALL64.array(h), 2)[:, 0]
        assert all(holds(shared[i], Fraction(x[i, 0]) ** 4 * Fraction(h[i]) ** 3) for i in range(13))
        assert (shared - shared.center()).largest() < 0.05


def test_a_run_whose_hull_meets_a_pole_is_not_valid():
    points = np.array([1.0, -1] * 6 + [1])[:, None]
    runs = uneven_runs(rg.Model.from_function(lambda x: [1 / x], "x"), points, np.full(13, 1 / 64))
    assert not runs.with_shared_jacobians(BALL64.array(points)).valid.any()
    assert not runs.with_shared_remainders(BALL64.array(points)).valid.any()

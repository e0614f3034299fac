"""The steps for long flights of stiff models."""

from fractions import Fraction
from importlib import import_module

import mpmath
import pytest

import rigorous as rg
from rigorous.fields import BALL64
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

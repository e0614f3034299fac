"""The steps for long flights of stiff models."""

from fractions import Fraction
from importlib import import_module

import mpmath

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

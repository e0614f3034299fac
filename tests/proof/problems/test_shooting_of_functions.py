"""The equations of multiple shooting of a function, and the distance from its zero to any other."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.proof.problems import isolation
from rigorous.proof.problems.root import RootCandidate
from rigorous.proof.verification import confirm

SPRING = rg.Model.from_function(lambda u, v, k: (v, -k * u), "u v", {"k": 2})
GROWTH = rg.Model.from_function(lambda x: [x], "x")


def nested():
    def function(a, b):
        first = rg.flow(SPRING.with_parameters(k=-a * b), [a, rg.sin(b)], 3 * b).state
        second = rg.flow(SPRING, first / 100, a + first[0] / 100).state
        return second[0] * 0 + first[0] - 30, second[1] * b + "0.3"

    return rg.root(function, [1, 1])


def test_the_derivative_is_that_of_the_residual():
    zero = nested()
    x, step = zero.guess.estimate() * 1.01, 1e-6
    assert len(zero.meshes[0]) > 2

    def residual(x):
        return zero.shooting(FLOAT64.array(x), False).residual.estimate()

    differences = [(residual(x + change) - residual(x - change)) / (2 * step) for change in step * np.eye(len(x))]
    assert np.allclose(zero.shooting(FLOAT64.array(x), True).jacobian.estimate(), np.transpose(differences), atol=1e-6)


def test_a_flight_cannot_use_its_own_end():
    zero = rg.root(lambda x: rg.flow(GROWTH, [x], 1).state[0] - 1, 1)
    (flight,) = zero.function.flights
    circular = replace(zero.function, flights=(replace(flight, state=flight.end),))
    with pytest.raises(rg.InputError, match="uses variable 1"):
        RootCandidate(zero.model, circular, zero.meshes, zero.guess)


def test_a_slightly_false_claim_is_refused():
    theorem = rg.prove(rg.root(lambda x: rg.flow(GROWTH, [x], 1).state[0] - 1, 1), "ball64")
    (true,) = theorem.claims["root"]
    false = rg.Interval(true.lo + true.width, true.hi + true.width)
    with pytest.raises(rg.NotProved, match="does not follow"):
        confirm(theorem.candidate, BALL64, {**theorem.claims, "root": (false,)})


@pytest.mark.parametrize("gap", [Fraction(1, 10), Fraction(1, 10**6)])
def test_the_radius_excludes_a_near_zero(gap):
    radius = rg.prove(rg.root(lambda x: (x - 1) * (x - 1 - gap), 0.5), "ball64").uniqueness_radius
    assert gap / 100 < radius < gap


def test_the_radius_allows_for_the_growth_of_a_flight():
    """The zeros are 0 and ±π/e¹⁰, though the ends of their flights lie π apart."""
    zero = rg.root(lambda x: rg.sin(rg.flow(GROWTH, [x], 10).state[0]), 0)
    assert 1e-3 < rg.prove(zero, "ball64").uniqueness_radius / (np.pi / np.exp(10)) < 1


def test_the_sensitivity_is_bounded_on_the_whole_box(monkeypatch):
    """The start is x + x², so within 1/8 of 0 it changes by up to 5/4 times as much as x."""
    monkeypatch.setattr(isolation, "_sides", lambda _, zero: zero.field.zeros(len(zero)) + 0.125)
    still = rg.Model.from_function(lambda y: [0], "y")
    zero = rg.root(lambda x: rg.flow(still, [x + x * x], 1).state[0], 0)
    assert float(zero.check(BALL64)["uniqueness_radius"].limit) == pytest.approx(0.1)

"""A small seeded part of the comparison of random models with scipy, and the faults that the whole has found."""

import math
from dataclasses import replace

import pytest

import rigorous as rg
from tests.soak.differential import Outcome, Tally, check_flights, check_orbits, check_seed


def test_random_models_agree_with_scipy():
    tally = Tally()
    for seed in range(8):
        check_seed(tally, seed, starts=15)
    assert not tally.faults()
    assert set(tally.counts) == {"trajectory", "crossing", "orbit"}


@pytest.mark.parametrize(
    "function, attribute, check",
    [("flow", "state", check_flights), ("poincare", "time", check_flights), ("periodic_orbit", "period", check_orbits)],
)
def test_an_error_in_the_seventh_digit_is_noticed(monkeypatch, function, attribute, check):
    honest = getattr(rg, function)

    def spoiled(*arguments, **options):
        result = honest(*arguments, **options)
        if "field" in options:
            return result
        return replace(result, **{attribute: getattr(result, attribute) * (1 + 1e-7)})

    monkeypatch.setattr(rg, function, spoiled)
    tally = Tally()
    check(tally, 2, 1)  # a seed whose one start has a crossing
    assert Outcome.WRONG in dict(tally.notes)


def test_refusals_are_capped():
    def refuse():
        raise rg.NoConvergence("no")

    tally = Tally()
    tally.judge("orbit", "any", refuse)
    assert tally.faults() == ["orbit: only 0 of 1 were found right"]


@pytest.mark.parametrize("field", ["float64", "mp:64", "ball64"])
def test_a_start_in_a_small_unit_is_not_on_the_section(field):
    model = rg.Model.from_function(lambda q, p, large: (p, -q, 0), "q p large")
    crossing = rg.poincare(model, ["1e-12", 0, "1e12"], "q", field=field)
    assert float(crossing.time.midpoint()) == pytest.approx(math.pi / 2, abs=1e-12)


def test_a_start_on_the_section_in_a_small_unit_loses_no_crossing():
    """q = 1e-12 t(t − 1)(t − 2), and one step holds both crossings."""
    model = rg.Model.from_function(lambda q, s, large: (1e-12 * (3 * s**2 - 6 * s + 2), 1, 0), "q s large")
    assert float(rg.poincare(model, [0, 0, "1e12"], "q").time) == pytest.approx(1, abs=1e-12)

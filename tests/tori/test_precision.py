"""Tori and their whiskers in every field."""

from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.tori import expansion, starts

FIRST, SECOND = np.random.default_rng(7).uniform(-1, 2, (2, 6))


@pytest.fixture(scope="module")
def thin(moon):
    return rg.torus(moon, "L1", rotation="0.0293", energy="-1.5938")


@pytest.fixture(scope="module")
def bent():
    """Two oscillators and a saddle, whose unstable manifold is px = −x²/3 over their tori."""

    def hamiltonian(x, y, z, px, py, pz):
        planar, vertical = (y * y + py * py) / 2, (z * z + pz * pz) / 2
        return x * px + x**3 / 3 + planar * Fraction(6, 5) - planar**2 / 2 + vertical

    return rg.torus(rg.Model.from_hamiltonian(hamiltonian, "x y z px py pz"), [0] * 6, rotation="0.171", energy="0.1")


def test_the_bound_follows_the_precision(thin, bent):
    assert rg.prove(thin, "arb:80").defect < 1e-18
    assert rg.prove(bent, "arb:256").defect < 1e-68


def test_a_torus_that_cannot_be_refined_keeps_its_bound_in_doubles(bent, monkeypatch):
    monkeypatch.setattr(expansion, "MAX_POINTS", 10)
    with pytest.warns(rg.RigorousWarning, match="double precision only"):
        assert rg.prove(bent, "arb:128").field.name == "ball64"


def test_the_angles_are_the_same_at_every_precision(bent):
    low, high = bent.refined("mp:100"), bent.refined("mp:200")
    point = low("0.3").to("mp:200")
    assert (point - high("0.3")).largest() < 1e-26 and (point - low.refined("mp:200")("0.3")).largest() < 1e-26
    assert np.abs(point.estimate() - bent("0.3").estimate()).max() < 1e-11


def test_continuation_keeps_the_samples(moon):
    torus = rg.torus(moon, "L1", rotation="0.0293", energy="-1.5938", samples=100)
    assert torus.continued(energy="-1.59379").samples == 100 == torus.continued(rotation="0.02931").samples


@pytest.mark.parametrize("side", ["stable", "unstable"])
def test_a_local_whisker_is_the_one_that_the_flow_gives(thin, side):
    whisker = thin.local_whisker(side, degree=8)
    sigma = float(whisker.reach) * np.linspace(-1, 1, 6)
    assert whisker.reach > 0.01 and whisker.defect < 1e-11 and whisker.side == side
    assert (whisker(FIRST, SECOND, sigma) - thin.whisker(side, FIRST, SECOND, sigma)).largest() < 1e-7
    if side == "unstable":  # the test of the command proves a stable one
        assert whisker.defect < rg.prove(whisker).defect < 1e-8


def test_a_precise_whisker_against_its_closed_form(bent):
    whisker = bent.refined("mp:88").local_whisker("unstable", degree=2, reach="0.5")
    x, _, _, px, _, _ = whisker("0.3", "0.7", "0.5")
    assert abs(x - "0.5") < 1e-19 and abs(px + Fraction(1, 12)) < 1e-19
    assert rg.prove(whisker).defect < 1e-15


def test_a_whisker_says_where_it_fails(thin):
    with pytest.warns(rg.RigorousWarning, match="raise the degree"):
        whisker = thin.local_whisker("stable", degree=1, reach="0.01")
    with pytest.raises(rg.InputError, match="the series reaches"):
        whisker(0, 0, 0.011)
    for side, options in ("up", {}), ("stable", {"degree": 0}), ("stable", {"reach": -1}):
        with pytest.raises(rg.InputError):
            thin.local_whisker(side, **options)


def test_a_torus_is_reached_along_its_family_when_the_way_at_its_energy_fails(moon, monkeypatch):
    request = {"rotation": "0.0851", "energy": "-1.529"}
    direct = rg.torus(moon, "L1", **request)

    def fail(*_):
        raise rg.NoConvergence("a resonance")

    monkeypatch.setattr(starts, "around", fail)
    assert abs(rg.torus(moon, "L1", **request).flight_time - direct.flight_time) < 1e-9

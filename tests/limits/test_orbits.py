"""Data that would take hours, or all memory, are refused before any enclosure is tried."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.proof.orbits.manifold import ManifoldCandidate
from rigorous.proof.orbits.orbit import OrbitCandidate
from rigorous.proof.orbits.orbit_list import OrbitListCandidate


@pytest.fixture(scope="module")
def orbit(moon):
    return rg.periodic_orbit(moon, "halo", point="L1", jacobi="3.13")


@pytest.fixture(autouse=True)
def no_long_work(monkeypatch):
    for name in "proof.orbits.orbit.enclosed_zero", "proof.orbits.defect.cover", "orbits.expansion.expand":
        monkeypatch.setattr(f"rigorous.{name}", None)


def on_mesh(orbit, count):
    mesh = FLOAT64.array(np.linspace(0, 1, count + 1))
    return replace(orbit, mesh=mesh, nodes=orbit(mesh[:-1]))


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        (lambda x: on_mesh(x, 1000), "ball64", "at most 584 segments"),
        (lambda x: on_mesh(x, 300), "arb:701", "at most 229 segments"),
        (lambda x: replace(x, period=x.period * 1e9), "ball64", "more than 20000 steps"),
        (lambda x: replace(x, period=x.period * 2), "arb:256", "miss the equations"),
        (lambda x: replace(x, nodes=x.nodes[::-1]), "arb:256", "miss the equations"),
        (lambda x: replace(x, nodes=x.nodes * 1e30), "arb:256", "miss the equations"),
        (lambda x: replace(x, jacobi=Fraction(10**400)), "arb:256", "overflows"),
        (lambda x: replace(x, held=(None, Fraction(10**9), *[None] * 5)), "ball64", "miss the equations"),
        (lambda x: x, "arb:16384", "use fewer bits"),
        (lambda x: OrbitListCandidate(x.model, (x,) * 200), "arb:1024", "a list of 200 orbits"),
    ],
)
def test_orbits(orbit, change, field, cause):
    with pytest.raises((rg.InputError, rg.NotProved), match=cause), np.errstate(all="ignore"):
        change(orbit).check(rg.field(field))


def test_an_orbit_is_not_refined_to_absurd_precision(orbit):
    with pytest.raises(rg.InputError, match="use fewer bits"):
        rg.periodic_orbit(orbit.model, state=orbit.state, period=orbit.period, field="mp:16384")


@pytest.mark.parametrize(
    ("degree", "pieces", "modes", "radius", "field", "cause"),
    [
        (200, 1000, 3, 1, "arb:720", "GB"),
        (1, 16, 3, 1, "arb:16384", "use fewer bits"),
        (200, 16, 3, 2, "ball64", "miss the equations"),
    ],
)
def test_manifolds(degree, pieces, modes, radius, field, cause):
    model = rg.Model.from_function(lambda x, y: (x * (1 - x * x - y * y) - y, y * (1 - x * x - y * y) + x), "x y")
    coefficients = FLOAT64.zeros(2, 1, 2, modes)
    coefficients[:, 0, 0, 1], coefficients[:, 0, 1, 2] = radius, radius
    data = map(FLOAT64.array, (np.linspace(0, 1, pieces + 1), 2 * np.pi, -2))
    orders = coefficients[:1].broadcast(degree + 1, 1, 2, modes)
    with pytest.raises((rg.InputError, rg.NotProved), match=cause):
        ManifoldCandidate(model, None, *data, orders, "fourier").check(rg.field(field))


@pytest.mark.parametrize(
    "options",
    [
        {"degree": 200, "mesh": 1000, "modes": 400},
        {"degree": 200, "field": "mp:4096"},
        {"field": "mp:16384"},
    ],
)
def test_a_manifold_that_is_too_large_is_not_computed(orbit, options, monkeypatch):
    monkeypatch.setattr("rigorous.orbits.expansion.installed_memory", lambda: 16e9)
    with pytest.raises(rg.InputError, match="lower the degree"):
        rg.manifold(orbit, "stable", **options)


def test_a_mesh_of_balls_or_with_a_vanishing_segment_is_refused(orbit):
    for mesh in BALL64.array([0, 0.5, 1]), FLOAT64.array([0, 1e-300, 1]):
        with pytest.raises(rg.InputError, match="a mesh must"):
            OrbitCandidate(orbit.model, orbit.jacobi, mesh, orbit.nodes[:2], orbit.period)

"""Sections, errors and shadowing on center manifolds."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg

METHODS = ["lie", "parameterization"]


@pytest.fixture(scope="module")
def haro(moon):
    return rg.center_manifold(moon, "L1", 30, method="parameterization")


def test_haros_periods_at_degree_30(haro):
    """The tables of Haro's lectures, at H = −1.565."""
    orbits = haro.periodic_orbits("-1.565")
    periods = [(orbit.family, round(orbit.period, 6)) for orbit in orbits]
    assert periods == [("planar", 2.943083), ("vertical", 3.006243), ("halo", 2.774274), ("halo", 2.774274)]
    assert orbits[2].state[1] == pytest.approx(-orbits[3].state[1])
    assert max(orbit.error for orbit in orbits) < 1e-5


def test_projection_gives_the_true_planar_period(moon, haro):
    truth = float(rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.13").period)
    assert haro.periodic_orbits("-1.565", method="projection")[0].period == pytest.approx(truth, abs=5e-8)


def test_both_methods_give_the_vertical_orbit_of_hills_problem():
    model = rg.Hill()
    energy = float(model.energy(rg.equilibrium(model, "L2").state)) + 0.01
    lie, graph = (
        rg.center_manifold(model, "L2", 8, method=method).periodic_orbits(energy, method="projection")
        for method in METHODS
    )
    assert [orbit.family for orbit in lie] == [orbit.family for orbit in graph] == ["planar", "vertical"]
    assert [orbit.period for orbit in lie] == pytest.approx([orbit.period for orbit in graph], abs=1e-7)
    assert max(orbit.error for orbit in lie + graph) < 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_reduction_and_projection_agree(moon, method):
    dynamics = rg.center_manifold(moon, "L1", 12, method=method)
    reduced, projected = (
        dynamics.section("-1.593", method=by, starts=4, returns=2) for by in ("reduction", "projection")
    )
    assert np.abs(reduced.points - projected.points).max() < 1e-7
    assert np.abs(reduced.points[:, 1] - reduced.points[:, 0]).max() > 1e-2
    assert np.abs(reduced.times - projected.times).max() < 1e-7
    assert max(reduced.energy_error, projected.energy_error) < 1e-9
    assert (dynamics.orbit(reduced.points[0, 0], reduced.times[0, 1])[-1] - reduced.points[0, 1]).largest() < 1e-11


@pytest.mark.parametrize("degree", [4, 7])
@pytest.mark.parametrize(("method", "extra"), [("lie", 0), ("parameterization", 1)])
def test_errors_scale_with_the_truncation_order(moon, method, extra, degree):
    """Jorba's test."""
    errors = rg.center_manifold(moon, "L1", degree, method=method).errors(
        np.outer([0.02, 0.04], [1] * 4), "0.1", samples=1
    )
    for near, far in errors.orbit[-1].estimate(), errors.invariance[0].estimate():
        assert np.log2(far / near) == pytest.approx(degree + extra, abs=0.3)
    assert 0 < errors.energy[-1, 1] < errors.orbit[-1, 1]


def test_the_order_shows_below_double_precision_in_mp(moon):
    dynamics = rg.center_manifold(moon, "L1", 3, method="parameterization", field="mp:128")
    near, far = dynamics.errors(np.outer([1e-6, 2e-6], [1] * 4), "0.01", samples=1).orbit[-1].estimate()
    assert far < 1e-22
    assert np.log2(far / near) == pytest.approx(4, abs=1e-3)


def test_the_best_order_falls_as_the_radius_grows(haro):
    growth = haro.growth()
    assert growth.best_order(growth.radius / 2)[0] == 29
    assert growth.best_order(growth.radius * 1.5)[0] < 10


@pytest.mark.parametrize("method", METHODS)
def test_shadowing_is_true_modest_and_checked(moon, method, tmp_path):
    dynamics = rg.center_manifold(moon, "L1", 4, method=method, radius="0.01")
    theorem = rg.prove(dynamics.shadowing(1))
    starts = np.random.default_rng(0).normal(size=(12, 4))
    starts *= float(theorem.start_radius) / np.linalg.norm(starts, axis=1)[:, None]
    worst = max(float(dynamics.errors(starts, time, samples=2).orbit.largest()) for time in (1, -1))
    assert worst < theorem.distance < 1000 * worst
    assert theorem.start_radius > 0.009

    theorem.save(path := tmp_path / "shadowing.json")
    assert str(rg.verify(path)) == str(theorem)
    document = json.loads(path.read_text())
    for name, factor in ("distance", Fraction(1, 2)), ("start_radius", Fraction(11, 10)):
        claims = document["claims"] | {name: str(theorem.claims[name] * factor)}
        path.write_text(json.dumps(document | {"claims": claims}))
        with pytest.raises(rg.NotProved, match=name):
            rg.verify(path)
    with pytest.raises(rg.NotProved, match="shorter time"):
        rg.prove(dynamics.shadowing(10), "ball64")


def test_bad_input_names_its_cause(haro):
    surface = rg.invariant_manifold(rg.Lorenz(), "origin", "stable", 3)
    for action, words in [
        (lambda: haro.section(-2), "above the point's"),
        (lambda: haro.section(-1.59, starts=[[3, 0]]), "outside"),
        (lambda: haro.section(-1.59, method="magic"), "unknown method"),
        (lambda: haro.orbit([0, 0], 1), "4 finite"),
        (lambda: haro.shadowing(0), "time"),
        (lambda: haro.section(-1.59, starts=1000, returns=10**5), "fewer"),
        (lambda: surface.section(0), "Hamiltonian"),
    ]:
        with pytest.raises(rg.InputError, match=words):
            action()
    with pytest.raises(rg.NoConvergence, match="do not reach"):
        haro.section(-1.3, returns=1)


def test_shadowing_says_which_manifold_it_is_about():
    found = rg.invariant_manifold(rg.Lorenz(), "origin", "stable", 3, style="mixed", radius="0.001")
    candidate = found.shadowing("0.01")
    assert "to degree 3 in the mixed style with the groups [0, 1]" in str(theorem := rg.prove(candidate))
    assert Fraction(-8, 3) in theorem.claims["dynamics"][1][2]
    assert 1 in theorem.claims["parameterization"][2][2]
    with pytest.raises(rg.InputError, match="another model"):
        replace(candidate, model=rg.Lorenz(10, 20, 1))


def test_shadowing_lowers_a_radius_that_the_user_did_not_choose():
    model = rg.Model.from_function(lambda x, y: (x * x - x, 2 * y + x**3), "x y")
    found = rg.invariant_manifold(model, "origin", "stable", 1, style="graph")
    with pytest.raises(rg.NotProved, match="margin"):
        rg.prove(replace(found, radius=Fraction(1, 100), fit_radius=False).shadowing(2), "ball64")
    theorem = rg.prove(replace(found, radius=Fraction(1, 100), converges=False).shadowing(2), "ball64")
    assert 0 < theorem.candidate.manifold.radius < Fraction(1, 100)

"""Manifolds that are solved for in Fourier space, against closed forms and against the Chebyshev solver."""

from importlib import import_module

import numpy as np
import pytest
from scipy.linalg import expm

import rigorous as rg
from rigorous.orbits import fourier_expansion
from rigorous.orbits.floquet_form import FloquetForm
from tests.orbits.test_manifold import PHASES, ring


@pytest.fixture
def in_fourier_space(monkeypatch):
    """`rg.manifold` in the Fourier basis, which fails if it falls back on the Chebyshev solver."""
    monkeypatch.delattr(import_module("rigorous.orbits.manifold"), "to_fourier")
    return lambda *arguments, **options: rg.manifold(*arguments, basis="fourier", **options)


def gap(first, second, sigma=1):
    return float((first(PHASES, sigma) - second(PHASES, sigma)).largest())


def test_floquets_form_keeps_tiny_negative_and_repeated_multipliers():
    """Φ(t) = turn(t) exp(Rt), where the frame makes half a turn: the multipliers are −e^30, −e^−200, and 1 twice."""
    generator = np.diag([30.0, -200, 0, 0]) + np.diag([0, 0, 5], 1)
    spin = np.zeros((4, 4))
    spin[0, 1], spin[1, 0] = -np.pi, np.pi
    turns = np.array([expm(spin * k / 64) for k in range(65)])
    form = FloquetForm.of(turns[1:] @ expm(generator / 64) @ turns[:-1].swapaxes(1, 2), 1.0, 1)
    exponents = np.diag(form.generator)[np.argsort(np.diag(form.generator).real)]
    assert np.allclose(exponents.real, [-200, 0, 0, 30], rtol=0, atol=1e-6)
    assert np.allclose(np.abs(exponents.imag), [np.pi, 0, 0, np.pi], rtol=0, atol=1e-6)
    third_axis = np.tile([0, 0, 1], (1, 64, 1)) @ np.eye(4)[[0, 1, 3]]
    assert np.allclose(form.solve(np.array([2]), third_axis), [0, 0, 5 / 4, 1 / 2], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("field", "error"), [("float64", 1e-15), ("mp:128", 1e-36)])
def test_a_closed_form_to_the_precision_of_the_field(in_fourier_space, field, error):
    """With u′ = u/2 and v′ = xu² − v on the circle x = cos t, the manifold is v = u²(2 cos t + sin t)/5."""
    orbit = ring(lambda x, y, u, v: u / 2, lambda x, y, u, v: x * u * u - v)
    patch = in_fourier_space(orbit, "unstable", scale=1, degree=2, tolerance=error, field=field)
    x, y, u, v = patch(PHASES[:, 0], 1).T
    assert (u - 1).largest() < error and (v - (2 * x + y) / 5).largest() < error and abs(patch.exponent - 0.5) < error
    assert patch.coefficients[..., 3:].largest() < error


@pytest.mark.parametrize("side", ["stable", "unstable"])
def test_the_bases_agree_on_an_orbit_with_a_first_integral(in_fourier_space, moon, side):
    orbit = rg.periodic_orbit(moon, "halo", point="L1", jacobi="3.13")
    assert 0 < gap(in_fourier_space(orbit, side, degree=8), rg.manifold(orbit, side, degree=8)) < 1e-14


def test_the_bases_agree_for_a_negative_multiplier(in_fourier_space):
    rossler = rg.Model.from_function(lambda x, y, z: (-y - z, x + y / 5, "0.2" + z * (x - "5.7")), "x y z")
    orbit = rg.periodic_orbit(rossler, state=[0, -8.38, 0.0296], period=5.881)
    patch = in_fourier_space(orbit, "unstable", degree=6, scale="0.1")
    assert float(patch.period) == pytest.approx(2 * 5.8810884555539)
    assert gap(patch, rg.manifold(orbit, "unstable", degree=6, scale="0.1")) < 1e-12


def test_the_bases_agree_for_a_complex_pair(in_fourier_space):
    orbit = ring(lambda x, y, u, v: -3 * u - v / 3 + x * v * v, lambda x, y, u, v: u / 3 - 3 * v + u * v + y * u / 4)
    fourier, chebyshev = (solve(orbit, "stable", degree=4, scale="0.05") for solve in (in_fourier_space, rg.manifold))
    assert gap(fourier, chebyshev, [0.6, -0.7]) < 1e-14 and np.allclose(fourier.exponents, chebyshev.exponents)


@pytest.mark.parametrize("is_forced", [False, True])
def test_the_bases_agree_on_a_rotation(in_fourier_space, is_forced):
    if is_forced:
        model = rg.Model.from_function(
            lambda x, v, t: (v, rg.sin(x - t) + (1 - v) / 4 + rg.cos(t) / 5),
            "x v",
            time="t",
            forcing_period="2*pi",
            angles={"x": "2*pi"},
        )
    else:
        model = rg.Model.from_function(lambda x, v: (v, 1 - v - rg.sin(x) / 4), "x v", angles={"x": "2*pi"})
    orbit = rg.periodic_orbit(model, state=[0, 1], period=2 * np.pi)
    fourier, chebyshev = (solve(orbit, "stable", degree=4, scale="0.01") for solve in (in_fourier_space, rg.manifold))
    assert fourier.winding[0] == 1 and gap(fourier, chebyshev) < 1e-13


def test_a_series_that_no_grid_resolves_is_filled_in_from_pieces(monkeypatch):
    orbit = rg.periodic_orbit(rg.Lorenz(), state=[-13.76, -19.58, 27], period=1.56)
    options = {"basis": "fourier", "degree": 3, "scale": "0.01"}
    solved = rg.manifold(orbit, "unstable", **options)
    monkeypatch.setattr(fourier_expansion, "SAMPLES", (32,))
    assert 0 < gap(rg.manifold(orbit, "unstable", **options), solved) < 1e-12

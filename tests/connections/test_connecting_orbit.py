"""Connections between equilibria, against closed forms and published values."""

from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg

NAGUMO = rg.Model.from_function(lambda u, v, c: (v, -c * v - u * (1 - u) * (u - "1/4")), "u v", {"c": "0.1"})
FISHER = rg.Model.from_function(lambda u, v, c: (v, -c * v - u * (1 - u)), "u v", {"c": "5/sqrt(6)"})
DUFFING = rg.Model.from_hamiltonian(lambda q, p: p * p / 2 - q * q / 2 + q**4 / 4, "q p")
TIMES = np.linspace(-8, 8, 9)


def pendulum(q, p):
    return p * p / 2 - rg.cos(q)


def test_lorenz_from_a_rough_guess():
    theorem = rg.connecting_orbit(rg.Lorenz(rho=20), "origin", free="rho", field="ball64")
    (rho,) = theorem.claims["parameters"]
    assert abs(rho.lo - Fraction("13.9265574075")) < 5e-11 and rho.width < 1e-12
    assert "homoclinic orbit. It is not constant" in str(theorem)


@pytest.mark.parametrize(("field", "width"), [("ball64", 1e-14), ("arb:80", 1e-21)])
def test_nagumos_front_has_the_speed_of_the_closed_form(field, width):
    (speed,) = rg.connecting_orbit(NAGUMO, [1, 0], [0, 0], free="c", field=field).claims["parameters"]
    assert speed.lo**2 < Fraction(1, 8) < speed.hi**2 and speed.width < width


def test_fishers_front_needs_no_parameter():
    """At this speed u = (1 + C exp(t/√6))⁻², and the eigenvalues at 0 are resonant."""
    front = rg.connecting_orbit(FISHER, [1, 0], [0, 0])
    constant = float(front.state[0]) ** -0.5 - 1
    assert np.abs(front(TIMES).estimate()[:, 0] - (1 + constant * np.exp(TIMES / 6**0.5)) ** -2).max() < 1e-14
    assert 0 in rg.prove(front).claims["target"][0]


@pytest.mark.parametrize("speed", [2, "0.5"])
def test_a_sink_with_a_jordan_block_or_a_complex_pair(speed):
    theorem = rg.prove(rg.connecting_orbit(FISHER.with_parameters(c=speed), [1, 0], [0, 0]), "ball64")
    assert rg.flow(theorem.model, theorem.state.midpoint(), 150).state.largest() < 1e-14


@pytest.mark.parametrize("side", [1, -1])
def test_a_state_chooses_one_of_duffings_separatrices(side):
    theorem = rg.prove(rg.connecting_orbit(DUFFING, "origin", state=[1.2 * side, 0.6]))
    assert (theorem.state[0] * side).is_positive()
    assert not DUFFING.energy(theorem.state).is_nonzero() and DUFFING.energy(theorem.state).largest() < 1e-13


@pytest.mark.parametrize(("angles", "target"), [(None, [9, 0]), ({"q": "2*pi"}, None)])
def test_the_pendulums_separatrix(angles, target):
    model = rg.Model.from_hamiltonian(pendulum, "q p", angles=angles)
    theorem = rg.prove(rg.connecting_orbit(model, [3, 0], target))
    assert (model.energy(theorem.state) - 1).largest() < 1e-13
    assert abs(abs(theorem.target[0] - theorem.source[0]) - 2 * theorem.field.pi).largest() < 1e-13


def test_equilibria_that_move_with_the_parameter():
    """Nagumo's front, for u shifted by c."""
    model = rg.Model.from_function(
        lambda u, v, c: (v, -c * v - (u - c) * (1 - u + c) * (u - c - "1/4")), "u v", {"c": "0.3"}
    )
    (u, _) = rg.prove(rg.connecting_orbit(model, [1.3, 0], [0.3, 0], free="c")).claims["target"]
    assert u.lo**2 < Fraction(1, 8) < u.hi**2 and u.width < 1e-13


def test_saddles_on_different_levels_are_not_connected():
    tilted = rg.Model.from_hamiltonian(lambda q, p: pendulum(q, p) + q / 10**12, "q p")
    with pytest.raises(rg.InputError, match="one level of the first integral"):
        rg.connecting_orbit(tilted, [-3, 0], [3, 0])


@pytest.mark.parametrize(
    ("arguments", "free", "words"),
    [
        ((rg.Lorenz(), "origin"), (), "needs 1 free parameter, not 0, among sigma, rho, beta"),
        ((FISHER, [1, 0], [0, 0]), "c", "needs 0 free parameters, not 1"),
        ((rg.Lorenz(), "origin"), "x", "'x' cannot be free"),
        ((FISHER, [0, 0], [1, 0]), (), "no orbit leaves the source"),
        ((DUFFING, "origin", [1, 0]), (), "the target is not hyperbolic"),
        ((NAGUMO.with_parameters(c="0.3:0.4"), [1, 0], [0, 0]), "c", "takes no interval"),
        ((rg.Model.from_function(lambda x: [2 * x], "x", kind="map"), [0]), (), "the model is a map"),
        ((rg.Model.from_function(lambda x, t: [t * x], "x", time="t"), [0]), (), "autonomous"),
    ],
)
def test_bad_input(arguments, free, words):
    with pytest.raises(rg.InputError, match=words):
        rg.connecting_orbit(*arguments, free=free)

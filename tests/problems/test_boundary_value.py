"""Two-point boundary values, against closed forms, tables and mpmath."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.special import mathieu_a

import rigorous as rg

BRATU = rg.Model.from_function(lambda u, v, k: (v, -k * rg.exp(u)), "u v", {"k": 1})
SPRING = rg.Model.from_function(lambda u, v, k: (v, -k * u), "u v", {"k": 2})


def holds(interval, value, width):
    return Fraction(mpmath.nstr(value, 50)) in interval and interval.width < width


def bratu_slope(theta, k=1):
    """u = −2 log(cosh((t − 1/2) θ/2) / cosh(θ/4)), where θ = √(2k) cosh(θ/4)."""
    theta = mpmath.findroot(lambda x: x - mpmath.sqrt(2 * k) * mpmath.cosh(x / 4), theta)
    return theta * mpmath.tanh(theta / 4)


def test_henon_heiles():
    model = rg.Model.from_hamiltonian(
        lambda x, y, p, q: (p * p + q * q + x * x + y * y) / 2 + x * x * y - y**3 / 3, "x y p q"
    )
    solution = rg.boundary_value(model, [1, 0, 0, 0], 1, free="p q", end="x=0, y=1")
    assert np.abs(solution.state.estimate() - [1, 0, -0.36331582018346, 1.40915736682287]).max() < 1e-14


@pytest.mark.parametrize(("guess", "theta", "field", "width"), [(0, 1.5, "arb:128", 1e-35), (20, 11, "ball64", 1e-13)])
def test_bratu_has_two_solutions(guess, theta, field, width):
    theorem = rg.boundary_value(BRATU, [0, guess], 1, free="v", end={"u": 0}, field=field)
    with mpmath.workdps(50):
        assert holds(theorem.claims["state"][1], bratu_slope(theta), width)
        assert holds(theorem.claims["end"][1], -bratu_slope(theta), 10 * width)
    assert 1e-3 < theorem.uniqueness_radius < 10


def test_past_the_fold_bratu_has_none():
    with pytest.raises(rg.NoConvergence, match="no solution was found"):
        rg.boundary_value(BRATU.with_parameters(k=4), [0, 1], 1, free="v", end={"u": 0})


def test_an_interval_of_a_parameter():
    model = BRATU.with_parameters(k="0.999:1.001")
    slope = rg.prove(rg.boundary_value(model, [0, 1], 1, free="v", end={"u": 0})).claims["state"][1]
    assert all(holds(slope, bratu_slope(1.5, k), 4e-3) for k in (0.999, 1.001))


def test_troesch_from_a_guess_that_blows_up():
    troesch = rg.Model.from_function(lambda u, v: (v, 10 * rg.sinh(10 * u)), "u v")
    slope = float(rg.boundary_value(troesch, [0, 1], 1, free="v", end={"u": 1}).state[1])
    # By the energy, the time from u = 0 to 1 is this integral.
    time = mpmath.quad(lambda u: 1 / mpmath.hypot(slope, 2 * mpmath.sinh(5 * u)), [0, *np.logspace(-6, 0, 7)])
    assert abs(time - 1) < 1e-12


def test_boundary_layers_that_single_shooting_cannot_resolve():
    solution = rg.boundary_value(SPRING.with_parameters(k=-2500), [1, 0], 1, free="v", end={"u": 1})
    times = np.array([0, 0.1, 0.5, 0.95, 1])
    assert np.allclose(solution(times).estimate()[:, 0], np.cosh(50 * (times - 0.5)) / np.cosh(25), 1e-11, 1e-20)
    assert holds(rg.prove(solution).claims["state"][1], mpmath.mpf(-50), 1e-12)


def test_an_eigenvalue_of_a_model_with_time():
    mathieu = rg.Model.from_function(lambda u, v, t, a: (v, (10 * rg.cos(2 * t) - a) * u), "u v", {"a": 15}, time="t")
    theorem = rg.prove(rg.boundary_value(mathieu, [1, 0], rg.pi, free="a", end={"v": 0}, start="pi/2"))
    assert abs(float(theorem.parameters.estimate()[0]) - mathieu_a(4, 5)) < 1e-11
    assert "with its a changed to" in str(theorem) and "at t = pi/2" in str(theorem)


def test_conditions_are_formulas_in_all_that_is_known():
    """x = x₀ + t²/2 from t = 1, with b = 2a. So time + time²/2 = 4 and x₀ + 4 = 2a + 3, where x₀ = a."""
    model = rg.Model.from_function(lambda x, t, a, b: [t + a * b * 0], "x", {"a": 5, "b": "2*a"}, time="t")
    end = {"x - x_start": 4, "x": "b + t"}
    solution = rg.boundary_value(model, ["a"], 1, free=["time", "a"], end=end, start=1, field="mp:100")
    assert (solution.time - 2).largest() < 1e-28 and (solution.parameters - 1).largest() < 1e-28
    assert (solution.state - 1).largest() < 1e-28 and (solution.end - 5).largest() < 1e-28


def test_a_duration_that_shrinks_to_nothing_is_reported():
    with pytest.warns(rg.RigorousWarning, match="duration found"):
        rg.boundary_value(SPRING, [0, 1], "0.3", free="time", end={"u": 0})


def test_a_family_of_solutions_is_reported_and_not_proved():
    with pytest.warns(rg.RigorousWarning, match="singular"):
        solution = rg.boundary_value(SPRING, [1, 1], 1, free="u v", end="u - v = 0, 2*v = 2*u")
    with pytest.raises(rg.NotProved, match="Krawczyk"):
        rg.prove(solution, "ball64")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"free": "w"}, "'w' cannot be free: choose among u, v, k, time"),
        ({"free": "v v"}, "twice"),
        ({"free": "u v"}, "1 condition for 2 names"),
        ({"end": "u"}, "NAME=VALUE"),
        ({"end": {"w": 0}}, "unknown name 'w'"),
        ({"end": [0]}, "maps names to values"),
        ({"state": [0]}, "2 components"),
        ({"state": ["u", 1]}, "unknown name 'u'"),
        ({"time": float("nan")}, "the time"),
        ({"model": "hill"}, "not a model"),
        ({"model": rg.Model.from_function(lambda u, v: (v, u), "u v", kind="map")}, "the model is a map"),
        ({"model": rg.Model.from_function(lambda u, v: (v, 1 / u), "u v")}, "singularity"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(rg.InputError, match=words):
        rg.boundary_value(**{"model": SPRING, "state": [0, 1], "time": 1, "free": "v", "end": {"u": 1}} | changes)


def test_a_resonance_has_no_solution():
    with pytest.raises(rg.NoConvergence, match="There may be none"):
        rg.boundary_value(SPRING, [0, 1], "pi/sqrt(2)", free="v", end={"u": 1})

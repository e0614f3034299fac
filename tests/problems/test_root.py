"""Zeros of Python functions that are built from formulas, flows and maps."""

from fractions import Fraction

import mpmath
import pytest

import rigorous as rg

SPRING = rg.Model.from_function(lambda u, v, k: (v, -k * u), "u v", {"k": 2})
RAMP = rg.Model.from_function(lambda x, t: [t], "x", time="t")


def holds(interval, value, width):
    return Fraction(mpmath.nstr(value, 50)) in interval and interval.width < width


def test_nested_flights_of_two_models_and_an_unknown_parameter(tmp_path):
    def function(k, time):
        swing = rg.flow(SPRING.with_parameters(k=k), [0, 1], 1).state  # (sin w / w, cos w), where k = w²
        ramp = rg.flow(RAMP, [swing[0]], time)
        return swing[1], rg.flow(RAMP, ramp, 1).state[0] - 3  # the second flight starts when the first ends

    zero = rg.root(function, [2, 1])
    rg.save(zero, tmp_path / "zero.json")
    rg.prove(rg.load(tmp_path / "zero.json"), "arb:100").save(tmp_path / "proof.json")
    k, time = rg.verify(tmp_path / "proof.json").claims["root"]
    with mpmath.workdps(50):
        assert holds(k, mpmath.pi**2 / 4, 1e-26) and holds(time, mpmath.sqrt(6 - 4 / mpmath.pi) - 1, 1e-26)
    assert zero.names == ("k", "time")


def test_a_flight_with_no_unknown_in_it_is_proved_too():
    theorem = rg.root(lambda x: x - rg.flow(SPRING, [1, 0], 1).state[0], 0, field="arb:100")
    with mpmath.workdps(50):
        assert holds(theorem.claims["root"][0], mpmath.cos(mpmath.sqrt(2)), 1e-26)


def test_a_map_of_a_vector():
    henon = rg.Model.from_function(lambda x, y: (1 - "1.4" * x * x + y, "0.3" * x), "x y", kind="map")
    x, _ = rg.prove(rg.root(lambda u: henon(henon(u)) - u, [1, -0.1])).claims["root"]
    assert (28 * x.lo - 7) ** 2 < 413 < (28 * x.hi - 7) ** 2 and x.width < 1e-14


def test_the_energy_with_an_unknown_parameter():
    model = rg.Model.from_hamiltonian(lambda q, p, k: (p * p + k * q * q) / 2, "q p", {"k": 3})
    zero = rg.root(lambda k, q: (model.with_parameters(k=k).energy([2, 0]) - 5, model.jacobi([q, 0]) + 12), [1, 1])
    assert zero.root.estimate().round(12).tolist() == [2.5, 2]


@pytest.mark.parametrize(
    ("function", "guess", "expected"),
    [
        (rg.atan, [30], [0]),
        (lambda x: x * x - 10**40, [1], [1e20]),
        (lambda x: rg.log(x) + 20, [1], [float(mpmath.exp(-20))]),
        (lambda x, y: (x - 10**12, y * y - "1e-24"), [1, 1], [1e12, 1e-12]),
        (lambda x, y: (rg.exp(x) - 1, x * y + y - 3), [1, 1], [0, 3]),
    ],
)
def test_rough_guesses_and_odd_scales(function, guess, expected):
    for value, true in zip(rg.root(function, guess).root.estimate(), expected, strict=True):
        assert abs(value - true) <= 1e-14 * (abs(true) or 1)


@pytest.mark.parametrize(
    ("function", "guess"),
    [(lambda x: x * x + 1, 3), (rg.exp, 3), (lambda x, y: (x - 10**12, y * y + "1e-6"), [1, 1])],
)
def test_no_zero_is_invented(function, guess):
    with pytest.raises(rg.NoConvergence):
        rg.root(function, guess)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: (x, x), "it has 2 for 1"),
        (lambda x, y: (x, y), "takes 2 unknowns, and the guess has 1"),
        (lambda x: 1, "does not depend"),
        (lambda x: x if x else 1, "cannot branch"),
        (lambda x: rg.flow(SPRING, [x], 1).state[0], "2 components"),
        (lambda x: rg.flow(SPRING, [x, 0], 1, variations=1).state[0], "takes no `variations`"),
        (lambda x: rg.poincare(SPRING, [x, 1], "u").time, "an unknown may enter"),
        (lambda x: rg.flow(rg.Model.from_function(lambda y: [x * y], "y"), [1], 1).state[0], "an unknown may enter"),
        ("x", "needs a Python function"),
    ],
)
def test_bad_input(function, words):
    with pytest.raises(rg.InputError, match=words):
        rg.root(function, 1)
    assert rg.flow(SPRING, [1, 0], 0).state.tolist() == [1, 0]  # the recording has ended

from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rigorous as rg

# Periods at H = −1.565 from Haro's tables, to the digits that a 256-bit integration confirms.
PERIODS = {"lyapunov": 2.9430646494675776, "vertical": 3.0062433013464839, "halo": 2.7742738629866173}


def three_body(_, state, mu):
    position, (vx, vy, _) = state[:3], state[3:]
    offsets = position - [[-mu, 0, 0], [1 - mu, 0, 0]]
    gravity = -(np.array([1 - mu, mu]) / np.linalg.norm(offsets, axis=1) ** 3) @ offsets
    return np.append(state[3:], gravity + np.array([position[0] + 2 * vy, position[1] - 2 * vx, 0]))


@pytest.mark.parametrize("family", PERIODS)
def test_periods(moon, family):
    assert float(rg.periodic_orbit(moon, family, point="L1", energy="-1.565").period) == pytest.approx(
        PERIODS[family], abs=1e-13
    )


def test_reference_states_and_multipliers(moon, reference):
    for row in reference["orbits"]:
        orbit = rg.periodic_orbit(moon, row["family"], point=row["point"], jacobi=row["jacobi"])
        assert np.allclose(orbit.state, np.array(row["state"], float), rtol=0, atol=1e-13)
        assert float(orbit.unstable_multiplier) == pytest.approx(row["unstable_multiplier"], rel=1e-9)


def test_high_precision_is_only_another_field(moon):
    orbit = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.13", field="mp:128")
    assert (orbit.period - "2.94306464946757759358648519537670559360792").magnitude() < "1e-36"


def test_oterma_orbits_cross_the_axis_where_wilczak_and_zgliczynski_say():
    for point, x in ("L1", 0.92080349132074), ("L2", 1.0819294868418):
        orbit = rg.periodic_orbit(rg.CR3BP("0.0009537"), "lyapunov", point=point, jacobi="3.02904720954369")
        assert float(orbit.state[0]) == pytest.approx(x, abs=1e-12)


@pytest.mark.parametrize("family", PERIODS)
@pytest.mark.parametrize(
    ("mu", "point", "jacobi"), [("3.0404e-6", "L2", "3.0006"), ("0.5", "L1", "3.4"), ("0.1", "L3", "2.3")]
)
def test_other_mass_ratios_close_under_another_integrator(family, mu, point, jacobi):
    model = rg.CR3BP(mu)
    orbit = rg.periodic_orbit(model, family, point=point, jacobi=jacobi)
    start = np.asarray(orbit.state)
    flown = solve_ivp(three_body, (0, float(orbit.period)), start, "DOP853", args=(float(mu),), rtol=1e-13, atol=1e-15)
    assert np.allclose(flown.y[:, -1], start, rtol=0, atol=1e-9)
    assert float(model.jacobi(start)) == pytest.approx(float(jacobi), abs=1e-13)
    assert (start[2] > 1e-4, start[5] > 1e-4) == (family == "halo", family == "vertical")


def test_a_constant_just_short_of_a_fold_is_not_stepped_over(moon):
    assert 2.38 < float(rg.periodic_orbit(moon, "halo", point="L2", jacobi="3.01518").period) < 2.42


def test_lorenz_from_a_guess_keeps_the_round_coordinate():
    orbit = rg.periodic_orbit(rg.Lorenz(), state=[-13.8, -19.6, 27], period=1.56)
    assert np.allclose(orbit.state, [-13.763610682134, -19.578751942452, 27], rtol=0, atol=1e-11)  # Viswanath's AB
    assert np.allclose(orbit([0.25, 1.25]), rg.flow(orbit.model, orbit.state, orbit.period / 4).state, atol=1e-11)


@pytest.mark.parametrize(
    ("family", "request_", "cause"),
    [
        ("lyapunov", {"point": "L1", "jacobi": "3.2"}, "born at C = 3.1883"),
        ("halo", {"point": "L1", "jacobi": "3.18"}, "born at C = 3.1743"),
        ("halo", {"point": "L4", "jacobi": "3"}, "collinear"),
        ("spiral", {"point": "L1", "jacobi": "3"}, "unknown family"),
        ("halo", {"point": "L1"}, "Jacobi constant"),
        ("halo", {"point": "L1", "jacobi": 3, "energy": -1.5}, "not both"),
        (None, {"state": [1, 2], "period": 1}, "6 components"),
        (None, {"state": [0.8, 0, 0, 0, 0.2, 0], "period": -1}, "positive period"),
    ],
)
def test_bad_requests(moon, family, request_, cause):
    with pytest.raises(rg.InputError, match=cause):
        rg.periodic_orbit(moon, family, **request_)


def test_beyond_the_end_of_a_family(moon):
    with pytest.raises(rg.NoConvergence, match="followed only over C from"):
        rg.periodic_orbit(moon, "vertical", point="L1", jacobi=-5)


@pytest.mark.parametrize(("field", "period"), [("float64", "2.9430646494676"), ("mp:80", "2.943064649467577593586")])
def test_only_right_digits_are_printed(moon, field, period):
    """The period is 2.94306464946757759358648…"""
    orbit = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.13", field=field)
    shown = repr(orbit).partition("period ")[2].removesuffix(f" (estimate, {field})")
    assert abs(len(shown) - len(period)) <= 1
    assert abs(Fraction(shown) - Fraction("2.94306464946757759358648")) < Fraction(10) ** (2 - len(shown))

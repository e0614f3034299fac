import pytest

import rigorous as rg
from rigorous.errors import RigorousWarning

HALO = ["0.8234", 0, "0.0224", 0, "0.1343", 0]


def test_a_very_unstable_orbit_from_three_digits(moon):
    known = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.17")
    orbit = rg.periodic_orbit(moon, state=known.state.estimate().round(3), period=2.8, jacobi="3.17")
    assert known.unstable_multiplier > 2000 and abs(orbit.period - known.period) < 1e-12


@pytest.mark.parametrize("turns", [2, 3])
def test_a_multiple_of_the_period_is_divided(moon, turns):
    with pytest.warns(RigorousWarning, match=f"least period is 2.75, so it goes round {turns} times"):
        assert float(rg.periodic_orbit(moon, state=HALO, period=2.75 * turns, fix="period").period) == 2.75
    with pytest.warns(RigorousWarning, match=f"goes round {turns} times"):
        lorenz = rg.periodic_orbit(rg.Lorenz(), state=[-13.763610682134, -19.578751942452, 27], period=1.5586 * turns)
    assert float(lorenz.period) == pytest.approx(1.5586522107162, abs=1e-12)  # Viswanath's AB


@pytest.mark.filterwarnings("ignore:the orbit found is far")
@pytest.mark.parametrize(("state", "period"), [([2, 0], 6.6), ([0.3, 0], 5), ([3, 3], 6)])
def test_van_der_pol_from_afar(state, period):
    model = rg.Model.from_function(lambda x, y: (y, (1 - x**2) * y - x), "x y")
    orbit = rg.periodic_orbit(model, state=state, period=period)
    assert float(orbit.period) == pytest.approx(6.6632868593231302, abs=1e-12)  # Hairer, Nørsett and Wanner


def test_a_family_without_its_integral_says_so():
    model = rg.Model.from_function(lambda x, y: (x * (1 - y), y * (x - 1)), "x y")
    with pytest.raises(rg.NoConvergence, match="give it its first integral"):
        rg.periodic_orbit(model, state=[2, 1], period=7)


def test_an_equilibrium_is_refused():
    with pytest.raises(rg.NoConvergence, match="equilibrium"):
        rg.periodic_orbit(rg.Lorenz(), state=[0, 0, 0], period=1)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("earth-moon", {"state": HALO, "fix": "w"}, "cannot fix 'w'"),
        ("earth-moon", {"state": HALO, "fix": "period", "jacobi": 3}, "fix one of"),
        ("earth-moon", {"state": HALO, "fix": "x,y,z"}, "fix one of"),
        ("earth-moon", {"state": [0.8234, 0, 0, 0, 0.1263, 0], "fix": "z"}, "z is 0 all along"),
        ("lorenz", {"state": [1, 2, 3], "fix": "period"}, "isolated"),
    ],
)
def test_bad_conditions(model, options, cause):
    with pytest.raises(rg.InputError, match=cause):
        rg.periodic_orbit(rg.model(model), period=2.75, **options)

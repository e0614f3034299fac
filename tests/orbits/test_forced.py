"""Rotations and orbits of forced models, against closed forms and scipy's integrator."""

import json
import warnings
from math import cos, exp, pi, sin, sqrt

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rigorous as rg
from rigorous.cli import main


def forced(function, variables, period="2*pi", **keywords):
    return rg.Model.from_function(function, variables, time="t", forcing_period=period, **keywords)


PENDULUM = rg.Model.from_hamiltonian(lambda q, p: p * p / 2 - rg.cos(q), "q p", angles={"q": "2*pi"})
# Its periodic solution is (cos t + sin t)/2.
LINEAR = forced(lambda x, t: (rg.cos(t) - x,), "x")
# As 4 cos³t = 3 cos t + cos 3t, it has the solution cos t.
SUBHARMONIC = forced(lambda x, v, t: (v, rg.cos(3 * t) / 4 - x / 4 - x**3), "x v", "2*pi/3")
MATHIEU = forced(lambda x, v, t, a: (v, (rg.cos(2 * t) - a) * x), "x v", "pi", parameters={"a": 1})
# With u = x − cos t and w = y − sin t it is u′ = u/4, w′ = u² − w. So its unstable manifold is w = 2u²/3.
SADDLE = forced(
    lambda x, y, t: ((x - rg.cos(t)) / 4 - rg.sin(t), (x - rg.cos(t)) ** 2 - y + rg.sin(t) + rg.cos(t)), "x y"
)


def rotation_period(energy):
    return float(4 * mpmath.ellipk(2 / (energy + 1)) / sqrt(2 * (energy + 1)))


def near(values, expected, tolerance=1e-12):
    return np.abs(values.estimate() - np.array(expected)).max() < tolerance


@pytest.mark.parametrize("sign", [1, -1])
def test_the_pendulum_rotates_either_way(sign):
    orbit = rg.periodic_orbit(PENDULUM, state=[0, 3 * sign], period=2.2)
    assert orbit.winding == (sign, 0) and near(orbit.period, rotation_period(3.5))
    assert near(orbit([0.5, 2]), [[pi * sign, sqrt(5) * sign], [4 * pi * sign, 3 * sign]])
    assert f"q makes 1 turn{' backward' * (sign < 0)} (" in repr(orbit)


def test_a_swing_of_the_pendulum_has_no_winding():
    orbit = rg.periodic_orbit(PENDULUM, state=[3, 0], period=15)
    assert orbit.winding == () and near(orbit.period, float(4 * mpmath.ellipk(sin(1.5) ** 2)), 1e-10)


def test_three_rotations_are_reduced_to_one():
    with pytest.warns(rg.RigorousWarning, match="goes round 3 times"):
        orbit = rg.periodic_orbit(PENDULUM, state=[0, 3], period=7.2)
    assert orbit.winding == (1, 0) and near(orbit.period, rotation_period(3.5))


def test_a_family_of_rotations_has_the_periods_of_the_closed_form():
    family = rg.family(rg.periodic_orbit(PENDULUM, state=[0, 3], period=2.4), to_energy="1.5")
    assert family.reached and {orbit.winding for orbit in family.members} == {(1, 0)}
    assert near(family.periods, [rotation_period(energy) for energy in family.energies.estimate()], 1e-10)


def test_a_rotation_that_doubles_its_period_winds_twice(tmp_path):
    """On x = 0 the rotor forces the oscillator at twice its frequency when p = 2."""
    model = rg.Model.from_hamiltonian(
        lambda q, x, p, y: (p * p + y * y + x * x * (1 + rg.cos(q) / 4)) / 2, "q x p y", angles={"q": "2*pi"}
    )
    family = rg.family(rg.periodic_orbit(model, state=[0, 0, 2.3, 0], period=2.7), to_energy=2)
    rg.save(family, tmp_path / "family.json")
    (doubling,) = rg.load(tmp_path / "family.json").bifurcations
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rg.RigorousWarning)  # the branch may lead either way in energy
        doubled = rg.family(doubling, to_energy=doubling.energy + 0.01).members[-1]
    assert doubling.kind == "period-doubling" and doubled.winding == (2, 0, 0, 0)
    assert near(rg.flow(model, doubled.state, doubled.period).state - doubled.state, [4 * pi, 0, 0, 0], 1e-9)


def test_a_forced_orbit_takes_the_period_of_the_forcing_in_any_precision():
    orbit = rg.periodic_orbit(LINEAR, state=[0.45], field="mp:150")
    assert orbit.forcing_periods == 1 and orbit.state.shape == (1,) and orbit.monodromy.shape == (1, 1)
    two_pi = orbit.field.pi * 2
    for error in orbit.period - two_pi, orbit("1/4") - "0.5", orbit.multipliers - (-two_pi).apply("exp"):
        assert near(error, 0, 1e-40)


def test_a_subharmonic_is_found_from_a_rough_period():
    orbit = rg.periodic_orbit(SUBHARMONIC, state=[1.02, 0.01], period=6.2)
    assert orbit.forcing_periods == 3 and near(orbit([0, 0.25]), [[1, 0], [0, -1]])


def test_a_shorter_forced_orbit_is_returned_with_a_warning():
    with pytest.warns(rg.RigorousWarning, match="goes round 2 times"):
        orbit = rg.periodic_orbit(LINEAR, state=[0.5], period=12.5)
    assert orbit.forcing_periods == 1 and near(orbit.period, 2 * pi)


@pytest.mark.parametrize("a", [1, 3])
def test_mathieus_solution_0_is_exact_and_has_its_monodromy(a):
    orbit = rg.periodic_orbit(MATHIEU.with_parameters(a=a), state=[0.01, 0.02])
    ends = [
        solve_ivp(lambda t, y: [y[1], (cos(2 * t) - a) * y[0]], (0, pi), start, "DOP853", rtol=1e-13, atol=1e-13)
        for start in np.eye(2)
    ]
    monodromy = np.transpose([end.y[:, -1] for end in ends])
    assert orbit.nodes.is_zero().all() and near(orbit.monodromy, monodromy, 1e-10)
    assert near(orbit.stability, [np.trace(monodromy)], 1e-10)


def test_a_very_unstable_orbit_is_found_from_the_equilibrium_that_it_replaces():
    model = forced(lambda x, v, t: (v, 16 * (x + x**3) + rg.cos(t) / 1000), "x v")
    with warnings.catch_warnings(action="error"):  # the model is nearly linear there, so no other orbit can be meant
        orbit = rg.periodic_orbit(model, state=[0.01, 0])
    assert near(orbit.state, [-1 / 17_000, 0], 1e-11) and near(orbit.unstable_multiplier / exp(8 * pi), 1, 1e-6)


def test_a_fast_forcing_of_a_small_variable():
    model = forced(lambda x, t: (rg.cos(10**6 * t) / 1000 - 10**6 * x,), "x", "2*pi/10^6")
    assert near(rg.periodic_orbit(model, state=[4.8e-10]).state * 10**9, [0.5])


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"period": 2}, "not near a whole multiple"),
        ({"period": 1e9}, "at most 10000 periods"),
        ({"fix": "period"}, "nothing can be fixed"),
        ({"state": None}, "state at time 0"),
    ],
)
def test_a_bad_request_for_a_forced_orbit(request_, words):
    with pytest.raises(rg.InputError, match=words):
        rg.periodic_orbit(LINEAR, **{"state": [0.5], **request_})


def test_what_is_not_supported_is_refused_by_name():
    orbit = rg.periodic_orbit(SADDLE, state=[1, 0])
    rotation = rg.periodic_orbit(PENDULUM, state=[0, 3], period=2.4)
    for attempt, words in [
        (lambda: rg.periodic_orbit(forced(lambda x, t: (t - x,), "x", None), state=[0]), "forcing_period"),
        (lambda: rg.family(orbit), "forced model"),
        (lambda: rg.connections(orbit, orbit, section="x"), "forced model"),
        (lambda: rg.torus(rotation, rotation="0.1"), "winds around an angle"),
    ]:
        with pytest.raises(rg.InputError, match=words):
            attempt()


@pytest.mark.parametrize("basis", ["chebyshev", "fourier"])
def test_a_forced_manifold_and_its_far_parts_lie_on_the_closed_form(basis):
    patch = rg.manifold(rg.periodic_orbit(SADDLE, state=[1, 0]), "unstable", basis=basis, degree=3, scale="0.5")
    assert near(patch.exponent, 0.25) and near(patch.conjugacy_error(), 0)
    assert near(patch.globalized(0.25, 6), [3, 1 + 6], 1e-10)

    (curve,) = patch.stroboscopic(8)
    x, y = curve.estimate().T
    assert np.allclose(y, 2 * (x - 1) ** 2 / 3, atol=1e-10) and np.allclose(x[[0, -1]] - 1, [-exp(2) / 2, exp(2) / 2])
    assert near(patch.tube(2 * pi, 1, count=1, samples=2)[0, -1], [1 + exp(pi / 2) / 2, exp(pi) / 6], 1e-10)
    assert near(patch.cut("y = 2", 1, count=1).states[:, 1], [2])


def test_a_negative_multiplier_doubles_the_periods_of_the_forcing():
    patch = rg.manifold(rg.periodic_orbit(MATHIEU, state=[0, 0]), "stable", degree=2)
    assert patch.forcing_periods == 2 and "twice the orbit's" in repr(patch)
    assert near(patch(0.5, 1) + patch(0, 1), 0)


def test_pictures_mark_the_stroboscopic_points_and_can_show_time():
    orbit = rg.periodic_orbit(SUBHARMONIC, state=[1, 0], period=6.3)
    marks = rg.draw(orbit).axes[0].lines[-1].get_xdata()
    assert np.allclose(marks, [1, -0.5, -0.5])
    times, x = rg.draw(orbit, axes="t x").axes[0].lines[0].get_data()
    assert np.nanmax(np.abs(x - np.cos(times))) < 1e-12 and np.nanmax(times) == pytest.approx(2 * pi)
    assert rg.draw(rg.periodic_orbit(LINEAR, state=[0.5])).axes[0].get_xlabel() == "t"


def test_the_table_of_a_rotation_goes_once_round(tmp_path):
    orbit = rg.periodic_orbit(PENDULUM, state=[0, 3], period=2.4)
    for result, column in (orbit, 1), (rg.prove(orbit), 2):
        rg.save(result, tmp_path / "orbit.csv")
        angles = np.loadtxt(tmp_path / "orbit.csv", delimiter=",", skiprows=1)[:, column]
        assert np.all(np.diff(angles) > 0) and angles[-1] == pytest.approx(2 * pi)


def test_the_commands(tmp_path, capsys):
    path = tmp_path / "model.toml"
    path.write_text(
        'variables = ["q"]\ntime = "t"\nforcing_period = "2*pi"\n'
        '[angles]\nq = "2*pi"\n[equations]\nq = "1 - sin(q - t)/4"\n'
    )

    def run(*words):
        with pytest.raises(SystemExit, match="0"):
            main([words[0], str(path), "--state", "0", "--json", *words[1:]])
        return json.loads(capsys.readouterr().out)

    orbit = run("orbit", "--prove")
    assert orbit["winding"] == {"q": 1} and orbit["forcing_periods"] == 1 and float(orbit["uniqueness_radius"]) > 1e-6
    (curve,) = run("manifold", "--stable", "--stroboscopic", "--time", "40")["stroboscopic"]
    assert 3.1 < curve[-1][0] < pi  # it ends at the repelling orbit


@pytest.mark.parametrize("guess", [[pi, 0], [3.1, 0]])
def test_a_guess_beside_a_saddle_gives_the_saddle_and_not_a_rotation_of_its_tangle(guess):
    rate = "(sqrt(5) - 1)/2"
    pendulum = forced(
        lambda q, p, t, w: (p, rg.cos(w * t) / 10 - rg.sin(q)),
        "q p",
        "2*pi/w",
        parameters={"w": rate},
        angles={"q": "2*pi"},
    )
    orbit = rg.periodic_orbit(pendulum, state=guess)
    linear_response = 0.1 / (1 + ((sqrt(5) - 1) / 2) ** 2)
    assert not any(orbit.winding) and near(orbit.state, [pi - linear_response, 0], 1e-4)


def duffing(force):
    return forced(lambda x, v, t: (v, force * rg.cos(2 * t) - v / 5 - x - x**3), "x v", "pi")


def test_the_state_of_rest_is_a_good_guess_of_a_weakly_forced_orbit():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        orbit = rg.periodic_orbit(duffing(0.1), state=[0, 0])
    response = 0.1 / (-3 + 0.4j)
    assert near(orbit.state, [response.real, -2 * response.imag], 1e-4)


def test_the_state_of_rest_is_far_from_a_strongly_forced_orbit():
    with pytest.warns(rg.RigorousWarning, match="far from the guess"):
        rg.periodic_orbit(duffing(8), state=[0, 0])

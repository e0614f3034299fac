from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rigorous as rg

START = ["0.8234", 0, "0.0224", 0, "0.1343", 0]


def three_body(state, mu=0.01215058560962404):
    position, (vx, vy, _) = state[:3], state[3:]
    force = np.array([position[0] + 2 * vy, position[1] - 2 * vx, 0])
    for mass, x in (1 - mu, -mu), (mu, 1 - mu):
        offset = position - [x, 0, 0]
        force = force - mass * offset / (offset @ offset) ** 1.5
    return np.concatenate([state[3:], force])


def by_scipy(start, time):
    return solve_ivp(lambda _, x: three_body(x), (0, time), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]


@pytest.mark.parametrize("time", [0.75, -0.75])
def test_state_and_jacobian_agree_with_scipy(moon, any_field, time):
    start = np.array(START, dtype=float)
    arc = rg.flow(moon, START, time, field=any_field, variations=1)
    jacobian = np.array([by_scipy(start + 1e-30j * axis, time).imag * 1e30 for axis in np.eye(6)]).T  # complex step
    assert np.abs(arc.state.estimate() - by_scipy(start, time)).max() < 1e-11
    assert np.abs(arc.jacobian.estimate() - jacobian).max() < 1e-9


def test_lorenz_orbit_closes_to_the_precision_of_the_field(reference, any_field):
    orbit = reference["lorenz_AB"]
    end = rg.flow(rg.Lorenz(), orbit["state"], orbit["period"], field=any_field).state
    gap = end - any_field.array(orbit["state"])
    assert gap.largest() < Fraction(2) ** (20 - any_field.bits)
    assert not (any_field.encloses and gap.is_nonzero().any())


def test_batch_has_a_time_for_each_state(moon, any_field):
    starts = np.array(START, dtype=float) + np.array([[0], [0.01], [-0.02]])
    times = [0.5, 0.0, -0.25]
    ends = rg.flow(moon, starts, times, field=any_field).state.estimate()
    assert np.array_equal(ends[1], starts[1])
    for i in 0, 2:
        assert np.abs(ends[i] - by_scipy(starts[i], times[i])).max() < 1e-11


@pytest.mark.parametrize(("field", "error"), [("float64", rg.NoConvergence), ("ball64", rg.NotProved)])
@pytest.mark.parametrize("sign", [1, -1])
def test_collision_is_reported_with_its_time(field, error, sign):
    """A fall from 1e-4 above a mass of 1/2 takes π/2 · 1e-6."""
    with pytest.raises(error, match=rf"t = {sign * 1.57}\d*e-06.*primary"):
        rg.flow(rg.CR3BP("0.5"), ["0.5", 0, "1e-4", 0, 0, 0], sign, field=field)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state": [1, 2, 3]}, "6 components"),
        ({"state": ["-0.01215058560962404", 0, 0, 0, 0, 0]}, "large primary"),
        ({"time": [1, 2]}, "time must"),
        ({"time": float("nan")}, "not a finite number"),
        ({"radius": -1}, "radius must"),
        ({"radius": 1, "field": "float64"}, "encloses"),
        ({"variations": 3}, "variations"),
    ],
)
def test_bad_input(moon, change, message):
    with pytest.raises(rg.InputError, match=message):
        rg.flow(moon, **{"state": START, "time": 1, "field": "ball64", **change})


def test_second_variations_match_a_closed_form(any_field):
    """x′ = x², y′ = xy gives (x, y)/(1 − xt)."""
    model = rg.Model.from_function(lambda x, y: (x * x, x * y), "x y")
    hessian = rg.flow(model, ["0.5", 3], 1, field=any_field, variations=2).hessian
    gap = hessian - any_field.array([[[16, 0], [0, 0]], [[48, 4], [4, 0]]])
    assert gap.largest() < Fraction(2) ** (22 - any_field.bits)
    assert not (any_field.encloses and gap.is_nonzero().any())


def test_second_variations_of_the_planar_three_body_problem(moon):
    start, step = np.array([0.8234, 0, 0, 0.1343]), np.eye(4) * 1e-6
    moon = moon.restricted(rg.field().array([1, 1, 0, 1, 1, 0]))[0]
    hessian = rg.flow(moon, start, 1, variations=2).hessian
    ahead, behind = (rg.flow(moon, start + sign * step, 1, variations=1).jacobian.estimate() for sign in (1, -1))
    assert np.allclose(hessian, np.moveaxis(ahead - behind, 0, -1) / 2e-6, rtol=1e-6, atol=1e-6)
    balls = rg.flow(moon, start, 1, variations=2, field="ball64", radius="1e-12").hessian
    assert hessian.as_exact("ball64").inside(balls).all() and balls.field.radius(balls).largest() < 1e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_dense_output(any_field, sign):
    circle = rg.Model.from_function(lambda x, y: (-y, x), "x y")
    arc = rg.flow(circle, [[1, 0], [2, 0]], 5 * sign, field=any_field)
    times = any_field.array([0, "0.3", "3.7", 5]) * sign
    gap = arc(times)[..., 1] - times.apply("sin")[:, None] * np.array([1, 2])
    assert gap.largest() < Fraction(2) ** (10 - any_field.bits)
    with pytest.raises(rg.InputError, match="from time 0"):
        arc(-sign)


def test_results_print_in_a_few_lines():
    circle = rg.Model.from_function(lambda x, y: (-y, x), "x y")
    lines = ["End of a flight at t = 1 (estimate, float64)", "  x = 0.540302306", "  y = 0.841470985", "with .jacobian"]
    assert repr(rg.flow(circle, [1, 0], 1, variations=1)).splitlines() == lines
    assert "for each of 500 starts (estimate" in repr(rg.flow(circle, np.ones((500, 2)), 1))
    first, *rest = repr(rg.poincare(circle, [1, 0], "x", field="ball64")).splitlines()
    assert "1.570796326794" in first and "(enclosure, ball64)" in first and len(rest) == 2


def test_a_blow_up_is_reported_with_its_time():
    with pytest.raises(rg.NoConvergence, match=r"t = 0\.5: the orbit runs into infinity"):
        rg.flow(rg.Model.from_function(lambda x: [x * x], "x"), [[0], [2]], 1)


def test_threads_give_the_same_bits(moon, monkeypatch):
    starts = np.array(START, dtype=float) + np.linspace(0, 1e-3, 1003)[:, None]
    ends = []
    for threads in "1", "3":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        ends.append(rg.flow(moon, starts, 1).state.estimate())
    assert np.array_equal(*ends) and np.abs(ends[0][-1] - by_scipy(starts[-1], 1)).max() < 1e-11

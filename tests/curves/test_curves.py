"""Invariant curves of maps, against Haro's examples, closed forms and plain iteration."""

import json

import mpmath
import numpy as np
import pytest

import rigorous as rg
from rigorous.cli import main
from tests.curves.maps import GOLDEN, arnold, driven, forced_standard, logistic, map_of, standard


def holds(balls, values, tolerance=1e-12):
    lo, hi = balls.float_endpoints()
    return (lo - tolerance <= values).all() and (values <= hi + tolerance).all() and (hi - lo).max() < 1e-9


def test_the_logistic_curve_whose_multiplier_vanishes():
    curve = rg.invariant_curve(logistic("3.25"), [0.75, 0], period=2)
    theorem = rg.prove(curve)
    assert holds(theorem(0), [0.745960639542, 0]) and holds(theorem(0, 1), [0.654494063211, 0])
    assert abs(float(curve.exponents[0]) + 0.104) < 5e-4


def test_a_strongly_forced_saddle_from_a_rough_state():
    curve = rg.invariant_curve(forced_standard("1.3*sin(2*pi*x)/(2*pi) + 1.2*sin(2*pi*t)"), [0.7, 0.4, 0.25])
    assert holds(rg.prove(curve)("1/4"), [0.848573182060, 0.515764854963, 0.25])
    assert np.allclose(curve.exponents.estimate(), [0.549, -0.549], atol=5e-4)


def test_the_manifolds_of_a_saddle_of_period_two_tend_to_it():
    model = forced_standard("sin(2*pi*x)/(2*pi)*(2.5 + cos(2*pi*t)/2)")
    curve = rg.invariant_curve(model, [0.45, 0.55, 0], period=2)
    assert holds(rg.prove(curve)("0.3"), [0.5, 0.5, 0.3]) and abs(float(curve.exponents[0]) - 0.634) < 5e-4
    states = curve.manifold("stable", 0, [-0.3, 0.2])
    assert np.abs(states.estimate()[:, :2] - 0.5).max(1).min() > 0.1
    for _ in range(24):
        states = model(states)
    assert np.abs(states.estimate()[:, :2] % 1 - 0.5).max() < 1e-5


def test_the_bound_follows_the_precision():
    theorem = rg.invariant_curve(driven(z="3*z + cos(2*pi*t)"), [1, 0], field="arb:160")
    with mpmath.workdps(70):
        exact = (1 / (mpmath.expjpi(mpmath.sqrt(5) - 1) - 3)).real
        assert abs(theorem(0)[0].midpoint().to_mpmath() - exact) < float(theorem.error_bound) < 1e-44


def test_a_spiral_with_a_repelling_direction_at_odd_scales():
    model = driven(x="0.5*x - 700*y + 1000*cos(2*pi*t)", y="0.0007*x + 0.5*y", z="-2*z + y^2")
    theorem = rg.prove(rg.invariant_curve(model, [0, 0, 0, 0]))
    turn = np.exp(1j * np.pi * (np.sqrt(5) - 1))
    exact = np.linalg.solve(turn * np.eye(2) - [[0.5, -700], [0.0007, 0.5]], [1000, 0]).real
    assert np.abs(theorem(0).estimate()[:2] - exact).max() < theorem.error_bound < 1e-8
    assert "1 unstable and 2 stable" in str(theorem)


def test_a_smaller_period_is_reported():
    with pytest.raises(rg.NoConvergence, match="curve of period 1"):
        rg.invariant_curve(driven(z="z/2 + cos(2*pi*t)"), [1, 0], period=2)


def test_the_meandering_curve():
    curve = rg.invariant_curve(standard("0.45", "({} + 0.1)*({} - 0.2)"), [0, 0.41], rotation="(sqrt(5) - 1)/32")
    assert np.abs(curve(0).estimate() - [0, 0.4094876403512]).max() < 1e-12
    forward = np.diff(curve(np.linspace(0, 1, 400)).estimate()[:, 0]) > 0
    assert (forward != np.roll(forward, 1)).sum() == 4


def test_a_curve_round_an_elliptic_point_at_high_precision():
    """Each circle is rotated by its squared radius, in radians."""
    model = map_of({}, x="x*cos(x^2 + y^2) - y*sin(x^2 + y^2)", y="x*sin(x^2 + y^2) + y*cos(x^2 + y^2)")
    curve = rg.invariant_curve(model, [0.5, 1.1], rotation="sqrt(2)/(2*pi)", field="mp:128")
    assert (curve("1/4")[1] ** 4 - 2).largest() < 1e-35


def test_the_arnold_circle_with_fixed_points():
    circle = rg.invariant_curve(arnold("0.6"), [2, 0.4, -2], field="mp:100")
    state = circle(2)
    assert np.abs(state.estimate() - [2, 0.421837859095, -1.982307564672]).max() < 1e-12
    image = circle.model(state)
    assert (circle(image[0]) - image).largest() < 1e-26 and abs(circle.rotation_number) < 1e-9
    with pytest.raises(rg.InputError, match="only a curve of a driven map"):
        rg.prove(circle)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (rg.Lorenz(), {}, "needs a map"),
        (logistic(3), {"rotation": GOLDEN}, "drives"),
        (logistic(3), {"period": 0}, "whole number"),
        (map_of({}, z="z/2", t="t + 1"), {}, "declare its period"),
        (map_of({"x": "1"}, x="x + y", y="y/2"), {"rotation": GOLDEN}, "preserves area"),
        (standard(1), {"period": 2}, "only for"),
        (standard(1), {"rotation": GOLDEN, "field": "ball64"}, "only a curve of a driven map"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(model, options, cause):
    with pytest.raises(rg.InputError, match=cause):
        rg.invariant_curve(model, [0.1] * model.dimension, **options)


def test_the_command(tmp_path, capsys):
    path = tmp_path / "map.toml"
    path.write_text("""
        kind = "map"
        variables = ["z", "t"]
        angles = {t = "2"}
        equations = {z = "z/2 + 1", t = "t + 0.3"}
    """)
    with pytest.raises(SystemExit) as stop:
        main(["invariant-curve", str(path), "--state", "1.5,0", "--at", "1/2", "--at", "3", "--prove", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert stop.value.code == 0 and answer["exists"] is True and float(answer["error_bound"]) < 1e-13
    z, t = answer["points"][1]
    assert float(z["lo"]) <= 2 <= float(z["hi"]) and float(t["lo"]) == 3
    assert answer["exponents"] == pytest.approx([-np.log(2)])

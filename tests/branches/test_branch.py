"""Branches against closed forms and independent integrations."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rigorous as rg

model = rg.Model.from_function
LOGISTIC = model(lambda x, r: [r * x * (1 - x)], "x", {"r": 2}, kind="map")


def found(branch):
    return [(point.kind, pytest.approx(float(point.value), abs=1e-10)) for point in branch.bifurcations]


def test_lorenz_has_a_pitchfork_and_then_a_hopf_point_on_each_side():
    origin = rg.branch(rg.Lorenz().with_parameters(rho="0.5"), "rho", 26, "origin")
    assert found(origin) == [("branch", 1)]  # its neutral saddle at rho = 4.64 is no Hopf point
    for side in 1, -1:
        wing = rg.branch(origin.bifurcations[0], side=side)
        assert found(wing) == [("hopf", 470 / 19)] and wing.reached and wing.end == 26
        rho = wing.values.estimate()
        assert wing.states.estimate()[:, 0] == pytest.approx(side * np.sqrt(8 / 3 * (rho - 1)), abs=1e-9)
        assert [member.stable for member in wing.members] == list(rho < 470 / 19)


def test_a_pitchfork_that_is_met_from_its_side_is_no_fold():
    pitchfork = model(lambda x, p: [p * (x - 1) - (x - 1) ** 3], "x", {"p": 1})
    with pytest.warns(rg.RigorousWarning, match="turned back"):
        branch = rg.branch(pitchfork, "p", -1, [2])
    assert found(branch) == [("branch", 0)] and not branch.reached and "turned back" in str(branch)


@pytest.mark.parametrize("unit", ["1", "1e-7", "1e7"])
def test_an_s_curve_in_any_unit(unit):
    cubic = model(lambda x, y, p, u: [p + x / u - (x / u) ** 3, 1 - y], "x y", {"p": -6, "u": unit})
    fold = 2 / 27**0.5
    assert found(rg.branch(cubic, "p", 6, [-2 * float(unit), 1])) == [("fold", fold), ("fold", -fold)]


def test_two_hopf_points_within_one_step_are_both_found():
    def equations(x, y, p):
        growth = "1e-6" - (p - "0.3") ** 2
        return growth * x - y, x + growth * y

    branch = rg.branch(model(equations, "x y", {"p": -5}), "p", 5, [0, 0])
    assert found(branch) == [("hopf", 0.299), ("hopf", 0.301)]


def test_pairs_that_cross_in_opposite_directions_do_not_cancel():
    def equations(x, y, u, v, p):
        return p * x - y, x + p * y, ("0.001" - p) * u - 2 * v, 2 * u + ("0.001" - p) * v

    branch = rg.branch(model(equations, "x y u v", {"p": -1}), "p", 2, [0, 0, 0, 0])
    assert found(branch) == [("hopf", 0), ("hopf", 0.001)]


def test_a_double_real_eigenvalue_is_a_branch_point():
    double = model(lambda x, y, p: [p * x - x**3, p * y - y**3], "x y", {"p": -1})
    assert found(rg.branch(double, "p", 1, [0, 0])) == [("branch", 0)]


def test_switching_at_a_transcritical_point_heads_for_the_target():
    crossing = model(lambda x, p: [(x - p * p) * (2 * p - 1 - x + p * p)], "x", {"p": 0})
    (point,) = rg.branch(crossing, "p", 1, [0]).bifurcations
    for to in -1, 2:
        assert float(rg.branch(point, to=to).state[0]) == pytest.approx(to * to + 2 * to - 1)


def test_a_closed_curve_ends_at_its_start():
    with pytest.warns(rg.RigorousWarning, match="closed curve"):
        circle = rg.branch(model(lambda x, p: [x * x + p * p - 1], "x", {"p": 0}), "p", 2, [1])
    assert found(circle) == [("fold", 1), ("fold", -1)]


def test_a_curve_may_close_modulo_an_angle():
    adler = model(lambda q, a: [a - rg.sin(q)], "q", {"a": "0.5"}, angles={"q": "2*pi"})
    with pytest.warns(rg.RigorousWarning, match="closed curve"):
        circle = rg.branch(adler, "a", 2, [0.5])
    assert found(circle) == [("fold", 1), ("fold", -1)]


def test_the_logistic_cascade_and_the_way_back():
    branch = rg.branch(LOGISTIC, "r", "3.568", [0.5])
    for value in 3, 1 + 6**0.5, 3.54409035955192, 3.56440726609543:
        assert found(branch) == [("period-doubling", value)]
        branch = rg.branch(branch.bifurcations[0])
    assert branch.members[-1].period == 16 and branch.members[-1].stable
    with pytest.warns(rg.RigorousWarning, match="half the period"):
        back = rg.branch(LOGISTIC.with_parameters(r="3.2"), "r", 2, [0.8], 2)
    assert found(back) == [("period-doubling", 3)] and back.bifurcations[0].period == 1


def test_a_neimark_sacker_point_has_no_branch():
    delayed = model(lambda x, y, r: [r * x * (1 - y), x], "x y", {"r": "1.5"}, kind="map")
    branch = rg.branch(delayed, "r", "2.2", [0.3, 0.3])
    assert found(branch) == [("torus", 2)]
    with pytest.raises(rg.InputError, match="invariant torus"):
        rg.branch(branch.bifurcations[0])


def test_an_elliptic_cycle_modulo_an_angle():
    def standard(q, p, k):
        return q + p + k * rg.sin(q), p + k * rg.sin(q)

    rotor = model(standard, "q p", {"k": 1}, kind="map", angles={"q": "2*pi"})
    branch = rg.branch(rotor, "k", 5, [3.1, 6.3])
    assert found(branch) == [("period-doubling", 4)] and branch.problem.windings == (1, 0)
    assert branch.members[0].stable and not branch.members[-1].stable


def test_equilibria_of_a_conservation_law_keep_their_level():
    binding = model(
        lambda a, b, k: [2 * b - 2 * k * a * a, k * a * a - b], "a b", {"k": 1}, integral=lambda a, b, k: a + 2 * b
    )
    assert rg.branch(binding, "k", 6, [1, 1]).state.estimate() == pytest.approx(
        [(145**0.5 - 1) / 24, (73 - 145**0.5) / 48]
    )


def test_routh_s_mass_ratio():
    assert found(rg.branch(rg.model("earth-moon"), "mu", "0.1", "L4")) == [("hopf", (1 - (23 / 27) ** 0.5) / 2)]


def test_orbits_from_a_subcritical_hopf_point_pass_a_fold():
    def bautin(x, y, p):
        square = x * x + y * y
        growth = p + square - square * square
        return growth * x - y, x + growth * y

    (hopf,) = rg.branch(model(bautin, "x y", {"p": -1}), "p", "0.2", [0, 0]).bifurcations
    cycles = rg.branch(hopf)
    assert found(cycles) == [("fold", -1 / 4)] and cycles.end == Fraction(1, 5)
    for member in cycles.members:
        square = float((member.state**2).sum())
        assert float(member.value) == pytest.approx(square * square - square, abs=1e-10)
        assert member.spectrum == pytest.approx([np.exp(4 * np.pi * square * (1 - 2 * square))])
    with pytest.warns(rg.RigorousWarning, match="shrink to an equilibrium"):
        back = rg.branch(model(bautin, "x y", {"p": "-0.1"}), "p", 1, [0.33, 0], 6.3)
    assert found(back) == [("hopf", 0)]


def test_the_helmholtz_oscillator_has_two_folds():
    def helmholtz(x, v, t, w):
        return v, x - x * x - v / 10 + "0.06" * rg.sin(w * t)

    forced = model(helmholtz, "x v", {"w": "0.81"}, time="t", forcing_period="2*pi/w")
    branch = rg.branch(forced, "w", "1.2", [0.929247, 0.135437])
    assert [point.kind for point in branch.bifurcations] == ["fold", "fold", "period-doubling", "period-doubling"]
    for point in branch.bifurcations:
        w = float(point.value)

        def field(t, z, w=w):
            x, v, a, b, c, d = z
            return (
                v,
                x - x * x - v / 10 + 0.06 * np.sin(w * t),
                c,
                d,
                (1 - 2 * x) * a - c / 10,
                (1 - 2 * x) * b - d / 10,
            )

        start = [*point.state.estimate(), 1, 0, 0, 1]
        end = solve_ivp(field, (0, 2 * np.pi / w), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
        assert end[:2] == pytest.approx(start[:2], abs=1e-9)
        multipliers = np.linalg.eigvals(end[2:].reshape(2, 2))
        assert np.abs(multipliers - (1 if point.kind == "fold" else -1)).min() < 1e-5


def test_members_and_bifurcations_follow_the_field():
    branch = rg.branch(rg.Lorenz(), "rho", "24.1", "C+", field="mp:200")
    with mpmath.workprec(250):
        assert abs(branch.bifurcations[0].value.to_mpmath() - mpmath.mpf(470) / 19) < 1e-55
        assert abs(branch.state[2].to_mpmath() - mpmath.mpf("23.1")) < 1e-55
    assert (branch.states[:, 2] + 1 - branch.values).largest() < 1e-55


def test_a_branch_is_saved_tabulated_and_drawn(tmp_path):
    fixed = rg.branch(LOGISTIC, "r", "3.3", [0.5])
    rg.save(fixed, tmp_path / "fixed.json")
    doubled = rg.branch(rg.load(tmp_path / "fixed.json").bifurcations[0])
    assert sorted(doubled.members[-1].nodes.estimate()[:, 0]) == pytest.approx(
        (4.3 + np.array([-1, 1]) * 1.29**0.5) / 6.6
    )
    rg.save(fixed, tmp_path / "fixed.csv")
    lines = (tmp_path / "fixed.csv").read_text().splitlines()
    assert lines[0] == "r,x,period,unstable,bifurcation" and len(lines) == len(fixed.members) + 2
    dashed = [line for line in rg.draw([fixed, doubled]).axes[0].lines if line.get_linestyle() == "--"]
    assert (dashed[0].get_xdata().min(), dashed[0].get_xdata().max()) == pytest.approx((3, 3.3))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((LOGISTIC, "s", 3, [0.5]), "no parameter 's'"),
        ((LOGISTIC, "r", 2, [0.5]), "another value"),
        ((LOGISTIC, "r", 3, [0.5], 1.5), "whole number"),
        ((LOGISTIC, "r", 3, [[0.5], [0.6]]), "one state"),
        ((LOGISTIC, "r", 3), "needs a parameter"),
        ((rg.Lorenz().with_parameters(beta="2:3"), "rho", 3, [8, 8, 27]), "exact parameters"),
        (("lorenz", "rho", 3, "C+"), "needs a model"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(rg.InputError, match=words):
        rg.branch(*arguments)

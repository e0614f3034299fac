"""Bifurcation points, against closed forms."""

import csv
import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import mathieu_a

import rigorous as rg
from rigorous.branches.points import BifurcationPoint, bifurcation_point
from rigorous.proof.bifurcations.derivatives import derivative_along
from rigorous.proof.branches.equations import Problem

DOUBLES, BALLS, MP, FINE = map(rg.field, ("float64", "ball64", "mp:200", "arb:400"))
PAIR = [[1, 0], [0, -1]]  # the eigenvector of a rotation to the left


def stored(problem, kind, unknowns, vectors, frequency=0, lead=0, across=0, zeros=()):
    """Data as a file may hold them, which no finder has seen."""
    arrays = map(DOUBLES.array, (unknowns, vectors, frequency))
    return BifurcationPoint(problem.model, problem, kind, *arrays, lead, across, zeros)


def flow(function, variables, **options):
    return rg.Model.from_function(function, variables, {"a": 0}, **options)


def mapping(function, variables, **options):
    return flow(function, variables, kind="map", **options)


def proved(model, kind, rough, field=BALLS, period=1, **options):
    problem = Problem(model, "a", "cycle" if model.is_map else "equilibrium", period, **options)
    return rg.prove(bifurcation_point(problem, kind, DOUBLES.array(rough)), field)


def holds(theorem, width=1e-10, **values):
    """Each value is a formula's ball or an exact number. It must lie in its claim, which must be narrow."""
    for name, value in values.items():
        assert name in theorem.claims
        claimed = theorem.claims[name]
        assert all(end in claimed for end in FINE.array(value).endpoints()), name
        assert claimed.width <= width * max(1, abs(claimed.hi)), name


def rotation(x, y, growth, rate=1):
    return growth * x - rate * y, growth * y + rate * x


LOGISTIC = mapping(lambda x, a: [a * x * (1 - x)], "x")
ROOT = {number: FINE.array(number).sqrt() for number in (2, 6)}

# Closed forms


@pytest.mark.parametrize(("field", "width"), [("ball64", 1e-11), ("arb:200", 1e-55)])
def test_lorenz_has_a_subcritical_hopf_point(field, width):
    point = bifurcation_point(Problem(rg.Lorenz(), "rho", "equilibrium"), "hopf", DOUBLES.array([8, 8, 24, 25]))
    theorem = rg.prove(point, field)
    holds(theorem, width, value="470/19", frequency=FINE.array("1760/19").sqrt(), unstable=0)
    assert "subcritical" in str(theorem) and "just below" in str(theorem) and "attracts" not in str(theorem)


def test_a_point_in_mp_has_all_its_digits():
    point = bifurcation_point(Problem(LOGISTIC, "a", "cycle"), "period-doubling", DOUBLES.array([0.6, 2.9]), MP)
    assert abs(point.value - 3) < 1e-57 and "Period doubling" in repr(point) and "estimate, mp:200" in repr(point)


@pytest.mark.parametrize("unit", ["1e-9", "1", "1e9"])
def test_the_brusselator_has_a_supercritical_one_in_any_unit(unit):
    s = Fraction(unit)
    model = flow(lambda x, y, a: (s - (a + 1) * x + x * x * y / s**2, a * x - x * x * y / s**2), "x y")
    theorem = proved(model, "hopf", [s, s * 2.2, 2.2])
    holds(theorem, value=2, frequency=1, speed="1/2", lyapunov=-1 / (2 * s**2))
    assert "supercritical" in str(theorem) and "just above that value, and it attracts" in str(theorem)


def test_the_lyapunov_coefficient_counts_the_center_manifold():
    """There z = r²/3, so r′ = r (a + r²/3). An eigenvector of length 1 has r² = 2|ζ|², and ω = 5."""
    model = flow(lambda x, y, z, a: (*rotation(x, y, a + z, 5), x * x + y * y - 3 * z), "x y z")
    holds(proved(model, "hopf", [0, 0, 0, 0]), value=0, speed=1, lyapunov="2/15")


def test_the_lyapunov_coefficient_of_quadratic_terms():
    """With f and g added to a rotation, r′ = r³ (f_xy f_xx − f_xx g_xx)/16 after averaging, and r² = 2|ζ|²."""
    model = flow(lambda x, y, a: (a * x - y + x * x + x * y, x + a * y + x * x), "x y")
    holds(proved(model, "hopf", [0, 0, 0]), lyapunov="-1/4")


def test_a_linear_hopf_point_has_no_side():
    theorem = proved(flow(lambda x, y, a: rotation(x, y, a), "x y"), "hopf", [0, 0, 0])
    assert "lyapunov" not in theorem.claims and "critical" not in str(theorem)


def test_the_logistic_map():
    first = proved(LOGISTIC, "period-doubling", [0.6, 2.9])
    holds(first, value=3, speed=-1, cubic=9, curvature=18)
    assert "supercritical" in str(first) and "just above" in str(first)
    holds(proved(LOGISTIC, "period-doubling", [0.44, 0.85, 3.4], period=2), value=1 + ROOT[6], speed=-2 * ROOT[6])
    holds(proved(LOGISTIC, "fold", [0.16, 0.51, 0.956, 3.83], period=3), value=1 + 2 * ROOT[2])
    holds(proved(LOGISTIC, "branch", [0, 1.1]), value=1, speed=1)


def test_the_henon_map():
    """Its orbit of period 2 has x = (0.7 ± √(4a − 1.47))/(2a), and the eigenvector of −1 is (1, −0.3)."""
    henon = mapping(lambda x, y, a: (1 - a * x * x + y, "0.3" * x), "x y")
    value = Fraction("0.3675")
    holds(proved(henon, "period-doubling", [1, 0.3, 0.4]), value=value, curvature=2 * value**2 / Fraction("1.09"))
    holds(proved(henon, "fold", [2.8, 0.8, -0.12]), value="-0.1225", unstable=0)


def test_a_cubic_term_makes_a_period_doubling_subcritical():
    theorem = proved(mapping(lambda x, a: [-(1 + a) * x - x**3], "x"), "period-doubling", [0, 0])
    holds(theorem, cubic=-1, curvature=-2)
    assert "subcritical" in str(theorem) and "just below" in str(theorem)


def test_an_area_preserving_map_doubles_with_a_double_eigenvalue():
    """The doubled orbit has 4x = a sin x and y = 2x."""
    standard = mapping(lambda x, y, a: (x + y - a * rg.sin(x), y - a * rg.sin(x)), "x y")
    theorem = proved(standard, "period-doubling", [0.1, 0, 3.9])
    holds(theorem, value=4, curvature="4/15")
    assert not {"speed", "cubic", "unstable"} & set(theorem.claims)


def test_the_delayed_logistic_map_has_an_invariant_curve():
    theorem = proved(mapping(lambda x, y, a: (a * x * (1 - y), x), "x y"), "torus", [0.5, 0.5, 2.1])
    holds(theorem, value=2, frequency=FINE.pi / 3, speed="1/2", lyapunov=-1)
    assert "invariant closed curve" in str(theorem)


def test_a_fold_is_measured_by_arc_length():
    model = flow(lambda x, y, a: (a + x * x, 2 * x - y), "x y")
    theorem = proved(model, "fold", [0, 0, 0])
    holds(theorem, value=0, curvature="-2/5")
    assert "just below" in str(theorem)


def test_lorenz_has_a_pitchfork():
    point = bifurcation_point(
        Problem(rg.Lorenz(), "rho", "equilibrium"), "branch", DOUBLES.array([1e-4, 1e-4, 4e-9, 1])
    )
    holds(rg.prove(point), value=1, speed="10/11")


def test_a_predator_invades():
    """Its growth rate is x/(1 + x) − 2/5 at x = a. The equations lose their pole where it is extinct."""
    model = flow(lambda x, y, a: (x * (a - x) - x * y / (1 + x), y * (x / (1 + x) - "0.4")), "x y")
    holds(proved(model, "branch", [0.7, 0, 0.7]), value="2/3", speed="9/25")


def test_an_epidemic_on_a_level_of_the_population():
    model = flow(
        lambda s, i, r, a: (r / 10 - a * s * i, a * s * i - i / 2, i / 2 - r / 10),
        "s i r",
        integral=lambda s, i, r, a: s + i + r,
    )
    holds(proved(model, "branch", [2, 0, 0, 0, 0.3], level=Fraction(2)), value="1/4", speed=2, unstable=0)


def test_a_fold_on_a_curved_level():
    """On the level y = x², the equilibria have a = x²."""
    model = flow(lambda x, y, a: (a - y, 2 * x * (a - y)), "x y", integral=lambda x, y, a: y - x * x)
    holds(proved(model, "fold", [0, 0, 0, 0], level=Fraction(0)), value=0, curvature=2)


def test_a_fold_of_forced_orbits_is_an_eigenvalue_of_mathieu():
    """With x = u′/u the equation is u″ = (a + cos t) u, which has one positive periodic solution at the fold."""
    model = flow(lambda x, t, a: [a - x * x + rg.cos(t)], "x", time="t", forcing_period="2*pi")
    rough = DOUBLES.array([0, 0.6, 0, -0.6, 6.28, 0.38])
    theorem = rg.prove(bifurcation_point(Problem(model, "a", "forced", 4), "fold", rough), BALLS)
    assert abs(theorem.value.estimate() + mathieu_a(0, 2) / 4) < 1e-12 and theorem.claims["value"].width < 1e-11
    holds(theorem, period=2 * FINE.pi)
    assert theorem.curvature > 0 and "stroboscopic" in str(theorem) and rg.draw(theorem).axes


def test_the_table_has_one_row(tmp_path):
    rg.save(proved(LOGISTIC, "period-doubling", [0.6, 2.9]), tmp_path / "point.csv")
    (row,) = csv.DictReader((tmp_path / "point.csv").read_text().splitlines())
    assert Fraction(row["value_lo"]) < 3 < Fraction(row["value_hi"]) and abs(float(row["x_lo"]) - 2 / 3) < 1e-14


# The derivatives


def forced_problem():
    model = rg.Model.from_function(
        lambda x, t, a: [a * x * x + x * rg.cos(a * t)], "x", {"a": 1}, time="t", forcing_period="2*pi/a"
    )
    return Problem(model, "a", "forced", 2)


def level_problem():
    model = flow(lambda x, y, a: (y, -a * x * x), "x y", integral=lambda x, y, a: y * y / 2 + a * x**3 / 3)
    return Problem(model, "a", "orbit", 1, Fraction(1))


@pytest.mark.parametrize("make", [forced_problem, level_problem])
def test_higher_derivatives_agree_with_differences(make):
    layout = make().equations
    field = rg.field("mp:80")
    x, vector = field.array(np.random.default_rng(1).uniform(0.1, 0.4, (2, layout.size)))
    vector[-1] = 0
    step = field.array(2) ** -20
    before, at, after = (layout.anchored(x)(x + vector * step * k, True).jacobian for k in (-1, 0, 1))
    assert (derivative_along(layout, x, vector[:-1], 1) - (after - before) / (2 * step)).largest() < 1e-9
    assert (derivative_along(layout, x, vector[:-1], 2) - (after - 2 * at + before) / step**2).largest() < 1e-7


# Refusals


def refused(words, model, kind, unknowns, vectors, **options):
    problem = Problem(model, "a", "cycle" if model.is_map else "equilibrium")
    with pytest.raises(rg.NotProved, match=words):
        stored(problem, kind, unknowns, vectors, **options).check(BALLS)


def test_a_slightly_false_claim_is_refused(tmp_path):
    path = tmp_path / "proof.json"
    proved(LOGISTIC, "period-doubling", [0.6, 2.9]).save(path)
    document = json.loads(path.read_text())
    document["claims"]["value"] = {"lo": "3.0000000000001", "hi": "3.1"}
    path.write_text(json.dumps(document))
    with pytest.raises(rg.NotProved, match="'value' does not follow"):
        rg.verify(path)


def test_a_wide_claim_states_no_sign():
    theorem = proved(LOGISTIC, "period-doubling", [0.6, 2.9])
    wide = rg.Interval(Fraction(-20), Fraction(20))
    text = theorem.candidate.statement({**theorem.claims, "cubic": wide, "curvature": wide})
    assert "critical" not in text and "on one side" in text


def test_degenerate_points_are_refused():
    refused("degenerate", flow(lambda x, a: [a - x**3], "x"), "fold", [0, 0], [[1]])
    refused("degenerate", flow(lambda x, a: [a * x - x * x], "x"), "fold", [0, 0], [[1]])
    refused("degenerate", mapping(lambda x, a: [-(1 + a * a) * x], "x"), "period-doubling", [0, 0], [[1]])
    refused("degenerate", flow(lambda x, y, a: rotation(x, y, a * a), "x y"), "hopf", [0] * 3, PAIR, frequency=1)


def test_a_negative_frequency_is_refused():
    model = flow(lambda x, y, a: rotation(x, y, a, -1), "x y")
    refused("ω > 0", model, "hopf", [0] * 3, PAIR, frequency=-1)


def test_an_angle_beyond_half_a_turn_is_refused():
    model = mapping(lambda x, y, a: rotation(x, y, 0 * a, -1 - a), "x y")
    refused("ω < π", model, "torus", [0] * 3, PAIR, frequency=3 * np.pi / 2)


def test_a_resonant_hopf_point_is_refused():
    def oscillators(rate):
        return flow(lambda x, y, u, v, a: (*rotation(x, y, a), *rotation(u, v, 0, rate)), "x y u v")

    vectors = np.pad(PAIR, [(0, 0), (0, 2)])
    refused("whole multiple", oscillators(3), "hopf", [0] * 5, vectors, frequency=1)
    point = stored(Problem(oscillators("5/2"), "a", "equilibrium"), "hopf", [0] * 5, vectors, frequency=1)
    assert "unstable" not in point.check(BALLS)


def test_a_strong_resonance_or_a_second_pair_gives_no_invariant_curve():
    def growing(x, y, a, cosine, sine):
        return [(1 + a - x * x - y * y) * part for part in rotation(x, y, cosine, sine)]

    quarter = Problem(mapping(lambda x, y, a: growing(x, y, a, 0, 1), "x y"), "a", "cycle")
    assert "lyapunov" not in stored(quarter, "torus", [0] * 3, PAIR, frequency=np.pi / 2).check(BALLS)
    for factor, has_curve in ("-1", False), ("-1/2", True):
        model = mapping(lambda x, y, z, a: (*growing(x, y, a, "0.6", "0.8"), z * factor), "x y z")  # noqa: B023
        point = stored(Problem(model, "a", "cycle"), "torus", [0] * 4, np.pad(PAIR, [(0, 0), (0, 1)]), np.arccos(0.6))
        assert ("lyapunov" in point.check(BALLS)) == has_curve


def test_an_imperfect_branch_point_is_refused():
    model = flow(lambda x, a: [a * x - x**3 + "1e-30"], "x")
    refused("not shown to be invariant", model, "branch", [0, 0], [[1]], zeros=(0,))
    with pytest.raises(rg.InputError, match="invariant subspace"):
        proved(model, "branch", [0, 0])


def test_a_fold_at_a_period_doubling_is_refused():
    """The fixed points have a = x², and their second eigenvalue is −1 + x. So a is no parameter there."""
    model = mapping(lambda x, y, a: (x + a - x * x, (x - 1) * y), "x y")
    refused("may have a fold", model, "period-doubling", [0, 0, 0], [[0, 1]], lead=1)


def test_an_orbit_in_negative_time_is_refused():
    model = flow(lambda x, y, a: (1, a - y * y), "x y", angles={"x": 1})
    with pytest.raises(rg.NotProved, match="T > 0"):
        stored(Problem(model, "a", "orbit", windings=(-1, 0)), "fold", [0, 0, -1, 0], [[0, 1, 0]], lead=1).check(BALLS)
    point = stored(Problem(model, "a", "orbit", windings=(1, 0)), "fold", [0, 0, 1, 0], [[0, 1, 0]], lead=1)
    holds(rg.prove(point, BALLS), value=0, period=1, curvature=2)


def test_the_finder_says_what_it_found_instead():
    with pytest.raises(rg.NoConvergence, match="no eigenvalue that could lead to a Hopf point"):
        bifurcation_point(Problem(rg.Lorenz(), "rho", "equilibrium"), "hopf", DOUBLES.array([0, 0, 0, 3]))
    with pytest.raises(rg.NoConvergence, match="shorter period"):
        proved(mapping(lambda x, a: [a + x - x * x], "x"), "fold", [0.1, 0.11, 0.01], period=2)
    with pytest.raises(rg.InputError, match="one of fold, branch, period-doubling, torus"):
        proved(LOGISTIC, "hopf", [0.6, 2.9])
    with pytest.warns(rg.RigorousWarning, match="far from the one given"):
        proved(LOGISTIC, "period-doubling", [0.5, 2])


def test_a_gap_across_a_fold_of_the_integral_is_refused():
    """x ↦ −x keeps x², and (1, y) is no fixed point, though it solves the equations with the shift β = 2."""
    model = rg.Model.from_function(
        lambda x, y, a: (-x, y + a - y * y), "x y", {"a": 0}, integral=lambda x, y, a: x * x, kind="map"
    )
    problem = Problem(model, "a", "cycle", level=Fraction(1))
    with pytest.raises(rg.NotProved, match="∇C ≠ 0 fails"):
        stored(problem, "fold", [1, 0, 2, 0], [[0, 1, 0]], lead=1).check(BALLS)

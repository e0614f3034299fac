"""asin, acos, atan2, sn, cn and dn in models, and the refusal of what is not smooth."""

import math

import mpmath
import numpy as np
import pytest

import rigorous as rg
from rigorous.models.extension import with_free_parameters
from rigorous.models.model import from_description
from tests.fields.test_special import FIELDS, check, exact, mp, reference


def model(**tables):
    equations = tables.pop("equations")
    return from_description({"variables": list(equations), "equations": equations, **tables})


# With s′ = 1, each other variable is an integral of its formula.
INTEGRANDS = {
    "asin(s/2)": lambda s: mp.asin(s / 2),
    "acos(-s/2)": lambda s: mp.acos(-s / 2),
    "atan2(1 + s, s^2 - 1)": lambda s: mp.atan2(1 + s, s * s - 1),
    "atan2(1 - s, 2)": lambda s: mp.atan2(1 - s, 2),
    "atan2(-1, 1 - s)": lambda s: mp.atan2(-1, 1 - s),
}


@pytest.mark.parametrize("field", FIELDS)
def test_flights_and_their_derivatives(field):
    equations = {f"x{i}": formula for i, formula in enumerate(INTEGRANDS)}
    arc = rg.flow(model(equations={**equations, "s": "1"}), [0] * 6, "1.5", field=field, variations=True)
    for i, integrand in enumerate(INTEGRANDS.values()):
        with mp.workprec(150):
            integral = mp.quad(integrand, [0, 0.75, 1.5], method="gauss-legendre")
        check(arc.state[i], integral, 12)
        check(arc.jacobian[i, 5], integrand(mp.mpf(1.5)) - integrand(mp.mpf(0)), 20)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("m", ["0", "0.7", "1", "sqrt(2)"])
def test_elliptic_flights_with_a_named_parameter(field, m):
    equations = {"s": "1", "a": "cn(s, m)*dn(s, m)", "b": "-sn(s, m)*dn(s, m)", "c": "-m*sn(s, m)*cn(s, m)"}
    arc = rg.flow(model(equations=equations, parameters={"m": m}), [0, 0, 1, 1], 2, field=field)
    for i, name in enumerate(["sn", "cn", "dn"], 1):
        check(arc.state[i], reference(name, 2, mp.sqrt(2) if m == "sqrt(2)" else m), 12)


def test_a_step_does_not_skip_the_pulses_of_an_elliptic_function():
    """Near m = 1, dn is below 1e-6 between its peaks. Its integral over a period 2K is π."""
    m = 1 - 2.0**-45
    quarter = float(mpmath.ellipk(m))
    pulses = rg.Model.from_function(lambda s, x: (1, rg.dn(s, m) ** 9), "s x")
    assert float(rg.flow(pulses, [quarter, 0], 4 * quarter).state[1]) == pytest.approx(2 * 35 * math.pi / 128, 1e-11)


ACROSS_THE_CUT = {
    "through": ("-1", "0.5"),
    "there and back": ("2*(s - 1)", "0.999999"),
    "from it": ("-1", "0"),
}


@pytest.mark.parametrize("field", ["float64", "mp:64", "ball64", "arb:64"])
@pytest.mark.parametrize("case", ACROSS_THE_CUT)
def test_no_flight_crosses_the_cut(case, field):
    slope, height = ACROSS_THE_CUT[case]
    crossing = model(equations={"s": "1", "y": slope, "z": "atan2(y, -1)"})
    with pytest.raises(rg.RigorousError, match="singularity"):
        rg.flow(crossing, [0, height, 0], 2, field=field)


@pytest.mark.parametrize("field", ["ball64", "arb:64"])
def test_a_box_that_meets_the_cut_has_no_series_and_no_derivative(field):
    f = rg.field(field)
    drift = model(equations={"y": "-1", "z": "atan2(y, -1)"})
    box = f.array([["0.01 ± 0.02", 0]])
    assert not f.taylor(drift.tape, box, f.array([1]), 5)[1:, 0, 1].is_finite().any()
    assert not drift.jacobian(box)[0, 1, 0].is_finite()
    with pytest.raises(rg.NotProved):  # the center stays above the cut, and the lowest orbits cross it
        rg.flow(drift, ["0.5 ± 0.01", 0], "0.495", field=field)


def test_a_section_passes_the_cut_without_a_crossing():
    rotation = model(equations={"x": "-y", "y": "x"})
    with pytest.warns(rg.RigorousWarning, match="undefined near t = 1.57"):
        crossing = rg.poincare(rotation, [0, 1], "atan2(y, x) = 1")
    assert float(crossing.time) == pytest.approx(1.5 * math.pi + 1, 1e-13)
    check(rg.poincare(rotation, [1, 0], "atan2(y, x) = 1", field="ball64").time, 1, 12)


def test_an_angle_is_no_regular_integral():
    """θ − s is constant except at the cut, where it jumps."""
    clock = model(equations={"x": "-y", "y": "x", "s": "1"}, integral="atan2(y, x) - s")
    assert not clock.integral_is_regular
    assert not model(equations={"x": "0/y", "y": "0"}, integral="atan2(y, x)").integral_is_regular
    assert not model(equations={"x": "0/x", "y": "1"}, integral="asin(x)").integral_is_regular


def test_identities_of_elliptic_functions():
    equations = {"u": "1", "v": "0"}
    model(equations=equations, integral="v + sn(u, 0.3)^3 + sn(u, 0.3)*cn(u, 0.3)^2 - sn(u, 0.3)")
    model(equations=equations, integral="v + dn(u, 0.3)^3 + (0.3*sn(u, 0.3)^2 - 1)*dn(u, 0.3)")
    for false in "sn(u, 0.3) - sn(u, 0.4)", "dn(u, 0.3)^2 + sn(u, 0.3)^2", "atan2(u, 1) - atan2(u, 2)":
        with pytest.raises(rg.InputError, match="not constant"):
            model(equations=equations, integral=false)


def test_a_periodic_orbit_is_proved_and_its_certificate_verifies(tmp_path):
    well = rg.Model.from_hamiltonian(lambda q, p: p**2 / 2 - rg.cn(q, "0.5") + rg.asin(q / 2) * rg.atan2(q, 3), "q p")
    orbit = rg.periodic_orbit(well, state=["0.5", 0], period=5.5)
    rg.prove(orbit).save(tmp_path / "well.json")
    assert rg.verify(tmp_path / "well.json")


def test_an_equilibrium_at_the_end_of_asin_is_refused():
    edge = model(equations={"x": "1 - x + y^2*asin(x)", "y": "-y"})
    plane = model(equations={"x": "asin(1 - y^2)", "y": "-y"})
    assert plane.restricted(rg.field().array([1, 0]))[0] is plane
    with pytest.raises(rg.RigorousError):
        rg.prove(rg.equilibrium(edge, [1, 0]))


def test_a_parameter_of_an_elliptic_function_may_be_set_but_not_varied():
    wave = rg.Model.from_function(lambda s, m: [rg.sn(s, m)], "s", {"m": "0.3"})
    check(wave.with_parameters(m="0.8")([1], "ball64")[0], reference("sn", 1, "0.8"))
    with pytest.raises(rg.InputError, match=r"m cannot vary.*must be constant"):
        with_free_parameters(wave, ["m"])
    with pytest.raises(rg.InputError, match="must be constant"):
        rg.poincare(wave, [1], lambda s: rg.sn(1, s))


def test_a_flight_for_an_interval_of_the_parameter():
    equations = {"s": "1", "a": "cn(s, m)*dn(s, m)"}
    arc = rg.flow(model(equations=equations, parameters={"m": "0.6999:0.7001"}), [0, 0], 2, field="ball64")
    lo, hi = map(exact, arc.state[1].endpoints())
    assert lo < reference("sn", 2, "0.7001") < reference("sn", 2, "0.6999") < hi < lo + 0.02


def test_a_period_must_hold_in_both_arguments():
    model(equations={"q": "atan2(1, cos(q)) + sn(sin(q), 0.5)"}, angles={"q": "2*pi"})
    for formula in "atan2(1, q)", "atan2(q, 1)", "atan2(cos(q), cos(q/2))", "sn(q, 0.5)":
        with pytest.raises(rg.InputError, match="no period"):
            model(equations={"q": formula}, angles={"q": "2*pi"})


def test_the_polynomial_embedding_follows_the_model():
    base = model(equations={"x": "sn(y, 0.5) + asin(x/3)", "y": "atan2(x, 2 + y)"})
    embedding = rg.polynomial_embedding(base)
    end = rg.flow(embedding, embedding.lift([1, 0.5]), 0.5).state[:2]
    assert np.allclose(end, rg.flow(base, [1, 0.5], 0.5).state, rtol=1e-13, atol=0)


def test_the_functions_names_may_name_variables_too():
    names = model(
        equations={"sn": "cn*dn", "cn": "sn(sn, asin) + acos"},
        parameters={"dn": "2", "asin": "0"},
        definitions={"acos": "sn"},
    )
    assert names([1, 3]).tolist() == pytest.approx([6, math.sin(1) + 1])


def test_numpys_names_in_a_function():
    angles = rg.Model.from_function(
        lambda x, y: (np.arcsin(x) + np.arccos(y), np.arctan2(1.0, x) * np.arctan2(y, x)), "x y"
    )
    assert str(angles) == "{x′ = asin(x) + acos(y); y′ = atan2(1, x)*atan2(y, x)}"


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sn(1, x)", "parameter m of sn.* must be constant"),
        ("sn(x)", "two arguments"),
        ("atan2(x)", "two arguments"),
        ("sin(x, x)", "one argument"),
        ("asin(2)", "undefined"),
        ("atan2(0, 0)", "undefined"),
        ("abs(x)", "abs, which has a corner.*sqrt"),
        ("|x|", "abs, which has a corner"),
        ("Max(x, 0)", "Max, which has a corner"),
        ("min(x, 1)", "min, which has a corner"),
        ("sign(x)", "jumps.*tanh"),
        ("floor(x)", "jumps.*angles"),
        ("x % 1", "jumps.*angles"),
        ("x*(x > 0)", "cannot branch.*tanh"),
        ("x == 0", "cannot branch"),
        ("1 if x else 2", "cannot branch"),
    ],
)
def test_a_formula_is_refused_with_the_reason(formula, words):
    with pytest.raises(rg.InputError, match=words):
        model(equations={"x": formula})


@pytest.mark.parametrize(
    ("function", "words"),
    [
        *((function, "has a corner") for function in (abs, np.abs, np.fabs, lambda x: np.maximum(0, x))),
        *((function, "jumps") for function in (np.sign, np.floor, math.floor, round, int, lambda x: x % 1)),
        (lambda x: np.heaviside(x, 0), "jumps"),
        (lambda x: min(x, 1), "cannot branch"),
        (lambda x: np.where(x > 0, x, 0), "cannot branch"),
        (lambda x: 1 if x == 0 else 2, "cannot branch"),
        (lambda x: 1 if x != 0.5 else 2, "cannot branch"),
        (lambda x: 1 if x else 2, "cannot branch"),
    ],
)
def test_a_function_is_refused_with_the_reason(function, words):
    with pytest.raises(rg.InputError, match=f"{words}.*derivatives.*smooth"):
        rg.Model.from_function(lambda x: [function(x)], "x")


@pytest.mark.parametrize(
    "function",
    [
        lambda x, a, b: [3 * x if a == 2 else x],
        lambda x, a, b: [x if a != 2 else 3 * x],
        lambda x, a, b: [3 * x if a == b else x],
        lambda x, a, b: [3 * x if a - 1 == b / 2 else x],
        lambda x, a, b: [x * float(rg.field("float64").array(a + 1))],
    ],
)
def test_a_function_may_ask_for_the_value_of_a_parameter(function):
    model = rg.Model.from_function(function, "x", {"a": 2, "b": "4/2"})
    assert str(model) == "{x′ = 3*x}" and not model.parameters
    with pytest.raises(rg.InputError, match=r"cannot branch|has no value"):
        rg.Model.from_function(function, "x", {"a": "1:3", "b": 2})

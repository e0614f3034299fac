"""Parameters in intervals: one theorem holds for all their values, and is not much wider than their effect."""

import json
import math
import pickle

import mpmath
import pytest

import rigorous as rg
from rigorous.errors import InputError, NotProved
from rigorous.fields import BALL64, FLOAT64
from rigorous.models.description import from_source
from rigorous.proof.intervals import Family, krawczyk_along


def holds(claim, low, high, excess):
    """Whether a claim holds the true range, and is at most `excess` times as wide."""
    return low in claim and high in claim and claim.width < excess * abs(high - low)


def circle(x, y, a, w):
    """A limit cycle of radius √a and period 2π/w."""
    pull = a - x**2 - y**2
    return pull * x - w * y, pull * y + w * x


CIRCLE = rg.Model.from_function(circle, "x y", {"a": "0.999:1.001", "w": ("1.999", "2.001")})
GROWTH = rg.Model.from_function(lambda x, a: [a * x], "x", {"a": "1 ± 0.001"})


@pytest.mark.parametrize("field", ["ball64", "arb:80"])
def test_a_flow(field):
    theorem = rg.prove(rg.flow(GROWTH, [1], 2, variations=1), field)
    for claim in theorem.claims["state"][0], theorem.claims["jacobian"][0][0]:
        assert holds(claim, math.exp(1.998), math.exp(2.002), 2)
    assert "This holds for every a in [0.999, 1.001]" in str(theorem)


@pytest.mark.parametrize("name", ["ball64", "arb:80"])
def test_taylor_coefficients_hold_every_value(name):
    field = rg.field(name)
    lo, hi = field.taylor(GROWTH.tape, field.array([[1]]), field.array([1]), 2)[2, 0, 0].endpoints()
    assert 0.498 < lo <= 0.999**2 / 2 and 1.001**2 / 2 <= hi < 0.502


def test_an_interval_for_the_parameter_of_an_elliptic_function():
    model = rg.Model.from_function(lambda u, y, m: (1, rg.cn(u, m) * rg.dn(u, m)), "u y", {"m": "0.5 ± 1e-4"})
    ends = (float(mpmath.ellipfun("sn", 1, m=m)) for m in (0.4999, 0.5001))
    assert holds(rg.prove(rg.flow(model, [0, 0], 1)).claims["state"][1], *ends, 100)


def test_the_steps_of_a_flow_keep_their_cancellation():
    (x, _, _) = rg.prove(rg.flow(rg.model("lorenz:10,27.999:28.001,8/3"), [1, 2, 3], 2)).claims["state"]
    assert holds(x, *(float(rg.flow(rg.Lorenz(rho=rho), [1, 2, 3], 2).state[0]) for rho in ("27.999", "28.001")), 2)


@pytest.mark.parametrize("field", ["float64", "mp:100"])
def test_an_estimate_is_for_the_middle(field):
    model = rg.Model.from_function(lambda x, a: [x * rg.sqrt(a)], "x", {"a": "1:7"})
    end = rg.flow(model, [1], 1, field=field).state[0]
    assert abs(end - rg.exp(end.field.array(2))) < 2.0 ** (8 - end.field.bits)


@pytest.mark.parametrize("field", ["ball64", "arb:80"])
def test_a_crossing_of_a_section_that_names_the_parameter(field):
    theorem = rg.prove(rg.poincare(GROWTH, [1], "x = 3*a"), field)
    assert holds(theorem.claims["time"], math.log(2.997) / 0.999, math.log(3.003) / 1.001, 30)
    assert holds(theorem.claims["state"][0], 2.997, 3.003, 5)


def test_an_equilibrium():
    theorem = rg.prove(rg.equilibrium(rg.Lorenz().with_parameters(rho="19.999:20.001"), "C+"))
    assert holds(theorem.claims["state"][0], *(math.sqrt(8 / 3 * (rho - 1)) for rho in (19.999, 20.001)), 2)
    assert "asymptotically stable" in str(theorem)


def test_an_equilibrium_that_is_lost_at_one_end_is_not_proved():
    fold = rg.Model.from_function(lambda x, a: [a - x**2], "x", {"a": "-0.0001:2.0001"})
    with pytest.raises(NotProved, match="try a narrower interval"):
        rg.prove(rg.equilibrium(fold, [1]))
    with pytest.raises(NotProved, match="one enclosure fails for the intervals"):
        rg.equilibrium(fold, [1], field="ball64")


@pytest.mark.parametrize("field", ["ball64", "arb:80"])
def test_an_orbit_for_two_intervals(field):
    theorem = rg.prove(rg.periodic_orbit(CIRCLE, state=[1, 0], period=3.1), field)
    assert holds(theorem.claims["period"], math.tau / 2.001, math.tau / 1.999, 2)
    assert holds(theorem.claims["state"][0], math.sqrt(0.999), math.sqrt(1.001), 2)


def test_an_orbit_on_a_level_that_depends_on_the_parameter():
    """With r² = q² + p² = 2(H − a)^(1/2), the period is 2π/r²."""
    model = rg.Model.from_hamiltonian(lambda q, p, a: (q**2 + p**2) ** 2 / 4 + a, "q p", {"a": "0 ± 1e-4"})
    theorem = rg.prove(rg.periodic_orbit(model, state=[1.4, 0], period=3.1, energy=1))
    assert holds(theorem.claims["period"], math.pi / math.sqrt(1.0001), math.pi / math.sqrt(0.9999), 2)


def test_an_orbit_whose_angle_has_an_uncertain_period():
    model = rg.Model.from_function(lambda x, y, length: (1, -y), "x y", {"length": "2 ± 1e-4"}, angles={"x": "length"})
    assert holds(rg.prove(rg.periodic_orbit(model, state=[0, 0], period=2)).claims["period"], 1.9999, 2.0001, 3)


def test_the_curve_of_zeros_may_bend_away_from_its_tangent():
    """x = p² for p in [−1/2, 1/2], where the tangent is x = 0."""
    p = BALL64.zeros(1).widened(0.5)
    family = Family(
        system=lambda x, derivative: (x - p * p, BALL64.eye(1)),
        by_parameters=lambda x: -2 * p[None],
        at_middle=lambda x: x,
        offsets=p,
    )
    lo, hi = krawczyk_along(family, BALL64.array([1]), "x", FLOAT64.eye(1))[0].endpoints()
    assert -0.6 < lo <= 0 and 0.25 <= hi < 0.6


def test_the_equations_may_bend_in_the_unknowns():
    """x² = 1 + p for |p| ≤ 0.1, whose zeros leave the tangent's range on one side."""
    p = BALL64.zeros(1).widened(0.1)
    family = Family(
        system=lambda x, derivative: (x * x - 1 - p, 2 * x[None]),
        by_parameters=lambda x: -BALL64.eye(1),
        at_middle=lambda x: x * x - 1,
        offsets=p,
    )
    lo, hi = krawczyk_along(family, BALL64.array([1]), "x", 2 * FLOAT64.eye(1))[0].endpoints()
    assert 0.94 < lo <= math.sqrt(0.9) and math.sqrt(1.1) <= hi < 1.06


def test_a_certificate_holds_its_interval(tmp_path):
    path = tmp_path / "proof.json"
    theorem = rg.prove(rg.flow(CIRCLE, [1, 0], 1))
    theorem.save(path)
    assert str(rg.verify(path)) == str(theorem)
    document = json.loads(path.read_text())
    assert document["model"]["version"] == 2
    document["model"]["parameters"]["w"] = "1.997:2.001"
    path.write_text(json.dumps(document))
    with pytest.raises(NotProved, match="does not follow"):
        rg.verify(path)


def test_a_series_holds_the_coefficients_of_every_value():
    """The unstable manifold of x′ = x, y′ = −y + a x² is y = a x²/3."""
    model = rg.Model.from_function(lambda x, y, a: (x, a * x**2 - y), "x y", {"a": "3 ± 0.003"})
    theorem = rg.prove(rg.invariant_manifold(model, [0, 0], "unstable", degree=3))
    assert holds(theorem.claims["parameterization"][1][2], 0.999, 1.001, 2)


def test_two_intervals_with_the_same_ends_are_different_numbers():
    parameters = {"a": "1:2", "b": "1:2"}
    model = rg.Model.from_function(lambda x, a, b: [a * b - a**2], "x", parameters)
    lo, hi = model([0], "ball64")[0].endpoints()
    assert lo <= -2 and hi >= 1
    with pytest.raises(InputError, match="`integral` is not constant"):
        rg.Model.from_function(lambda x, a, b: [a - b], "x", parameters, integral=lambda x, a, b: x)


def test_a_flight_of_a_forced_model_whose_period_is_uncertain():
    """x′ = cos² wt gains π/w in a period."""
    model = rg.Model.from_function(
        lambda x, t, w: [rg.cos(w * t) ** 2], "x", {"w": "1 ± 1e-4"}, time="t", forcing_period="2*pi/w"
    )
    assert holds(rg.prove(rg.poincare(model, [0])).claims["state"][0], math.pi / 1.0001, math.pi / 0.9999, 20)


def test_a_period_is_proved_for_every_value():
    def force(x, t, w):
        return [rg.cos(w * t)]

    assert rg.Model.from_function(force, "x", {"w": "0.9:1.1"}, time="t", forcing_period="2*pi/w").has_uncertain_period
    with pytest.raises(InputError, match="is no period"):
        rg.Model.from_function(force, "x", {"w": "1 ± 1e-30"}, time="t", forcing_period="2*pi")


def test_a_built_in_model_with_an_interval():
    model = rg.CR3BP("0.2").with_parameters(mu=(0.125, 0.375))
    assert model.name == "cr3bp:0.125:0.375" and not hasattr(model, "mu")
    assert from_source(model.source).is_same(model) and pickle.loads(pickle.dumps(model)).is_same(model)
    assert model.middle.mu == 0.25 == model.with_parameters(mu="1/4:1/4").mu


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: GROWTH.with_parameters(a="2:1"), "its lower end first"),
        (lambda: GROWTH.with_parameters(a="1:pi"), "must be a rational number"),
        (lambda: GROWTH.with_parameters(a="1:2:3"), "parameters.a: expected an operator"),
        (lambda: GROWTH.with_parameters(a="1:"), "parameters.a: expected a number"),
        (lambda: GROWTH.with_parameters(a=(1, 2, 3)), "two ends"),
        (lambda: rg.model("cr3bp:0.4:0.6"), "mass ratio"),
        (lambda: rg.CRFBP("0.5", "0.3", "0.2").with_parameters(m3="0.1:0.2"), "takes no interval"),
    ],
)
def test_bad_intervals_are_refused(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()


def test_a_normal_form_is_estimated_at_the_middle_and_its_proof_blames_the_interval():
    model = rg.model("cr3bp:0.01215:0.01215001")
    form = rg.normal_form(model, "L5", degree=2)
    mu = 0.012150005
    frequency = math.sqrt((1 + math.sqrt(1 - 27 * mu * (1 - mu))) / 2)
    assert float(form.hamiltonian[1, 0, 0]) == pytest.approx(frequency, abs=1e-13)
    with pytest.raises(rg.NotProved, match=r"eigenvalues are too wide.*narrower interval"):
        rg.prove(form)

"""Time, angles, several integrals and the action: what is declared is proved, or refused by name."""

import numpy as np
import pytest

import rigorous as rg
from rigorous.errors import InputError
from rigorous.fields import FLOAT64
from rigorous.models.description import require_genuine
from rigorous.models.extension import with_clock
from rigorous.models.model import from_description

CONSTANTS = {"w": "(sqrt(5) - 1)/2", "k": "3", "m": "7"}
STANDARD = {
    "kind": "map",
    "variables": ["x", "y"],
    "parameters": {"k": "0.9"},
    "definitions": {"Y": "y - k*sin(2*pi*x)/(2*pi)"},
    "equations": {"x": "x + Y", "y": "Y"},
    "angles": {"x": "1"},
    "action": "Y^2/2 + k*cos(2*pi*x)/(4*pi^2)",
}


def forced(force, period):
    tables = {"variables": ["x"], "time": "t", "parameters": CONSTANTS, "equations": {"x": force}}
    return from_description(tables | {"forcing_period": period})


@pytest.mark.parametrize(
    ("force", "period"),
    [
        ("cos(w*t) - x", "2*pi/w"),
        ("cos(w*t + 1) + sin(2*w*t)/3 + x*cos(t*w*5)", "2*pi/w"),
        ("sin(w*(t - x))", "4*pi/w"),
        ("sin(2*pi*t)", "1"),
        ("sin(2*pi*t/w)", "w"),
        ("cos(2*t)", "pi"),
        ("sin(t)^2 + sin(t)*cos(t)", "pi"),
        ("tan(t)", "pi"),
        ("cos(sin(t)) + 1/sin(t)^2 + cos(t)^-2", "pi"),
        ("sin(t)^4 + cos(t)^4", "pi/2"),
        ("sin(t + sin(t)/2)", "2*pi"),
        ("cos(sqrt(k/m)*t)", "2*pi*sqrt(m/k)"),
        ("cos(t/2) + cos(t/3)", "12*pi"),
        ("((x - cos(w*t))^2 + sin(w*t)^2)^(-3/2) + log(2 + cos(w*t))", "2*pi/w"),
        ("-x", "1"),
    ],
)
def test_a_true_period_is_proved(force, period):
    model = with_clock(forced(force, period))
    length = float(FLOAT64.array(model.angles[1]))
    assert np.allclose(model([0.3, 0.4]).estimate(), model([0.3, 0.4 + length]).estimate(), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    ("force", "period"),
    [
        ("cos(w*t)", "2*pi"),
        ("cos(t)", "6.283185307179586476925286766559"),
        ("cos(t)", "2*pi + 1e-40"),
        ("cos(t)", "pi"),
        ("sin(t)^3", "pi"),
        ("1/sin(t)", "pi"),
        ("tanh(sin(t))", "pi"),
        ("exp(sin(t))", "pi"),
        ("sin(t)*cos(t)", "pi/2"),
        ("sin(t) + cos(t)", "pi/2"),
        ("tan(t)", "pi/2"),
        ("sin(t)^4 + cos(t)^4", "1.5708"),
        ("cos(t) + cos(sqrt(2)*t)", "2*pi"),
        ("cos(t) + t/1e30", "2*pi"),
        ("cos(x*t)", "2*pi"),
        ("cos(t^2)", "2*pi"),
        ("sqrt(sin(t))^2 * sin(t)", "pi"),  # the values agree, and the domains do not
        ("cos(t) + 0*log(t)", "2*pi"),
    ],
)
def test_a_false_period_is_refused(force, period):
    with pytest.raises(InputError, match="`forcing_period` is no period in t of the equation of x"):
        forced(force, period)


def test_the_clock_is_time():
    model = rg.Model.from_function(lambda x, t, w: [rg.cos(w * t)], "x", {"w": 3}, time="t", forcing_period="2*pi/w")
    assert str(model) == "{x′ = cos(w*t); time t, forcing period 2*pi/w; w = 3}"
    assert with_clock(model) is with_clock(model)
    end = rg.flow(with_clock(model), [0, 1], 1).state.estimate()
    assert end == pytest.approx([(np.sin(6) - np.sin(3)) / 3, 2], abs=1e-14)
    require_genuine(model)
    with pytest.raises(InputError, match="a proof needs"):
        require_genuine(with_clock(model))
    with pytest.raises(InputError, match="needs an autonomous model"):
        model.jacobian([0])


def test_a_hamiltonian_with_time_has_no_integral():
    model = rg.Model.from_hamiltonian(lambda q, p, t: p**2 / 2 - q * t, "q p", time="t")
    assert model.integral is None and model.hamiltonian is None
    assert with_clock(model)([1, 2, 3]).estimate().tolist() == [2, 3, 1]


def test_angles_of_a_flow():
    def coupled(q1, q2, p1, p2):
        return (p1**2 + p2**2) / 2 - rg.cos(q1 - q2)

    momentum = {"P": lambda q1, q2, p1, p2: p1 + p2}
    angles = {"q1": "2*pi", "q2": 2 * rg.pi}
    model = rg.Model.from_hamiltonian(coupled, "q1 q2 p1 p2", angles=angles, integrals=momentum)
    assert list(model.angles) == [0, 1] and list(model.integrals) == ["C", "P"]
    assert str(model).endswith("first integral P = p1 + p2; angle q1 modulo 2*pi; angle q2 modulo 2*pi}")
    with pytest.raises(InputError, match=r"angles\.q is no period in q of the Hamiltonian"):
        rg.Model.from_hamiltonian(lambda q, p: p**2 / 2 - rg.cos(q) - q, "q p", angles={"q": "2*pi"})


def test_the_rate_of_an_angle_may_not_jump_by_its_period():
    tables = {"variables": ["x"], "equations": {"x": "2*x"}, "angles": {"x": "1"}}
    assert from_description(tables | {"kind": "map"}).angles
    with pytest.raises(InputError, match="period in x of the equation of x"):
        from_description(tables)


def test_the_standard_map_is_exact():
    model = from_description(STANDARD)
    assert model.action is not None and model.source["version"] == 2
    torus = {key: value for key, value in STANDARD.items() if key != "action"} | {"angles": {"x": 1, "y": 1}}
    assert list(from_description(torus).angles) == [0, 1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"action": "Y^2/2 - k*cos(2*pi*x)/(4*pi^2)"}, "`action` is no S"),
        ({"action": "Y^2/2 + k*cos(2*pi*x)/(4*pi^2) + y"}, "`action` is no S"),
        ({"action": STANDARD["action"] + " + 0/y"}, "that the map lacks"),
        ({"action": STANDARD["action"] + " + log(1 - pi)"}, "undefined"),
        ({"equations": {"x": "x + y", "y": "y + 1"}, "action": "(y + 1)^2/2 + x"}, "period in x of the action"),
        ({"angles": {"x": "1", "y": "1"}}, "period in y of the action"),
        ({"angles": {"x": "1/2"}}, "period in x of the image of x"),
        ({"angles": {"x": "2", "y": "1"}}, "period in y of the image of x"),
        ({"angles": {"y": "1"}}, "period in y of the image of x"),
        ({"equations": {"x": "1.001*x + Y", "y": "Y"}, "action": None}, "period in x of the image of x"),
        ({"angles": {"x": "0"}}, "angles.x must be a positive number"),
        ({"angles": {"x": "y"}}, "angles.x: unknown name 'y'"),
        ({"angles": {"X": "1"}}, "letter case matters"),
        ({"angles": ["x"]}, "`angles` must be a table"),
        ({"time": "t"}, "a map has no `time`"),
        ({"forcing_period": "1"}, "needs a name for time"),
        ({"kind": "flow"}, "`action` is for a map of two variables"),
        ({"integrals": {"I": "y"}}, "`integrals.I` is not constant"),
    ],
)
def test_a_false_declaration_is_refused_by_name(change, words):
    with pytest.raises(InputError, match=words):
        from_description({key: value for key, value in (STANDARD | change).items() if value is not None})


def test_a_reversor_must_respect_the_angles():
    tables = {"variables": ["x", "y"], "equations": {"x": "1", "y": "0"}, "angles": {"x": "1", "y": "1"}}
    assert from_description(tables | {"reversor": {"x": "y - x"}}).reversor is not None
    with pytest.raises(InputError, match="period in y of the reversor's image of x"):
        from_description(tables | {"reversor": {"x": "y/2 - x"}})


def test_the_new_keys_are_still_names_in_an_old_model():
    parameters = {"action": "2", "angles": "3", "forcing_period": "4", "integrals": "5"}
    equations = {"time": "1", "t": "action * angles * forcing_period * integrals * time"}
    model = from_description({"variables": ["time", "t"], "parameters": parameters, "equations": equations})
    assert model.time is None and model.source["version"] == 1
    assert model([2, 0]).estimate().tolist() == [1, 240]


@pytest.mark.parametrize(
    "compute",
    [
        lambda model: rg.equilibrium(model, [0] * 6),
        lambda model: rg.equilibria(model, box=[[-1, 1]] * 6),
        lambda model: rg.invariant_manifold(model, [0] * 6, "stable"),
        lambda model: rg.center_manifold(model, [0] * 6, degree=4),
        lambda model: rg.normal_form(model, [0] * 6, degree=4),
        lambda model: rg.family(model, "lyapunov", [0] * 6, to_energy=1),
        lambda model: rg.torus(model, [0] * 6, rotation="0.1", energy=1),
        rg.polynomial_embedding,
    ],
)
def test_what_needs_an_autonomous_model_says_so(compute):
    tables = {"variables": [*"abcuvw"], "time": "t", "hamiltonian": "u^2 + v^2 + w^2 + b^2 + c^2 - a^2 * cos(t)"}
    with pytest.raises(InputError, match="needs an autonomous model"):
        compute(from_description(tables))


def test_further_integrals_are_not_ignored():
    tables = {"variables": [*"xyuv"], "hamiltonian": "(u^2 + v^2)/2 + (x^2 + y^2)^2", "integrals": {"L": "x*v - y*u"}}
    with pytest.raises(InputError, match="one first integral at most, and this has C, L"):
        rg.family(from_description(tables), "lyapunov", [0] * 4, to_energy=1)


def test_a_restriction_keeps_time_and_angles():
    def swing(z, q, t):
        return z * rg.cos(t), rg.sin(q - t) + z

    model = rg.Model.from_function(swing, "z q", time="t", forcing_period="2*pi", angles={"q": "2*pi"})
    line, kept = model.restricted(FLOAT64.array([0, 1]))
    assert kept == [1] and list(with_clock(line).angles) == [0, 1]
    assert with_clock(line)([3, 1]).estimate() == pytest.approx([np.sin(2), 1])

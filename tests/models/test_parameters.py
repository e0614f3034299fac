"""Parameters: other values, and parameters as variables."""

import pickle

import numpy as np
import pytest

import rigorous as rg
from rigorous.errors import InputError
from rigorous.fields import FLOAT64
from rigorous.models.description import from_source
from rigorous.models.extension import with_clock, with_free_parameters
from rigorous.solve.shooting import flow_map, iterated_map

HENON = rg.Model.from_function(
    lambda x, y, a, b: (1 - a * x**2 + y, b * x), "x y", {"a": "1.4", "b": "0.3"}, kind="map"
)
DRIVEN = rg.Model.from_function(
    lambda x, t, a, w: [a * rg.cos(w * t)], "x", {"a": 2, "w": 3}, time="t", forcing_period="2*pi/w"
)
SPATIAL = [0.3, 0.4, 0.1, 0.2, -0.1, 0.3]


@pytest.mark.parametrize(
    ("model", "name", "value", "state"),
    [
        (rg.Lorenz(), "rho", "13", [1, 2, 3]),
        (rg.CR3BP("0.01"), "mu", "0.2", SPATIAL),
        (rg.CRFBP("0.5", "0.3", "0.2"), "m3", "0.1", SPATIAL),
        (HENON, "a", "0", [0.5, 0.25]),
    ],
)
def test_a_free_parameter_gives_the_model_of_each_value(model, name, value, state):
    other, freed = model.with_parameters(**{name: value}), with_free_parameters(model, [name])
    assert other.parameters[name] == value and type(other) is type(model)
    assert from_source(other.source).is_same(other)
    assert freed is with_free_parameters(model, [name]) and freed.variables[-1] == name
    assert freed([*state, value]).estimate() == pytest.approx([*other(state).estimate(), float(value) * model.is_map])
    if model.integral is not None:
        assert float(freed.jacobi([*state, value])) == pytest.approx(float(other.jacobi(state)))
    assert pickle.loads(pickle.dumps(freed)).is_same(freed)


def test_a_parameter_moves_those_that_it_defines():
    model = rg.Model.from_function(lambda x, a, b: [a + b * x], "x", {"a": 1, "b": "2*a"})
    assert float(model.with_parameters(a=3)([10])[0]) == 63 == float(with_free_parameters(model, ["a"])([10, 3])[0])


def test_a_whole_exponent_keeps_its_domain():
    model = rg.Model.from_function(lambda x, n: [x**n + x ** (n - 1)], "x", {"n": 3})
    assert float(model([-2])[0]) == -4 and float(model.with_parameters(n=2)([-2])[0]) == 2


def test_a_name_that_no_file_can_have_is_written_as_its_value():
    model = rg.Model.from_function(lambda x, kind, a: [kind * x + a], "x", {"kind": 2, "a": rg.pi})
    assert str(model) == "{x′ = 2*x + a; a = pi}"


def test_what_holds_for_one_value_is_not_assumed_of_others():
    def damped(x, y, z, drag):
        return y, -x - drag * y, drag * x

    model = rg.Model.from_function(damped, "x y z", {"drag": 0}, integral=lambda x, y, z, drag: x**2 + y**2)
    with pytest.raises(InputError, match="`integral` is not constant"):
        model.with_parameters(drag=1)
    with pytest.raises(InputError, match="drag cannot vary: `integral` is not constant"):
        with_free_parameters(model, ["drag"])
    plain = rg.Model.from_function(damped, "x y z", {"drag": 0})
    plane, kept = plain.restricted(FLOAT64.array([1, 1, 0]))
    assert kept == [0, 1]
    with pytest.raises(InputError, match="not invariant for other values"):
        with_free_parameters(plane, ["drag"])
    assert with_free_parameters(plain, ["drag"]).restricted(FLOAT64.array([1, 1, 0, 0]))[1] == [0, 1, 2, 3]


def test_a_plane_that_is_invariant_for_all_values():
    plane, _ = rg.CR3BP("0.01").restricted(FLOAT64.array([0.5, 0, 0, 0, 1, 0]))
    slopes = with_free_parameters(plane, ["mu"])([0.3, 0.4, 0.2, 0.1, 0.25]).estimate()
    assert slopes[:4] == pytest.approx(rg.CR3BP("0.25")([0.3, 0.4, 0, 0.2, 0.1, 0]).estimate()[[0, 1, 3, 4]])


def test_a_clock_and_free_parameters_in_either_order():
    first, last = with_free_parameters(with_clock(DRIVEN), ["a"]), with_clock(with_free_parameters(DRIVEN, ["a"]))
    assert first.variables == ("x", "t", "a") and list(first.angles) == [1]
    assert last.variables == ("x", "a", "t") and list(last.angles) == [2]
    assert float(first([0, 1, 5])[0]) == float(last([0, 5, 1])[0]) == pytest.approx(5 * np.cos(3))
    with pytest.raises(InputError, match="w cannot vary here"):
        with_free_parameters(DRIVEN, ["w"])
    assert with_free_parameters(DRIVEN, ["w"], moving_periods=True).forcing_period.uses


def test_shooting_maps_take_parameters():
    growth = rg.Model.from_function(lambda x, a: [a * x], "x", {"a": 1})
    images = flow_map(growth, FLOAT64.array([0.5]), ["a"])(FLOAT64.array([[3]]), FLOAT64.array([[4, 0.25]]), True)
    factor = np.exp(0.5)
    assert images.states.estimate().ravel() == pytest.approx([3 * factor])
    assert images.by_state.estimate().ravel() == pytest.approx([factor])
    assert images.by_argument.estimate().ravel() == pytest.approx([3 * factor / 8, 6 * factor])

    images = iterated_map(HENON, 2, ["b"])(FLOAT64.array([[1, 0]]), FLOAT64.array([[0.5]]), True)
    assert images.states.estimate().ravel() == pytest.approx([1.276, -0.2])
    assert images.by_argument.estimate().ravel() == pytest.approx([1, -0.4])


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: HENON.with_parameters(c=1), "no parameter 'c': it has a, b"),
        (lambda: rg.Hill().with_parameters(mu=1), "it has none"),
        (lambda: HENON.with_parameters(a="1,4"), "parameters.a: expected an operator"),
        (lambda: HENON.with_parameters(a=float("nan")), "the parameter 'a': nan is not a finite number"),
        (lambda: rg.CR3BP("0.01").with_parameters(mu=2), "mass ratio"),
        (lambda: with_free_parameters(HENON.with_parameters(a="1:2"), ["a"]), "cannot both vary and be an interval"),
        (lambda: with_free_parameters(HENON, ["a", "a"]), "named twice"),
        (lambda: with_free_parameters(rg.CRFBP("0.5", "0.3", "0.2"), ["m1"]), "m1 is 1 − m2 − m3"),
    ],
)
def test_bad_input_is_refused(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()

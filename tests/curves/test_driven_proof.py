"""Each lemma of the proof of a driven curve, against values that are known in closed form."""

from dataclasses import replace
from fractions import Fraction
from math import factorial, pi, prod

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.models.driving import drive_of
from rigorous.proof.curves import contraction, residual
from rigorous.proof.curves.driven import DrivenCurveCandidate
from tests.curves.maps import driven, map_of


def constant(model, values, exponents, radius="0.01"):
    """The claim that a curve has these constant pieces."""
    coefficients = FLOAT64.array(values)[..., None]
    turns = ((0,) * model.dimension,) * len(values)
    return DrivenCurveCandidate(model, coefficients, turns, tuple(map(Fraction, exponents)), 256, Fraction(radius))


def wave(harmonic):
    """cos 2πkt, as a curve of one piece."""
    coefficients = BALL64.zeros(1, 1, 2 * harmonic + 1)
    coefficients[..., -2] = 1
    return coefficients


def test_the_cells_hold_the_curve_between_their_ends():
    lo, hi = residual.cell_enclosures(wave(21), 256)[0, :, 0].float_endpoints()
    values = np.cos(2 * pi * 21 * (np.arange(256)[:, None] + np.linspace(0, 1, 9)) / 256)
    assert (lo <= values.min(1)).all() and (values.max(1) <= hi).all() and (hi - lo).max() < 0.6


def test_the_phases_of_a_cell_reach_its_ends():
    lo, hi = residual.cell_phases(4).float_endpoints()
    ends = np.arange(5) / 4
    assert (lo <= ends[:-1]).all() and (ends[1:] <= hi).all() and (hi - lo).max() < 0.2501


def test_a_box_holds_its_run_of_cells():
    cells = residual.cell_enclosures(wave(1), 256)
    lo, hi = (ends.reshape(64, 1) for ends in residual._boxes(cells).float_endpoints())
    middles = cells.estimate().reshape(64, 4)
    assert (lo <= middles).all() and (middles <= hi).all() and (hi - lo).max() < 0.1


@pytest.mark.parametrize(("image", "factor"), [("1", 1), ("z", 2), ("sin(2*pi*t)", 2)])
def test_the_bound_of_a_high_derivative(image, factor):
    enclosures = residual.cell_enclosures(wave(1), 256)
    bound = residual.taylor_coefficient_bound(drive_of(driven(z=image)), wave(1), enclosures, 4, 8)
    assert 0.999 < float(bound.estimate()[0]) / (factor * (2 * pi / 8) ** 4 / factorial(4)) < 1.1


@pytest.mark.parametrize("pairs", [1, 2, 9])
def test_the_constants_of_interpolation(pairs):
    nodes = range(1 - pairs, pairs + 1)
    half = Fraction(1, 2)
    lebesgue = sum(abs(prod((half - k) / (j - k) for k in nodes if k != j)) for j in nodes)
    assert lebesgue <= residual.lebesgue_bound(pairs) < 3 * lebesgue
    assert residual.nodal_bound(pairs) == abs(prod(half - k for k in nodes))


@pytest.mark.parametrize("forcing", ["sin(2*pi*(t + 1/3))", "sin(2*pi*128*t)"])
def test_a_residual_that_peaks_between_the_nodes(forcing):
    assert 1 <= constant(driven(z=forcing), [[0]], [-1]).residual(BALL64).estimate()[0] < 5


def test_a_residual_that_no_allowed_grid_sees(monkeypatch):
    monkeypatch.setattr(residual, "most_grid_points", lambda *_: 128)
    assert constant(driven(z="sin(2*pi*128*t)"), [[0]], [-1]).residual(BALL64).estimate()[0] >= 1


def uncertain_saddle():
    middle = BALL64.array([[2, 0], [0, "0.4"]])
    return middle.widened(BALL64.array([["0.5", "0.3"], ["0.3", "0.2"]])).broadcast(1, 256, 2, 2)


@pytest.mark.parametrize("forcing", [(1, 1), (4, 0.01), (0.01, 4)])
def test_the_gain_is_that_of_the_worst_matrix(forcing):
    worst = np.linalg.solve([[0.5, -0.3], [-0.3, 0.4]], forcing).max()
    bound = float(contraction.gain(uncertain_saddle(), BALL64.array("0.3"), BALL64.array(forcing), [1, -1]).estimate())
    assert worst <= bound < 1.3 * worst


@pytest.mark.parametrize("weights", [(6.3, 7.3), (6.5, 7.3)])
def test_weights_that_are_slightly_too_small_are_refused(monkeypatch, weights):
    guess = [BALL64.array(weight).broadcast(1, 256) for weight in weights]
    monkeypatch.setattr(contraction, "_weights", lambda *_: guess)
    with pytest.raises(rg.NotProved, match="contraction"):
        contraction.gain(uncertain_saddle(), BALL64.array("0.3"), BALL64.array([1, 1]), [1, -1])


def test_a_cell_meets_two_others():
    assert list(contraction.cell_shifts(BALL64.array("0.3"), 256)) == [76, 77]
    assert list(contraction.cell_shifts(BALL64.array("-0.3"), 256)) == [-77, -76]


def test_the_norms_of_blocks():
    blocks = np.random.default_rng(0).normal(size=(50, 3, 2))
    for matrices in blocks, blocks.swapaxes(1, 2), blocks[:, :1], blocks[:, :1, :1]:
        ratios = contraction.euclidean_norms(BALL64.array(matrices)).estimate() / np.linalg.norm(matrices, 2, (1, 2))
        assert (ratios > 1 - 1e-14).all() and (ratios < 1.03).all()


@pytest.mark.parametrize(("slope", "exponent"), [("0.9", -1), ("1.1", 1)])
def test_a_displaced_curve_gets_a_bound_that_holds_the_true_one(slope, exponent):
    theorem = rg.prove(constant(driven(z=f"{slope}*z"), [[1e-4]], [exponent]))
    assert 1e-4 <= theorem.error_bound < 1e-3 and 0 in theorem.claims["state"][0]
    lo, hi = theorem("0.3")[0].float_endpoints()
    assert lo <= 0 <= hi


@pytest.mark.parametrize(
    ("image", "values", "exponent", "radius", "cause"),
    [
        ("z/2", [[0.02]], -1, "0.01", "error < radius"),
        ("z/2 + z^2", [[0]], -1, "0.5", "contraction"),  # z = 1/2 is invariant too
        ("1.001*z", [[0]], -1, "0.01", "contraction"),
        ("0.999*z", [[0]], 1, "0.01", "contraction"),
        ("z + 1e-9", [[0]], -1, "0.01", "contraction"),
        ("z/2", [[1e-5], [-1e-5]], -1, "0.01", "period may be 1"),
        ("z/2 + 1e-30/(z - 0.005)", [[0]], -1, "0.01", "singularity"),
    ],
)
def test_false_claims_are_refused(image, values, exponent, radius, cause):
    with pytest.raises(rg.NotProved, match=cause):
        rg.prove(constant(driven(z=image), values, [exponent], radius))


@pytest.mark.parametrize(("slope", "value", "radius"), [(2, 0, "0.334"), (-3, 0, "0.25"), (2, 0.05, "0.32")])
def test_a_radius_that_holds_a_cycle_modulo_an_angle_is_refused(slope, value, radius):
    """The cycles are ±1/3 and 1/4. In the last case it is the residual that leaves no room for the proof."""
    claim = constant(map_of({"x": "1", "t": "1"}, x=f"{slope}*x", t="t + 0.3"), [[value]], [1], radius)
    with pytest.raises(rg.NotProved, match="round an angle"):
        rg.prove(claim)
    assert rg.prove(replace(claim, radius=Fraction("0.24"), coefficients=claim.coefficients * 0)).error_bound < 1e-13


def test_wrong_turns_are_refused():
    model = map_of({"x": "1", "t": "1"}, x="x + 1 - sin(2*pi*x)/10", t="t + 0.3")
    claim = constant(model, [[0]], [-1])
    assert rg.prove(replace(claim, turns=((1, 0),))).error_bound < 1e-13
    with pytest.raises(rg.NotProved):
        rg.prove(claim)


@pytest.mark.parametrize(
    ("angles", "equations", "cause"),
    [
        ({"t": "1"}, {"z": "z/2", "t": "t + 0.3 + 1e-30*z"}, "not driven"),
        ({"z": "1", "t": "1"}, {"z": "z + t + sin(2*pi*z)", "t": "t + 0.3"}, "winds"),
    ],
)
def test_the_form_of_the_map_is_checked(angles, equations, cause):
    with pytest.raises(rg.InputError, match=cause):
        constant(map_of(angles, **equations), [[0]], [-1])

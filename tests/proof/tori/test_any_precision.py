"""The bounds of a torus past doubles, and of a whisker, against closed forms."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.proof.tori import spectral_supremum as spectral
from rigorous.proof.tori.torus import TorusCandidate
from rigorous.proof.tori.whisker import WhiskerCandidate, tube, with_third_angle
from rigorous.series.expression import record, variables
from rigorous.series.fourier import Fourier

IDENTITY = record(variables(1), 1)


def wave(angle, number):
    """sin 2π·number·θ along one of three angles."""
    series = BALL64.zeros(1, 1, 1, 2 * number + 1)
    series[..., -1] = 1
    return series.moveaxis(-1, angle + 1)


@pytest.mark.parametrize("angle", [0, 1, 2])
def test_a_wave_that_vanishes_on_the_grid_is_bounded(monkeypatch, angle):
    monkeypatch.setattr(spectral, "MAX_GRID", 8)
    monkeypatch.setattr(spectral, "_MOST_ORDERS", 16)
    series = wave(angle, 4)
    for pair in (series, series * 0), (series * 0, series):
        assert 1 < spectral.spectral_supremum(IDENTITY, *pair)[0].estimate() < 60


def test_a_peak_between_grid_points_is_bounded():
    """The grid misses the peak of sin(2πθ + 0.3)."""
    series = wave(0, 1) * math.cos(0.3)
    series[0, 1] = math.sin(0.3)
    assert 1 < spectral.spectral_supremum(IDENTITY, series, series * 0)[0].estimate() < 40


@pytest.mark.parametrize("points", [8, 256])
def test_the_lebesgue_bound_holds_halfway_between_nodes(points):
    true = sum(1 / abs(points * math.tan(math.pi * (j + 0.5) / points)) for j in range(points))
    assert true < spectral.lebesgue_bound(points) < 2 * true


def test_the_aliasing_is_twice_the_sum_of_the_tail():
    true = 4 * sum(math.factorial(4) * 16**4 / (2 * math.pi * k) ** 4 for k in range(8, 10**4))
    assert true < spectral.aliasing(BALL64.array(1), 4, 16).estimate() < 1.2 * true


@pytest.mark.parametrize("angle", [0, 1, 2])
def test_boxes_hold_their_whole_cells(angle):
    box = spectral.boxes_of_cells(wave(angle, 1), [32, 32, 32])[0, 0]
    assert (BALL64.pi / 32).apply("sin").inside(box) and box.magnitude() < 0.1


def test_every_line_of_the_grid_counts(monkeypatch):
    monkeypatch.setattr(spectral, "_POINTS_AT_ONCE", 8)
    series = wave(0, 1)
    assert 1 - 1e-15 < spectral.grid_maximum(IDENTITY, series, series * 0, [8, 8, 8])[0].estimate() < 1.001


@pytest.mark.parametrize(("function", "words"), [(lambda x: 1 / (x + 1.5), "smooth"), (rg.log, "not finite")])
def test_a_function_that_is_undefined_is_refused(function, words):
    series = wave(0, 1)
    series[0, 0, 0, 0] = -2
    with pytest.raises(rg.NotProved, match=words):
        spectral.spectral_supremum(record([function(*variables(1))], 1), series, series * 0)


def test_a_series_that_crosses_the_cut_of_atan2_is_refused(monkeypatch):
    """The circle crosses the cut between grid points, where the angle jumps though x/(x² + y²) is smooth."""
    monkeypatch.setattr(spectral, "_CELLS", (16,))
    x, y = variables(2)
    circle = BALL64.array([[0, "0.8", "-0.6"], [0, "0.6", "0.8"]])
    with pytest.raises(rg.NotProved, match="smooth"):
        spectral.spectral_supremum(record([rg.atan2(y, x)], 2), circle, circle[:1] * 0)


def test_small_data_that_would_fill_the_memory_or_take_days_are_refused():
    series = BALL64.zeros(6, 1, 1, 201)
    with pytest.raises(rg.InputError, match="2048 × 2048 × 8 points in ball64 needs about 162 GB"):
        spectral.grid_maximum(record(variables(6), 6), series, series, [2048, 2048, 8])
    (x,) = variables(1)
    long_tape = record([sum(rg.sin(k * x) for k in range(1, 500))], 1)
    with pytest.raises(rg.InputError, match=r"order 160 needs about .* times the work"):
        spectral.taylor_bounds(long_tape, series[:1], series[:1], BALL64.zeros(2**15, 1), 160)


def assert_is_sharp(theorem, name, true, factor, path):
    """The claim is a little above the truth, and a certificate that claims a little less is refused."""
    assert true < theorem.claims[name] < factor * true
    theorem.save(path)
    assert rg.verify(path).claims == theorem.claims
    document = json.loads(path.read_text())
    document["claims"][name] = str(0.999 * true)
    path.write_text(json.dumps(document))
    with pytest.raises(rg.NotProved, match=f"'{name}' does not follow"):
        rg.verify(path)


def test_an_error_of_1e_60_is_seen(tmp_path):
    """Two circles of frequencies 1/2 and 1. The stored rotation is off by 1e-60."""
    field = rg.field("mp:256")
    model = rg.Model.from_hamiltonian(lambda a, b, p, q: (a * a + p * p) / 4 + (b * b + q * q) / 2, "a b p q")
    coefficients = field.zeros(4, 3, 3)
    coefficients[0, 1, 0], coefficients[1, 0, 1], coefficients[2, 2, 0], coefficients[3, 0, 2] = 1, 1, -1, -1
    torus = TorusCandidate(model, Fraction(3, 4), Fraction(1, 2) + Fraction("1e-60"), 0, 4, 2 * field.pi, coefficients)
    theorem = rg.prove(torus, "arb:4096")
    assert theorem.field.name == "arb:256" and theorem.energy_error < 1e-58
    assert_is_sharp(theorem, "defect", math.pi / 2 * 1e-60, 100, tmp_path / "torus.json")
    assert 1e-60 < rg.prove(torus, "ball64").defect < 1e-11


def straight_whisker(rate):
    """On H = (x² + p²)/2 + yq + y⁴/10⁸ the line of y misses the flow by q′ = −4y³/10⁸, and the energy by y⁴/10⁸."""
    sign = 1 if rate > 0 else -1
    model = rg.Model.from_hamiltonian(lambda x, y, p, q: (x * x + p * p) / 2 + sign * y * q + y**4 / 10**8, "x y p q")
    coefficients = FLOAT64.zeros(2, 4, 1, 3)
    coefficients[0, 0, 0, 1], coefficients[0, 2, 0, 2], coefficients[1, 1, 0, 0] = 1, -1, 1
    time, rate = FLOAT64.array(2 * math.pi), FLOAT64.array(rate)
    return WhiskerCandidate(model, Fraction(1, 2), Fraction(0), 0, 8, time, rate, Fraction(2), coefficients)


@pytest.mark.parametrize(
    ("rate", "name", "true"),
    [(1, "residual", 32e-8), (-1, "energy_error", 16e-8), (1, "defect", 8e-8 * (math.exp(math.pi / 4) - 0.095))],
)
def test_a_whisker_is_bounded_up_to_its_rim(rate, name, true, tmp_path):
    theorem = rg.prove(straight_whisker(rate))
    assert ("−T/8 ≤ t ≤ 0" if rate > 0 else "0 ≤ t ≤ T/8") in str(theorem)
    assert_is_sharp(theorem, name, true, 250, tmp_path / "whisker.json")


def test_a_false_rate_shows():
    assert 2e-7 < rg.prove(replace(straight_whisker(1 + 1e-5), reach=Fraction(1, 50))).residual < 2e-5
    with pytest.raises(rg.NotProved, match="defect < 6e-05 fails"):
        rg.prove(straight_whisker(1.01))


def test_the_third_angle_gives_the_polynomial():
    series = with_third_angle(FLOAT64.array([1, -2, 3, 5, 7]).reshape(5, 1, 1, 1))
    assert float(Fourier(series[0, 0, 0])(0.1)) == pytest.approx(np.polyval([7, 5, 3, -2, 1], math.cos(0.2 * math.pi)))


def test_the_tube_holds_the_whisker_and_turns_back():
    orders = BALL64.array([[0, 2, 3], [1, 0, -1], [0, 1, 0]]).reshape(3, 1, 1, 3)
    forward, backward = (tube(orders, is_backward)[0, 0] for is_backward in (False, True))
    assert 3 <= forward[0].magnitude().estimate() < 3.001
    assert forward.estimate().tolist() == [0, 2, 3] and backward.estimate().tolist() == [0, 2, -3]


@pytest.mark.parametrize(
    "changes", [{"reach": Fraction(0)}, {"rate": FLOAT64.zeros()}, {"coefficients": FLOAT64.zeros(102, 4, 1, 1)}]
)
def test_senseless_whiskers_are_refused(changes):
    with pytest.raises(rg.InputError, match="a whisker has"):
        replace(straight_whisker(1), **changes)

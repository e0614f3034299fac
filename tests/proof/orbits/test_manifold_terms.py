"""Stored manifolds that are wrong in such a way that one term of the bound has to cover it.

The orbit is the unit circle in (x, y). Across it u′ = u/2, w′ = εu − w/1000 and s′ = μs + uw, so that λ = 1/2 and the
true manifold is u = cσ, w = Wu, s = Wu²/(1 − μ). With `sign` −1 time runs backward.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from numpy.polynomial import chebyshev

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.proof.orbits.defect import largest_length
from rigorous.proof.orbits.homological import tail_bound
from rigorous.proof.orbits.manifold import ManifoldCandidate

X, Y, U, W, S = range(5)
MESH = np.r_[0, 1, 2, 3, 32:513:32] / 512  # no anchor lies between the three short pieces
LOCAL = np.cos(np.pi * np.arange(12) / 11)
PHASES = MESH[:-1, None] + np.diff(MESH)[:, None] * (LOCAL + 1) / 2
SCALE, SMALL = 1 / 32, 1e-8
SPILL = SCALE**2 * 1e-5 / 0.501  # the order 2 of uw


@cache
def model(sign, mu):
    def field(x, y, u, w, s):
        pull = (1 - x * x - y * y) / 4
        rates = pull * x - y, pull * y + x, u / 2, u / 10**5 - w / 1000, Fraction(mu) * s + u * w
        return [sign * rate for rate in rates]

    return rg.Model.from_function(field, "x y u w s")


def truth(sign=1, mu="-1"):
    """The values of a_0 to a_3, by order, piece, component and node."""
    values = np.zeros((4, len(PHASES), 5, len(LOCAL)))
    values[0, :, X], values[0, :, Y] = np.cos(2 * np.pi * PHASES), sign * np.sin(2 * np.pi * PHASES)
    values[1, :, U], values[1, :, W], values[2, :, S] = SCALE, SPILL / SCALE, SPILL / (1 - float(mu))
    return values


def stored(values, sign=1, mu="-1", period=2 * np.pi, rate=0.5):
    coefficients = values @ np.linalg.inv(chebyshev.chebvander(LOCAL, len(LOCAL) - 1)).T
    return ManifoldCandidate(model(sign, mu), None, *map(FLOAT64.array, (MESH, period, sign * rate, coefficients)))


def assert_covered(values, cap, sign=1, mu="-1", **options):
    """Each order's error and the tail hold the truth, and are at most `cap` times the largest true error."""
    patch, true = stored(values, sign, mu, **options).enclosure(BALL64), truth(sign, mu)
    errors, tail = np.abs(true[: len(values)] - values).max(-1), np.abs(true[len(values) :]).sum(0).max((0, 2))
    assert np.all(errors <= patch.errors.estimate() + 1e-15) and np.all(tail <= patch.tail.estimate())
    assert max(patch.errors.estimate().max(), patch.tail.estimate().max()) < cap * max(errors.max(), tail.max())
    lo, hi = patch.exponent.endpoints()
    assert lo <= Fraction(sign, 2) <= hi < lo + Fraction(1, 10**5)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_bump_inside_a_piece(order):
    values = truth()[:3]
    values[order, 1, W] += SMALL * (1 - LOCAL**2)
    assert_covered(values, 20)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_jump_between_pieces(order, sign):
    values = truth(sign)[:3]
    values[order, 1, W] += SMALL
    assert_covered(values, 10, sign)


def test_an_error_of_the_orbit_that_builds_up_between_anchors():
    values = truth()[:3]
    values[0, :3, W] += SMALL * np.array([(1 + LOCAL) / 2, LOCAL * 0 + 1, (1 - LOCAL) / 2])
    assert_covered(values, 10)


def test_an_error_of_the_floquet_vector_that_passes_anchors():
    values = truth()[:3]
    values[1, 6:9, W] += SMALL * np.exp(-0.501 * 2 * np.pi * (PHASES[6:9] - MESH[6]))
    assert_covered(values, 10)


@pytest.mark.parametrize("order", [0, 1])
def test_a_constant_error_and_what_the_next_order_inherits(order):
    """The next order solves its equation with the wrong w, so it has no residual of its own."""
    values = truth()[:3]
    values[order, :, W] += SMALL
    values[order + 1, :, S] += SMALL * SCALE / (1 + (order + 1) / 2)
    assert_covered(values, 10)


def test_an_exact_solution_with_the_wrong_period():
    values, period = truth()[:3], 2 * np.pi + SMALL
    values[0, :, X], values[0, :, Y] = np.cos(period * PHASES), np.sin(period * PHASES)
    assert_covered(values, 10, period=period)


def test_an_exact_solution_with_the_wrong_exponent():
    values = truth()[:3]
    values[1] *= np.exp(-SMALL * 2 * np.pi * PHASES)[:, None]
    assert_covered(values, 10, rate=0.5 + SMALL)


def test_a_wrong_exponent_near_a_resonance():
    values = truth(mu="0.999")
    values[2, :, S] = SPILL / (0.001 + 2 * SMALL)
    assert_covered(values, 20, mu="0.999", rate=0.5 + SMALL)


def test_the_tail_of_an_exact_linear_patch():
    assert_covered(truth()[:2], 10)
    found = stored(truth()[:2]).check(BALL64)
    assert SPILL / 2 < found["error_bound"].ball < 5 * SPILL and SPILL < found["defect"].ball < 2 * SPILL


def test_a_tail_that_only_the_true_lower_orders_have():
    values = truth()[:2]
    values[1, :, W] = 0
    assert_covered(values, 10)


@pytest.mark.parametrize("bump", [0, 1])
def test_the_defect_and_the_error_count_bumps_and_jumps(bump):
    values = truth()[:3]
    values[2, 1, W] += SMALL * (1 - bump * LOCAL**2)
    values[2, 1, W] *= np.exp(-1.001 * 2 * np.pi * PHASES[1])
    found, slope = stored(values).check(BALL64), 2 / (np.pi / 512) if bump else 1
    assert 0.97 < found["defect"].ball / (SMALL * slope) < 1.1 and 0.97 < found["error_bound"].ball / SMALL < 20


def test_the_reach_is_that_of_the_true_edge():
    values = truth()[:2]
    values[1, 9, U] *= 1.01
    assert 0.7 < stored(values).check(BALL64)["reach"].ball / SCALE < 1


def test_a_patch_smaller_than_the_boxes_around_the_orbit_reaches_no_farther_than_it_does():
    values = truth()[:2]
    values[1] *= 1e-4 / SCALE
    assert 0.9e-4 < stored(values).check(BALL64)["reach"].ball < 1e-4


@pytest.mark.parametrize("growth", [Fraction(33, 10), Fraction(6)])
def test_a_tail_that_grows_before_it_falls(growth, monkeypatch):
    """With w′ = εu − w/2 + Kuw, the orders are w_k = growth·w_{k−1}/(k + 1). So no majorant starts at order 2."""

    def field(x, y, u, w, s):
        pull = (1 - x * x - y * y) / 4
        return pull * x - y, pull * y + x, u / 2, u / 10**7 - w / 2 + growth / Fraction(2 * SCALE) * u * w, -s

    def recorded(green, defect, derivative, errors, exponent):
        later_tail = tail_bound(green, defect, derivative, errors, exponent)
        terms.extend([*errors[2:], later_tail])
        return later_tail

    terms = []
    monkeypatch.setattr("rigorous.proof.orbits.homological.tail_bound", recorded)
    values = truth()[:2]
    values[1, :, W] = SCALE / 10**7
    patch = replace(stored(values), model=rg.Model.from_function(field, "x y u w s")).enclosure(BALL64)
    orders = SCALE / 10**7 * np.cumprod(float(growth) / np.arange(3, 60))
    assert orders.sum() < patch.tail[W] < 100 * orders.sum() and len(patch.errors) == 2
    bounds = np.array([term[:, W].estimate() for term in terms])  # of orders 2, 3, …, and last of all the others
    assert np.all(bounds[:-1] > orders[: len(bounds) - 1, None])
    assert patch.tail[W].estimate() == pytest.approx(bounds.sum(0).max(), rel=1e-9, abs=0)


def test_an_orbit_beyond_where_the_derivative_is_bounded_is_refused():
    values = truth()[:2]
    values[0, :, W] += 1e-4
    with pytest.raises(rg.NotProved, match="strays"):
        stored(values).check(BALL64)


def test_errors_that_together_leave_where_the_derivative_is_bounded_are_refused():
    """On the short pieces there is room for 1.5e-6, which is enough for either error."""
    values = truth()
    values[1:3, :, W] += 9e-7
    with pytest.raises(rg.NotProved, match="errors compound"):
        stored(values).check(BALL64)


def test_a_resonant_order_is_refused():
    with pytest.raises(rg.NotProved, match="order 2 may be resonant"):
        replace(stored(truth()[:3]), model=model(1, "1")).check(BALL64)


def test_the_first_order_of_the_tail_near_a_resonance():
    assert_covered(truth(mu="0.9")[:2], 20, mu="0.9")


def test_a_tail_that_is_small_on_the_first_piece():
    """With s′ = (1 − x)uw, order 2 of s is SPILL·(1 − cos(t − π/4)/√2)."""

    def field(x, y, u, w, s):
        pull = (1 - x * x - y * y) / 4
        return pull * x - y, pull * y + x, u / 2, u / 10**5 - w / 1000, (1 - x) * u * w - s / 1000

    patch = replace(stored(truth()[:2]), model=rg.Model.from_function(field, "x y u w s")).enclosure(BALL64)
    assert 1.7 * SPILL < patch.tail[S] < 10 * SPILL


def test_a_stable_manifold_inherits_errors_at_the_phases_where_they_are_coupled():
    """With s′ = (1 + y)uw − 3s, order 2 of s is largest near y = 1. Reversed pieces would put that near y = −1."""

    def field(x, y, u, w, s):
        pull = (1 - x * x - y * y) / 4
        return y - pull * x, -x - pull * y, -u / 2, w / 1000 - u / 10**5, 3 * s - (1 + y) * u * w

    values = truth(-1)[:3]
    shape = 1 / 4 + (4 * values[0, :, Y] - values[0, :, X]) / 17
    values[1, :, W] += SMALL
    values[2, :, S] = (SPILL + SMALL * SCALE) * shape
    patch = replace(stored(values, -1), model=rg.Model.from_function(field, "x y u w s")).enclosure(BALL64)
    errors, bounds = SMALL * SCALE * shape.max(-1), patch.errors[2, :, S].estimate()
    assert np.all(errors <= bounds) and bounds.max() < 20 * errors.max()


def test_distances_are_euclidean():
    assert 5 <= largest_length(BALL64.array([[1, 0], [3, 4]])).estimate() < 5.001

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

from rigorous import NotProved
from rigorous.proof.homological import Gronwall, _periodic, exp_above


def test_exp_above(ball_field):
    matrix = np.array([[0, 1, 0], [2, 0.5, 3], [0.25, 0, 0]])
    excess = exp_above(ball_field.array(matrix)).estimate() / expm(matrix) - 1
    assert excess.min() > 0 and excess.max() < 1e-3


def test_exp_above_refuses_nan_and_huge_matrices(ball_field):
    for matrix in ball_field.eye(2) / 0, ball_field.eye(2) * 2**21:
        with pytest.raises(NotProved):
            exp_above(matrix)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rate", [0, 3])
def test_gronwall_against_the_linear_equation(ball_field, sign, rate):
    """e′ = (1 − rate) e + 1 from e = 2, over a time of 1 in either direction."""
    array, slope = ball_field.array, 1 - rate
    bounds = Gronwall(array([[[1]]]), array([sign]))(array([[-2]]), array([[-1]]), array(rate * sign))
    end = 2 * math.exp(slope) + math.expm1(slope) / slope
    for bound, true in zip(bounds, (end, max(2, end)), strict=True):
        assert true < bound.estimate().item() < 1.1 * true


def test_periodic_solution(ball_field):
    """e_1 = 3 e_0 + 1 and e_0 = e_1/6 − 2."""
    bounds = _periodic(ball_field.array([[[3]], [["1/6"]]]), ball_field.array([[1], [-2]]))
    for bound, true in zip(bounds[:, 0], (Fraction(11, 3), 10), strict=True):
        assert 0 <= bound.endpoints()[1] - true < 1e-12


def test_resonance_gives_nan(ball_field):
    assert not _periodic(ball_field.array([[[3]], [["1/3"]]]), ball_field.zeros(2, 1)).is_finite().any()

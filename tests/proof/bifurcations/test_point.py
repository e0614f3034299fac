"""Bifurcation points, against closed forms."""

from fractions import Fraction

import pytest

import rigorous as rg
from rigorous.branches.points import BifurcationPoint
from rigorous.proof.branches.equations import Problem

DOUBLES, BALLS = map(rg.field, ("float64", "ball64"))


def stored(problem, kind, unknowns, vectors, frequency=0, lead=0, across=0, zeros=()):
    """Data as a file may hold them, which no finder has seen."""
    arrays = map(DOUBLES.array, (unknowns, vectors, frequency))
    return BifurcationPoint(problem.model, problem, kind, *arrays, lead, across, zeros)


def test_a_gap_across_a_fold_of_the_integral_is_refused():
    """x ↦ −x keeps x², and (1, y) is no fixed point, though it solves the equations with the shift β = 2."""
    model = rg.Model.from_function(
        lambda x, y, a: (-x, y + a - y * y), "x y", {"a": 0}, integral=lambda x, y, a: x * x, kind="map"
    )
    problem = Problem(model, "a", "cycle", level=Fraction(1))
    with pytest.raises(rg.NotProved, match="∇C ≠ 0 fails"):
        stored(problem, "fold", [1, 0, 2, 0], [[0, 1, 0]], lead=1).check(BALLS)

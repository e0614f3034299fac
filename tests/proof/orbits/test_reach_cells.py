"""The distance from a point to a stored orbit, whose cells are cut up. The orbits here are made of straight pieces."""

import rigorous as rg
from rigorous.fields import BALL64
from rigorous.proof.orbits.reach import _distance

PLANE = rg.Model.from_function(lambda x, y: (y, -x), "x y")
CYLINDER = rg.Model.from_function(lambda q, u: (1 + u, u), "q u", angles={"q": "2*pi"})


def distance(model, point, coefficients):
    """The bound, starting from one box for each piece."""
    orbit = rg.Chebyshev(BALL64.array(coefficients))
    boxes = orbit(BALL64.zeros().widened(BALL64.array(1)))
    return _distance(model, BALL64.array(point), orbit, boxes)


def test_the_nearest_box_counts_while_farther_ones_are_cut():
    """The first piece stays at the distance 1. The second passes at 1.27, and its boxes take several cuts."""
    assert 0.97 < distance(PLANE, [0, 0], [[[0, 0], [1, 0]], [[0.9, 100], [0.9, -100]]]) <= 1


def test_the_parts_of_a_box_are_measured_modulo_the_angle():
    """The point lies two turns ahead of the piece, and 0.01 beside it."""
    assert 0.0097 < distance(CYLINDER, [13, 0.01], [[[0, 3], [0, 0]]]) < 0.01

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64
from rigorous.solve.continuation import ANGLE, Member, between, branch, correct, follow, locate
from rigorous.solve.linear import Linear
from rigorous.solve.newton import kernel, newton


def system(function):
    return lambda x, _: tuple(FLOAT64.array(np.array(part, float)) for part in function(*x.estimate()))


# The circle where the unit sphere meets the plane z = 0.6, with an equation to spare.
ring = system(
    lambda x, y, z: (
        [x * x + y * y + z * z - 1, z - 0.6, x * x + y * y - 0.64],
        [[2 * x, 2 * y, 2 * z], [0, 0, 1], [2 * x, 2 * y, 0]],
    )
)
pitchfork = system(lambda x, p: ([x * (p - x * x)], [[p - 3 * x * x, x]]))


@given(st.integers(1, 6), st.integers(1, 6), st.integers(1, 6), st.integers(0, 1000))
def test_the_solution_is_the_pseudoinverse_and_the_kernel_is_complete(rows, columns, rank, seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(rows, rank)) @ random.normal(size=(rank, columns))
    linear, right = Linear(matrix), random.normal(size=rows)
    assert np.allclose(linear.solve(right), np.linalg.pinv(matrix, 1e-12) @ right)
    basis = linear.kernel()
    assert len(basis) == columns - min(rows, columns, rank)
    assert np.allclose(matrix @ basis.T, 0) and np.allclose(basis @ basis.T, np.eye(len(basis)))


def test_an_overdetermined_system_and_its_kernel():
    twice = system(lambda x, y: ([x * x - 2, x * x - 2, x**4 - 4], [[2 * x, 0], [2 * x, 0], [4 * x**3, 0]]))
    root = newton(twice, FLOAT64.array([1, 7]))
    assert np.allclose(root, [2**0.5, 7], rtol=0, atol=1e-15)
    assert np.array_equal(np.abs(kernel(twice, root)), [[0, 1]])


def test_a_least_squares_point_is_not_taken_for_a_zero():
    with pytest.raises(NoConvergence, match="no zero"):
        newton(system(lambda x: ([x - 1, x + 1], [[1], [1]])), FLOAT64.array([0.3]))


def test_redundant_equations_are_followed_within_the_angle_and_the_strain():
    start = Member(np.array([0.8, 0, 0.6]), np.array([0.0, 1, 0]))
    members = list(follow(ring, start, 0.01, 10, 60))
    turns = np.diff(np.unwrap([np.arctan2(m.point[1], m.point[0]) for m in members]))
    assert turns.min() > 0 and turns.max() <= ANGLE and turns.sum() > 2 * np.pi
    assert np.allclose([np.hypot(*m.point[:2]) for m in members], 0.8, rtol=0, atol=1e-14)
    slow = list(follow(ring, start, 0.5, 10, 30, lambda a, b: np.linalg.norm(a.point - b.point) / 0.02))
    assert len(slow) > 20 and max(np.linalg.norm(a.point - b.point) for a, b in pairwise(slow)) <= 0.02


def test_a_branch_point_is_passed_located_and_left_along_the_other_curve():
    members = list(follow(pitchfork, Member(np.array([0, -1.0]), np.array([0, 1.0])), 0.07, 0.2, 12))
    before, after = next((a, b) for a, b in pairwise(members) if b.point[1] > 0)
    found = locate(pitchfork, before, after, lambda member: np.sin(member.point[1]))
    assert np.abs(found.point).max() < 1e-13 and members[-1].point[0] == 0
    x, p = list(follow(pitchfork, branch(pitchfork, found), 0.05, 0.2, 12))[-1].point
    assert abs(x) > 0.5 and p == pytest.approx(x * x, abs=1e-13)


def test_the_corrector_converges_where_the_equations_nearly_leave_a_circle_free():
    weak = system(lambda x, y, _: ([x * x + y * y - 1, 1e-9 * y], [[2 * x, 2 * y, 0], [0, 1e-9, 0]]))
    found = correct(weak, Member(np.array([1.01, 0.05, 0]), np.array([0, 0, 1.0])), 0.1)
    assert np.allclose(found.point, [1, 0, 0], rtol=0, atol=1e-5)


def test_the_walk_ends_with_the_curve():
    root = system(lambda x, y: ([y - x], [[-1, 1]]) if x < 1 else ([0.5], [[0, 0]]))
    members = list(follow(root, Member(np.zeros(2), np.full(2, 0.5**0.5)), 0.1, 0.1, 10_000))
    assert len(members) < 50 and 0.999 < members[-1].point[0] < 1


def test_a_chord_of_rounding_errors_does_not_turn_the_tangent():
    tangent = np.array([0.0, 1.0, 0.0])
    before, after = (Member(np.array([0.8, y, 0.6]), tangent) for y in (1e-16, 0.0))
    assert between(ring, before, after, 0.5).tangent @ tangent > 0.99

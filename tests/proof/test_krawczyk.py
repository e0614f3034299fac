from fractions import Fraction

import pytest

from rigorous import NotProved
from rigorous.proof.krawczyk import eigenpair, krawczyk


def square_is(value):
    return lambda x, _: (x * x - x.field.array(value), 2 * x[None])


def test_root_of_two(ball_field):
    lo, hi = krawczyk(square_is(2), ball_field.array([1.41421356]), "√2")[0].endpoints()
    assert lo * lo < 2 < hi * hi and hi - lo < 2e-15


@pytest.mark.parametrize("value", [0, "-1e-30"])
@pytest.mark.parametrize("guess", [0.0, 1e-15, 1e-3])
def test_double_or_absent_root_is_refused(ball_field, value, guess):
    with pytest.raises(NotProved, match="inclusion"):
        krawczyk(square_is(value), ball_field.array([guess]), "the root")


@pytest.mark.parametrize("system", [lambda x, _: (x / 0, x[None]), lambda x, _: (x - 1, x[None] / 0)])
def test_nan_is_refused(ball_field, system):
    with pytest.raises(NotProved):
        krawczyk(system, ball_field.array([1]), "the root")


def test_eigenvalue_of_every_matrix_in_the_balls(ball_field):
    error = Fraction(1, 10**9)
    matrix = ball_field.array([[2, 1], [1, 2]]).widened(ball_field.array(error))
    value, vector = eigenpair(matrix, ball_field.array(3.0000001), ball_field.array([1, 0.9999999]))
    lo, hi = value.endpoints()
    assert 3 - 3 * error < lo <= 3 - 2 * error and 3 + 2 * error <= hi < 3 + 3 * error
    assert not (vector - 1).is_nonzero().any() and (vector - 1).largest() < 3 * error


@pytest.mark.parametrize(
    ("matrix", "vector"), [([[1, 1], ["-1e-20", 1]], [1, 0]), ([[1, 0], [0, 1]], [1, 0]), ([[1, 0], [0, 2]], [0, 0])]
)
def test_complex_or_double_eigenvalue_or_zero_vector_is_refused(ball_field, matrix, vector):
    with pytest.raises(NotProved):
        eigenpair(ball_field.array(matrix), ball_field.array(1), ball_field.array(vector))

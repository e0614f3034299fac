from fractions import Fraction

import numpy as np

from rigorous.flow.lohner import propagate


def test_rotations_do_not_wrap(ball_field):
    """Plain interval products of these 100 matrices would multiply the radius by 1.4^100."""
    turn, error = np.array([[3, -4], [4, 3]]) * Fraction(1, 5), Fraction(1, 10**10)
    matrices = ball_field.array(turn).widened(ball_field.array(error)).broadcast(100, 2, 2)
    products, rests = propagate(matrices, ball_field.array([1, 0]).broadcast(100, 2))
    for true in turn + error * np.eye(2, dtype=int), turn - error:
        product, rest = np.eye(2, dtype=int), np.zeros(2, dtype=int)
        for _ in range(100):
            product, rest = true @ product, true @ rest + [1, 0]
        assert ball_field.array(product).inside(products[-1]).all() and ball_field.array(rest).inside(rests[-1]).all()
    assert ball_field.radius(products).largest() < 1e-7 and ball_field.radius(rests).largest() < 2e-7


def test_nan_spreads(ball_field):
    matrices = ball_field.eye(2).broadcast(3, 2, 2).copy()
    matrices[1, 0, 0] = ball_field.zeros() / 0
    assert not propagate(matrices)[0][-1].is_finite().all()


def test_exact_matrices_give_the_exact_recurrence(ball_field):
    matrix, product, rest = np.array([[2, -1], [1, 3]]) * Fraction(1, 3), np.eye(2, dtype=int), np.zeros(2, dtype=int)
    products, rests = propagate(ball_field.array(matrix).broadcast(9, 2, 2), ball_field.array([1, 2]).broadcast(9, 2))
    for _ in range(9):
        product, rest = matrix @ product, matrix @ rest + [1, 2]
    for balls, truth in (products[-1], product), (rests[-1], rest):
        assert all(
            x.endpoints()[0] <= y <= x.endpoints()[1] for x, y in zip(balls.reshape(-1), truth.flat, strict=True)
        )
        assert ball_field.radius(balls).largest() < 2.0 ** (12 - ball_field.bits)


def test_the_widths_of_the_matrices_act_on_the_errors(ball_field):
    """Each matrix may be 3/2."""
    products, _ = propagate(ball_field.array([[[1]]] * 3).widened(ball_field.array(0.5)))
    assert 27 / 8 <= products[-1, 0, 0].endpoints()[1] < 3.4

import numpy as np
import pytest

from rigorous import Chebyshev, Fourier
from rigorous.fields import FLOAT64, arb_field
from rigorous.series.periodic import cover, cover_size
from rigorous.series.spectral import SpectralRing

MESH = FLOAT64.array([0, 0.25, 0.375, 1])
WAVES = FLOAT64.array(np.random.default_rng(1).normal(size=(2, 1, 3, 11)))


@pytest.mark.parametrize(("size", "width"), [(16, 0.1), (40, 1e-9)])
def test_a_cover_holds_the_fourier_series(ball_field, size, width):
    mesh, waves = MESH.as_exact(ball_field), WAVES.as_exact(ball_field)
    points = ball_field.array([-1, "-1/3", "0.9", 1])[:, None, None, None]
    phases = (mesh[:-1, None] * (1 - points) + mesh[1:, None] * (1 + points)) / 2
    gaps = cover(waves, mesh, size)(points) - Fourier(waves)(phases)
    assert not gaps.is_nonzero().any() and gaps.largest() < width


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_error_of_a_cover_is_sharp_on_short_pieces(size):
    """The bound is nearly met at a piece's end, where the derivative of order `size` of the wave is largest."""
    field = arb_field(64)
    waves, mesh = field.array([0, 0, 0, 0, -3] if size % 2 else [0, 0, 0, -3, 0]), field.array([0, "1/512"])
    gap = cover(waves.reshape(1, 1, 1, 5), mesh, size)(1)[0, 0, 0] - Fourier(waves)("1/512")
    assert not gap.is_nonzero() and field.radius(gap) < 1.01 * abs(gap.center())


def test_the_errors_of_harmonics_do_not_cancel(ball_field):
    waves, mesh = ball_field.array([0, 1, -1]), ball_field.array([0, "1/4"])
    assert not (cover(waves.reshape(1, 1, 1, 3), mesh, 1)(1) - Fourier(waves)("1/4")).is_nonzero().any()


def test_the_size_of_a_cover_follows_the_longest_piece():
    assert cover_size(WAVES, FLOAT64.array(np.linspace(0, 1, 65))) < cover_size(WAVES, MESH)


@pytest.mark.parametrize("kind", [Chebyshev, Fourier])
@pytest.mark.parametrize("count", [1, 4, 5])
def test_a_sum_of_products_holds_its_values(ball_field, kind, count):
    """Each factor is moved to the edge of its tail. The last pair of lists is that of a square."""
    random, point = np.random.default_rng(count), ball_field.array("0.3")
    a, b = ([kind(ball_field.array(row), "1e-6").resized(11) for row in random.normal(size=(count, 5))] for _ in "ab")
    for left, right, weights in (a, b, None), (a, b, range(-2, count - 2)), (a, a[::-1], None):
        value = SpectralRing(a[0]).dot(left, right, weights)(point)
        for shift in 0.99e-6, -0.99e-6:
            factors = ([x(point).center() + shift for x in side] for side in (left, right))
            assert sum(w * x * y for w, x, y in zip(weights or [1] * count, *factors, strict=True)).inside(value)
        assert ball_field.radius(value) < 1e-4

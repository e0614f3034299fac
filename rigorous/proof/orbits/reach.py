"""How far the edge of a local manifold gets from its orbit: Lemma 13 of docs/mathematics/manifolds.md."""

from typing import TYPE_CHECKING

import numpy as np

from rigorous.fields import Array, Field
from rigorous.flow.angles import angle_periods, nearest_turns
from rigorous.models import Model
from rigorous.proof.orbits.choices import REACH_PHASES, distances
from rigorous.series.chebyshev import Chebyshev

if TYPE_CHECKING:
    from rigorous.proof.orbits.manifold import ManifoldCandidate

_BOXES = 2048  # around the whole orbit; the bound loses the size of one
_FEWEST_CELLS = 4  # to a piece of the mesh
_SAFETY = 0.999  # a trial bound is this share of its estimate, so that the balls confirm it


def reach(manifold: "ManifoldCandidate", stored_orbit: Chebyshev, error: Array) -> Array:
    """Lemma 13: a lower bound of the distance from one point of the true edge |σ| = 1 to the true orbit.

    `error` bounds the distance from the true parameterization to the stored one.
    """
    field = error.field.coarse
    model, kept = manifold.subspace()
    cells = _cells(max(_FEWEST_CELLS, _BOXES // stored_orbit.shape[0]), field)
    boxes = stored_orbit.to(field)[:, None](cells[:, None]).reshape(-1, len(kept))
    edge = manifold.value(REACH_PHASES[:, None], [1, -1], field)[..., kept].reshape(-1, len(kept))
    farthest = edge[np.argmax(distances(model, edge.estimate(), boxes.estimate()))]
    return _least_length(_around_angles(model, farthest - boxes)) - 2 * error.to(field)


def _around_angles(model: Model, differences: Array) -> Array:
    """The rows with each angle's entry d replaced by a number that is no larger in size than any d + kp.

    For an angle of period p and |d| < p, the least of those sizes is min(|d|, p − |d|) = p/2 − |p/2 − |d||.
    """
    differences = differences.copy()
    periods = angle_periods(model, differences.field)
    turns = nearest_turns(model, differences.estimate())
    for axis in model.angles:
        period = periods[axis]
        size = abs(differences[:, axis] - period * turns[:, axis])
        least = period / 2 - abs(period / 2 - size)
        least[~(period - size).is_positive()] = differences.field.zeros()
        differences[:, axis] = least
    return differences


def _cells(count: int, field: Field) -> Array:
    """Balls of equal size that cover [−1, 1]."""
    centers = field.array(2 * np.arange(count) + 1 - count) / count
    return centers.widened(field.array(1) / count)


def _least_length(vectors: Array) -> Array:
    """A lower bound of the Euclidean lengths of all the rows."""
    field = vectors.field
    squares = (vectors * vectors).sum()
    lower_ends = squares.estimate() - field.radius(squares).estimate()
    trial = field.array(max(0.0, _SAFETY * np.min(lower_ends)))
    return trial.sqrt() if (squares - trial).is_positive().all() else field.zeros()

"""Where an orbit ends at an equilibrium: Lemma 3 of docs/mathematics/problems.md.

Near the equilibrium q, the coordinates Q(x − q) = (ξ, η) split into those that contract and those that expand. The
solutions that tend to q form a graph η = h(ξ). The lemma bounds h, for all values of the free parameters in a box.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError, Remedy
from rigorous.fields import Array, concatenate
from rigorous.models import Model
from rigorous.proof.claims import require


@dataclass(frozen=True, eq=False)
class End:
    """One end of a connecting orbit.

    Attributes
    ----------
    time
        How long the orbit takes from its middle to the neighbourhood of the equilibrium. At the source it is negative,
        and "contract" is then meant backward in time.
    coordinates
        The matrix Q.
    dimension
        The number of its first rows, which give ξ.
    radius
        The neighbourhood is |ξ| ≤ radius, |η| ≤ radius, in Euclidean norms.
    """

    time: Fraction
    coordinates: Array
    dimension: int
    radius: Fraction

    def __post_init__(self) -> None:
        matrix = self.coordinates
        is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
        if not is_square or matrix.field.encloses or matrix.field.is_complex or not matrix.is_finite().all():
            raise InputError("the coordinates at an equilibrium are a square matrix of real floating-point numbers")
        if not (0 < self.dimension <= len(matrix) and self.radius > 0 and self.time != 0):
            raise InputError("an end needs a contracting coordinate, a positive radius, and a time that is not 0")


class LocalManifold(NamedTuple):
    """What Lemma 3 shows for each point q in `points` and each value in `parameters`.

    There is a continuous h, with |h| ≤ `height`, for |ξ| ≤ radius/2. If q is an equilibrium, the solution from
    (ξ, h(ξ)) stays in `states` and tends to q.
    """

    end: End
    points: Array
    parameters: Array
    states: Array
    height: Array

    def require_arrival(self, point: Array, parameters: Array, state: Array) -> None:
        """Raise NotProved unless the lemma covers these values of q, of the parameters and of the state's ξ."""
        require(
            point.inside(self.points).all() and parameters.inside(self.parameters).all(),
            "an equilibrium or a parameter leaves the box on which the local manifold is enclosed: try more bits",
            Remedy.MORE_BITS,
        )
        along = self.end.coordinates[: self.end.dimension].as_exact(state.field) @ (state - point)
        require(
            (state.field.array(self.end.radius / 2) ** 2 - (along * along).sum()).is_positive(),
            "|ξ| ≤ R/2 fails, so the orbit is not shown to reach the local manifold: try more bits",
            Remedy.MORE_BITS,
        )


def local_manifold(system: Model, end: End, point: Array, parameters: Array) -> LocalManifold:
    """Check the hypotheses of Lemma 3 near a point, for balls of parameters, the last variables of `system`."""
    field, n, k = point.field, len(point), end.dimension
    coordinates = end.coordinates.as_exact(field)
    basis = field.solve(coordinates, field.eye(n))
    radius = field.array(end.radius)
    reach = basis.magnitude().sum(-1) * radius
    points = point.center().widened(reach)
    states = points.widened(reach)

    box = concatenate([states, parameters])
    slopes = coordinates @ system.jacobian(box)[:n, :n] @ basis * (1 if end.time > 0 else -1)
    require(
        system(box).is_finite().all() and slopes.is_finite().all(),
        "the equations are not shown to be defined near an equilibrium, or its coordinates to be invertible",
    )
    is_contracting = np.arange(n) < k
    linear = slopes.center() * (is_contracting[:, None] == is_contracting).astype(int)
    rate = _least_rate(linear * np.where(is_contracting, -1, 1)[:, None])
    deviations = (slopes - linear).magnitude()
    lipschitz = _root_above((deviations * deviations).sum(None) * 2)
    require(
        (rate - lipschitz * 4).is_positive(),
        "4ε < α fails at an equilibrium, which is too near to being degenerate: try more bits",
        Remedy.MORE_BITS,
    )
    return LocalManifold(end, points, parameters, states, lipschitz * radius / rate)


def _root_above(square: Array) -> Array:
    """An exact number that is at least the root of any point of a ball."""
    return square.magnitude() if square.is_zero() else square.magnitude().sqrt().magnitude()


def _least_rate(matrix: Array) -> Array:
    """A number α with ⟨Mz, z⟩ ≥ α|z|² for all z, by Gershgorin's discs of the symmetric part of M."""
    symmetric = (matrix + matrix.moveaxis(0, 1)) / 2
    diagonal = np.arange(len(matrix))
    spread = (symmetric.magnitude() * (1 - np.eye(len(matrix), dtype=int))).sum(-1)
    return matrix.field.array(min(ball.endpoints()[0] for ball in symmetric[diagonal, diagonal] - spread))

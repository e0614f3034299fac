"""Krawczyk's test around pieces of a parabola: Lemmas 1 to 3 of docs/mathematics/branches.md.

A piece is c(s) = a + s(b − a) + s(1 − s)q for s in [0, 1], with a matrix N(s) that runs linearly from the normals at a
to those at b. The test is applied to H(y) = (F(c(s) + y), N(s) y) for all s at once. Here F has no phase condition, so
an autonomous orbit has two normals, and any other solution has one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.fields import Array, Field, concatenate, stack
from rigorous.flow.step import unit_interval
from rigorous.limits.branches import most_pieces
from rigorous.proof.branches.curvature import Curvature, times
from rigorous.proof.branches.equations import BranchEquations
from rigorous.proof.krawczyk import approximate_inverse
from rigorous.proof.shooting import require_integral_defined
from rigorous.solve.shooting import Images, Rows

# A batch of pieces is as large as these allow. A larger one is no faster.
_BATCH_ENTRIES = 1 << 19  # of its matrices
_BATCH_FLIGHTS = 256


class Pieces(NamedTuple):
    """In rows: a, b, q, the normals at a and b, and the radii of a box X about 0. All are exact."""

    starts: np.ndarray
    ends: np.ndarray
    bends: np.ndarray
    start_normals: np.ndarray
    end_normals: np.ndarray
    radii: np.ndarray

    def enclosures(self, field: Field) -> tuple[Array, Array]:
        """The tubes, which hold c(s) + X for all s, and balls around c′(s)."""
        starts, ends, bends, *_, radii = map(field.from_doubles, self)
        every_s = unit_interval(field)
        tubes = (starts + (ends - starts) * every_s + bends * every_s / 4).widened(radii)
        return tubes, (ends - starts).widened(bends)

    def part(self, rows: slice | np.ndarray) -> Pieces:
        return Pieces(*(values[rows] for values in self))


@dataclass(frozen=True, eq=False)
class CurveEquations:
    """F without a phase condition. The gaps of the `vanishing` unknowns give way to the equations that those are 0."""

    equations: BranchEquations
    vanishing: np.ndarray

    @property
    def normal_count(self) -> int:
        return 2 if self.equations.problem.solution == "orbit" else 1

    @property
    def batch_size(self) -> int:
        return max(1, min(_BATCH_ENTRIES // self.equations.size**2, _BATCH_FLIGHTS // len(self.equations.nodes)))

    @property
    def most_pieces(self) -> int:
        return most_pieces(self.equations.size, len(self.equations.nodes) * self.equations.problem.has_period)

    def confined(self, x: Array, equations: Rows) -> Rows:
        """These equations at x, which start with the gaps, on the subspace. They stay undefined where they were."""
        if not len(self.vanishing):
            return equations
        residual = equations.residual.copy()
        residual[self.vanishing] = x[self.vanishing] + residual[self.vanishing] * 0
        if equations.jacobian is None:
            return Rows(residual, None)
        jacobian = equations.jacobian.copy()
        jacobian[self.vanishing] = x.field.eye(len(x))[self.vanishing]
        return Rows(residual, jacobian)

    def evaluated(self, points: Array, images: Images, directions: np.ndarray) -> tuple[Array, Array]:
        """F and DF at each row of unknowns, from their images."""
        residuals, jacobians = [], []
        for row, (x, direction) in enumerate(zip(points, directions, strict=True)):
            residual, jacobian = self.confined(x, self.equations.closure(x, _rows_of(images, row), direction))
            assert jacobian is not None
            residuals.append(residual)
            jacobians.append(jacobian)
        return stack(residuals), stack(jacobians)

    def are_solutions(self, tubes: Array, directions: np.ndarray) -> np.ndarray:
        """Lemma 3, for each row of balls: a zero of F in it has β = 0 and T > 0, and an orbit is no equilibrium."""
        equations = self.equations
        holds = np.ones(len(tubes), bool)
        if equations.period is not None:
            holds &= tubes[:, equations.period].is_positive()
        if equations.problem.solution == "orbit":
            holds &= equations.velocities(tubes).is_nonzero().any((1, 2))
        if equations.shift is not None:
            stays_in_subspace = ~directions[:, np.isin(equations.nodes[0], self.vanishing)].any(-1)
            holds &= stays_in_subspace & self._has_no_shift(tubes, tubes.field.from_doubles(directions))
        return holds

    def advances(self, pieces: Pieces, field: Field) -> np.ndarray:
        """Lemma 4, for each piece: δ > 0, so that its arc runs along the branch in the direction that N marks."""
        start_normals, end_normals, radii = map(field.from_doubles, pieces[-3:])
        tubes, velocities = pieces.enclosures(field)
        turning = end_normals - start_normals
        normals = start_normals + turning * unit_interval(field)
        along_arc = times(normals, velocities) - times(turning, field.zeros(*radii.shape).widened(radii))
        if self.normal_count == 1:
            return np.asarray(along_arc[:, 0].is_positive())
        flow = self.equations.velocities(tubes).reshape(len(tubes), -1)
        along_flow = times(normals[..., self.equations.nodes.reshape(-1)], flow)
        return np.asarray((along_arc[:, 0] * along_flow[:, 1] - along_arc[:, 1] * along_flow[:, 0]).is_positive())

    def _has_no_shift(self, tubes: Array, directions: Array) -> np.ndarray:
        """C is defined along the solution, and strictly monotone from u_0 to u_0 − βd."""
        equations = self.equations
        count, n = equations.nodes.shape
        points = equations.points(tubes)
        if equations.period is not None:
            times = tubes[:, np.full(count, equations.period)] / count
            require_integral_defined(equations.system, points.reshape(-1, n + 1), times.reshape(-1))
        is_defined = equations.system.level(points)[0].is_finite().all(-1)
        segments = points[:, 0].copy()
        segments[:, :n] = segments[:, :n].widened(directions * tubes[:, equations.shift, None])
        level, gradient = equations.system.level(segments)
        return np.asarray(is_defined & level.is_finite() & (gradient[:, :n] * directions).sum().is_nonzero())


def _rows_of(images: Images, rows: int | np.ndarray) -> Images:
    assert images.by_state is not None and images.by_argument is not None
    return Images(images.states[rows], images.by_state[rows], images.by_argument[rows])


class PieceTest:
    """The terms of Krawczyk's set for a batch of pieces, each multiplied by a matrix Y near the inverse of DH.

    Making one raises NotProved if a flight is not enclosed.

    Attributes
    ----------
    inverses
        The matrices Y.
    newton_steps
        Y H(0), for all s.
    halves
        I − Y DH(0) for the s up to 1/2, and for those from 1/2.
    are_solutions
        For each piece, whether F is defined on its tube, and its zeros there are solutions of the kind claimed.
    """

    def __init__(self, system: CurveEquations, pieces: Pieces, field: Field) -> None:
        self._vanishing = system.vanishing
        equations = system.equations
        starts, ends, bends, start_normals, end_normals, radii = map(field.from_doubles, pieces)
        tubes, velocities = pieces.enclosures(field)
        directions = np.array([equations.shift_direction(start) for start in pieces.starts])

        self._curvature = Curvature(equations, tubes)
        on_tubes, slopes = system.evaluated(tubes, self._curvature.images, directions)
        self.are_solutions = on_tubes.is_finite().all(-1) & system.are_solutions(tubes, directions)
        turning = self._slopes_along(velocities)
        accelerations = times(turning, velocities) - 2 * times(slopes, bends)  # of F(c(s))

        vertices, places = np.unique(np.concatenate([pieces.starts, pieces.ends]), axis=0, return_inverse=True)
        images = equations.images(field.from_doubles(vertices), True)
        of_starts, of_ends = (_rows_of(images, rows) for rows in np.split(places.reshape(-1), 2))
        start_residuals, start_slopes = system.evaluated(starts, of_starts, directions)
        end_residuals, end_slopes = system.evaluated(ends, of_ends, directions)
        at_starts = concatenate([start_slopes, start_normals], -2)
        at_ends = concatenate([end_slopes, end_normals], -2)

        self.inverses = inverses = approximate_inverse((at_starts + at_ends) / 2)
        self._on_residuals = inverses[..., : -system.normal_count]  # the other equations are linear, and 0 at y = 0
        self._end_steps = times(self._on_residuals, end_residuals)
        at_vertices = field.zeros(*radii.shape).widened(times(self._on_residuals, start_residuals))
        self.newton_steps = at_vertices.widened(self._end_steps).widened(times(self._on_residuals, accelerations) / 8)
        changes = inverses @ concatenate([turning, end_normals - start_normals], -2) * (unit_interval(field) / 2)
        identity = field.eye(equations.size)
        self.halves = identity - (inverses @ at_starts + changes), identity - (inverses @ at_ends - changes)

    def _slopes_along(self, vectors: Array) -> Array:
        matrices = self._curvature.along(vectors)
        matrices[:, self._vanishing] = 0
        return matrices

    def spread(self, boxes: Array) -> Array:
        """What y in the boxes adds to Y DH(0) y: balls around Y (DH(y′) − DH(0)) y, for y′ and y in them."""
        return times(self._on_residuals, times(self._slopes_along(boxes), boxes))

    def contracted(self, boxes: Array) -> Array:
        """Bounds of |(I − Y DH(X)) X| for all s. The boxes X must lie within those of the pieces."""
        spread = self.spread(boxes)
        return stack([times(half, boxes) - spread for half in self.halves]).largest(0)

    def verdict(self, radii: Array) -> Verdict:
        """Lemmas 1 and 2, for boxes within those of the pieces."""
        boxes = radii.field.zeros(*radii.shape).widened(radii)
        contracted = self.contracted(boxes)
        image = self.newton_steps.widened(contracted)
        contraction = (contracted / radii).largest(-1)
        end_share = (self._end_steps / radii).largest(-1) / (1 - contraction)
        return Verdict(image, np.asarray(image.inside(boxes).all(-1)), boxes * end_share[:, None])


class Verdict(NamedTuple):
    """For each piece: Krawczyk's set K, whether it lies inside the box, and if so balls around the zero at s = 1."""

    image: Array
    contracts: np.ndarray
    end_offset: Array

"""A continuous curve of solutions along a spline, and the solutions that lie on it.

These are Lemmas 4 and 6 of docs/mathematics/branches.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from rigorous.errors import InputError, NotProved, Remedy
from rigorous.fields import FLOAT64, Array, Field, concatenate
from rigorous.flow import transport
from rigorous.progress import report
from rigorous.proof.branches.equations import BranchEquations
from rigorous.proof.branches.pieces import CurveEquations, Pieces, PieceTest
from rigorous.proof.claims import require
from rigorous.proof.krawczyk import krawczyk


@dataclass(frozen=True, eq=False)
class Spline:
    """Vertices in the space of the unknowns, the normals at each, and for each piece its bend q and its radii."""

    vertices: Array
    bends: Array
    normals: Array
    radii: Array

    def __post_init__(self) -> None:
        if any(values.field is not FLOAT64 for values in (self.vertices, self.bends, self.normals, self.radii)):
            raise InputError("a spline is given in doubles")
        count, size = self.vertices.shape if self.vertices.ndim == 2 else (0, 0)
        if (
            count < 2
            or {self.radii.shape, self.bends.shape} != {(count - 1, size)}
            or self.normals.shape[::2] != (count, size)
        ):
            raise InputError("a spline needs two or more vertices with normals, and a bend and radii for each piece")
        if not self.radii.is_positive().all():
            raise InputError("the radii of a spline's boxes must be positive")

    @property
    def pieces(self) -> Pieces:
        vertices, normals = self.vertices.estimate(), self.normals.estimate()
        return Pieces(
            vertices[:-1], vertices[1:], self.bends.estimate(), normals[:-1], normals[1:], self.radii.estimate()
        )


@dataclass(frozen=True, eq=False)
class Place:
    """Where a solution lies on a curve: the number of a piece, and an estimate of s.

    For an autonomous orbit, `estimate` also has the time τ by which it must be shifted to have the curve's phase.
    """

    piece: int
    estimate: Array


def require_curve(system: CurveEquations, spline: Spline, field: Field) -> None:
    """Lemma 4: the zeros of H on all the pieces form one continuous curve of solutions, which never turns back."""
    pieces = spline.pieces
    name = system.equations.problem.parameter
    count = len(pieces.radii)
    for first in range(0, count, system.batch_size):
        batch = pieces.part(slice(first, first + system.batch_size))
        report(f"proving piece {first + 1} of {count} of the branch")
        test = PieceTest(system, batch, field)
        verdict = test.verdict(field.from_doubles(batch.radii))
        next_radii = field.from_doubles(pieces.radii[first + 1 : first + 1 + len(batch.radii)])
        joins = verdict.end_offset[: len(next_radii)].inside(field.zeros(*next_radii.shape).widened(next_radii))
        for holds, failure in (
            (verdict.contracts, "Krawczyk's inclusion K(X) ⊂ X fails"),
            (test.are_solutions, "one of T > 0, f ≠ 0 and ∇C·d ≠ 0 fails"),
            (system.advances(batch, field), "δ > 0 fails, so the curve may turn back"),
            (joins.all(-1), "a piece does not end inside the box of the next"),
        ):
            for failed in np.flatnonzero(~holds):
                place = f"{name} = {batch.starts[failed, -1]:.9g}"
                raise NotProved(f"{failure} on the branch at {place}: use shorter pieces", remedies=[Remedy.FINER_MESH])


def resampled(solution: Array, own: BranchEquations, finer: BranchEquations) -> Array:
    """The unknowns of a true orbit for equations whose number of nodes is a multiple of that of its `own`."""
    count, n = finer.nodes.shape
    if count == len(own.nodes):
        return solution
    parents, ranks = np.divmod(np.arange(count), count // len(own.nodes))
    period = solution[own.period]
    points, _ = transport(own.system, own.points(solution)[parents], period * ranks / count, False)
    return finer.unknowns(points[:, :n], period, solution[own.parameter])


def shifted(equations: BranchEquations, solution: Array, delay: Array) -> Array:
    """The unknowns of an autonomous orbit, a time later."""
    count, n = equations.nodes.shape
    later = solution.copy()
    points, _ = transport(equations.system, equations.points(solution), delay.broadcast(count), False)
    later[equations.nodes] = points[:, :n]
    return later


def _offset(equations: BranchEquations, piece: Pieces, solution: Array, place: Array) -> tuple[Array, Array]:
    """The solution at the delay τ, and its offset y from c(s), where `place` is (s, τ) or s alone."""
    field = place.field
    start, end, bend, *_ = (field.from_doubles(values[0]) for values in piece)
    s = place[0]
    solution = solution.to(field)
    if len(place) > 1:
        solution = shifted(equations, solution, place[1])
    return solution, solution - (start + (end - start + bend * (1 - s)) * s)


def alignment(
    equations: BranchEquations, piece: Pieces, solution: Array, place: Array, derivative: bool
) -> tuple[Array, Array | None]:
    """N(s) y for a solution and one piece, as a function of (s, τ). It vanishes where the solution lies."""
    start, end, bend, start_normals, end_normals, _ = (place.field.from_doubles(values[0]) for values in piece)
    turning = end_normals - start_normals
    normals = start_normals + turning * place[0]
    solution, offset = _offset(equations, piece, solution, place)
    residual = (normals * offset).sum()
    if not derivative:
        return residual, None
    columns = [(turning * offset).sum() - (normals * (end - start + bend * (1 - 2 * place[0]))).sum()]
    if len(place) > 1:
        columns.append((normals[:, equations.nodes.reshape(-1)] * equations.velocities(solution).reshape(-1)).sum())
    return residual, concatenate([column[:, None] for column in columns], -1)


def position(equations: BranchEquations, spline: Spline, place: Place, solution: Array, subject: str) -> Array:
    """Lemma 6: a solution, known by balls, lies on the curve. The result holds the number of its piece plus its s."""
    field = solution.field.coarse
    piece = spline.pieces.part(slice(place.piece, place.piece + 1))
    system = partial(alignment, equations, piece, solution)
    zero = krawczyk(system, place.estimate.as_exact(field), f"the place of {subject} on the branch")
    _, offset = _offset(equations, piece, solution, zero)
    box = field.zeros(equations.size).widened(field.from_doubles(piece.radii[0]))
    require(zero[0].is_positive() & (1 - zero[0]).is_positive(), f"0 < s < 1 fails for {subject} on its piece")
    require(offset.inside(box), f"{subject} is not inside the box of its piece of the branch", Remedy.MORE_BITS)
    return zero[0] + place.piece

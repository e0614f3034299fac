"""Approximate zeros of a function's equations of multiple shooting: making them, and fitting their meshes to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate
from rigorous.flow import transport
from rigorous.proof.problems.function import Block, Function, Shooting
from rigorous.proof.shooting import MAX_SEGMENTS, durations

MOST_GROWTH = 24  # of errors along one segment; with more, Newton's method needs a much better guess
JOINED_GROWTH = 8  # neighbours with less than this together become one segment
_MOST_HALVINGS = 40  # of a segment, which leaves the joints exact in doubles


class Path(NamedTuple):
    """A flight's time, the joints of its mesh as shares of that time, and its states at the joints."""

    time: Array
    mesh: Array
    nodes: Array


class Point(NamedTuple):
    """A vector x for a system of multiple shooting."""

    shooting: Shooting
    x: Array

    @classmethod
    def of(cls, function: Function, unknowns: Array, paths: Sequence[Path]) -> Point:
        try:
            shooting = Shooting(function, tuple(path.mesh for path in paths))
        except InputError as error:
            raise NoConvergence(f"the flights are too long or too unstable: {error}") from None
        blocks = [part for path in paths for part in (path.time[None], path.nodes.reshape(-1))]
        return cls(shooting, concatenate([unknowns, *blocks]))

    @property
    def unknowns(self) -> Array:
        return self.x[: self.shooting.function.unknowns]

    @property
    def paths(self) -> list[Path]:
        return [Path(self.x[block.time], block.mesh, self.x[block.nodes]) for block in self.shooting.blocks]


def flown(function: Function, unknowns: Array) -> Point:
    """The point whose flights are those of these unknowns, each in one segment."""
    symbols = unknowns
    paths = []
    for flight, formulas in zip(function.flights, function.formulas, strict=False):
        inputs = formulas(symbols)
        time, start = inputs[0], inputs[1:]
        if not (inputs.is_finite().all() and flight.system(start).is_finite().all()):
            raise InputError("at the guess, a flight starts on a singularity, or its start or its time is undefined")
        (end,), _ = transport(flight.system, start[None], time[None], False)
        paths.append(Path(time, FLOAT64.array([0, 1]), concatenate([start[None], end[None]])))
        symbols = concatenate([symbols, end[: flight.dimension]])
    if not function.formulas[-1](symbols).is_finite().all():
        raise NoConvergence("the equations are undefined at the guess")
    return Point.of(function, unknowns, paths)


def growth(jacobians: np.ndarray) -> np.ndarray:
    """The least maximum norm of each matrix over all choices of units, which is the spectral radius of its moduli."""
    return np.asarray(np.abs(np.linalg.eigvals(np.abs(jacobians))).max(-1))


def segment_jacobians(block: Block, path: Path) -> np.ndarray:
    """The derivative of each segment's end by its start, in doubles."""
    times = durations(path.mesh, path.time.to(FLOAT64))
    return np.asarray(transport(block.flight.system, path.nodes[:-1].to(FLOAT64), times, True)[1])


def halved(block: Block, path: Path, chosen: np.ndarray) -> Path:
    """The path with a further joint in the middle of each chosen segment."""
    segments = np.flatnonzero(chosen)
    times = durations(path.mesh, path.time)[segments]
    middles, _ = transport(block.flight.system, path.nodes[segments], times / 2, False)
    mesh = concatenate([path.mesh, (path.mesh[segments] + path.mesh[segments + 1]) / 2])
    order = np.argsort(mesh.estimate())
    return Path(path.time, mesh[order], concatenate([path.nodes, middles])[order])


def _fitted(block: Block, path: Path) -> Path:
    for _ in range(_MOST_HALVINGS):
        jacobians = segment_jacobians(block, path)
        too_long = growth(jacobians) > MOST_GROWTH
        if not too_long.any():
            kept = _needed_joints(jacobians)
            return Path(path.time, path.mesh[kept], path.nodes[kept])
        if len(too_long) + too_long.sum() > MAX_SEGMENTS:
            break
        path = halved(block, path, too_long)
    raise NoConvergence("a flight is too unstable, or too near a singularity, to be cut into segments")


def _needed_joints(jacobians: np.ndarray) -> list[int]:
    """The two ends, and the joints without which a segment would have more than `JOINED_GROWTH`."""
    kept = [0]
    product = jacobians[0]
    for joint in range(1, len(jacobians)):
        product = jacobians[joint] @ product
        if growth(product) > JOINED_GROWTH:
            kept.append(joint)
            product = jacobians[joint]
    return [*kept, len(jacobians)]


def remeshed(point: Point) -> Point:
    """The same flights, on meshes along whose segments errors grow only moderately."""
    paths = [_fitted(block, path) for block, path in zip(point.shooting.blocks, point.paths, strict=True)]
    return Point.of(point.shooting.function, point.unknowns, paths)


def states_at(block: Block, x: Array, times: Array) -> Array:
    """The states of a flight at these times after its start. Each is integrated from the joint before it."""
    joints = block.mesh.as_exact(x.field) * x[block.time]
    direction = -1 if float(x[block.time]) < 0 else 1
    segments = np.searchsorted(direction * joints.estimate()[1:-1], direction * times.estimate(), "right")
    states, _ = transport(block.flight.system, x[block.nodes[segments]], times - joints[segments], False)
    return states[:, : block.flight.dimension]

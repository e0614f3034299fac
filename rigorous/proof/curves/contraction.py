"""The contraction whose fixed point is a true curve: Lemma 4 of docs/mathematics/driven-curves.md.

Each cell has a frame, and a weight for each of the two bundles. Arrays have the pieces and the cells as first axes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rigorous.errors import NotProved
from rigorous.fields import BALL64, Array
from rigorous.proof.claims import require
from rigorous.proof.curves.frames import bundle_frames

Numbers = TypeVar("Numbers", Array, np.ndarray)
Cells = tuple[np.ndarray, np.ndarray]  # an index of the first two axes

# Any values of these give a true bound.
_SQUARINGS = 3  # of BᵀB, for the Euclidean norm of a block B
_MOST_SHIFTS = 8  # the cells that the image of one cell may meet
_FEWEST_SWEEPS, _MOST_SWEEPS = 200, 20_000  # before the search for weights is given up
_SWEEPS_PER_TIME = 20  # between these, for each iterate that the weakest exponent takes to give a factor e
_HOPELESS = 1e13  # a weight that is this many times its forcing leaves no digit of a double
_SWEEPS_PER_TEST = 8
_EXCESS = 0.25  # the weights are computed for a forcing that is larger by this share

NOT_HYPERBOLIC = "the contraction inequalities fail: the curve is not shown to be hyperbolic"


class Row(NamedTuple):
    """Bounds for one bundle of each cell, as factors of the weights. `later` is for the next unstable weight."""

    unstable: Array
    stable: Array
    later: Array
    forcing: Array


class Passage(NamedTuple):
    """The step from each cell to the cell `target`. `backward` bounds the unstable part before it, and `forward` the
    stable part after it."""

    target: Cells
    backward: Row
    forward: Row


def euclidean_norms(blocks: Array) -> Array:
    """Upper bounds of the operator norms of matrices. One with no entries has the norm 0."""
    rows, columns = blocks.shape[-2:]
    if rows * columns == 0:
        return BALL64.zeros(*blocks.shape[:-2])
    if rows * columns == 1:
        return blocks[..., 0, 0].magnitude()
    squarings = 0 if min(rows, columns) == 1 else _SQUARINGS
    power = blocks @ blocks.T if rows < columns else blocks.T @ blocks
    for _ in range(squarings):
        power = power @ power
    bound = power.magnitude().sum(-1).largest(-1)
    for _ in range(squarings + 1):
        bound = bound.sqrt().magnitude()
    return bound


def cell_shifts(rotation: Array, cells: int) -> range:
    """The numbers s for which the image of cell i may meet cell i + s, where cells are open on the right."""
    lo, hi = rotation.endpoints()
    shifts = range(math.floor(lo * cells), math.floor(hi * cells) + 2)
    require(shifts.stop - shifts.start <= _MOST_SHIFTS, "the rotation is not known to within a few cells")
    return shifts


def _passage(images: Array, inverses: Array, residual: Array, unstable: int, shift: int) -> Passage:
    """`images` holds the derivative times the frame, and `inverses` the inverse frames."""
    pieces, cells = images.shape[:2]
    target = (np.arange(pieces)[:, None] + 1) % pieces, (np.arange(cells) + shift % cells) % cells
    inverse = inverses[target]
    blocks = inverse @ images
    u, s = slice(unstable), slice(unstable, None)
    nothing = BALL64.zeros(pieces, cells)

    def forcing(rows: Array) -> Array:
        return euclidean_norms(rows.magnitude() @ residual[:, None])

    backward = forward = Row(nothing, nothing, nothing, nothing)
    if unstable:
        solver = BALL64.from_doubles(np.linalg.inv(blocks[..., u, u].estimate()))
        backward = Row(
            unstable=euclidean_norms(BALL64.eye(unstable) - solver @ blocks[..., u, u]),
            stable=euclidean_norms(solver @ blocks[..., u, s]),
            later=euclidean_norms(solver),
            forcing=forcing(solver @ inverse[..., u, :]),
        )
    if unstable < len(residual):
        forward = Row(
            unstable=euclidean_norms(blocks[..., s, u]),
            stable=euclidean_norms(blocks[..., s, s]),
            later=nothing,
            forcing=forcing(inverse[..., s, :]),
        )
    return Passage(target, backward, forward)


def _applied(row: Sequence[Numbers], unstable: Numbers, stable: Numbers, later: Numbers) -> Numbers:
    of_unstable, of_stable, of_later, forcing = row
    return of_unstable * unstable + of_stable * stable + of_later * later + forcing


def _weights(passages: Sequence[Passage], exponents: Sequence[float]) -> tuple[Array, Array]:
    """A guess of weights that satisfy the inequalities, as the limit of a rising sequence in doubles."""
    backward = [[bound.estimate() for bound in passage.backward] for passage in passages]
    forward = [[bound.estimate() for bound in passage.forward] for passage in passages]

    def swept(weights: np.ndarray) -> np.ndarray:
        needed = np.zeros(weights.shape)
        unstable, stable = weights
        for passage, before, after in zip(passages, backward, forward, strict=True):
            later = unstable[passage.target]
            needed[0] = np.maximum(needed[0], _applied(before, unstable, stable, later))
            needed[1][passage.target] = np.maximum(needed[1][passage.target], _applied(after, unstable, stable, later))
        return needed

    weights = swept(np.zeros((2, *passages[0].backward.forcing.shape)))
    ceiling = _HOPELESS * weights.max()
    weakest = max(min(map(abs, exponents)), _SWEEPS_PER_TIME / _MOST_SWEEPS)
    for sweep in range(_FEWEST_SWEEPS + round(_SWEEPS_PER_TIME / weakest)):
        weights = swept(weights)
        if not weights.max() < ceiling:
            break
        if sweep % _SWEEPS_PER_TEST == 0:
            trial = weights * (1 + _EXCESS)
            if (swept(trial) * (1 + 1 / _HOPELESS) <= trial).all():
                return BALL64.from_doubles(trial[0]), BALL64.from_doubles(trial[1])
    raise NotProved(NOT_HYPERBOLIC)


def require_contraction(passages: Sequence[Passage], unstable: Array, stable: Array, dimensions: Sequence[int]) -> None:
    """The inequalities of Lemma 4, for each bundle whose dimension is not 0."""
    for passage in passages:
        later = unstable[passage.target]
        if dimensions[0]:
            margin = unstable - _applied(passage.backward, unstable, stable, later)
            require(unstable.is_positive() & margin.is_positive(), NOT_HYPERBOLIC)
        if dimensions[1]:
            margin = stable[passage.target] - _applied(passage.forward, unstable, stable, later)
            require(stable.is_positive() & margin.is_positive(), NOT_HYPERBOLIC)


def gain(jacobians: Array, rotation: Array, residual: Array, exponents: Sequence[float]) -> Array:
    """Lemma 4: a bound of each component of the correction, for a residual below these positive balls.

    `jacobians` holds the derivative of the map all over the tube above each cell. The exponents only guide the frames.
    """
    n = len(residual)
    count = sum(exponent > 0 for exponent in exponents)
    shifts = cell_shifts(rotation, jacobians.shape[1])
    odd_step = (shifts[0] | 1) % jacobians.shape[1]
    try:
        with np.errstate(all="ignore"):
            frames = BALL64.from_doubles(bundle_frames(jacobians.estimate(), odd_step, exponents))
            inverses = BALL64.solve(frames, BALL64.eye(n).broadcast(*frames.shape))
            require(inverses.is_finite(), NOT_HYPERBOLIC)
            images = jacobians @ frames
            passages = [_passage(images, inverses, residual, count, shift) for shift in shifts]
            unstable, stable = _weights(passages, exponents)
    except np.linalg.LinAlgError:
        raise NotProved(NOT_HYPERBOLIC) from None
    require_contraction(passages, unstable, stable, (count, n - count))
    rows = frames[..., None, :]
    along_unstable = euclidean_norms(rows[..., :count]) * unstable[..., None]
    along_stable = euclidean_norms(rows[..., count:]) * stable[..., None]
    return (along_unstable + along_stable).largest()

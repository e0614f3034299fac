"""Approximate unstable and stable bundles along a driven curve, in doubles.

They are to this proof what an approximate inverse is to Krawczyk's test: any frames give a true bound, or none.
Matrices have the shape (pieces, cells, n, n). Cell i of a piece is taken to map to cell i + step of the next piece.
"""

import math
from collections.abc import Sequence

import numpy as np

_WALKERS = 256  # that go round each piece at once
_TRANSIENT_DECAY = 25  # the logarithm of the factor by which the error of a walker's first frame shrinks
_LONGEST_TRANSIENT = 20_000
_DOUBLINGS = 12  # an adapted norm adds up 2^this iterates
_LEAST_EXPONENT = -2.0  # a stronger contraction is not asked of an adapted norm


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def _ahead(values: np.ndarray, step: int, iterates: int) -> np.ndarray:
    """For each cell, the value at the cell that it reaches after this many iterates."""
    return np.roll(values, (-iterates, -iterates * step), (0, 1))


def _dominant_frames(matrices: np.ndarray, step: int, direction: int, transient: int) -> np.ndarray:
    """Orthonormal frames whose first columns span what grows fastest as the matrices are applied in one direction.

    The step is odd and the number of cells is a power of 2, so the walkers visit every cell.
    """
    pieces, cells, n, _ = matrices.shape
    length = cells // _WALKERS
    first_piece = np.arange(pieces)[:, None]
    first_cell = np.arange(_WALKERS) * length * step
    frames = np.empty(matrices.shape)
    frame = np.cos(np.arange(1, n * n + 1) ** 2).reshape(n, n)  # in general position
    for k in range(-transient, length):
        here = (first_piece + direction * k) % pieces, (first_cell + direction * k * step) % cells
        frames[here] = frame
        frame = np.linalg.qr(matrices[here] @ frame).Q
    return frames


def _adapted(blocks: np.ndarray, step: int, direction: int, exponent: float) -> np.ndarray:
    """Changes of basis after which blocks with this negative top exponent contract the Euclidean norm at each step."""
    products = blocks / math.exp(max(exponent, _LEAST_EXPONENT) / 2)
    gram = np.broadcast_to(np.eye(blocks.shape[-1]), blocks.shape)
    for doubling in range(_DOUBLINGS):
        iterates = direction * 2**doubling
        gram = gram + _transposed(products) @ _ahead(gram, step, iterates) @ products
        products = _ahead(products, step, iterates) @ products
    return np.linalg.inv(_transposed(np.linalg.cholesky(gram)))


def bundle_frames(matrices: np.ndarray, step: int, exponents: Sequence[float]) -> np.ndarray:
    """For each cell, columns that span the unstable bundle and then the stable one. The exponents are descending."""
    n = len(exponents)
    unstable = sum(exponent > 0 for exponent in exponents)
    frames = np.broadcast_to(np.eye(n), matrices.shape).copy()
    if 0 < unstable < n:
        gap = exponents[unstable - 1] - exponents[unstable]
        transient = math.ceil(min(_TRANSIENT_DECAY / gap, _LONGEST_TRANSIENT))
        adjoints = _transposed(_ahead(matrices, step, -1))
        frames[..., :unstable] = _dominant_frames(matrices, step, 1, transient)[..., :unstable]
        frames[..., unstable:] = _dominant_frames(adjoints, step, -1, transient)[..., unstable:]

    def restricted(basis: np.ndarray) -> np.ndarray:
        return np.asarray(_transposed(_ahead(basis, step, 1)) @ matrices @ basis)

    if unstable > 1:
        inverses = _ahead(np.linalg.inv(restricted(frames[..., :unstable])), step, -1)
        frames[..., :unstable] = frames[..., :unstable] @ _adapted(inverses, step, -1, -exponents[unstable - 1])
    if n - unstable > 1:
        blocks = restricted(frames[..., unstable:])
        frames[..., unstable:] = frames[..., unstable:] @ _adapted(blocks, step, 1, exponents[unstable])
    return frames

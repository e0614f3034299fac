"""Coordinates at a hyperbolic equilibrium in which one group contracts and the other expands. They are estimates.

They come from Schur's form and Lyapunov's equation, so complex, repeated and resonant eigenvalues need no special care.
"""

from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate
from rigorous.solve.newton import newton

_NEUTRAL = 1e-7  # a real part this small beside the eigenvalues may be the rounding error of a double eigenvalue 0
_KEPT_RATE = 0.5  # the share of the slowest rate at which the norm is sure to shrink; more would skew the coordinates


class Splitting(NamedTuple):
    """The rows of `coordinates` make a matrix block diagonal. The first `dimension` contract, at `rate` or faster."""

    coordinates: Array
    dimension: int
    rate: float


def contracting_count(matrix: np.ndarray) -> int | None:
    """How many eigenvalues have a negative real part, or None if one seems to have the real part 0."""
    eigenvalues = np.linalg.eigvals(matrix)
    if not np.abs(eigenvalues.real).min() > _NEUTRAL * np.abs(eigenvalues).max():
        return None
    return int((eigenvalues.real < 0).sum())


def _contracting_rows(matrix: np.ndarray) -> np.ndarray:
    """Rows Q with QA = BQ, for the eigenvalues of negative real part. B + Bᵀ is diagonal and negative."""
    from scipy.linalg import schur, solve_continuous_lyapunov

    _, vectors, count = schur(matrix.T, sort="lhp")
    rows = vectors[:, :count].T
    if not count:
        return np.asarray(rows)
    block = rows @ matrix @ rows.T
    slowed = block - _KEPT_RATE * np.linalg.eigvals(block).real.max() * np.eye(count)
    form = solve_continuous_lyapunov(slowed.T, -np.eye(count))
    root = np.linalg.cholesky(form / np.linalg.eigvalsh(form)[0]).T
    block = root @ block @ np.linalg.inv(root)
    _, axes = np.linalg.eigh(block + block.T)
    return np.asarray(axes.T @ root @ rows)


def _decoupled(rows: Array, others: Array, matrix: Array) -> Array:
    """`rows` + X `others`, which spans a left invariant subspace to the precision of the field."""
    k, field = len(rows), matrix.field
    if not k or not len(others):
        return rows
    coordinates = concatenate([rows, others])
    blocks = coordinates @ matrix @ field.solve(coordinates, field.eye(len(matrix)))
    estimate = blocks.estimate()
    slope = np.kron(np.eye(k), estimate[k:, k:].T) - np.kron(estimate[:k, :k], np.eye(len(others)))

    def riccati(x: Array, derivative: bool) -> tuple[Array, Array | None]:
        b, graph = blocks.to(x.field), x.reshape(k, -1)
        residual = b[:k, k:] + graph @ b[k:, k:] - (b[:k, :k] + graph @ b[k:, :k]) @ graph
        return residual.reshape(-1), FLOAT64.array(slope) if derivative else None  # X is tiny, so DF(0) serves

    return rows + newton(riccati, field.zeros(len(slope))).reshape(k, -1) @ others


def splitting(matrix: Array, units: np.ndarray) -> Splitting:
    """The coordinates for z′ = matrix · z, in its field. They have about the size 1 where z has the size `units`."""
    scaled = matrix.estimate() * units / units[:, None]
    dimension = contracting_count(scaled)
    if not dimension:
        raise NoConvergence("an equilibrium loses its hyperbolicity, or the manifold that the orbit needs")
    field = matrix.field
    contracting = field.from_doubles(_contracting_rows(scaled) / units)
    expanding = field.from_doubles(_contracting_rows(-scaled) / units)
    if field is not FLOAT64:
        contracting = _decoupled(contracting, expanding, matrix)
        expanding = _decoupled(expanding, contracting, matrix)
    rates = -np.linalg.eigvals(scaled).real
    return Splitting(concatenate([contracting, expanding]), dimension, float(rates[rates > 0].min()))

"""Linear systems of any shape and rank, in doubles, by the singular value decomposition."""

import numpy as np

from rigorous.errors import NoConvergence

EPSILON = 2.0**-52


def require_finite(*arrays: np.ndarray) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise NoConvergence("Newton's method left the domain of the equations")


class Linear:
    """A matrix A, factored once. Singular values within rounding of 0 count as 0."""

    def __init__(self, matrix: np.ndarray) -> None:
        require_finite(matrix)
        self._left, values, self._right = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
        self.values = values[values > EPSILON * max(matrix.shape) * values[0]]

    def solve(self, right: np.ndarray, damping: float = 0.0, noise: float = 0.0) -> np.ndarray:
        """The shortest x that minimizes |Ax − right|² + damping²|x|², less the components of `right` under `noise`."""
        require_finite(right)
        rank = len(self.values)
        parts = right @ self._left[:, :rank]
        parts[np.abs(parts) < noise] = 0
        return np.asarray(parts / (self.values + damping * (damping / self.values)) @ self._right[:rank])

    def kernel(self, dimension: int | None = None) -> np.ndarray:
        """Orthonormal rows that span the kernel, or else the `dimension` directions that A shrinks most."""
        return np.asarray(self._right[len(self.values) if dimension is None else len(self._right) - dimension :])

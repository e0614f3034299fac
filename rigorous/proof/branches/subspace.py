"""The invariant coordinate subspace in which a branch may lie. See Lemma 5 of docs/mathematics/branches.md."""

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.proof.branches.equations import BranchEquations
from rigorous.proof.claims import require


def vanishing_variables(equations: BranchEquations, points: np.ndarray) -> list[int]:
    """Variables that are 0 at all nodes of these rows of unknowns, and that then stay 0 for every λ and time."""
    problem = equations.problem
    n = problem.model.dimension
    in_use = np.ones(equations.system.dimension)
    in_use[:n] = points[:, equations.nodes].any((0, 1))
    in_use[np.flatnonzero(problem.windings)] = 1
    _, kept = equations.system.restricted(Array(FLOAT64, in_use))
    return [axis for axis in range(n) if axis not in kept]


def vanishing_unknowns(equations: BranchEquations, points: np.ndarray) -> np.ndarray:
    """The indices of those variables at all nodes. The gaps with the same indices vanish on the subspace."""
    return equations.nodes[:, vanishing_variables(equations, points)].reshape(-1)


def in_subspace(equations: BranchEquations, zero: Array, vanishing: np.ndarray) -> Array:
    """Given balls around a solution, show that its unknowns `vanishing` are 0, and put those zeros in."""
    if zero[vanishing].is_zero().all():
        return zero
    field = zero.field
    hull = zero.copy()
    hull[vanishing] = field.zeros(len(vanishing)).widened(zero[vanishing])
    no_shift = np.zeros(equations.nodes.shape[1])
    residual, jacobian = equations.closure(hull, equations.images(hull, True), no_shift)
    assert jacobian is not None
    inverse = field.solve(jacobian[vanishing][:, vanishing], field.eye(len(vanishing)))
    require(
        residual.is_finite().all() and inverse.is_finite().all(),
        "the derivative across the invariant subspace is not shown to be invertible, so the point may lie outside it",
    )
    hull[vanishing] = 0
    return hull

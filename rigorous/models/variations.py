"""The variational equations of x′ = f(x). Matrices are flat lists of expressions, row after row."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np

from rigorous.kernels.tape import Tape
from rigorous.limits.formulas import MAX_VARIATIONS
from rigorous.series.expression import Expression, differentiate, differentiate_along, dot, variables

_SPARSITY_MARGIN = 2  # entries of Df may cancel, and rows may share their terms


def partial_derivatives(equations: Sequence[Expression]) -> list[Expression]:
    """Df."""
    columns = [differentiate(equations, j) for j in range(len(equations))]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def first_variations(equations: Sequence[Expression], partials: Sequence[Expression]) -> list[Expression]:
    """x′ = f(x) and V′ = Df(x) V, in the variables (x, V)."""
    n = len(equations)
    matrix = variables(n + n * n)[n:]
    slopes = [dot(_row(partials, i, n), matrix[j::n]) for i in range(n) for j in range(n)]
    return [*equations, *slopes]


def one_variation(equations: Sequence[Expression]) -> list[Expression]:
    """x′ = f(x) and v′ = Df(x) v, in the variables (x, v). They are a few times as long as f, however full Df is."""
    n = len(equations)
    return [*equations, *differentiate_along(equations, variables(2 * n)[n:])]


def may_write_out(tape: Tape) -> bool:
    """Whether writing the first variations out is worth a try. They have about 2n nodes for each entry of Df."""
    reads = [1 << i for i in range(tape.inputs)]  # for each node, a bit for each variable under it
    for node in tape.nodes[tape.inputs :]:
        reads.append(reduce(or_, (reads[place] for place in node.operands), 0))
    entries = sum(reads[output].bit_count() for output in tape.outputs)
    return len(tape.nodes) <= MAX_VARIATIONS and tape.inputs * entries <= _SPARSITY_MARGIN * MAX_VARIATIONS


def second_variations(equations: Sequence[Expression], partials: Sequence[Expression]) -> list[Expression]:
    """The same, followed by the equations of W_ijk = ∂V_ij/∂x_k for each i and each j ≤ k.

    They are W_ijk′ = Σ_l (Df)_il W_ljk + Σ_l (D²f V_·k)_il V_lj.
    """
    n = len(equations)
    pairs = list(zip(*np.triu_indices(n), strict=True))
    start = n + n * n
    symbols = variables(start + n * len(pairs))
    matrix, second = symbols[n:start], symbols[start:]

    curvatures = [differentiate(partials, m) for m in range(n)]
    # changes[k] is the derivative of Df along column k of V.
    changes = [[dot(entry, matrix[k::n]) for entry in zip(*curvatures, strict=True)] for k in range(n)]
    slopes = [
        dot(_row(partials, i, n), second[pair :: len(pairs)]) + dot(_row(changes[k], i, n), matrix[j::n])
        for i in range(n)
        for pair, (j, k) in enumerate(pairs)
    ]
    return [*first_variations(equations, partials), *slopes]


def _row(matrix: Sequence[Expression], i: int, n: int) -> Sequence[Expression]:
    return matrix[i * n : (i + 1) * n]

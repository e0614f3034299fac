"""Restricting equations to an invariant coordinate subspace. This is Lemma 6 of docs/mathematics/models.md."""

from collections.abc import Sequence

from rigorous.kernels.tape import Op
from rigorous.models.formulas import Formulas
from rigorous.series.expression import Expression, expression, gradient, poles, substitute, variables


def invariant_subspace(equations: Sequence[Expression], integral: Expression | None, zeros: set[int]) -> list[int]:
    """The coordinates of an invariant subspace on which only coordinates among `zeros` vanish.

    It is invariant because the equations of the dropped coordinates simplify to 0 on it. It is widened if it lies
    inside one level of the first integral, as I = 0 does for a parameter I with I′ = 0.
    """
    dimension = len(equations)
    dropped = set(zeros)
    while True:
        kept = [i for i in range(dimension) if i not in dropped]
        inputs = _inclusion(kept, dimension)
        on_subspace = substitute(equations, inputs)
        needed = {i for i in dropped if on_subspace[i].rational != 0}
        if not needed and kept and integral is not None:
            needed = _across_levels(integral, inputs, dropped)
        if not needed:
            return kept
        dropped -= needed


def subspace_of(formulas: Formulas, zeros: set[int]) -> list[int]:
    """`invariant_subspace` for a model. One with several first integrals keeps every coordinate."""
    dimension = len(formulas.names)
    if len(formulas.integrals) > 1:
        return list(range(dimension))
    kept = invariant_subspace(_with_clock(formulas), next(iter(formulas.integrals.values()), None), zeros)
    return [i for i in kept if i < dimension]


def restrict(formulas: Formulas, kept: Sequence[int]) -> Formulas | None:
    """The formulas in the coordinates of an invariant subspace.

    None if that would simplify a singularity away, as in z′ = z/x, or if the subspace may lie on one, as for √z.
    """
    equations = _with_clock(formulas)
    inputs = _inclusion([*kept, *range(len(formulas.names), len(equations))], len(equations))
    integrals = list(formulas.integrals.values())
    new_equations = substitute(equations, inputs)
    new_integrals = substitute(integrals, inputs)
    if not _keeps_poles(equations, new_equations, inputs):
        return None
    if not _keeps_poles(integrals, new_equations + new_integrals, inputs):
        return None
    return formulas.in_variables(kept)


def _with_clock(formulas: Formulas) -> list[Expression]:
    """The equations, and t′ = 1 if there is a time."""
    return [*formulas.equations] if formulas.time is None else [*formulas.equations, expression(1)]


def _inclusion(kept: Sequence[int], dimension: int) -> list[Expression]:
    """A point of the subspace, as a function of the coordinates that are kept."""
    coordinates = dict(zip(kept, variables(len(kept)), strict=True))
    zero = expression(0)
    return [coordinates.get(i, zero) for i in range(dimension)]


def _across_levels(integral: Expression, inputs: Sequence[Expression], dropped: set[int]) -> set[int]:
    """If the first integral is constant on a subspace, the dropped coordinates along which it changes there."""
    if substitute([integral], inputs)[0].uses:
        return set()
    slopes = substitute(gradient(integral, len(inputs)), inputs)
    return {i for i in dropped if slopes[i].rational != 0}


def _is_root(node: Expression) -> bool:
    """Whether the node may be finite on the edge of its domain."""
    return node.detail in ("asin", "acos") or (node.op is Op.POWER and node.detail.denominator > 1)


def _keeps_poles(before: Sequence[Expression], after: Sequence[Expression], inputs: Sequence[Expression]) -> bool:
    """Whether, with these inputs, each pole of `before` is one of `after`, and no root's base may be 0 throughout."""
    old = list(poles(before))
    new = substitute(old, inputs)
    roots = [y for x, y in zip(old, new, strict=True) if x.uses and _is_root(y)]
    return poles(new) <= poles(after) and not any(root.singular and not root.uses for root in roots)

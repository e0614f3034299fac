"""Bounds on what lies beyond the last computed order N, for every node of a tape.

The tails τ of the nodes obey τ ≤ Φ(τ) order by order, for a monotone map Φ. So any τ with Φ(τ) < τ bounds them. The
lemmas are those of docs/mathematics/tails.md.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from rigorous.errors import NotProved, Remedy
from rigorous.fields import Array, stack
from rigorous.fields.expansion import Expansion, Part
from rigorous.kernels.tape import Op, Pair

_ROUNDS = 300  # of the search for τ, which converges slowly only at the edge of the domain of convergence
_SLACK = 1 + 2.0**-8  # the search aims this much too high, so that the inequality is strict


def tail_bounds(
    expansion: Expansion[Part], norm: Callable[[Part, int], Array], inputs: Sequence[Array] | None = None
) -> list[Array]:
    """For each node, a bound of Σ_{k>N} ‖y_k‖, where N is the last order pushed.

    `norm(part, k)` bounds a submultiplicative norm of a part of order k, weighted by the k-th power of the radius of
    the domain. It returns balls of one field and shape; the entries are separate problems. The inputs are the
    polynomials that were pushed, or any series that start with them and have tails of at most `inputs`.
    On success every node's series converges absolutely on the closed domain, to the function that the node names.
    """
    majorant = _Majorant(expansion, norm, inputs)
    field = majorant.zero.field
    floor = field.array(2) ** (-4 * max(field.bits, 200))  # negligible, but it keeps every trial tail above 0
    tails = [majorant.zero] * len(expansion.tape.nodes)
    for _ in range(_ROUNDS):
        tails = majorant.sweep(tails, lambda tail: tail * _SLACK + floor)
        image = majorant.sweep(tails, lambda tail: tail)
        if (stack(tails) - stack(image)).is_positive().all():
            majorant.require_principal_angles(image)
            return image
        if not stack(tails).is_finite().all():
            break
    raise NotProved(
        "the majorant inequality Φ(τ) < τ for the tail has no solution: shrink the domain or raise the degree",
        remedies=[Remedy.SMALLER_PATCH, Remedy.HIGHER_DEGREE],
    )


class _ProductRule(NamedTuple):
    """The tail of a recurrence that multiplies the nodes a and b: spill + by_a τ_a + by_b τ_b + by_both τ_a τ_b."""

    a: int
    b: int
    spill: Array
    by_a: Array
    by_b: Array
    by_both: Array

    def tail(self, tails: Sequence[Array]) -> Array:
        tail_a, tail_b = tails[self.a], tails[self.b]
        return self.spill + self.by_a * tail_a + (self.by_b + self.by_both * tail_a) * tail_b


class _Majorant:
    """The map Φ. `sizes[y]` holds the bounds of ‖y_0‖, …, ‖y_N‖ along its last axis."""

    def __init__(
        self, expansion: Expansion[Part], norm: Callable[[Part, int], Array], inputs: Sequence[Array] | None
    ) -> None:
        self.nodes = expansion.tape.nodes
        self.inputs = inputs
        self.last = len(expansion.parts[0]) - 1
        self.sizes = [
            stack([norm(part, k) for k, part in enumerate(series)], -1).magnitude() for series in expansion.parts
        ]
        if not all(size.is_finite().all() for size in self.sizes):
            raise NotProved(
                "a series is undefined or overflows: move away from singularities, or shrink the domain",
                remedies=[Remedy.SMALLER_PATCH],
            )
        self.field = self.sizes[0].field
        self.zero = self.field.zeros(*self.sizes[0].shape[:-1])

        self.rules: dict[int, _ProductRule] = {}
        for y, (op, a, b, detail) in enumerate(self.nodes):
            if op is Op.MULTIPLY:
                self.rules[y] = self._product_rule(a, b, self.sizes[a])
            elif op is Op.FUNCTION:
                self.rules[y] = self._function_rule(a, b)
            elif op is Op.POWER:
                self.rules[y] = self._power_rule(y, a, detail, norm(expansion.reciprocal(a), 0))

    def _product_rule(
        self, a: int, b: int, weighted: Array, tail_weight: Fraction | int = 1, factor: Array | int = 1
    ) -> _ProductRule:
        """Lemma 1. `weighted` holds the sizes of a times their weights, and `tail_weight` is the weight beyond N."""
        spill = self.field.convolve(weighted, self.sizes[b])[..., self.last + 1 :].sum()
        by_a = self.sizes[b].sum() * tail_weight
        by_b = weighted.sum()
        by_both = (self.zero + 1) * tail_weight
        return _ProductRule(a, b, *(term * factor for term in (spill, by_a, by_b, by_both)))

    def _function_rule(self, a: int, derivative: int) -> _ProductRule:
        """Lemma 2, for y = g(a): the weight j/k is at most j/(N + 1)."""
        weights = self.field.array([Fraction(j, self.last + 1) for j in range(self.last + 1)])
        return self._product_rule(a, derivative, self.sizes[a] * weights)

    def _power_rule(self, y: int, a: int, exponent: Fraction, reciprocal: Array) -> _ProductRule:
        """Lemma 2, for y = a^α, where `reciprocal` bounds ‖1/a_0‖.

        The weight |(α + 1)j/k − 1| is convex in j/k and is 1 at 0. So it is at most 1 or its value at j/(N + 1).
        """
        fractions = [Fraction(j, self.last + 1) for j in range(1, self.last + 2)]
        *head, tail_weight = [max(Fraction(1), abs((exponent + 1) * fraction - 1)) for fraction in fractions]
        weights = self.field.array([0, *head])
        return self._product_rule(a, y, self.sizes[a] * weights, tail_weight, reciprocal)

    def require_principal_angles(self, tails: Sequence[Array]) -> None:
        """The series of an atan2 would go on across its cut. It misses the cut if it stays below π in modulus."""
        for y, node in enumerate(self.nodes):
            first = self.nodes[node.a].detail
            is_angle = node.op is Op.ADD and isinstance(first, Pair) and first.name == "atan2"
            if is_angle and not all((self.field.pi - self.sizes[y].sum() - tails[y]).is_positive().flat):
                raise NotProved(
                    "the domain is not shown to avoid the cut of atan2, where y = 0 and x ≤ 0: shrink it",
                    remedies=[Remedy.SMALLER_PATCH],
                )

    def sweep(self, old: Sequence[Array], inflate: Callable[[Array], Array]) -> list[Array]:
        """New tails in the order of the tape, each from the new tails of earlier nodes and the old ones of the rest."""
        tails = list(old)
        for y in range(len(tails)):
            tails[y] = inflate(self._tail(y, tails)).magnitude()
        return tails

    def _tail(self, y: int, tails: Sequence[Array]) -> Array:
        if y in self.rules:
            return self.rules[y].tail(tails)
        op, a, b, detail = self.nodes[y]
        if op in (Op.ADD, Op.SUBTRACT):
            return tails[a] + tails[b]
        if op in (Op.SCALE, Op.NEGATE):
            return tails[a] * abs(detail or 1)
        if op is Op.INPUT and self.inputs is not None:
            return self.inputs[y] + self.zero
        return self.zero

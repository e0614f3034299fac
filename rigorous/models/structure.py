"""Proofs that a user's first integral and reversor are what they claim, and Hamilton's equations with their domain.

The lemmas are those of docs/mathematics/models.md. A pole is a node that is undefined for some real arguments.
"""

from collections.abc import Hashable, Sequence

from rigorous.errors import InputError
from rigorous.kernels.tape import Op
from rigorous.series.expression import Expression, dot, gradient, poles, radicand, substitute, variables
from rigorous.series.graph import nodes
from rigorous.series.identity import vanishes

_CONSTANT_BITS = 256  # the precision at which a constant is shown to be defined


def _along(equations: Sequence[Expression], function: Expression) -> Expression:
    """The derivative of a function along the vector field."""
    return dot(gradient(function, len(equations)), equations)


def require_integral(equations: Sequence[Expression], integral: Expression, is_map: bool, key: str) -> None:
    """Raise unless ∇C·f = 0 for a flow, or C∘f = C for a map, wherever both sides are defined (Lemma 2)."""
    drift = substitute([integral], equations)[0] - integral if is_map else _along(equations, integral)
    if not vanishes(drift):
        raise InputError(f"`{key}` is not constant along orbits, or algebra alone cannot show that it is")


def _guard(pole: Expression) -> Hashable:
    """What a solution must keep from 0 to stay in the domain of a pole. For atan2 it is the cut of that very node."""
    if pole.detail == "atan2":
        return "cut", pole
    base = radicand(pole)
    if base is not None:
        return base
    return pole.arguments[0].apply("cos") if pole.detail == "tan" else pole.arguments[0]


def integral_is_regular(equations: Sequence[Expression], integral: Expression) -> bool:
    """Whether whatever must not vanish for the integral must not vanish for the equations either (Lemma 3)."""

    def guards(outputs: Sequence[Expression]) -> set[Hashable]:
        return set(map(_guard, poles(outputs)))

    return guards([integral]) <= guards(equations)


def require_reversor(equations: Sequence[Expression], reversor: Sequence[Expression], is_map: bool) -> None:
    """Raise unless R∘R = id, and f∘R = −DR·f for a flow or f∘R∘f = R for a map (Lemma 4)."""
    mirrored = substitute(equations, reversor)
    if is_map:
        left, right = substitute(mirrored, equations), list(reversor)
    else:
        left, right = mirrored, [-_along(equations, component) for component in reversor]
    sides = zip([*left, *substitute(reversor, reversor)], [*right, *variables(len(left))], strict=True)
    if not all(vanishes(a - b) for a, b in sides):
        raise InputError("`reversor` is not an involution that reverses time, or algebra alone cannot show that it is")
    if not is_map and not _keeps_domain(equations, reversor):
        raise InputError("`reversor` is not shown to be defined where the equations are, and to keep that set")


def _keeps_domain(equations: Sequence[Expression], reversor: Sequence[Expression]) -> bool:
    """Whether R and f∘R are defined wherever f is. An identity says nothing where its parts are undefined."""
    own = poles(equations)

    def is_shared(pole: Expression) -> bool:
        if not pole.singular:
            return True
        if pole.detail == "atan2":
            return False
        (base,) = pole.arguments
        ignores_sign = pole.detail == "tan" or (pole.op is Op.POWER and pole.detail.denominator == 1)
        others = (other.arguments[0] for other in own if other.detail == pole.detail)
        return any(vanishes(base - other) or (ignores_sign and vanishes(base + other)) for other in others)

    new = poles([*reversor, *substitute(list(own), reversor)]) - own
    return all(is_shared(pole) for pole in new)


def require_action(images: Sequence[Expression], action: Expression) -> None:
    """Raise unless S is defined wherever the map (x, y) ↦ (x̄, ȳ) is, and ȳ dx̄ − y dx = dS there (Lemma 9)."""
    _, y = variables(2)
    new_x, new_y = images
    by_x, by_y = (new_y * slope for slope in gradient(new_x, 2))
    if not all(vanishes(a - b) for a, b in zip([by_x - y, by_y], gradient(action, 2), strict=True)):
        raise InputError(
            "`action` is no S with ȳ dx̄ − y dx = dS, where x is the first variable, or algebra alone cannot show that "
            "it is"
        )
    for pole in poles([action]) - poles(images):
        if pole.uses:
            raise InputError("`action` has a root, quotient, logarithm or tangent that the map lacks")
        pole.enclosure_at(_CONSTANT_BITS)  # raises unless the constant is defined


def hamiltons_equations(energy: Expression, dimension: int) -> list[Expression]:
    """q′ = ∂H/∂p and p′ = −∂H/∂q, made undefined wherever H is (Lemma 5).

    That takes a term 0 · pole for each pole that differentiation loses: 1/q, from log q, is defined for q < 0.
    """
    slopes = gradient(energy, dimension)
    half = dimension // 2
    equations = slopes[half:] + [-slope for slope in slopes[:half]]
    kept = poles(equations)
    needed = poles([energy])
    for pole in nodes([energy]):  # a set has no fixed order, and the equations must be the same in every process
        if pole not in needed or pole in kept:
            continue
        derivative_is_kept = pole.op is Op.POWER and pole.arguments[0] ** (pole.detail - 1) in kept
        if not derivative_is_kept:
            equations[0] += 0 * pole
    return equations

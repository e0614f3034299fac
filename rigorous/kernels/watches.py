"""What the checks of `steps` need to know of a tape: which nodes to watch, and which variables drive which."""

from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from rigorous.kernels.tape import ANGLE_BY_X, ELLIPTIC, Node, Op, Pair, Tape

# A product of two factors of a lower degree cannot both start flat and return to nothing within a step.
STEEP_DEGREE = 6
# On a tape with more nodes, one pass serves all the equations, as one for each could take minutes.
_LONGEST_STUDIED = 20_000


class Role(Enum):
    """Why a node is watched."""

    EXPONENT = auto()  # the argument of exp, sinh or cosh
    ANGLE = auto()  # of sin, cos or tan
    SWITCH = auto()  # of tanh
    TANGENT = auto()  # the value of tan, which must not pass a pole
    BASE = auto()  # of a negative or fractional power. The derivatives of log, atan and asin are such powers
    FACTOR = auto()  # a factor of high degree in a product
    ELLIPTIC = auto()  # the argument of sn, cn or dn
    CUT = auto()  # the y of atan2(y, x), which must not reach 0 unless x is positive


_ROLES = {
    **dict.fromkeys(("exp", "sinh", "cosh"), Role.EXPONENT),
    **dict.fromkeys(("sin", "cos", "tan"), Role.ANGLE),
    "tanh": Role.SWITCH,
}


class Watch(NamedTuple):
    node: int
    role: Role
    power: float = 0.0  # the largest magnitude among the exponents of a base
    second: int = 0  # the other argument of a function of two


@lru_cache(maxsize=256)
def node_degrees(tape: Tape) -> list[int]:
    """The degree of each node, as a polynomial in the inputs, the powers and the functions."""
    degrees: list[int] = []
    for op, a, b, _ in tape.nodes:
        if op in (Op.INPUT, Op.CONSTANT):
            degrees.append(int(op is Op.INPUT))
        elif op in (Op.ADD, Op.SUBTRACT):
            degrees.append(max(degrees[a], degrees[b]))
        elif op is Op.MULTIPLY:
            degrees.append(degrees[a] + degrees[b])
        elif op in (Op.NEGATE, Op.SCALE):
            degrees.append(degrees[a])
        else:
            degrees.append(min(degrees[a], 1))
    return degrees


@lru_cache(maxsize=256)
def watches(tape: Tape) -> tuple[Watch, ...]:
    """The nodes whose series limit a step. None of them is a constant, except the y of an atan2 whose x varies."""
    degrees = node_degrees(tape)
    roles: dict[tuple[int, Role], float] = {}
    pairs: dict[Watch, None] = {}
    for index, (op, a, b, detail) in enumerate(tape.nodes):
        if isinstance(detail, Pair):
            if detail.name != ANGLE_BY_X and (degrees[a] or (detail.name == "atan2" and degrees[detail.second])):
                pairs[Watch(a, Role.ELLIPTIC if detail.name in ELLIPTIC else Role.CUT, second=detail.second)] = None
        elif op is Op.FUNCTION and degrees[a] and detail in _ROLES:
            roles[a, _ROLES[detail]] = 0.0
            if detail == "tan":
                roles[index, Role.TANGENT] = 0.0
        elif op is Op.POWER and degrees[a]:
            roles[a, Role.BASE] = max(abs(float(detail)), roles.get((a, Role.BASE), 0.0))
        elif op is Op.MULTIPLY and degrees[a] and degrees[b]:
            roles.update({(factor, Role.FACTOR): 0.0 for factor in (a, b) if degrees[factor] >= STEEP_DEGREE})
    return (*(Watch(node, role, power) for (node, role), power in roles.items()), *pairs)


class _Cause(NamedTuple):
    """Inputs that set the size of a node."""

    inputs: frozenset[int]
    vanishes: bool  # the node is 0 wherever they all are


def _operands(node: Node) -> tuple[int, ...]:
    """The operands that set the size of a node. The second argument of a function does not."""
    return (node.a,) if node.op is Op.FUNCTION else node.operands


def _keeps_zero(node: Node) -> bool:
    """Whether the node is 0 wherever all its operands are."""
    if node.op is Op.FUNCTION:
        return node.function in ("sin", "tan", "sinh", "tanh", "atan", "asin", "sn", "atan2", ANGLE_BY_X)
    return node.op is not Op.CONSTANT and (node.op is not Op.POWER or node.detail > 0)


def _drivers(tape: Tape) -> list[frozenset[int]]:
    """For each variable, the inputs that set the size of its derivative."""
    if len(tape.nodes) > _LONGEST_STUDIED:
        causes = _causes(tape, range(len(tape.nodes)), None)
        return [causes[output].inputs for output in tape.outputs]
    return [_causes(tape, _under(tape, output), i)[output].inputs for i, output in enumerate(tape.outputs)]


def _under(tape: Tape, output: int) -> list[int]:
    """The nodes that an output needs, in order."""
    needed = set()
    waiting = [output]
    while waiting:
        index = waiting.pop()
        if index not in needed:
            needed.add(index)
            waiting += _operands(tape.nodes[index])
    return sorted(needed)


def _causes(tape: Tape, places: Iterable[int], variable: int | None) -> dict[int, _Cause]:
    """Those of nodes in the equation of `variable`. In a product, one factor that can vanish sets the size."""
    causes: dict[int, _Cause] = {}
    for index in places:
        node = tape.nodes[index]
        operands = [causes[operand] for operand in _operands(node)]
        vanishing = [cause for cause in operands if cause.vanishes]
        if node.op is Op.INPUT:
            causes[index] = _Cause(frozenset([index]), True)
        elif node.op is Op.MULTIPLY and vanishing:
            # A variation comes after the state, so the last inputs are the likelier ones to be small.
            causes[index] = min(vanishing, key=lambda cause: (len(cause.inputs - {variable}), -max(cause.inputs)))
        else:
            inputs = frozenset[int]().union(*(cause.inputs for cause in operands))
            causes[index] = _Cause(inputs, _keeps_zero(node) and len(vanishing) == len(operands))
    return causes


@lru_cache(maxsize=256)
def companions(tape: Tape) -> tuple[frozenset[int], ...]:
    """For each variable: itself, those that drive it, those that drive them, and so on.

    If all of them are tiny, as near an invariant subspace, the variable needs a relative accuracy even in a brief step.
    """
    groups = [{variable, *drivers} for variable, drivers in enumerate(_drivers(tape))]
    for middle, drivers in enumerate(groups):  # Warshall's transitive closure
        for group in groups:
            if middle in group:
                group |= drivers
    return tuple(map(frozenset, groups))

"""Tapes: straight-line programs that compute the equations of a model."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, NoReturn

from rigorous.errors import InputError

# No variable may be named after these functions. It may be after the others in ARITIES, as a call tells them apart.
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
ELLIPTIC = ("sn", "cn", "dn")  # of an argument u and a constant parameter m
# Every function, with the number of its arguments.
ARITIES = {**dict.fromkeys((*FUNCTIONS, "asin", "acos"), 1), **dict.fromkeys(("atan2", *ELLIPTIC), 2)}
PI = "pi"

# On a tape, θ = atan2(y, x) is the sum of two functions, each with the recurrence of a function of one argument.
# The one named "atan2" starts at θ and follows ∂θ/∂y dy. The one of this name starts at 0 and follows ∂θ/∂x dx.
ANGLE_BY_X = "atan2 by x"


class Op(IntEnum):
    """What a node computes from its operands a and b."""

    INPUT = 0
    CONSTANT = 1  # the rational `detail`, or PI
    ADD = 2
    SUBTRACT = 3
    NEGATE = 4
    SCALE = 5  # a times the rational `detail`
    MULTIPLY = 6
    POWER = 7  # a to the rational `detail`, which is negative or not whole
    FUNCTION = 8  # of a, by its name or `Pair` in `detail`; b is its derivative by a, and may come later on the tape


ELEMENTARY = (Op.POWER, Op.FUNCTION)  # the operations that are not polynomial


class Pair(NamedTuple):
    """A function of two arguments. The `second` one is at this place on the tape, and only its order 0 is read."""

    name: str
    second: int


class Node(NamedTuple):
    """One operation. `a` and `b` are the places of its operands on the tape, or 0 where it has none."""

    op: Op
    a: int = 0
    b: int = 0
    detail: Any = None

    @property
    def function(self) -> Any:
        """The name of a function, or the exponent of a power."""
        return self.detail.name if isinstance(self.detail, Pair) else self.detail

    @property
    def operands(self) -> tuple[int, ...]:
        """The places of the nodes from which this one's value is computed. They all come earlier."""
        if self.op in (Op.INPUT, Op.CONSTANT):
            return ()
        if self.op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY):
            return self.a, self.b
        return (self.a, self.detail.second) if isinstance(self.detail, Pair) else (self.a,)


@dataclass(frozen=True, eq=False)
class Tape:
    """Nodes in the order of evaluation. The first `inputs` of them are the inputs."""

    inputs: int
    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]


class ByColumns(Tape):
    """The equations x′ = f(x) and V′ = Df(x) V of a model that is too large to write them all out.

    `column` is the tape of x′ = f(x) and v′ = Df(x) v, which each column v of V obeys.
    """

    def __init__(self, column: Tape) -> None:
        self.column = column
        self.dimension = column.inputs // 2
        object.__setattr__(self, "inputs", self.dimension * (1 + self.dimension))

    def __repr__(self) -> str:
        return f"ByColumns({self.column!r})"

    @property
    def nodes(self) -> NoReturn:
        raise InputError("the model is too large for this, which needs all its variational equations written out")

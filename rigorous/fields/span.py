"""The constant of a tape that stands for a parameter known only to lie in an interval.

A ball field encloses every value of it, as it encloses π. Floating point takes its middle.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from rigorous.fields.exact import text
from rigorous.kernels.tape import Tape


@dataclass(frozen=True)
class Span:
    """One unknown number from `lo` to `hi`. Its name keeps it apart from another that has the same ends."""

    name: str
    lo: Fraction
    hi: Fraction

    @property
    def middle(self) -> Fraction:
        return (self.lo + self.hi) / 2

    @property
    def radius(self) -> Fraction:
        return (self.hi - self.lo) / 2

    def __str__(self) -> str:
        return f"{self.name} in [{text(self.lo)}, {text(self.hi)}]"


@lru_cache(maxsize=256)
def at_middles(tape: Tape) -> Tape:
    """The tape with each span replaced by its middle, for floating point that borrows the kernels of balls."""
    if not any(isinstance(node.detail, Span) for node in tape.nodes):
        return tape
    nodes = (node._replace(detail=node.detail.middle) if isinstance(node.detail, Span) else node for node in tape.nodes)
    return Tape(tape.inputs, tuple(nodes), tape.outputs)

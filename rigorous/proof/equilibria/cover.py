"""The proof that a box holds no zeros but the listed ones, outside some undecided boxes.

The box is cut in two again and again. Each cell that is left holds no zero, or its zeros lie in an isolating box, which
holds only one, or in an undecided box. docs/mathematics/zeros.md has the lemmas.
"""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array
from rigorous.fields.ball64 import BALL64, checked
from rigorous.fields.decimals import Interval
from rigorous.fields.exact import text
from rigorous.limits.zeros import MAX_CELLS, MAX_DEPTH, MAX_END, MAX_POINTS, MAX_UNDECIDED, most_cells
from rigorous.models import Model
from rigorous.printing import counted, shortened
from rigorous.proof.claims import require
from rigorous.proof.equilibria.equations import PointEquations
from rigorous.proof.equilibria.ranges import Range, joined

Box: TypeAlias = tuple[Interval, ...]

LEAF = "."  # a cell that is not cut
AXES = string.digits + string.ascii_letters  # a cell that is cut across the variable of this number

_SHOWN_BOXES = 6


def _double(value: Fraction, side: float) -> float:
    """The nearest double on one side, −∞ or +∞, of a number."""
    near = float(value)
    is_on_that_side = Fraction(near) <= value if side < 0 else Fraction(near) >= value
    return near if is_on_that_side else math.nextafter(near, side)


def _rounded(boxes: Sequence[Box], dimension: int, side: float) -> Range:
    lo = np.array([[_double(interval.lo, -side) for interval in box] for box in boxes])
    hi = np.array([[_double(interval.hi, side) for interval in box] for box in boxes])
    return Range(lo.reshape(-1, dimension), hi.reshape(-1, dimension))


def outer(boxes: Sequence[Box], dimension: int) -> Range:
    """Boxes of doubles that hold these."""
    return _rounded(boxes, dimension, math.inf)


def inner(boxes: Sequence[Box], dimension: int) -> Range:
    """Boxes of doubles that these hold."""
    return _rounded(boxes, dimension, -math.inf)


def halves(cells: Range, axes: np.ndarray) -> Range:
    """The lower and the upper half of each cell in turn."""
    rows = np.arange(len(cells))
    middles = cells.middle[rows, axes]
    lo, hi = np.repeat(cells.lo, 2, axis=0), np.repeat(cells.hi, 2, axis=0)
    hi[2 * rows, axes] = middles
    lo[2 * rows + 1, axes] = middles
    return Range(lo, hi)


def in_one_of(parts: Range, boxes: Range, equations: PointEquations | None = None) -> np.ndarray:
    """Whether each part lies in one of the boxes. With the equations, it may be moved by whole turns of the angles."""
    inside = np.zeros(len(parts), bool)
    for row in range(len(boxes)):
        inside |= parts.within(boxes[row]).all(-1)
        if equations is not None and equations.model.angles:
            count = equations.whole_turns(parts.middle - boxes[row].middle)
            moved = parts - Range(count, count) * Range.of(equations.turns(BALL64))
            inside |= moved.within(boxes[row]).all(-1)
    return inside


def lies_outside(equations: PointEquations, zeros: Array, box: Box) -> np.ndarray:
    """Whether each enclosure misses the box, modulo the angles."""
    center = zeros.field.array([(side.lo + side.hi) / 2 for side in box])
    return equations.apart(zeros - center, zeros.field.array([side.width / 2 for side in box]))


def repeats(equations: PointEquations, zeros: Array) -> np.ndarray:
    """Whether each enclosure may hold the zero of an earlier one, modulo the angles."""
    rough = zeros.to(BALL64)
    repeated = np.zeros(len(zeros), bool)
    for row in range(1, len(zeros)):
        near = ~equations.apart(rough[:row] - rough[row], BALL64.zeros())
        if near.any():
            repeated[row] = not equations.apart(zeros[:row][near] - zeros[row], zeros.field.zeros()).all()
    return repeated


def box_words(names: Sequence[str], box: Box) -> str:
    return ", ".join(f"{name} ∈ [{text(side.lo)}, {text(side.hi)}]" for name, side in zip(names, box, strict=True))


@dataclass(frozen=True, eq=False)
class Cover:
    """What shows that a list of zeros is complete in a box.

    Attributes
    ----------
    box
        The box that was searched.
    cuts
        A letter for each cell: first the box, then its halves, then theirs. It is `LEAF`, or one of `AXES`.
    outside
        Guesses of zeros that lie just outside the box, and so are not listed.
    isolating
        For each listed zero and then each of those, a box in which it is the only one, or None.
    undecided
        Boxes of which nothing is claimed.
    """

    box: Box
    cuts: str
    outside: tuple[Array, ...]
    isolating: tuple[Box | None, ...]
    undecided: tuple[Box, ...]

    def __post_init__(self) -> None:
        if len(self.cuts) > 2 * MAX_CELLS or len(self.isolating) > MAX_POINTS or len(self.undecided) > MAX_UNDECIDED:
            raise InputError(
                f"a subdivision has at most {MAX_CELLS} cells, {MAX_POINTS} zeros and {MAX_UNDECIDED} undecided boxes"
            )
        for box in (self.box, *self.undecided, *(box for box in self.isolating if box is not None)):
            if len(box) != len(self.box) or not all(-2 * MAX_END <= lo <= hi <= 2 * MAX_END for lo, hi in box):
                raise InputError("a box has a low and a high end for each variable, in the range of doubles")

    def require_fit(self, dimension: int, count: int) -> None:
        """Raise InputError unless this is about so many listed zeros, in so many variables."""
        if len(self.box) != dimension or any(guess.shape != (dimension,) for guess in self.outside):
            raise InputError(f"the box and the points near it must have {dimension} components")
        if len(self.isolating) != count + len(self.outside):
            raise InputError("each zero needs one entry among the isolating boxes")

    def leaves(self) -> Range:
        """Lemma 6: the cells that are not cut, whose union holds the box."""
        dimension = len(self.box)
        if not set(self.cuts) <= {LEAF, *AXES[:dimension]}:
            raise InputError("a cut of the subdivision names no variable")
        axes = np.array([AXES.find(letter) for letter in self.cuts], int)
        cells = outer([self.box], dimension)
        leaves = []
        for _ in range(MAX_DEPTH):
            level, axes = axes[: len(cells)], axes[len(cells) :]
            require(len(level) == len(cells), "the subdivision ends early, and so does not cover the box")
            leaves.append(cells[level < 0])
            cells = halves(cells[level >= 0], level[level >= 0])
            if not len(cells):
                require(not len(axes), "the subdivision has more letters than cells")
                return joined(leaves)
        raise InputError(f"a subdivision has at most {MAX_DEPTH} levels")

    @checked
    def check(self, equations: PointEquations, zeros: Array) -> None:
        """Prove the cover, given enclosures of the listed zeros and then of those outside. It raises NotProved."""
        n = equations.dimension
        cells = self.leaves()
        if len(cells) > (most := most_cells(equations.function.jacobian_tape)):
            raise InputError(f"a subdivision for these equations has at most {most} cells")
        listed = len(zeros) - len(self.outside)
        require(lies_outside(equations, zeros[listed:], self.box), "a zero that is not listed may lie in the box")
        require(~repeats(equations, zeros[:listed]), "two enclosures overlap, and may hold one zero")

        boxes = [box for box in self.isolating if box is not None]
        isolating = inner(boxes, n)
        has_box = np.array([box is not None for box in self.isolating], bool)
        require(Range.of(zeros[has_box]).within(isolating), "a zero is not shown to lie in its isolating box")
        if boxes:
            require(equations.contraction(outer(boxes, n)) < 1, "‖I − Y DF‖ < 1 fails on an isolating box")

        undecided = inner(self.undecided, n)

        def unsettled(parts: Range) -> Range:
            parts = parts[~parts.is_empty_box()]
            return parts[~(in_one_of(parts, isolating, equations) | in_one_of(parts, undecided))]

        parts = unsettled(equations.propagation.narrowed(unsettled(cells)))
        if len(parts):
            parts = unsettled(equations.linearized(parts).zeros)
        require(not len(parts), "a cell of the subdivision may hold a zero that is not listed")

    def summary(self, model: Model) -> list[str]:
        """What a finder's result prints."""
        if not self.undecided:
            return ["The search leaves no part of the box undecided."]
        return shortened([f"Undecided: {box_words(model.variables, box)}" for box in self.undecided], _SHOWN_BOXES)

    def sentences(self, model: Model, noun: str, claimed: Sequence[Box]) -> list[str]:
        """What is proved of the box. `noun` names one zero, and `claimed` are the intervals of the listed ones."""
        modulo = ", modulo the angles," if model.angles else ""
        other = "other " if claimed else ""
        lines = [f"The box {box_words(model.variables, self.box)} holds{modulo} no {other}{noun}"]
        if self.undecided:
            lines[0] += f", except perhaps in {counted(len(self.undecided), 'undecided box', 'undecided boxes')}:"
            lines += shortened([f"  {box_words(model.variables, box)}" for box in self.undecided], _SHOWN_BOXES)
        else:
            lines[0] += ": the list is complete." if claimed else "."
        if any(equation.singular for equation in model.equations):
            lines.append(f"A point at which a formula is undefined counts as no {noun}.")

        straddling = [row for row, state in enumerate(claimed, 1) if not _holds(self.box, state)]
        if straddling:
            lines.append(f"Not shown to lie in the box, as the intervals reach beyond it: {_numbers(straddling)}.")
        bare = [row for row, box in enumerate(self.isolating[: len(claimed)], 1) if box is None]
        if len(bare) < len(claimed):
            exceptions = f", but for {_numbers(bare)}," if bare else ""
            lines.append(f"Each{exceptions} is the only one in its box among the certificate's `isolating`.")
        return lines


def _holds(box: Box, part: Box) -> bool:
    return all(inside.lo in side and inside.hi in side for side, inside in zip(box, part, strict=True))


def _numbers(rows: Sequence[int]) -> str:
    return f"no. {', '.join(shortened([str(row) for row in rows], _SHOWN_BOXES))}"

"""The search for all zeros in a box, by branch and bound. It leaves a `Cover`, which the proof checks."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.equilibria.boxes import merged
from rigorous.equilibria.isolation import Collection, Zero, polished
from rigorous.errors import warn, whole_number
from rigorous.fields import Array, Field, arb_field
from rigorous.fields.ball64 import BALL64, checked
from rigorous.fields.decimals import Interval
from rigorous.limits.zeros import MAX_DEPTH, MAX_POINTS, most_cells, usual_cells
from rigorous.printing import counted
from rigorous.progress import report
from rigorous.proof.equilibria.cover import AXES, LEAF, Box, Cover, halves, in_one_of, inner, lies_outside, outer
from rigorous.proof.equilibria.equations import Linearized, PointEquations
from rigorous.proof.equilibria.equilibrium import SPARE_BITS
from rigorous.proof.equilibria.ranges import Range, joined

_LEAST_BATCH = 64  # fewer cells take as long, so they are cut several times between two tests
_LEAST_SIDE = 2.0**-50  # of |x|: a shorter side is a few rounding errors
_LEAST_SIDE_AT_ZERO = 2.0**-60  # of the box's side, or of 1 if that is less
_LONG_SIDE = 0.5  # the weight of a side's length, beside its effect on F, in the choice of a cut
_CELL_ITERATIONS = 8  # of Newton's method from a cell. If it needs more, a smaller cell will do

# Newton's method from random seeds looks for zeros in what is left undecided.
_SEEDS = 2000
_FEW_SEEDS = 8  # in each box, if they are all as small as rounding errors allow
_DISTINCT = 1e-10  # of the box: points that agree to this are one
_SEED_ITERATIONS = 100  # it only creeps towards a degenerate point
_ROUND = 1024  # a point whose coordinates are nearly multiples of 1/_ROUND is tried as exact
_NEARLY_ROUND = 1e-7


class Search(NamedTuple):
    """Guesses of the zeros in a box, in the order of their coordinates, and what shows that there are no others."""

    guesses: tuple[Array, ...]
    cover: Cover


class _Tree:
    """The cuts of a box. Cells are numbered as they are made, and the box is number 0."""

    def __init__(self) -> None:
        self.size = 1
        self._cuts: dict[int, tuple[int, int]] = {}  # by a cell's number: the axis, and the number of its lower half

    def cut(self, numbers: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """Record the cuts of these cells, and give the numbers of their halves."""
        new = np.arange(self.size, self.size + 2 * len(numbers))
        self._cuts.update(zip(numbers.tolist(), zip(axes.tolist(), new[::2].tolist(), strict=True), strict=True))
        self.size += len(new)
        return new

    def letters(self, box: Range, is_given_up: Callable[[Range], np.ndarray]) -> str:
        """The cuts as a `Cover` holds them, without those inside the cells that are given up."""
        letters = []
        cells, numbers = box, [0]
        while numbers:
            is_cut = np.array([number in self._cuts for number in numbers]) & ~is_given_up(cells)
            cuts = [self._cuts[number] if cut else None for number, cut in zip(numbers, is_cut, strict=True)]
            letters += [LEAF if cut is None else AXES[cut[0]] for cut in cuts]
            cells = halves(cells[is_cut], np.array([axis for axis, _ in filter(None, cuts)], int))
            numbers = [lower + half for _, lower in filter(None, cuts) for half in (0, 1)]
        return "".join(letters)


class _Cells(NamedTuple):
    """Cells of the tree, the part of each that may hold zeros, and how much a cut across each axis would help."""

    numbers: np.ndarray
    boxes: Range
    parts: Range
    merits: np.ndarray

    def where(self, chosen: np.ndarray) -> "_Cells":
        return _Cells(self.numbers[chosen], self.boxes[chosen], self.parts[chosen], self.merits[chosen])


def _shares(values: np.ndarray) -> np.ndarray:
    """Each value in parts of the sum along the last axis, or 0 if that is not finite or not positive."""
    return np.nan_to_num(values / values.sum(-1, keepdims=True), posinf=0)


def _merits(parts: Range, linear: Linearized, sides: np.ndarray) -> np.ndarray:
    """How much a cut across each axis would help. It is 0 if the side, or its effect on F, is only rounding errors."""
    effects = linear.derivative.magnitude().estimate() * parts.width[:, None, :]
    noise = BALL64.radius(linear.residual).estimate()[..., None]
    least = np.maximum(_LEAST_SIDE * abs(parts.middle), _LEAST_SIDE_AT_ZERO * np.minimum(sides, 1))
    helps = (parts.width > least) & ~(effects < noise).all(-2)
    merits = _shares(effects * helps[:, None, :]).mean(-2) + _LONG_SIDE * _shares(parts.width / sides * helps)
    merits[:, len(AXES) :] = 0
    return np.asarray(merits)


def _tested(cells: _Cells, found: Collection) -> _Cells:
    """The cells that may hold a zero which is not yet isolated. New zeros are added to the collection."""

    def unsettled(parts: Range) -> np.ndarray:
        is_open = ~parts.is_empty_box()
        is_open[is_open] = ~found.holds(parts[is_open])
        return is_open

    parts = found.equations.propagation.narrowed(cells.boxes)
    cells = cells._replace(parts=parts).where(unsettled(parts))
    if not len(cells.numbers):
        return cells
    linear = found.equations.linearized(cells.parts)
    merits = _merits(linear.zeros, linear, found.sides)
    cells = cells._replace(parts=linear.zeros, merits=merits).where(unsettled(linear.zeros))

    points = found.converged(cells.parts.middle, _CELL_ITERATIONS)
    reach = cells.parts.width + _NEARLY_ROUND * np.maximum(abs(points), np.minimum(found.sides, 1))
    found.add_regular(points[(abs(points - cells.parts.middle) <= reach).all(-1)])
    return cells.where(unsettled(cells.parts))


def _cut(cells: _Cells, tree: _Tree, most: int) -> _Cells:
    """The halves of the cells. While these are few, those that meet the cell's part are cut again."""
    chosen: np.ndarray = np.ones(len(cells.numbers), bool)
    while True:
        whole, parents = cells.where(~chosen), cells.where(chosen)
        axes = parents.merits.argmax(-1)
        boxes = halves(parents.boxes, axes)
        twice = np.repeat(np.arange(len(axes)), 2)
        merits = parents.merits[twice]
        merits[np.arange(len(twice)), axes[twice]] /= 2
        cells = _Cells(
            np.concatenate([whole.numbers, tree.cut(parents.numbers, axes)]),
            joined([whole.boxes, boxes]),
            joined([whole.parts, parents.parts[twice] & boxes]),
            np.concatenate([whole.merits, merits]),
        )
        chosen = ~cells.parts.is_empty_box()
        if len(chosen) + chosen.sum() > min(_LEAST_BATCH, most):
            return cells


class _Left(NamedTuple):
    """The parts that a subdivision leaves undecided, and words for why it stopped early, if it did."""

    parts: Range
    stop: str | None


def _subdivide(found: Collection, tree: _Tree, chosen_budget: int | None) -> _Left:
    box = found.box[None]
    cells = _Cells(np.zeros(1, int), box, box, np.zeros(box.lo.shape))
    undecided = []
    tested = 0
    for _ in range(MAX_DEPTH // _LEAST_BATCH):
        tested += len(cells.numbers)
        cells = _tested(cells, found)
        can_be_cut = cells.merits.max(-1) > 0
        undecided.append(cells.parts[~can_be_cut])
        cells = cells.where(can_be_cut)
        if not len(cells.numbers):
            return _Left(joined(undecided), None)
        budget = chosen_budget or usual_cells(found.equations.function.jacobian_tape, len(found.zeros))
        if found.is_full or tested + 2 * len(cells.numbers) > budget:
            break
        report(f"{counted(len(found.zeros), 'zero')} after {counted(tested, 'cell')}")
        cells = _cut(cells, tree, budget - tested)
    if found.is_full:
        stop = f"It stopped at the limit of {MAX_POINTS} points: take a smaller box"
    else:
        stop = f"It stopped at its budget of {counted(budget, 'cell')}: raise `budget`, or take a smaller box"
    return _Left(joined([*undecided, cells.parts]), stop)


def _look_into(undecided: Range, count: int, found: Collection) -> None:
    """Add what Newton's method finds from seeds in the undecided boxes. The seeds are the same in every run."""
    homes = undecided[np.arange(count) % len(undecided)]
    seeds = np.random.default_rng(0).uniform(homes.lo, homes.hi)
    points = found.converged(seeds, _SEED_ITERATIONS, reach=undecided.width.max() / 4 or 1.0)
    margin = _NEARLY_ROUND * np.maximum(abs(points), found.sides)
    points = points[(abs(points - np.clip(points, found.box.lo, found.box.hi)) <= margin).all(-1)]
    _, distinct = np.unique(np.round(points / (_DISTINCT * found.sides)), axis=0, return_index=True)
    found.add_regular(points[distinct])

    points = found.in_first_turn(np.concatenate([points, undecided.middle]))
    round_points = np.round(points * _ROUND) / _ROUND + 0.0  # adding 0 turns −0 into 0
    is_near = (abs(points - round_points) < _NEARLY_ROUND).all(-1)
    is_near[-len(undecided) :] = in_one_of(Range(round_points, round_points)[-len(undecided) :], undecided)
    found.add_exact(np.unique(round_points[is_near], axis=0))


def _exact_box(box: Range | None) -> Box | None:
    if box is None:
        return None
    return tuple(Interval(Fraction(lo), Fraction(hi)) for lo, hi in zip(box.lo[0], box.hi[0], strict=True))


def _order(zero: Zero) -> tuple[list[float], list[float]]:
    """Coordinates that agree but for rounding errors leave the order to the next ones."""
    point = zero.guess.estimate()
    return np.round(point, 7).tolist(), point.tolist()


@checked
def _explored(equations: PointEquations, box: Box, budget: int | None) -> tuple[Collection, Cover, str | None]:
    """The zeros that are found, a cover that as yet names none of them, and words for an early stop."""
    n = equations.dimension
    found = Collection(equations, outer([box], n)[0])
    tree = _Tree()
    left = _subdivide(found, tree, budget)
    if len(left.parts) and not found.is_full:
        rest = outer(merged(left.parts, found.box), n)
        _look_into(rest, _SEEDS if left.stop else _FEW_SEEDS * len(rest), found)
    undecided = merged(left.parts[~found.holds(left.parts)], found.box)

    def is_given_up(cells: Range) -> np.ndarray:
        """Along a curve of zeros, most cuts only help cells whose zeros end in an undecided box all the same."""
        return in_one_of(equations.propagation.narrowed(cells) if left.stop else cells, inner(undecided, n))

    cuts = tree.letters(found.box[None], is_given_up)
    return found, Cover(box=box, cuts=cuts, outside=(), isolating=(), undecided=undecided), left.stop


def search(
    equations: PointEquations, box: Box, budget: int | None, is_wanted: Callable[[Array], bool] = lambda _: True
) -> Search:
    """All the zeros in a box, with a warning if a part of it stays undecided.

    At most `budget` cells are tested. A zero that cannot be isolated is listed only if it is wanted.
    """
    if budget is not None:
        budget = whole_number("the budget", budget, 1, most_cells(equations.function.jacobian_tape))
    found, cover, stop = _explored(equations, box, budget)
    if cover.undecided:
        why = stop or "There may be a pole, a multiple zero, or a cluster that doubles cannot resolve"
        boxes = counted(len(cover.undecided), "box", "boxes")
        warn(f"the list may be incomplete: the search leaves {boxes} undecided. {why}")

    is_outside = lies_outside(equations, found.enclosures, box)
    inside = [zero for zero, out in zip(found.zeros, is_outside, strict=True) if not out]
    listed = sorted((zero for zero in inside if zero.isolating is not None or is_wanted(zero.guess)), key=_order)
    outside = [zero for zero, out in zip(found.zeros, is_outside, strict=True) if out and zero.isolating is not None]
    isolating = tuple(_exact_box(zero.isolating) for zero in listed + outside)
    cover = replace(cover, outside=tuple(zero.guess for zero in outside), isolating=isolating)
    return Search(tuple(zero.guess for zero in listed), cover)


def at_precision(equations: PointEquations, found: Search, field: Field) -> Search:
    """With the guesses refined for a result or a proof in this field."""
    working = arb_field(field.bits + SPARE_BITS)
    outside = tuple(polished(equations, guess, working) for guess in found.cover.outside)
    guesses = tuple(polished(equations, guess, working) for guess in found.guesses)
    return Search(guesses, replace(found.cover, outside=outside))

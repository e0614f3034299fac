"""Turning approximate zeros into distinct, refined ones, each with a box in which it is the only one."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, Field, arb_field, concatenate, stack
from rigorous.fields.ball64 import BALL64
from rigorous.limits.zeros import MAX_POINTS
from rigorous.proof.equilibria.cover import in_one_of
from rigorous.proof.equilibria.equations import PointEquations
from rigorous.proof.equilibria.equilibrium import SPARE_BITS, displacement, is_exact
from rigorous.proof.equilibria.ranges import Range, joined
from rigorous.solve.batch import Roots, newton_batch
from rigorous.solve.newton import newton

WORKING = arb_field(FLOAT64.bits + SPARE_BITS)

# Newton's method in doubles. Steps are in parts of |x|, or near 0 of the box.
_CONVERGED = 1e-13
_NEARLY_CONVERGED = 1e-6  # rounding errors may keep the steps at a badly conditioned zero this long
_MOST_FAILURES = 8  # of refinement within that distance: each double near a multiple zero looks like another zero

# An isolating box starts a few rounding errors wide, and grows while ‖I − Y DF‖ allows.
_LEAST_RADIUS = 2.0**-50  # in parts of the scale
_SMALL_SCALE = 2.0**-30  # of the box: the scale of a second try at the origin
_MOST_GROWTH = 2.0**16  # in one step
_GROWTH_STEPS = 7
_AIMED_NORM = 0.4
_LARGEST_NORM = 0.8  # the proof needs 1, and another machine rounds differently

_ON_THE_FACE = 1e-12  # in turns: an angle so far below the box is not moved up by a turn


class Zero(NamedTuple):
    """A guess that is good to the precision of `WORKING`, and a box that holds no other zero, if one is known."""

    guess: Array
    isolating: Range | None


def polished(equations: PointEquations, guess: Array, field: Field) -> Array:
    """The zero near a guess, to the precision of a ball field, as floating-point numbers."""
    if guess.field.bits >= field.bits:
        return guess
    lift = equations.lift_at(guess)
    doubles = FLOAT64.from_doubles(guess.estimate())
    if (guess - doubles.to(guess.field)).is_zero().all() and is_exact(lift, doubles.as_exact(field)):
        return guess.to(field.plain)
    system = partial(displacement, lift) if lift.is_map else equations.system
    state = newton(system, guess.to(field.plain)).copy()
    if guess.field is not FLOAT64:  # then its zero coordinates were chosen with care, and may be kept
        noise = state.largest() * field.plain.array(2) ** (SPARE_BITS // 2 - field.bits)
        state[guess.is_zero() & (noise - abs(state)).is_positive()] = 0
    return state


def _snapped(guesses: Array, enclosures: Array) -> Array:
    """With each coordinate replaced by 0 or by a double, if its enclosure allows that. Such a one may be exact."""
    doubles = FLOAT64.from_doubles(guesses.estimate())
    snapped = guesses.copy()
    is_double = ~(enclosures - doubles.as_exact(enclosures.field)).is_nonzero()
    snapped[is_double] = doubles.to(guesses.field)[is_double]
    snapped[~enclosures.is_nonzero()] = 0
    return snapped


class Collection:
    """The distinct zeros that a search of a box has found so far. Some may lie outside it."""

    def __init__(self, equations: PointEquations, box: Range) -> None:
        self.equations = equations
        self.box = box
        self.sides = np.where(box.width > 0, box.width, 1.0)
        self.zeros: list[Zero] = []
        self.isolating = Range(np.zeros((0, equations.dimension)), np.zeros((0, equations.dimension)))
        self.enclosures = WORKING.zeros(0, equations.dimension)
        self._rough = BALL64.zeros(0, equations.dimension)  # the same, for a quick first comparison
        self._failures: list[np.ndarray] = []  # the points that led to no regular zero

    @property
    def is_full(self) -> bool:
        return len(self.zeros) >= MAX_POINTS

    def holds(self, parts: Range) -> np.ndarray:
        """Whether each part lies in an isolating box."""
        return in_one_of(parts, self.isolating, self.equations)

    def converged(self, seeds: np.ndarray, iterations: int, reach: float = np.inf) -> np.ndarray:
        """Where Newton's method takes each seed, or NaN."""

        def system(points: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            residuals, jacobians = self.equations.system(FLOAT64.from_doubles(points), True)
            return np.asarray(residuals), np.asarray(jacobians)

        def run(points: np.ndarray, steps: int, tolerance: float) -> Roots:
            least = tolerance * min(self.sides.min(), 1.0)
            return newton_batch(
                system, points, iterations=steps, step_tolerance=least, relative_tolerance=tolerance, reach=reach
            )

        roots = run(run(seeds, iterations, _CONVERGED).points, 1, _NEARLY_CONVERGED)
        return np.where(roots.converged[:, None], roots.points, np.nan)

    def in_first_turn(self, points: np.ndarray) -> np.ndarray:
        """With each angle moved to the first turn above the low end of the box."""
        turns = abs(self.equations.turns(FLOAT64).estimate())
        count = np.floor((points - self.box.lo) / np.where(turns == 0, np.inf, turns) + _ON_THE_FACE)
        return np.asarray(points - np.where(turns == 0, 0, count * turns))

    def add_regular(self, points: np.ndarray) -> None:
        """Add the zeros near these points that are new, and at which DF is shown to be invertible."""
        points = self.in_first_turn(points)
        points = np.unique(points[~self.holds(Range(points, points))], axis=0)
        guesses = self._refined(self._one_for_each_box(points)[: MAX_POINTS - len(self.zeros)])
        if not guesses:
            return
        enclosures = self.equations.enclosed(stack(guesses).as_exact(WORKING))
        exists = enclosures.is_finite().all(-1)
        self._failures += list(stack(guesses).estimate()[~exists])
        enclosures = enclosures[exists]
        snapped = _snapped(stack(guesses)[exists], enclosures)
        boxes = self._isolating_boxes(snapped.estimate())
        is_isolated = np.asarray(Range.of(enclosures).within(boxes).all(-1))
        for row, guess in enumerate(snapped):
            self._add(Zero(guess, boxes[row : row + 1] if is_isolated[row] else None), enclosures[row])

    def _refined(self, points: list[np.ndarray]) -> list[Array]:
        """The zeros that Newton's method reaches from these points, except where it has failed too often."""
        guesses = []
        for point in points:
            reach = _NEARLY_CONVERGED * np.maximum(abs(point), np.minimum(self.sides, 1))
            if sum((abs(point - failure) <= reach).all() for failure in self._failures) >= _MOST_FAILURES:
                continue
            try:
                guesses.append(polished(self.equations, FLOAT64.from_doubles(point), WORKING))
            except NoConvergence:
                self._failures.append(point)
        return guesses

    def add_exact(self, points: np.ndarray) -> None:
        """Add those of these points that are exactly zeros, and new. DF may be singular there."""
        for point in points:
            guess = WORKING.plain.from_doubles(point)
            if is_exact(self.equations.lift_at(guess), guess.as_exact(WORKING)):
                self._add(Zero(guess, None), guess.as_exact(WORKING))

    def _add(self, zero: Zero, enclosure: Array) -> None:
        offsets = self._rough - enclosure.to(BALL64)
        near = ~self.equations.apart(offsets, BALL64.zeros())
        if self.is_full or not self.equations.apart(self.enclosures[near] - enclosure, WORKING.zeros()).all():
            return
        self.zeros.append(zero)
        self.enclosures = concatenate([self.enclosures, enclosure[None]])
        self._rough = concatenate([self._rough, enclosure.to(BALL64)[None]])
        if zero.isolating is not None:
            self.isolating = joined([self.isolating, zero.isolating])

    def _one_for_each_box(self, points: np.ndarray) -> list[np.ndarray]:
        """The points that have an isolating box which may hold a zero, but none in an earlier one's box."""
        boxes = self._isolating_boxes(points)
        waiting = ~boxes.is_empty_box()
        if waiting.any():  # Newton's steps are also short beside a pole
            waiting[waiting] = ~self.equations.linearized(boxes[waiting]).zeros.is_empty_box()
        chosen = []
        while waiting.any():
            row = int(waiting.argmax())
            chosen.append(points[row])
            waiting &= ~Range(points, points).within(boxes[row]).all(-1)
        return chosen

    def _isolating_boxes(self, points: np.ndarray) -> Range:
        """A box around each point that holds at most one zero, or an empty one."""
        boxes = self._grown(points, np.maximum(abs(points), np.minimum(self.sides, 1)))
        failed = boxes.is_empty_box()
        cubes = abs(points[failed]).max(-1, keepdims=True) + np.full(points.shape[1], _SMALL_SCALE * self.sides.min())
        boxes[failed] = self._grown(points[failed], cubes)
        return boxes

    def _grown(self, points: np.ndarray, scales: np.ndarray) -> Range:
        """Boxes with sides in the proportions of the scales, nearly as large as the test allows."""
        boxes = Range(np.full(points.shape, np.inf), np.full(points.shape, -np.inf))
        rows = np.arange(len(points))
        proved = np.zeros(len(points))  # the radius so far, in parts of the scale
        trial = np.full(len(points), _LEAST_RADIUS)
        for _ in range(_GROWTH_STEPS):
            if not len(rows):
                break
            radii = trial[:, None] * scales[rows]
            tried = Range(points[rows] - radii, points[rows] + radii)
            norms = self.equations.contraction(tried)
            passes = norms < _LARGEST_NORM
            boxes[rows[passes]] = tried[passes]
            proved = np.where(passes, trial, proved)
            larger = np.minimum(trial * np.minimum(_AIMED_NORM / norms, _MOST_GROWTH), 1.0)
            trial = np.where(passes, larger, np.sqrt(trial * proved))
            active = trial > 2 * proved
            rows, proved, trial = rows[active], proved[active], trial[active]
        return boxes

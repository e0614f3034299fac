"""From a branch to the data of its proof: its arcs, their splines, and the places of their ends and bifurcations."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np

from rigorous.branches.chart import Chart, units
from rigorous.branches.covering import cover
from rigorous.branches.refinement import exact_point
from rigorous.branches.result import Branch, BranchBifurcation
from rigorous.branches.starts import halved
from rigorous.errors import InputError, NoConvergence, NotProved, warn
from rigorous.fields import BALL64, FLOAT64, Array, Field, exact
from rigorous.fields.exact import rounded
from rigorous.flow.trajectory import taylor_steps
from rigorous.flow.validated import PACE
from rigorous.proof.bifurcations.point import PointCandidate
from rigorous.proof.branches.branch import BranchArc, BranchCandidate, BranchEnd, Mark, end_equations
from rigorous.proof.branches.curve import Place, Spline, alignment, position, resampled
from rigorous.proof.branches.equations import Problem
from rigorous.proof.branches.pieces import CurveEquations
from rigorous.proof.branches.subspace import vanishing_unknowns
from rigorous.solve.newton import newton

_STEPS_IN_SEGMENT = 2  # on average
_MOST_UNKNOWNS = 120  # with more, the dense linear algebra costs more than shorter segments gain
_SAMPLES = 8  # members at which the steps are counted
_SINGULAR = 1e-6  # a branch point is one within its subspace too if DF's least singular value there is below this
_TOO_NEAR = 1e-5  # in a chart: an arc does not end at a member this near to a branch point
_NEAREST_PIECES = 6  # that are tried for the place of a solution
_OUTWARD = 2.0**-40  # of the first step: a start that is not rational is rounded away from the branch by about this


@dataclass(frozen=True, eq=False, repr=False)
class CoveredBranch(BranchCandidate):
    """The data of a branch's proof, which can be refined for more bits."""

    def prepared(self, field: Field) -> CoveredBranch:
        def refined(end: BranchEnd) -> BranchEnd:
            guess = end.unknowns.to(field.plain)
            return replace(end, unknowns=newton(end_equations(self.system, guess, end.value), guess))

        arcs = []
        for arc in self.arcs:
            marks = tuple(replace(mark, point=_prepared(mark.point, field)) for mark in arc.marks)
            arcs.append(BranchArc(arc.spline, refined(arc.first), refined(arc.last), marks))
        return replace(self, arcs=tuple(arcs))


def _prepared(point: PointCandidate, field: Field) -> PointCandidate:
    finer = point.prepared(field)
    assert isinstance(finer, PointCandidate)
    return finer


def certified(branch: Branch) -> CoveredBranch:
    """What there is to prove of a branch. A bifurcation that cannot be proved is left out, with a warning."""
    try:
        return _Certifier(branch).candidate()
    except NoConvergence as error:
        raise NotProved(str(error)) from None


def certified_point(bifurcation: BranchBifurcation) -> PointCandidate:
    """What there is to prove of one bifurcation, without its branch."""
    try:
        return exact_point(bifurcation, FLOAT64)
    except NoConvergence as error:
        raise NotProved(str(error)) from None


def _with_short_segments(branch: Branch) -> tuple[Problem, np.ndarray]:
    """The members in doubles, with one or two validated steps in a segment. A wide set spreads least that way."""
    problem = branch.problem
    points = branch.unknowns.estimate()
    while problem.has_period and 2 * problem.equations.size <= _MOST_UNKNOWNS:
        equations = problem.equations
        sample = points[:: 1 + len(points) // _SAMPLES]
        starts = equations.points(Array(FLOAT64, sample)).reshape(-1, equations.system.dimension)
        times = Array(FLOAT64, np.repeat(sample[:, equations.period], problem.segments) / problem.segments)
        if len(taylor_steps(equations.system, starts, times, PACE).orbit) <= _STEPS_IN_SEGMENT * len(starts):
            break
        problem, points = halved(problem, points)
    return problem, points


class _Certifier:
    def __init__(self, branch: Branch) -> None:
        self.branch = branch
        self.problem, self.points = _with_short_segments(branch)
        self.equations = self.problem.equations
        self.unit = units(self.equations, self.points, float(np.ptp(self.points[:, -1])) or 1.0)
        crossings = [point for point in branch.bifurcations if point.kind == "branch"]
        self.cuts = [point for point in crossings if not self._is_regular_in_subspace(point)]
        self.confined = len(self.cuts) < len(crossings)
        vanishing = vanishing_unknowns(self.equations, self.points) if self.confined else np.array([], int)
        self.system = CurveEquations(self.equations, vanishing)

    def candidate(self) -> CoveredBranch:
        joints = [0, *(cut.index for cut in self.cuts), len(self.points)]
        parts = (self._away_from_cuts(range(first, last)) for first, last in pairwise(joints))
        arcs = tuple(self._arc(members) for members in parts if len(members) > 2)
        if not arcs:
            raise NotProved("the branch has too few members away from its branch points for a curve to be proved")
        for cut in self.cuts:
            warn(f"the theorem leaves a gap around the {cut.in_words}, where two curves cross and no test can succeed")
        return CoveredBranch(self.branch.model, self.problem, self.confined, arcs)

    def _unknowns(self, solution: Array) -> Array:
        """A solution of the branch, in doubles and with the nodes of the proof."""
        return resampled(solution.to(FLOAT64), self.branch.problem.equations, self.equations)

    def _is_regular_in_subspace(self, crossing: BranchBifurcation) -> bool:
        """Whether the whole branch lies in an invariant subspace, and the other branch leaves that."""
        point = self._unknowns(crossing.unknowns).estimate()
        vanishing = vanishing_unknowns(self.equations, self.points)
        if not len(vanishing) or len(vanishing) != len(vanishing_unknowns(self.equations, point[None])):
            return False
        return Chart(self.equations, point, self.unit).least_singular_value > _SINGULAR

    def _away_from_cuts(self, members: range) -> list[int]:
        cuts = np.reshape([self._unknowns(cut.unknowns).estimate() for cut in self.cuts], (-1, self.equations.size))
        distances = np.linalg.norm((self.points[:, None] - cuts) / self.unit, axis=-1).min(-1, initial=np.inf)
        return [index for index in members if distances[index] > _TOO_NEAR]

    def _arc(self, members: list[int]) -> BranchArc:
        branch = self.branch
        points = self.points[members]
        spline = cover(self.system, points, self.unit)
        start = None
        if members[0] == 0 and branch.origin is None:
            first_value, second_value = map(exact, points[:2, -1].tolist())
            start = (
                first_value + (first_value - second_value) * exact(_OUTWARD) if branch.start is None else branch.start
            )
        first = self._end(spline, points[0], points[1], start, at_start=True)
        goal = branch.end if members[-1] == len(self.points) - 1 else None
        last = self._end(spline, points[-1], points[-2], goal, at_start=False)

        marks = []
        for bifurcation in branch.bifurcations:
            if members[0] < bifurcation.index <= members[-1] and (mark := self._mark(spline, bifurcation)):
                if _order(first.place) < _order(mark.place) < _order(last.place):
                    marks.append(mark)
                else:
                    warn(f"the theorem leaves out the {bifurcation.in_words}, which lies at an end of the curve")
        return BranchArc(spline, first, last, tuple(marks))

    def _end(
        self, spline: Spline, outer: np.ndarray, inner: np.ndarray, value: Fraction | None, at_start: bool
    ) -> BranchEnd:
        """The solution at this value of the parameter, or else at a short decimal in the arc's outermost step."""
        guess = outer
        if value is None:
            value = _short_decimal(outer[-1], inner[-1])
            guess = outer + (inner - outer) * (float(value) - outer[-1]) / (inner[-1] - outer[-1])
        anchor = Array(FLOAT64, guess)
        unknowns = newton(end_equations(self.system, anchor, value), anchor)
        unknowns[self.system.vanishing] = 0
        half = len(spline.radii) // 2  # the two ends of a closed curve are the same solution
        pieces = range(half + 1) if at_start else range(half, len(spline.radii))
        return BranchEnd(value, unknowns, self._place(spline, unknowns, pieces))

    def _mark(self, spline: Spline, bifurcation: BranchBifurcation) -> Mark | None:
        try:
            point = exact_point(bifurcation, FLOAT64)
            point.check(BALL64)
            return Mark(point, self._place(spline, self._unknowns(point.unknowns), range(len(spline.radii))))
        except (InputError, NoConvergence, NotProved) as error:
            warn(f"the theorem leaves out the {bifurcation.in_words}: {error}")
            return None

    def _place(self, spline: Spline, solution: Array, among: range) -> Place:
        """Where a solution lies on one of these pieces."""
        pieces = spline.pieces
        lengths = np.linalg.norm((pieces.ends - pieces.starts) / self.unit, axis=-1)
        offsets = np.array([pieces.starts, pieces.ends]) - solution.estimate()
        distances = np.linalg.norm(offsets / self.unit, axis=-1).sum(0)
        nearest = sorted(among, key=lambda index: distances[index] - lengths[index])
        for index in nearest[:_NEAREST_PIECES]:
            system = partial(alignment, self.equations, pieces.part(slice(index, index + 1)), solution)
            try:
                place = Place(index, newton(system, FLOAT64.array([0.5, 0][: self.system.normal_count])))
                position(self.equations, spline, place, solution.as_exact(BALL64), "the solution")
            except (NoConvergence, NotProved):
                continue
            return place
        raise NoConvergence(f"the solution at {float(solution[-1]):.9g} is not found on the curve")


def _order(place: Place) -> float:
    return place.piece + float(place.estimate[0])


def _short_decimal(outer: float, inner: float) -> Fraction:
    """A number with few digits between two, in the half that is nearer to `outer`."""
    if outer == inner:
        raise NoConvergence("the parameter does not change at an end of the branch, so that end has no name")
    place = math.floor(math.log10(abs(inner - outer) / 4))
    return rounded(exact(float(outer + (inner - outer) / 4)), place, "nearest")

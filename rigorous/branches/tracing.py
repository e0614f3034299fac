"""Following a branch in doubles, until its parameter reaches a target or it cannot go on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rigorous.branches.chart import Chart, units
from rigorous.branches.events import Sample, scan
from rigorous.errors import NoConvergence
from rigorous.flow.angles import modulo_angles
from rigorous.progress import report
from rigorous.proof.branches.equations import BranchEquations
from rigorous.solve.continuation import Member, follow, locate

# Lengths are in a chart, where the parameter's unit is the way that it has to go.
FIRST_STEP = 0.01
LONGEST_STEP = 0.08
MOST_STEPS = 1000
_STEPS_IN_CHART = 4  # then the units and the phase condition are renewed
_MOST_TRIES = 40  # of those steps
_DETOUR = 10  # a branch that has gone this many times its way in the wrong direction is taken to be lost
_UNBOUNDED = 1e8  # the growth of a state or a period at which it is taken to be unbounded
_LONG_PERIOD = 2  # a period that has grown by this factor, while
_STANDSTILL = 1e-7  # the parameter has this part of the tangent, is taken to grow without bound
_MOST_SHRINKING = 0.5  # of an orbit's amplitude in one step, so that it cannot step through an equilibrium
_VANISHED = 1e-2  # of the largest amplitude so far: so small an orbit is about to end at an equilibrium
_SAME = 1e-6  # two solutions this close in a chart are the same
_SAME_LOOP = 0.05  # or, for orbits of the same period, this close in their mean states, which depend on the phase


@dataclass
class Trace:
    """The samples of a branch, with the bifurcations among them, and how it ended.

    `target` is the index of the target that the last sample lies at. If that is None, `ending` says why.
    """

    samples: list[Sample] = field(default_factory=list)
    target: int | None = None
    ending: str = ""
    vanishes: bool = False


def deviations(equations: BranchEquations, point: np.ndarray) -> np.ndarray:
    """The nodes less their mean."""
    nodes = point[equations.nodes]
    return np.asarray(nodes - nodes.mean(0))


def amplitude(equations: BranchEquations, point: np.ndarray) -> float:
    return float(np.linalg.norm(deviations(equations, point)))


def trace(first: Sample, targets: list[float], length: float = FIRST_STEP) -> Trace:
    """The branch from `first`, along its tangent, until the parameter first has one of these values."""
    return _Tracer(first, targets).run(length)


def _as_period_doubling(sample: Sample) -> Sample:
    """A solution that goes round twice, as one of the branch of half the period."""
    doubled = sample.chart.equations
    problem = doubled.problem
    equations = replace(
        problem,
        segments=problem.segments // 2,
        windings=tuple(turns // 2 for turns in problem.windings),
        forcing_periods=max(1, problem.forcing_periods // 2),
    ).equations
    point = np.delete(sample.point, doubled.nodes[len(equations.nodes) :])
    if equations.period is not None:
        point[equations.period] /= 2
    chart = Chart(equations, point, units(equations, point, sample.chart.unit[-1]))
    return Sample.at(chart, chart.origin(chart.unit), "period-doubling")


class _Tracer:
    def __init__(self, first: Sample, targets: list[float]) -> None:
        self.first = first
        self.targets = targets
        self.equations = first.chart.equations
        self.span = float(first.chart.unit[-1])
        self.trace = Trace([first])
        self.may_vanish = self.equations.problem.solution == "orbit" and not any(self.equations.problem.windings)

    def run(self, length: float) -> Trace:
        try:
            for sample in self._samples(length):
                if self._arrives(sample) or self._closes(sample):
                    return self.trace
                self.trace.samples.append(sample)
                self.trace.ending = self._obstacle(sample)
                if self.trace.ending:
                    return self.trace
        except NoConvergence as error:
            self.trace.ending = str(error)
        return self.trace

    def _samples(self, length: float) -> Iterator[Sample]:
        """Samples and bifurcations, chart after chart. It ends by raising NoConvergence."""
        last = self.first
        for _ in range(MOST_STEPS // _STEPS_IN_CHART):
            report(f"following the branch at {self.equations.problem.parameter} = {last.value:.6g}")
            for path in self._steps(last, length):
                yield from path
                length = float(np.linalg.norm(path[-1].member.point - last.member.point))
                last = path[-1]
            last = self._in_new_chart(last)
        raise NoConvergence(f"it has used up its {MOST_STEPS} steps")

    def _steps(self, start: Sample, length: float) -> Iterator[list[Sample]]:
        """The scans of the steps in one chart."""
        path = [start]
        before = start

        def strain(_: Member, after: Member) -> float:
            nonlocal path
            shrinking = self._shrinking(before.point, start.chart.point(after.point))
            if shrinking <= 1:
                path = scan(before, Sample.at(start.chart, after))
            return shrinking

        members = follow(start.chart, start.member, length, LONGEST_STEP, _MOST_TRIES, strain)
        next(members)
        for taken in range(_STEPS_IN_CHART):
            try:
                next(members)
            except StopIteration as stop:
                if taken:  # a new chart may do better
                    return
                raise NoConvergence(stop.value) from None
            before = path[-1]
            yield path

    def _in_new_chart(self, sample: Sample) -> Sample:
        unit = np.maximum(sample.chart.unit, units(self.equations, sample.point, self.span))
        chart = Chart(self.equations, sample.point, unit)
        return Sample(chart, chart.origin(sample.direction), sample.stability)

    def _shrinking(self, before: np.ndarray, after: np.ndarray) -> float:
        """How much an orbit shrinks in a step, in parts of what is allowed."""
        if not self.may_vanish:
            return 0.0
        old, new = deviations(self.equations, before), deviations(self.equations, after)
        return float(1 - np.sum(old * new) / np.sum(old * old)) / _MOST_SHRINKING

    def _crossing(self, sample: Sample, value: float) -> Sample | None:
        """The solution at which the parameter has this value, if it has it after the last sample and up to this one."""
        last = self.trace.samples[-1]
        if last.value == value or np.sign(last.value - value) == np.sign(sample.value - value):
            return None
        chart = sample.chart
        before = last.member if last.chart is chart else chart.origin(last.direction)
        return Sample.at(chart, locate(chart, before, sample.member, lambda at: chart.point(at.point)[-1] - value))

    def _arrives(self, sample: Sample) -> bool:
        for index, target in enumerate(self.targets):
            if (end := self._crossing(sample, target)) is not None:
                self.trace.samples.append(end)
                self.trace.target = index
                return True
        return False

    def _closes(self, sample: Sample) -> bool:
        """Whether the branch has come back to its first solution."""
        first = self.first
        if len(self.trace.samples) == 1 or (sample.value - self.trace.samples[-1].value) * first.slope <= 0:
            return False
        with suppress(NoConvergence):
            end = self._crossing(sample, first.value)
            if end is not None and self._are_same(first.point, end.point, sample.chart.unit):
                self.trace.samples.append(end)
                self.trace.ending = "it is a closed curve, and has come back to its start"
                return True
        return False

    def _are_same(self, one: np.ndarray, other: np.ndarray, unit: np.ndarray) -> bool:
        """Whether two solutions are the same, up to whole turns of the angles."""
        nodes = self.equations.nodes
        offsets = one - other
        shift = offsets[nodes].mean(0)
        offsets[nodes] -= shift - modulo_angles(self.equations.problem.model, shift)
        offsets /= unit
        if self.equations.problem.solution != "orbit":
            return bool(np.abs(offsets).max() < _SAME)
        mean_offset = offsets[nodes].mean(0) * np.sqrt(len(nodes))
        return bool(abs(offsets[self.equations.period]) < _SAME and np.abs(mean_offset).max() < _SAME_LOOP)

    def _obstacle(self, sample: Sample) -> str:
        """Why the branch is not followed beyond this sample, or nothing."""
        equations = self.equations
        if sample.kind == "branch" and self._repeats_halfway(sample):
            self.trace.samples[-1] = _as_period_doubling(sample)
            return "it merges there with the branch of half the period"
        if sample.kind is not None:
            return ""
        if self.may_vanish:
            largest = max(amplitude(equations, earlier.point) for earlier in self.trace.samples)
            if amplitude(equations, sample.point) < _VANISHED * largest:
                self.trace.vanishes = True
                return "the orbits shrink to an equilibrium"
        if equations.problem.solution == "orbit":
            has_grown = sample.point[equations.period] > _LONG_PERIOD * self._least_period()
            if has_grown and abs(sample.slope) < _STANDSTILL and self._only_period_moves(sample):
                return "the period grows without bound, as it does toward a homoclinic orbit"
        if np.abs(sample.point / self.first.chart.unit)[:-1].max() > _UNBOUNDED:
            return "the solutions grow without bound"
        distance = min(abs(sample.value - target) for target in self.targets)
        if distance > _DETOUR * self.span + abs(self.first.value):
            return "it has turned back, and leads away"
        return ""

    def _least_period(self) -> float:
        return min(float(sample.point[self.equations.period]) for sample in self.trace.samples)

    def _only_period_moves(self, sample: Sample) -> bool:
        """Whether the orbit has kept its extent since the period was shorter. In a canard explosion it has not."""
        period = self.equations.period
        shorter = [other for other in self.trace.samples if other.point[period] * _LONG_PERIOD < sample.point[period]]
        extents = [np.ptp(one.point[self.equations.nodes], axis=0).max() for one in (shorter[-1], sample)]
        return bool(extents[1] < 2 * extents[0])

    def _repeats_halfway(self, sample: Sample) -> bool:
        """Whether the solution goes twice round one of half the period, while the first did not."""
        problem = self.equations.problem
        counts = [problem.segments, *problem.windings, *[problem.forcing_periods] * problem.is_forced]
        if any(count % 2 for count in counts):
            return False

        def defect(one: Sample) -> float:
            first, second = np.split((one.point / sample.chart.unit)[self.equations.nodes], 2)
            offsets = second - first
            return float(np.abs(offsets - offsets.mean(0) * (np.array(problem.windings or 0) != 0)).max())

        return defect(sample) < 100 * _SAME < defect(self.first)

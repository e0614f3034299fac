"""The bifurcations within one step along a branch, in doubles.

A step is sampled until each quantity that vanishes at a bifurcation is nearly linear between samples, or far from 0.
Real values are then found by changes of sign, and complex pairs by the number of unstable directions. So a pair of real
eigenvalues ±a, which is a neutral saddle, is never taken for a Hopf point.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rigorous.branches.chart import Chart
from rigorous.branches.stability import Stability, spectrum
from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.solve.continuation import Member, between, locate, locate_branch, share

_MIDDLE = 0.47  # of a step. With 1/2, round steps would land on branch points at round values
_MOST_HALVINGS = 10
_MOST_SAMPLES = 48  # in one step
_HALVINGS_AT_PITCHFORK = 2  # there the quantities touch 0, and samples very near it are noisy
_DIP = 2  # a quantity may reach 0 between samples if it is within this many times its bend from 0
_BEND = 1 / 8  # of its change: with less bend, a quantity passes 0 only once
_FLAT = 1e-9  # of a unit tangent: a smaller change of the parameter may be a rounding error
_REAL = 1e-6  # of its modulus: rounding errors can split a double real value by this much
_ON_BRANCH = 1e-7  # the most residual of a located point, in the chart. With more, the step jumped to another branch


@dataclass(frozen=True, eq=False)
class Sample:
    """A solution in a chart, with its stability. It is a bifurcation if it has a `kind`."""

    chart: Chart
    member: Member
    stability: Stability
    kind: str | None = None

    @classmethod
    def at(cls, chart: Chart, member: Member, kind: str | None = None) -> Sample:
        values = spectrum(chart.equations, chart.point(member.point))
        return cls(chart, member, Stability(values, chart.equations.problem.solution == "equilibrium"), kind)

    @property
    def point(self) -> np.ndarray:
        """The unknowns."""
        return self.chart.point(self.member.point)

    @property
    def direction(self) -> np.ndarray:
        """The tangent, in the units of the unknowns."""
        return self.chart.vector(self.member.tangent)

    @property
    def value(self) -> float:
        """The parameter."""
        return float(self.point[-1])

    @property
    def slope(self) -> float:
        """The parameter's part of the unit tangent."""
        return float(self.member.tangent[-1])


def scan(before: Sample, after: Sample) -> list[Sample]:
    """The samples after `before` up to `after`, and the bifurcations among them, in order."""
    samples = [before]
    pending = [(after, 0)]
    while pending:
        start = samples[-1]
        end, halvings = pending.pop()
        middle = Sample.at(start.chart, between(start.chart, start.member, end.member, _MIDDLE))
        is_pitchfork = _turns(start, end) and not _passes(start, end, 1)
        most_halvings = _HALVINGS_AT_PITCHFORK if is_pitchfork else _MOST_HALVINGS
        may_halve = halvings < most_halvings and len(samples) < _MOST_SAMPLES
        if may_halve and _may_hide_zeros(start, middle, end):
            pending += [(end, halvings + 1), (middle, halvings + 1)]
        else:
            samples += [middle, end]

    path = []
    for start, end in pairwise(samples):
        located = [*_real_bifurcations(start, end), *_paired_bifurcations(start, end)]
        path += sorted(located, key=lambda point: share(start.member, point.member, end.member))
        path.append(end)
    return path


def _may_hide_zeros(*samples: Sample) -> bool:
    """Whether a quantity may vanish more often than its signs at the start, the middle and the end show."""
    stabilities = [sample.stability for sample in samples]
    quantities = [
        [stability.determinant(multiplier, stabilities[0].rate) for stability in stabilities]
        for multiplier in (1, -1)
        if not all(stability.has(multiplier) for stability in stabilities)
    ]
    if max(abs(sample.slope) for sample in samples) > _FLAT:
        quantities.append([sample.slope for sample in samples])
    growths = np.array([stability.growths for stability in stabilities])
    is_neutral = (np.abs(growths) <= [stability.noise for stability in stabilities]).any(0)
    first, middle, last = np.vstack([np.reshape(quantities, (-1, 3)), growths.T[~is_neutral]]).T

    bend = np.abs(middle - first - _MIDDLE * (last - first))
    least = np.abs([first, middle, last]).min(0)
    return bool(np.where((first > 0) == (last > 0), _DIP * bend > least, bend > _BEND * np.abs(last - first)).any())


def _turns(before: Sample, after: Sample) -> bool:
    """Whether the parameter turns back between two samples."""
    return (before.slope > 0) != (after.slope > 0) and not _is_flat(before, after)


def _is_flat(before: Sample, after: Sample) -> bool:
    return max(abs(before.slope), abs(after.slope)) <= _FLAT


def _passes(before: Sample, after: Sample, multiplier: int) -> bool:
    """Whether an odd number of real values pass this multiplier between two samples."""
    first, last = before.stability, after.stability
    if first.has(multiplier) and last.has(multiplier):
        return False
    return (first.determinant(multiplier) > 0) != (last.determinant(multiplier) > 0)


def _located(before: Sample, after: Sample, kind: str, quantity: Callable[[Stability], float] | None) -> Sample:
    """Where a quantity of the stability vanishes, or with None the slope of the parameter."""
    chart = before.chart

    def event(member: Member) -> float:
        return float(member.tangent[-1]) if quantity is None else quantity(Sample.at(chart, member).stability)

    member = (locate_branch if kind == "branch" else locate)(chart, before.member, after.member, event)
    residual = chart(Array(FLOAT64, member.point), False).residual.estimate()
    if not np.abs(residual).max(initial=0) < _ON_BRANCH:
        raise NoConvergence("the step jumps to another branch")
    return Sample.at(chart, member, kind)


def _real_bifurcations(before: Sample, after: Sample) -> Iterator[Sample]:
    """At a fold the parameter turns and a value passes 1. At a branch point just one of the two happens."""
    rate = before.stability.rate
    passes_one = _passes(before, after, 1)
    if _turns(before, after):
        yield _located(before, after, "fold" if passes_one else "branch", None)
    elif passes_one:
        kind = "fold" if _is_flat(before, after) else "branch"
        yield _located(before, after, kind, lambda stability: stability.determinant(1, rate))
    if _passes(before, after, -1):
        yield _located(before, after, "period-doubling", lambda stability: stability.determinant(-1))


def _paired_bifurcations(before: Sample, after: Sample) -> Iterator[Sample]:
    """Where two values change their stability at once: a complex pair, or a double real value of a symmetric model."""
    stabler, other = sorted((before.stability, after.stability), key=lambda stability: stability.unstable)
    rank = stabler.unstable
    while rank + 1 < other.unstable:
        is_collision = stabler.growths[rank] >= -stabler.noise[rank] and len(stabler.values) >= 4
        is_collision = is_collision and stabler.growths[rank + 1 : rank + 4].min() >= -stabler.noise[rank]
        if is_collision:
            crossing = _located(before, after, "", lambda stability: stability.collision(rank))  # noqa: B023
        elif stabler.growths[rank] > 0:  # it lies on the axis, where the neighboring interval has no change of sign
            crossing = before if stabler is before.stability else after
        else:
            crossing = _located(before, after, "", lambda stability: stability.growths[rank])  # noqa: B023
        kind, count = _paired_kind(crossing.stability, rank)
        is_reported = kind in ("branch", "period-doubling") and _passes(before, after, 1 if kind == "branch" else -1)
        if not is_reported:
            yield Sample(crossing.chart, crossing.member, crossing.stability, kind)
        rank += 1 if is_reported else count


def _paired_kind(stability: Stability, rank: int) -> tuple[str, int]:
    """The kind of bifurcation at which the value of this rank is critical, and how many values are critical with it."""
    value = stability.values[rank]
    unit = np.abs(stability.values).max() if stability.of_equilibrium else 1.0
    count = max(2, int(np.sum(np.abs(stability.growths[rank:]) <= stability.noise[rank:])))
    if abs(value.imag) > _REAL * unit or (stability.of_equilibrium and abs(value.imag) > abs(value.real) / _REAL):
        return "hopf" if stability.of_equilibrium else "torus", count
    return "branch" if stability.of_equilibrium or value.real > 0 else "period-doubling", count

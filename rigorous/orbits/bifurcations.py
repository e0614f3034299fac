"""Where a pair of multipliers passes through 1 or −1 along a family, and the families that branch off, in doubles."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.orbits.births import OFF_PLANE, PLANE, Birth, lift, lifted
from rigorous.orbits.curve import Curve, flow_jacobians
from rigorous.orbits.walk import Walk
from rigorous.solve.continuation import Member, between, branch, locate, locate_branch, share

MULTIPLIERS = {"branch": 1, "period-doubling": -1}

MOST_BLUR = 0.25  # the sign of a test with a larger relative error is not trusted
SOFTENING = 6  # a multiplier Λ is scaled by √|Λ² + this|, which is smooth on the unit circle and the real axis
DEEP_DIP = 0.7  # a parabola that falls below this part of its middle sample may hide two zeros
CLOSER_LOOKS = 6
TOLERANCE = 1e-11  # of the place of a bifurcation, in parts of its step
JUNCTION_ERROR = 1e-5  # of the change of energy in the last step: a junction is an extremum, located to 3 digits
BEFORE_JUNCTION = 0.9  # the part of the last step at which the tests are last sampled
STILL = 1e-7  # a coordinate that changes less along a unit tangent does not change at all


class Event(NamedTuple):
    """`place` counts members along the walk. `name` is that of the family that branches off, if it has one.

    `error` is an estimate of how far off the member's Jacobi constant is.
    """

    place: float
    kind: str
    member: Member
    error: float
    name: str | None = None


class _Placed(NamedTuple):
    """A member, and how many come before it along the walk."""

    place: float
    member: Member


class _Sample(NamedTuple):
    """The value of a test at a member."""

    place: float
    member: Member
    value: float
    beyond: int = 0  # how many real multipliers lie beyond the one looked for


def _sign_changes(samples: list[_Sample]) -> Iterator[tuple[_Sample, _Sample]]:
    return ((before, after) for before, after in pairwise(samples) if (before.value > 0) != (after.value > 0))


class _Test:
    """det(P + I), or det(P − I) over the rate of the energy, which takes out the folds. P is the return map.

    Each factor is scaled smoothly to about 1 at most, so that a large multiplier does not mask a dip of the others.
    """

    def __init__(self, walk: Walk, kind: str) -> None:
        self.walk = walk
        self.kind = kind
        self.multiplier = MULTIPLIERS[kind]
        self.samples: list[_Sample] = []

    def __call__(self, member: Member) -> float:
        values = np.linalg.eigvals(self.walk.curve.return_map(member).matrix)
        determinant = np.prod((values - self.multiplier) / np.sqrt(np.abs(values * values + SOFTENING))).real
        return float(determinant / self.walk.rate(member) if self.multiplier > 0 else determinant)

    def _blur(self, member: Member) -> float:
        """An estimate of the relative error of the value."""
        return_map = self.walk.curve.return_map(member)
        least = np.linalg.svd(return_map.shifted(self.multiplier), compute_uv=False).min(initial=np.inf)
        return float(return_map.error / least) if least else np.inf

    def error(self, before: _Sample, after: _Sample) -> float:
        """How far in the Jacobi constant the errors of P may move a zero between two samples."""
        noise = max(self._blur(sample.member) * abs(sample.value) for sample in (before, after))
        change = abs(self.walk.jacobi(after.member) - self.walk.jacobi(before.member))
        return change * min(1.0, noise / abs(after.value - before.value))

    def add(self, place: float, member: Member) -> None:
        """Sample the test there, unless rounding errors might have changed its sign."""
        if self._blur(member) >= MOST_BLUR:
            return
        excesses = np.linalg.eigvals(self.walk.curve.return_map(member).shifted(self.multiplier)) * self.multiplier
        beyond = int(np.sum((excesses.imag == 0) & (excesses.real > 0)))
        self.samples.append(_Sample(place, member, self(member), beyond))

    def _add_between(self, before: _Sample, after: _Sample, part: float) -> None:
        try:
            member = between(self.walk.curve, before.member, after.member, part)
            self.add(before.place + part * (after.place - before.place), member)
        except NoConvergence:
            return

    def _add_at_dip(self, left: _Sample, middle: _Sample, right: _Sample) -> None:
        """Sample the vertex of the parabola through three samples, if that suggests two zeros between two of them."""
        values = np.array([left.value, middle.value, right.value]) / middle.value
        if min(values[0], values[2]) <= 1:
            return
        behind = float(np.linalg.norm(left.member.point - middle.member.point))
        ahead = float(np.linalg.norm(middle.member.point - right.member.point))
        curvature, slope, _ = np.polyfit([-behind, 0, ahead], values, 2)
        vertex = -slope / (2 * curvature)
        if 1 + slope * vertex / 2 > DEEP_DIP:
            return
        if vertex < 0:
            self._add_between(left, middle, 1 + vertex / behind)
        else:
            self._add_between(middle, right, vertex / ahead)

    def look_closer(self) -> None:
        """Add samples wherever two zeros may hide between two."""
        for _ in range(CLOSER_LOOKS):
            known = list(self.samples)
            for left, middle, right in zip(known, known[1:], known[2:], strict=False):
                self._add_at_dip(left, middle, right)
            for before, after in pairwise(known):
                if abs(before.beyond - after.beyond) > 1:
                    self._add_between(before, after, 0.5)
            if len(self.samples) == len(known):
                return
            self.samples.sort(key=lambda sample: sample.place)


def bifurcations(walk: Walk, members: list[Member]) -> list[Event]:
    """The bifurcations between these consecutive members of a walk, in order."""
    events = [Event(place, "fold", member, 0.0) for place, member in enumerate(members) if member in walk.folds]
    if members[-1] is walk.junction and not walk.vanishes:
        error = abs(walk.jacobi(members[-1]) - walk.jacobi(members[-2])) * JUNCTION_ERROR
        events.append(Event(len(members) - 1, "branch", members[-1], error))

    regular = _regular(walk, members)
    tests = [_Test(walk, kind) for kind in MULTIPLIERS]
    for place, member in regular:  # member by member, as the tests share its return map
        for test in tests:
            test.add(place, member)
    for test in tests:
        test.look_closer()
        for before, after in _sign_changes(test.samples):
            event = _located(test, before, after, regular)
            if any(event.name == other.name for other in events):  # only the first of a kind has the name
                event = event._replace(name=None)
            events.append(event)
    return sorted(events, key=lambda event: event.place)


def _regular(walk: Walk, members: list[Member]) -> list[_Placed]:
    """The members at which the tests are defined: all but a birth, the folds and a junction."""
    first = 1 if walk.born else 0
    regular = [_Placed(float(i), member) for i, member in enumerate(members) if i >= first and member not in walk.folds]
    if members[-1] is walk.junction:
        member = between(walk.curve, members[-2], members[-1], BEFORE_JUNCTION)
        regular[-1] = _Placed(len(members) - 2 + BEFORE_JUNCTION, member)
    return regular


def _located(test: _Test, before: _Sample, after: _Sample, regular: list[_Placed]) -> Event:
    """The zero of a test between two samples. Members between them, too blurred to be samples, narrow the search."""
    curve = test.walk.curve
    inner = [_Sample(place, member, test(member)) for place, member in regular if before.place < place < after.place]
    before, after = next(_sign_changes([before, *inner, after]))
    name = _name(curve, before.member, after.member) if test.kind == "branch" else None
    if test.kind == "branch" and name is None:  # a named branch leaves the curve's unknowns, and this one may not
        member = locate_branch(curve, before.member, after.member, test)
    else:
        member = locate(curve, before.member, after.member, test, TOLERANCE)
    place = before.place + share(before.member, member, after.member) * (after.place - before.place)
    return Event(place, test.kind, member, test.error(before, after), name)


def _name(curve: Curve, before: Member, after: Member) -> str | None:
    """That of the family that leaves a planar Lyapunov family between two members, if it has one."""
    if len(curve.kept) == 6 or not np.array_equal(curve.mirrors, [PLANE, PLANE]):
        return None
    return next((name for name in OFF_PLANE if lift(curve, before, name) * lift(curve, after, name) < 0), None)


def switched(curve: Curve, member: Member, kind: str, name: str | None) -> Birth:
    """The family that branches off. It leaves in the direction in which the largest change of its start is positive."""
    if name is not None:
        return lifted(curve, member, name)
    model = curve.model
    laps = 2 if kind == "period-doubling" else 1
    winding = tuple(turns * laps for turns in curve.winding)
    closed = replace(curve, kept=tuple(range(model.dimension)), mirrors=(), winding=winding)
    first = branch(closed, curve.moved(member, closed, laps))
    nodes, time = closed.unpack(first.point)
    node_rates = first.tangent[:-1].reshape(nodes.shape)
    node_rates = np.where(np.abs(node_rates).max(0) > STILL, node_rates, 0.0)
    start_rate = flow_jacobians(model, nodes[:1], -time / 2)[0] @ node_rates[0]
    sign = np.sign(start_rate[np.argmax(np.abs(start_rate))])

    kept = model.restricted(Array(FLOAT64, np.vstack([nodes, node_rates])))[1]
    restricted = replace(closed, kept=tuple(kept))
    tangent = np.append(node_rates[:, kept], first.tangent[-1]) * sign
    return Birth(restricted, Member(restricted.pack(nodes, time), tangent))

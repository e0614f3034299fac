"""Where a pair of multipliers passes through 1 or −1 along a family, and the families that branch off, in doubles."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.orbits.curve import Curve, fly
from rigorous.orbits.families import PLANE, Walk, lift, lifted
from rigorous.solve.continuation import Member, between, branch, locate, locate_branch, share

MULTIPLIERS = {"branch": 1, "period-doubling": -1}


class Event(NamedTuple):
    """`place` counts members along the walk. `name` is that of the family that branches off, if it has one.

    `error` is an estimate of how far off the member's Jacobi constant is.
    """

    place: float
    kind: str
    member: Member
    error: float
    name: str | None = None


class _Sample(NamedTuple):
    place: float
    member: Member
    value: float
    beyond: int = 0  # how many real multipliers lie beyond the one looked for


class _Test:
    """det(P + I), or det(P − I) over the rate of the energy, which takes out the folds. P is the return map.

    Each factor is scaled smoothly to about 1 at most, so that a large multiplier does not mask a dip of the others.
    """

    def __init__(self, walk: Walk, multiplier: int) -> None:
        self.walk, self.multiplier = walk, multiplier

    def __call__(self, member: Member) -> float:
        values = np.linalg.eigvals(self.walk.curve.return_map(member)[0])
        size = np.prod((values - self.multiplier) / np.sqrt(np.abs(values * values + 6))).real
        return float(size / (self.walk.rate(member) if self.multiplier > 0 else 1))

    def _blur(self, member: Member) -> float:
        """An estimate of the relative error of the value."""
        least = np.linalg.svd(self.walk.curve.shifted(member, self.multiplier), compute_uv=False).min(initial=np.inf)
        return float(self.walk.curve.return_map(member)[1] / least) if least else np.inf

    def error(self, before: _Sample, after: _Sample) -> float:
        """How far in the Jacobi constant the errors of P may move a zero between two samples."""
        noise = max(self._blur(x.member) * abs(x.value) for x in (before, after))
        change = abs(self.walk.jacobi(after.member) - self.walk.jacobi(before.member))
        return change * min(1.0, noise / abs(after.value - before.value))

    def sample(self, place: float, member: Member) -> list[_Sample]:
        """The value there, or nothing if rounding errors might have changed its sign."""
        if self._blur(member) >= 0.25:
            return []
        values = np.linalg.eigvals(self.walk.curve.shifted(member, self.multiplier)) * self.multiplier
        return [_Sample(place, member, self(member), int(np.sum((values.imag == 0) & (values.real > 0))))]

    def _between(self, before: _Sample, after: _Sample, part: float) -> list[_Sample]:
        place = before.place + part * (after.place - before.place)
        try:
            return self.sample(place, between(self.walk.curve, before.member, after.member, part))
        except NoConvergence:
            return []

    def _dip(self, samples: list[_Sample]) -> list[_Sample]:
        """A sample at the vertex of the parabola through three, if that suggests two zeros between two of them."""
        values = np.array([sample.value for sample in samples]) / samples[1].value
        if min(values[0], values[2]) <= 1:
            return []
        old, new = (float(np.linalg.norm(a.member.point - b.member.point)) for a, b in pairwise(samples))
        curvature, slope, _ = np.polyfit([-old, 0, new], values, 2)
        vertex = -slope / (2 * curvature)
        if 1 + slope * vertex / 2 > 0.7:
            return []
        (before, after), part = (samples[:2], 1 + vertex / old) if vertex < 0 else (samples[1:], vertex / new)
        return self._between(before, after, part)

    def changes(self, samples: list[_Sample]) -> Iterator[tuple[_Sample, _Sample]]:
        """Neighbors of opposite signs, after a closer look wherever two zeros may hide between two samples."""
        for _ in range(6):
            found = [extra for i in range(len(samples) - 2) for extra in self._dip(samples[i : i + 3])]
            found += [x for a, b in pairwise(samples) if abs(a.beyond - b.beyond) > 1 for x in self._between(a, b, 0.5)]
            if not found:
                break
            samples = sorted(samples + found, key=lambda sample: sample.place)
        return ((a, b) for a, b in pairwise(samples) if (a.value > 0) != (b.value > 0))


def bifurcations(walk: Walk, members: list[Member]) -> list[Event]:
    """The bifurcations between these consecutive members of a walk, in order."""
    curve = walk.curve
    events = [Event(place, "fold", member, 0.0) for place, member in enumerate(members) if member in walk.folds]
    regular = [(float(i), member) for i, member in enumerate(members) if i >= walk.born and member not in walk.folds]
    if members[-1] is walk.junction:
        error = abs(walk.jacobi(members[-1]) - walk.jacobi(members[-2])) * 1e-5  # an extremum, found to 3 digits
        events += [Event(len(members) - 1, "branch", members[-1], error)] * (not walk.vanishes)
        regular[-1] = len(members) - 1.1, between(curve, members[-2], members[-1], 0.9)
    tests = {kind: _Test(walk, multiplier) for kind, multiplier in MULTIPLIERS.items()}
    rows = [{kind: test.sample(place, member) for kind, test in tests.items()} for place, member in regular]
    for kind, test in tests.items():
        for before, after in test.changes([sample for row in rows for sample in row[kind]]):
            inner = [_Sample(place, m, test(m)) for place, m in regular if before.place < place < after.place]
            pairs = pairwise([before, *inner, after])
            before, after = next((a, b) for a, b in pairs if (a.value > 0) != (b.value > 0))
            name = _name(curve, before.member, after.member) if kind == "branch" else None
            if kind == "branch" and name is None:  # a named branch leaves the curve's unknowns, and this one may not
                member = locate_branch(curve, before.member, after.member, test)
            else:
                member = locate(curve, before.member, after.member, test, 1e-11)
            place = before.place + share(before.member, member, after.member) * (after.place - before.place)
            name = None if name in (event.name for event in events) else name  # only the first of a kind has the name
            events.append(Event(place, kind, member, test.error(before, after), name))
    return sorted(events, key=lambda event: event.place)


def _name(curve: Curve, before: Member, after: Member) -> str | None:
    if len(curve.kept) == 6 or not np.array_equal(curve.mirrors, [PLANE, PLANE]):
        return None
    return next((name for name in ("halo", "axial") if lift(curve, before, name) * lift(curve, after, name) < 0), None)


def switched(curve: Curve, member: Member, kind: str, name: str | None) -> tuple[Curve, Member]:
    """The family that branches off. It leaves in the direction in which the largest change of its start is positive."""
    if name is not None:
        return lifted(curve, member, name)
    model = curve.model
    closed = Curve(model, curve.origin, curve.unit, curve.tick, tuple(range(model.dimension)))
    first = branch(closed, curve.moved(member, closed, 2 if kind == "period-doubling" else 1))
    nodes, time = closed.unpack(first.point)
    changes = first.tangent[:-1].reshape(nodes.shape)
    changes = np.where(np.abs(changes).max(0) > 1e-7, changes, 0.0)
    kept = model.restricted(Array(FLOAT64, np.vstack([nodes, changes])))[1]
    nudge = fly(model, nodes[:1], -time / 2, True)[0] @ changes[0]
    closed = Curve(model, curve.origin, curve.unit, curve.tick, tuple(kept))
    tangent = np.append(changes[:, kept], first.tangent[-1]) * np.sign(nudge[np.argmax(np.abs(nudge))])
    return closed, Member(closed.pack(nodes, time), tangent)

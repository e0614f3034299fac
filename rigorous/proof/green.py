"""Bounds for e′ = (A(t) − rate) e + r along a periodic orbit, where A is Df on it. docs/manifolds.md has the argument.

Within a piece of the mesh, and between a few anchors among its joints, |A| stands for A. From anchor to anchor the
enclosed fundamental matrix does, so that the bounds grow only as solutions do.
"""

from __future__ import annotations

import numpy as np

from rigorous.fields import Array, concatenate, stack
from rigorous.proof.claims import require

_SLICES = 16
_MAX_ANCHORS = 256


def apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def exp_above(matrices: Array) -> Array:
    """Upper bounds of the entries of exp(X) for X ≥ 0. If ‖Y‖ ≤ 1, no entry of exp(Y) − I − Y exceeds ‖Y‖²."""
    field, halvings = matrices.field, 20
    small = matrices * 2.0**-halvings
    norm = small.sum().largest(-1)
    require((1 - norm).is_positive(), "Df is not bounded near a piece of the orbit: use a finer mesh or more modes")
    result = field.eye(matrices.shape[-1]) + small + (norm * norm)[..., None, None]
    for _ in range(halvings):
        result = (result @ result).magnitude()
    return result


def _spans(matrices: Array, count: int, cyclic: bool) -> Array:
    """At [m, j] for m ≤ count, the product of the m matrices before the j-th; or if not `cyclic`, its m-th power."""
    places = np.arange(len(matrices))
    spans = stack([matrices.field.eye(matrices.shape[-1]).broadcast(*matrices.shape), matrices[places - cyclic]])
    while (done := len(spans) - 1) < count:
        spans = concatenate([spans, spans[-1] @ spans[1 : count - done + 1, (places - done * cyclic) % len(places)]])
    return spans


def choose_anchors(slopes: Array, times: Array) -> np.ndarray:
    """The first piece, and one wherever the bounds may have grown by about half. Any choice is sound."""
    require(slopes.is_finite().all() & times.is_positive().all(), "T > 0 or |Df| < ∞ fails for the stored orbit")
    growth = np.abs(np.linalg.eigvals(slopes.estimate())).max(-1) * times.estimate()
    marks = (np.cumsum(growth) - growth) // max(0.5, growth.sum() / _MAX_ANCHORS)
    return np.flatnonzero(np.diff(np.nan_to_num(marks), prepend=-1))


class Gronwall:
    """Bounds for |e|′ ≤ (slopes − rate)|e| + |r| on each piece, component by component. No rate may be negative.

    On a slice of length δ, with G ≥ exp(slopes·δ), |e(u)| ≤ G(exp(−rate·u)|e(0)| + |r|(1 − exp(−rate·u))/rate). That is
    monotone in u, and the factor of |r| is at most δ/(1 + rate·δ/2).
    """

    def __init__(self, slopes: Array, times: Array, anchors: np.ndarray) -> None:
        self.times, self.anchors = times, anchors
        self.powers = _spans(exp_above(slopes * (times / _SLICES)[:, None, None]), _SLICES, False).magnitude()
        self._damped: tuple[Array, Array, Array] | None = None

    def _slices(self, rate: Array) -> tuple[Array, Array]:
        """The matrices that take |e(0)|, and |r|, to a bound of |e| at each end of each slice."""
        if self._damped is None or self._damped[0] is not rate:
            span = (self.times / _SLICES)[:, None, None]
            decays = _spans((-rate * span).apply("exp"), _SLICES, False)
            gains = self.powers[1:] * (decays[:-1] * (span / (1 + rate * span / 2)))
            sums = np.tri(_SLICES + 1, _SLICES, -1, dtype=int) @ gains.reshape(_SLICES, -1)
            self._damped = rate, self.powers * decays, sums.reshape(*self.powers.shape)
        return self._damped[1:]

    def gaps(self, rate: Array, residual: Array, jumps: Array) -> Array:
        """|e| at the start of the next piece, if it was 0 at the start of this one."""
        return (apply(self._slices(rate)[1][-1], residual) + jumps).magnitude()

    def peaks(self, rate: Array, starts: Array, residual: Array) -> Array:
        """|e| all over each piece."""
        free, forced = self._slices(rate)
        return apply(self.powers[1], (apply(free, starts) + apply(forced, residual)).largest(0)).magnitude()

    def carry(self, matrices: Array, anchored: Array, offsets: Array) -> tuple[Array, Array]:
        """x ↦ matrices[j] x + offsets[j] from each anchor: x at the start of each piece, and at the next anchor."""
        lengths = np.diff(self.anchors, append=len(matrices))
        starts, current = offsets.copy(), anchored.copy()
        for rank in range(lengths.max()):
            going = np.flatnonzero(lengths > rank)
            j = self.anchors[going] + rank
            starts[j], current[going] = current[going], matrices[j] @ current[going] + offsets[j]
        return starts, current

    def from_anchors(self, anchored: Array, residual: Array, jumps: Array) -> tuple[Array, Array]:
        """With no rate, |e| at the start of each piece and all over it, given e at the anchors."""
        rate = residual.field.zeros()
        gaps = self.gaps(rate, residual, jumps)
        starts = self.carry(self.powers[-1], anchored.magnitude()[..., None], gaps[..., None])[0][..., 0].magnitude()
        return starts, self.peaks(rate, starts, residual)


class Green:
    """Bounds all around the orbit, given the fundamental matrix across each piece."""

    def __init__(self, local: Gronwall, transfers: Array) -> None:
        field, count, n = transfers.field, len(local.anchors), transfers.shape[-1]
        self.local, self.gaps, self.peaks, self.sizes = local, local.gaps, local.peaks, transfers.magnitude()
        segments = local.carry(transfers, field.eye(n).broadcast(count, n, n), transfers * 0)[1]
        self.spans = _spans(segments, count, True)
        times = local.times[:, None, None]
        self.durations = local.carry(times * 0 + 1, field.zeros(count, 1, 1), times)[1]

    def between(self, rate: Array, anchored: Array, gaps: Array) -> tuple[Array, Array]:
        """From |e| at the anchors, |e| at the start of each piece and at the next anchor."""
        matrices = self.sizes * (-rate * self.local.times).apply("exp")[:, None, None]
        starts, ends = self.local.carry(matrices, anchored[..., None], gaps[..., None])
        return starts[..., 0], ends[..., 0]

    def _echoes(self, rate: Array, gaps: Array) -> tuple[Array, Array]:
        """At [m, a], the decay over the m segments before anchor a, and the gap before those times that decay."""
        count = len(self.durations)
        decays = _spans((-rate * self.durations).apply("exp"), count, True)
        ends = self.between(rate, gaps.field.zeros(count, gaps.shape[-1]), gaps)[1]
        earlier = (np.arange(count) - np.arange(1, count + 1)[:, None]) % count
        return decays, ends[earlier] * decays[:-1, ..., 0]

    def from_start(self, rate: Array, gaps: Array) -> tuple[Array, Array]:
        """J and s with |e − J e(0)| ≤ s, at each anchor and after a whole turn."""
        decays, echoes = self._echoes(rate, gaps)
        steps, echoes = np.arange(len(decays)), apply(self.spans[:-1].magnitude(), echoes)
        anchors = steps % len(echoes)
        sums = (echoes[:, anchors] * (steps[:-1, None] < steps).astype(int)[..., None]).sum(0)
        return self.spans[steps, anchors] * decays[steps, anchors], sums.magnitude()

    def periodic(self, rate: Array, residual: Array, jumps: Array, summed: bool = False) -> Array:
        """|e| on each piece for the periodic solution, or NaN unless there is exactly one.

        With `summed` it bounds ∫ exp(−rate·s) |Φ(t, t − s)| residual(t − s) ds over s > 0, or is NaN.
        """
        field, n = residual.field, residual.shape[-1]
        gaps = self.gaps(rate, residual, jumps)
        decays, echoes = self._echoes(rate, gaps)
        loops = self.spans[-1] * decays[-1]
        inverses = field.solve(field.eye(n) - (loops.magnitude() if summed else loops), field.eye(n))
        if summed:  # Σ |L|ᵐ converges to that inverse if |L|x < x for some x > 0
            x = inverses.sum().center()
            if not (x.is_positive().all() and (x - apply(loops.magnitude(), x)).is_positive().all()):
                return residual / 0
        kernels = inverses @ (self.spans[:-1].magnitude() if summed else self.spans[:-1])
        anchored = apply(kernels.magnitude(), echoes).sum(0)
        return self.peaks(rate, self.between(rate, anchored, gaps)[0], residual)

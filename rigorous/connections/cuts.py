"""Where two closed curves on a cylinder cross, for curves that break up near collisions and tangencies."""

from collections.abc import Callable

import numpy as np

# From phases to rows (height, angle), NaN where the curve is not defined.
Curve = Callable[[np.ndarray], np.ndarray]

_LONGEST = 0.04  # chords longer than this are split, and never count as part of a curve
_FINEST = 1e-9  # of phase
_BUDGET = 20_000  # points of a curve


def _difference(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    difference = a - b
    difference[..., 1] = (difference[..., 1] + np.pi) % (2 * np.pi) - np.pi
    return difference


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class _Polyline:
    def __init__(self, curve: Curve) -> None:
        self.curve, self.phases, self.points = curve, np.empty(0), np.empty((0, 2))
        self._add(np.linspace(0, 1, 257))
        while len(self.phases) < _BUDGET:
            defined = np.isfinite(self.points[:, 0])
            coarse = (defined[1:] | defined[:-1]) & ~(self.lengths < _LONGEST)
            if not self.split(np.flatnonzero(coarse), 1e-6):
                break

    def _add(self, phases: np.ndarray) -> None:
        order = np.argsort(np.append(self.phases, phases))
        self.phases, self.points = (
            np.append(self.phases, phases)[order],
            np.vstack([self.points, self.curve(phases)])[order],
        )
        self.chords = _difference(self.points[1:], self.points[:-1])
        self.lengths = np.linalg.norm(self.chords, axis=1)

    def split(self, chords: np.ndarray, finest: float) -> bool:
        """Cut these chords in four, unless their phases are closer than `finest`. False if none was cut."""
        gaps = np.diff(self.phases)
        chords = np.unique(chords[gaps[chords] > finest])
        if len(chords):
            self._add((self.phases[chords, None] + gaps[chords, None] * np.array([0.25, 0.5, 0.75])).ravel())
        return bool(len(chords))


def _meetings(a: _Polyline, b: _Polyline) -> tuple[np.ndarray, ...]:
    """The chords of a and b that cross, and how far along each."""
    from scipy.spatial import KDTree

    short = [np.flatnonzero(line.lengths < _LONGEST) for line in (a, b)]
    starts = [line.points[chords] for line, chords in zip((a, b), short, strict=True)]
    trees = [KDTree(np.column_stack([p[:, 0], np.cos(p[:, 1]), np.sin(p[:, 1])])) for p in starts]
    near = trees[0].sparse_distance_matrix(trees[1], 2 * _LONGEST, output_type="ndarray")
    i, j = short[0][near["i"]], short[1][near["j"]]
    offset = _difference(b.points[j], a.points[i])
    with np.errstate(all="ignore"):
        s, t = (_cross(offset, chord) / _cross(a.chords[i], b.chords[j]) for chord in (b.chords[j], a.chords[i]))
    hit = (s >= 0) & (s <= 1) & (t >= 0) & (t <= 1)
    return i[hit], j[hit], s[hit], t[hit]


def intersections(first: Curve, second: Curve) -> np.ndarray:
    """Rows of the two phases at which the curves cross, to several digits. Crossings may be missed."""
    lines = _Polyline(first), _Polyline(second)
    for _ in range(4):
        for line, chords in zip(lines, _meetings(*lines), strict=False):
            line.split(np.add.outer(chords, [-1, 0, 1]).ravel() % len(line.chords), _FINEST)
    i, j, s, t = _meetings(*lines)
    ends = zip(lines, (i, j), (s, t), strict=True)
    return np.column_stack([line.phases[k] + share * np.diff(line.phases)[k] for line, k, share in ends])

"""Where closed curves in a section meet, for curves that break up near collisions and tangencies."""

from collections.abc import Callable, Sequence

import numpy as np

# From phases to rows of coordinates, NaN where the curve is not defined.
Curve = Callable[[np.ndarray], np.ndarray]

_LONGEST = 0.08  # chords longer than this are split, and never count as part of a curve
_FINEST = 1e-9  # of phase
_BUDGET = 12_000  # points of a curve


class Polyline:
    """Samples of a curve. Lengths are measured in `places`, coordinates that grow only logarithmically far out."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.phases = curve, np.linspace(0, 1, 257)
        self.points = curve(self.phases)
        self.center, self.scale = np.zeros(self.points.shape[1]), np.ones(self.points.shape[1])

    @property
    def places(self) -> np.ndarray:
        return np.arcsinh((self.points - self.center) / self.scale)

    @property
    def lengths(self) -> np.ndarray:
        return np.linalg.norm(np.diff(self.places, axis=0), axis=1)

    def resolve(self) -> None:
        """Add points until the chords are short, or the curve is seen to break."""
        while len(self.phases) < _BUDGET:
            defined = np.isfinite(self.points[:, 0])
            coarse = np.flatnonzero((defined[1:] | defined[:-1]) & ~(self.lengths < _LONGEST))
            widest = np.argsort(-np.diff(self.phases)[coarse], kind="stable")[: _BUDGET // 16]
            if not self.split(coarse[widest], 1e-6, 8):
                break

    def split(self, chords: np.ndarray, finest: float = _FINEST, parts: int = 16) -> bool:
        """Cut these chords into parts, unless their phases are closer than `finest`. False if none was cut."""
        gaps = np.diff(self.phases)
        chords = np.unique(chords[gaps[chords] > finest])
        if len(chords):
            phases = (self.phases[chords, None] + gaps[chords, None] * np.arange(1, parts) / parts).ravel()
            order = np.argsort(np.append(self.phases, phases))
            self.phases = np.append(self.phases, phases)[order]
            self.points = np.vstack([self.points, self.curve(phases)])[order]
        return bool(len(chords))

    def zoom(self, chords: np.ndarray) -> None:
        self.split(np.add.outer(chords, [-1, 0, 1]).ravel() % (len(self.phases) - 1))

    def phase(self, chords: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return self.phases[chords] + shares * np.diff(self.phases)[chords]


def resolve(lines: Sequence[Polyline]) -> None:
    """Resolve curves in common units: those in which their middle half spans 1 in each coordinate."""
    points = np.vstack([line.points[np.isin(line.phases, np.linspace(0, 1, 257))] for line in lines])
    points = points[np.isfinite(points[:, 0])]
    if len(points):
        low, center, high = np.quantile(points, [0.25, 0.5, 0.75], axis=0)
        scale = np.maximum(high - low, max(1e-2 * np.max(high - low), 1e-12))
        for line in lines:
            line.center, line.scale = center, scale
            line.resolve()


def _meetings(a: Polyline, b: Polyline, normals: Curve | None) -> tuple[np.ndarray, ...]:
    """The chords of a and b that cross, or in more dimensions nearly touch, and how far along each."""
    from scipy.spatial import KDTree

    first, second = a.places, b.places
    short = [np.flatnonzero(line.lengths < _LONGEST) for line in (a, b)]
    trees = [KDTree((p[chords] + p[chords + 1]) / 2) for p, chords in zip((first, second), short, strict=True)]
    near = trees[0].sparse_distance_matrix(trees[1], _LONGEST, output_type="ndarray")
    i, j = short[0][near["i"]], short[1][near["j"]]
    close = near["v"] <= a.lengths[i] + b.lengths[j]
    i, j = i[close], j[close]
    if not len(i):
        return i, j, np.empty(0), np.empty(0)
    columns = [first[i + 1] - first[i], second[j] - second[j + 1]]
    if normals is not None:  # chords of a curved surface miss each other along its normal
        normal = normals(a.points[i]) * a.scale * np.cosh(first[i])
        columns.append(normal / np.linalg.norm(normal, axis=1, keepdims=True))
    matrices, offsets = np.stack(columns, -1), (second[j] - first[i])[..., None]
    shares = np.linalg.pinv(matrices) @ offsets
    miss = np.linalg.norm(matrices @ shares - offsets, axis=(1, 2))
    s, t = shares[:, 0, 0], shares[:, 1, 0]
    hit = (abs(s - 0.5) < 0.55) & (abs(t - 0.5) < 0.55) & (miss < 0.05 * (a.lengths[i] + b.lengths[j]))
    return i[hit], j[hit], s[hit], t[hit]


def intersections(a: Polyline, b: Polyline, normals: Curve | None = None) -> np.ndarray:
    """Rows of the two phases at which resolved curves meet, to several digits. Meetings may be missed or repeated.

    `normals` gives the normals of a surface in the section that holds both curves, such as an energy level.
    """
    for line, chords in zip((a, b), _meetings(a, b, normals), strict=False):
        line.zoom(chords)
    i, j, s, t = _meetings(a, b, normals)
    return np.column_stack([a.phase(i, s), b.phase(j, t)])


def zeros(line: Polyline, axis: int) -> np.ndarray:
    """The phases at which a coordinate of a resolved curve changes sign."""

    def chords() -> np.ndarray:
        positive = line.points[:, axis] > 0
        return np.flatnonzero((positive[1:] != positive[:-1]) & (line.lengths < _LONGEST))

    line.zoom(chords())
    before, after = line.points[chords(), axis], line.points[chords() + 1, axis]
    return line.phase(chords(), before / (before - after))

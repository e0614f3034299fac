"""Rough curves of a driven map near a state: from iteration, from Newton's method, and from the averaged map."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rigorous.curves.lattice import Lattice
from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64
from rigorous.flow.angles import nearest_turns, shift
from rigorous.models.driving import Drive
from rigorous.proof.orbits.cycle import proper_divisors
from rigorous.solve.batch import newton_batch

_LEAST_COUNT = 300  # of the phases of a rough curve
_SETTLING = 100  # iterates, in which an attracting curve draws a constant one in
_SPREADS = 0.1, 0.3, 0.6, 1.0  # of the seeds around the state, in parts of its size
_SEEDS_PER_SPREAD = 32
_SEED_ITERATIONS = 30
_MOST_CYCLES = 6  # of the averaged map that are continued
_SAME = 1e-6  # points that differ by less, in parts of their size, are one
_NEUTRAL = 1e-6  # the least |log| of a multiplier that counts as hyperbolic
_ROUGHEST = 0.2  # the mean jump between neighbouring points of a curve, in parts of its extent


class Guess(NamedTuple):
    """Points of shape (pieces, phases, components), and for each piece the turns of the driven variables."""

    points: np.ndarray
    turns: np.ndarray


def turns_in(drive: Drive, differences: np.ndarray) -> np.ndarray:
    """The whole turns in differences of the driven variables, with an entry for every variable."""
    return nearest_turns(drive.model, np.insert(differences, drive.index, 0, -1))


def offsets_of(drive: Drive, turns: np.ndarray) -> np.ndarray:
    return shift(drive.model, turns, FLOAT64).estimate()[..., drive.driven]


def reduced(drive: Drive, differences: np.ndarray) -> np.ndarray:
    """Differences of the driven variables, less their whole turns."""
    return np.asarray(differences - offsets_of(drive, turns_in(drive, differences)))


def least_period(drive: Drive, points: np.ndarray) -> int:
    """The least number of pieces after which they repeat."""
    for divisor in proper_divisors(len(points)):
        if (
            np.abs(reduced(drive, points - np.roll(points, divisor, 0))).max()
            <= _SAME * np.abs(points).max() + _SAME**3
        ):
            return divisor
    return len(points)


def is_continuous(points: np.ndarray) -> bool:
    """Whether the points lie on curves, as those of most long periodic orbits do not."""
    jumps = np.abs(points - np.roll(points, 1, 1)).mean(1)
    return bool((jumps <= _ROUGHEST * np.ptp(points, axis=1) + _SAME * np.abs(points).max() + _SAME**3).all())


def _closed(lattice: Lattice, points: np.ndarray) -> Guess:
    """Newton's method, with the turns that fit the points best."""
    gaps = lattice.image(points) - lattice.following(points)
    turns = turns_in(lattice.drive, gaps.mean(1))
    corrected, _ = lattice.corrected(points, offsets_of(lattice.drive, turns))
    return Guess(corrected, turns)


def _iterated(lattice: Lattice, start: np.ndarray, period: int, skipped: int) -> np.ndarray:
    """`period` successive images of the constant curve through a point, after some are skipped."""
    images = [np.broadcast_to(start, (1, lattice.count, len(start)))]
    for _ in range(skipped + period - 1):
        images.append(np.roll(lattice.image(images[-1]), lattice.step, 1))
    return np.concatenate(images[-period:])


def _attracted(lattice: Lattice, start: np.ndarray, period: int, phase: float) -> np.ndarray:
    """The orbit of one state, sorted by phase. Unlike a constant curve, it cannot straddle two basins."""
    drive = lattice.drive
    first = round(phase * lattice.count)
    cells = (first + np.arange(_SETTLING + period * lattice.count) * lattice.step) % lattice.count
    points = np.full((period, lattice.count, len(start)), np.nan)
    point = FLOAT64.from_doubles(start)
    phases = lattice.phases
    for time, cell in enumerate(cells):
        points[time % period, cell] = point.estimate()
        point = drive.image(point, phases[cell])
        if not point.is_finite().all():
            raise NoConvergence("the orbit of the state escapes")
    unwound = reduced(drive, np.diff(points, axis=1)).cumsum(1)
    return np.concatenate([points[:, :1], points[:, :1] + unwound], 1)


def _seeds(start: np.ndarray) -> np.ndarray:
    """A point, and others around it."""
    sizes = np.maximum(np.abs(start), np.abs(start).max() or 1)
    spreads = np.repeat([0, *_SPREADS], [1] + [_SEEDS_PER_SPREAD] * len(_SPREADS))[:, None]
    return np.asarray(start + spreads * sizes * np.random.default_rng(0).uniform(-1, 1, (len(spreads), len(start))))


def _averaged_cycles(drive: Drive, start: np.ndarray, period: int) -> list[Guess]:
    """Hyperbolic orbits of the averaged map, from seeds around a point, the nearest first."""
    single = Lattice(drive, 1, 0)
    identity = np.eye(len(start))

    def flown(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The orbits of points in rows, with the turns taken off, and the derivative of their last points."""
        orbits = [points[:, None]]
        product = identity
        for _ in range(period):
            product = single.jacobians(orbits[-1], 0)[:, 0] @ product
            orbits.append(start + reduced(drive, single.image(orbits[-1], 0) - start))
        return np.stack(orbits, 1), product

    def gaps(points: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        orbits, product = flown(points)
        return reduced(drive, orbits[:, -1, 0] - points), product - identity

    seeds = _seeds(start)
    size = np.abs(seeds).max()
    roots = newton_batch(gaps, seeds, iterations=_SEED_ITERATIONS, step_tolerance=_SAME**2 * size, reach=size / 4)
    orbits, products = flown(roots.points[roots.converged])
    cycles: list[Guess] = []
    for points, product in zip(orbits[:, :-1], products, strict=True):
        if not np.isfinite(product).all():
            continue
        is_hyperbolic = (np.abs(np.log(np.abs(np.linalg.eigvals(product)))) > _NEUTRAL).all()
        distances = [np.abs(reduced(drive, known.points - points[0])).max(-1).min() for known in cycles]
        if is_hyperbolic and min(distances, default=np.inf) > _SAME * size and least_period(drive, points) == period:
            cycles.append(Guess(points, turns_in(drive, (single.image(points, 0) - single.following(points))[:, 0])))
    cycles.sort(key=lambda cycle: np.abs(reduced(drive, cycle.points - start)).max(-1).min())
    return cycles[:_MOST_CYCLES]


def rough_curves(drive: Drive, start: np.ndarray, period: int) -> Iterator[Guess]:
    """Solutions on a lattice, by one method after another. They may repeat, and need not be continuous."""
    lattice = Lattice.near(drive, _LEAST_COUNT)
    for skipped in 0, _SETTLING:
        with suppress(NoConvergence):
            yield _closed(lattice, _iterated(lattice, start, period, skipped))
    for cycle in _averaged_cycles(drive, start, period):
        with suppress(NoConvergence):
            yield Guess(lattice.forced(cycle.points[:, 0], offsets_of(drive, cycle.turns)), cycle.turns)


def attracting_curve(drive: Drive, start: np.ndarray, phase: float, period: int) -> Iterator[Guess]:
    """The solution on a lattice that the orbit of a state settles on, if there is one. This is the slowest method."""
    lattice = Lattice.near(drive, _LEAST_COUNT)
    with suppress(NoConvergence):
        yield _closed(lattice, _attracted(lattice, start, period, phase))

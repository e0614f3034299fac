"""Families of tori over the plane of energy and rotation number, and interpolation between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, exact
from rigorous.models import Model
from rigorous.orbits.levels import jacobi_constant
from rigorous.printing import counted, status
from rigorous.tori.continuation import Path
from rigorous.tori.curves import Curves
from rigorous.tori.family import OBSERVABLES, Family
from rigorous.tori.frame import framed
from rigorous.tori.newton import Accuracy, correct, nearest_resonance, step_sizes, with_unstable
from rigorous.tori.torus import Torus, checked_rotation

ALONG, NODES = 14, 10  # of Lagrange's formula: tori along a family, and families
WIDE = 20  # families, for weights that fit the resonances too
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Interpolated(Torus):
    """A torus from an atlas. `error` and `bundle_error` estimate the errors of its curves and bundles."""

    error: float
    bundle_error: float
    was_corrected: bool  # by Newton's method, to meet the tolerance

    def __repr__(self) -> str:
        way = "interpolated and corrected" if self.was_corrected else "interpolated"
        digits = int(np.clip(-np.log10(_worst(self) + 1e-99), 2, 9))
        return f"{self._words(digits)}\n  {way} to about {self.error:.0e}, and its bundles to {self.bundle_error:.0e}"

    def corrected(self) -> Torus:
        """After Newton's method, to double precision."""
        held = {"rotation": self.rotation, "energy": self.level}
        return Torus.of(correct(self, held, Accuracy())[0].torus, *self.fixed)

    def refined(self, field: Any) -> Torus:
        return self.corrected().refined(field)

    def continued(self, **goals: Any) -> Torus:
        return self.corrected().continued(**goals)


def _estimated(curves: Curves, energy: Fraction, was_corrected: bool) -> Interpolated:
    """With twice the changes that a Newton step makes as its errors."""
    curves = with_unstable(curves)
    error, slip = step_sizes(curves, {"rotation": curves.rotation, "energy": energy})
    return Interpolated(
        *Torus.of(curves, "energy", energy).members, ("energy", energy), 2 * error, 2 * slip, was_corrected
    )


def _worst(torus: Interpolated) -> float:
    return float(np.nan_to_num([torus.error, torus.bundle_error], nan=np.inf, posinf=np.inf).max())


def _within(torus: Interpolated, tolerance: float) -> Interpolated:
    """Corrected, if its errors are over the tolerance."""
    held, goals = {"rotation": torus.rotation, "energy": torus.level}, [1e-10, 1e-12]
    try:
        while _worst(torus) > tolerance:
            if not goals:
                raise NoConvergence("Newton's method gains no more")
            torus = _estimated(correct(torus, held, Accuracy(goals.pop(0)))[0].torus, torus.level, True)
    except NoConvergence as cause:
        raise NoConvergence(
            f"the torus has an error of about {_worst(torus):.1e}, over the tolerance "
            f"{tolerance:g}: {cause}, and {nearest_resonance(torus)}; try another ρ nearby, or a larger tolerance"
        ) from None
    return torus


def _nearest(places: np.ndarray, place: float, count: int) -> np.ndarray:
    return np.argsort(np.abs(places - place), kind="stable")[:count]


def _weights(nodes: np.ndarray, place: float) -> np.ndarray:
    """Lagrange's."""
    factors = (place - nodes) / (nodes[:, None] - nodes + np.eye(len(nodes)))
    np.fill_diagonal(factors, 1)
    return np.asarray(factors.prod(1))


def _across(nodes: np.ndarray, place: float, rotations: np.ndarray, rotation: float) -> np.ndarray:
    """Lagrange's weights on the first NODES, plus what leaves polynomials exact and best fits the resonances.

    At ρ = 1/q a torus has a double pole, as its modes near q are divided twice by 1/ρ − q, and a weaker simple one.
    """
    weights = np.pad(_weights(nodes[:NODES], place), (0, len(nodes[NODES:])))
    if len(nodes) <= NODES:
        return weights
    free = np.linalg.svd(np.vander((nodes - place) / np.ptp(nodes), NODES).T)[2][NODES:].T
    periods = 1 / np.append(rotations, rotation)
    divisors = periods - np.union1d(np.floor(periods), np.ceil(periods))[:, None]
    simple = divisors / (divisors**2 + 1e-6)  # finite at the resonance itself
    poles = np.vstack([simple**2, simple / 3])
    system, misses = poles[:, :-1] @ free, poles[:, -1] - poles[:, :-1] @ weights
    return np.asarray(
        weights + free @ np.linalg.solve(system.T @ system + np.eye(free.shape[1]) / 100, system.T @ misses)
    )


def _combined(terms: list[tuple[float, np.ndarray]]) -> np.ndarray:
    """Without the last modes, in which the curves are under the accuracy of the families."""
    total = np.zeros((len(terms[0][1]), max(term.shape[1] for _, term in terms), 12), complex)
    for weight, term in terms:
        total[:, : term.shape[1]] += weight * term
    return total[:, : 8 + np.flatnonzero(np.abs(total[..., :6]).max((0, 2)) > 1e-11).max(initial=3)]


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """Families in the order of their rotation numbers, each meant to have `count` tori."""

    model: Model
    point: Any
    count: int
    families: tuple[Family, ...]

    def __len__(self) -> int:
        return len(self.families)

    def __iter__(self) -> Iterator[Family]:
        return iter(self.families)

    def __getitem__(self, index: int) -> Family:
        return self.families[index]

    @property
    def tori(self) -> int:
        return sum(map(len, self))

    @property
    def failed(self) -> list[Family]:
        """The families that stop short. Their `stopped` says why."""
        return [family for family in self if family.stopped is not None]

    def __repr__(self) -> str:
        families, tori = counted(len(self), "family", "families"), counted(self.tori, "torus", "tori")
        return f"Atlas of {self.model} at {self.point}: {families}, {tori}, {len(self.failed)} failed {status(FLOAT64)}"

    @property
    def observables(self) -> dict[str, np.ndarray]:
        """By name, `rotation` among them, arrays of shape (families, count) that are NaN where a torus is missing."""
        table = {name: np.full((len(self), self.count), np.nan) for name in ("rotation", *OBSERVABLES)}
        for i, family in enumerate(self):
            for j, row in enumerate(family.observables):
                for name, value in {"rotation": float(family.rotation), **row}.items():
                    table[name][i, j] = value
        return table

    def _neighbours(self, rotation: float) -> list[Family]:
        """The families that have tori and are born on the orbits of the two that flank this rotation number."""
        families = [family for family in self if len(family)]
        below = [family for family in families if float(family.rotation) <= rotation]
        above = [family for family in families if float(family.rotation) >= rotation]
        if not (below and above and below[-1].origin == above[0].origin):
            raise InputError(f"ρ = {rotation:.9g} is outside the atlas: it needs a family of one origin on either side")
        return [family for family in families if family.origin == above[0].origin]

    def _interpolated(self, energy: float, turn: Fraction, count: int) -> Curves:
        """From this many families, or all that there are."""
        families = self._neighbours(rotation := float(turn))
        rotations = np.array([float(family.rotation) for family in families])
        ends = np.array([(family.born, family.dies) for family in families], float)
        # Birth and death meet like a root of ρ. The mean and squared width are smooth in ρ; the tori, in the width.
        widths, near = ends[:, 1] - ends[:, 0], _nearest(rotations, rotation, NODES)
        weights = _weights(rotations[near], rotation)
        middle, width = weights @ ends[near].mean(1), np.sqrt(abs(weights @ widths[near] ** 2)) * np.sign(widths[0])
        path = Path("energy", middle - width / 2, middle + width / 2)
        places = (np.arange(self.count) + 0.5) / self.count
        s = path.place(energy)
        if not places[0] - 1e-9 <= s <= places[-1] + 1e-9:
            span = f"from {path(places[0]):.9g} to {path(places[-1]):.9g}"
            raise InputError(f"the energy {energy:.9g} is outside the atlas, which at this ρ runs {span}")
        columns = _nearest(places, s, ALONG)
        usable = np.flatnonzero([len(family) > columns.max() for family in families])
        if not (len(usable) and rotations[usable[0]] <= rotation <= rotations[usable[-1]]):
            raise InputError("the point is outside the atlas: the families around it stop at lower energies")
        near = usable[_nearest(rotations[usable], rotation, count)]
        monotone = abs(np.sign(np.diff(widths[np.sort(near)])).sum()) == len(near) - 1
        nodes, place = (widths[near], width) if monotone else (rotations[near], rotation)
        terms = [
            (across * along, families[i].modes[j], families[i].observables[j])
            for i, across in zip(near, _across(nodes, place, rotations[near], rotation), strict=True)
            for j, along in zip(columns, _weights(places[columns], s), strict=True)
        ]
        numbers = [w * np.array([row["flight_time"], np.log(row["unstable_multiplier"])]) for w, _, row in terms]
        modes, (time, growth) = _combined([term[:2] for term in terms]), np.sum(numbers, 0)
        samples = 3 * modes.shape[1]
        both = np.fft.irfft(modes, samples, 1) * samples
        arrays = time, both[..., :6], both[..., 6:], np.exp(-growth / len(both))
        return framed(self.model, turn, *(Array(FLOAT64, x) for x in arrays))

    def torus(
        self, *, rotation: Any, energy: Any = None, jacobi: Any = None, tolerance: Any = TOLERANCE
    ) -> Interpolated:
        """The torus and its bundles at a point inside, by interpolation along and across the families.

        If an estimate of its errors is over `tolerance`, Newton's method corrects it, or NoConvergence is raised.
        With None it is the interpolation, whatever its errors.
        """
        turn, level = checked_rotation(rotation), jacobi_constant(jacobi, energy)
        if level is None:
            raise InputError("give the energy or the Jacobi constant")
        if tolerance is not None and not 0 < exact(tolerance) <= 1:
            raise InputError(f"the tolerance must be None, or positive and at most 1, not {tolerance!s:.40}")
        height = level / -2
        torus = _estimated(self._interpolated(float(height), turn, WIDE), height, False)
        if len(self) > NODES and _worst(torus) > TOLERANCE:  # families that are far apart do better without the fit
            torus = min(torus, _estimated(self._interpolated(float(height), turn, NODES), height, False), key=_worst)
        return torus if tolerance is None else _within(torus, float(exact(tolerance)))

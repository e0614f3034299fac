"""Families of tori over the plane of energy and rotation number, and interpolation between them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array
from rigorous.models import Model
from rigorous.orbits.periodic import jacobi_constant
from rigorous.tori.continuation import Path
from rigorous.tori.family import OBSERVABLES, Family
from rigorous.tori.frame import framed
from rigorous.tori.newton import Accuracy, correct, step_sizes
from rigorous.tori.torus import Torus, checked_rotation

NODES = 10  # of the interpolation, in each direction


@dataclass(frozen=True, eq=False, repr=False)
class Interpolated(Torus):
    """A torus from an atlas. `error` and `bundle_error` estimate the errors of its curves and bundles."""

    error: float
    bundle_error: float

    def corrected(self) -> Torus:
        """After Newton's method, to double precision."""
        held = {"rotation": self.rotation, "energy": self.level}
        return Torus.of(correct(self, held, Accuracy())[0].torus, *self.fixed)

    def refined(self, field: Any) -> Torus:
        return self.corrected().refined(field)

    def continued(self, **goals: Any) -> Torus:
        return self.corrected().continued(**goals)


def _nearest(places: np.ndarray, place: float, count: int) -> np.ndarray:
    return np.argsort(np.abs(places - place), kind="stable")[:count]


def _weights(nodes: np.ndarray, place: float) -> np.ndarray:
    """Lagrange's."""
    factors = (place - nodes) / (nodes[:, None] - nodes + np.eye(len(nodes)))
    np.fill_diagonal(factors, 1)
    return np.asarray(factors.prod(1))


def _combined(terms: list[tuple[float, np.ndarray]], modes: int) -> np.ndarray:
    total = np.zeros((len(terms[0][1]), modes, 12), complex)
    for weight, term in terms:
        total[:, : term.shape[1]] += weight * term
    return total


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
        return (
            f"atlas of {self.model} at {self.point}: {len(self)} families, {self.tori} tori, {len(self.failed)} failed"
        )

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

    def _interpolated(self, energy: float, rotation: float, fewer: int) -> tuple[np.ndarray, np.ndarray]:
        """The modes, and the flight time and the logarithm of the multiplier, with `fewer` nodes than can be had."""
        families = self._neighbours(rotation)
        rotations = np.array([float(family.rotation) for family in families])
        ends = np.array([(family.born, family.dies) for family in families], float)
        # Birth and death meet like a root of ρ. The mean and squared width are smooth in ρ; the tori, in the width.
        widths, near = ends[:, 1] - ends[:, 0], _nearest(rotations, rotation, NODES)
        near = near[: max(1, len(near) - fewer)]
        weights = _weights(rotations[near], rotation)
        middle, width = weights @ ends[near].mean(1), np.sqrt(abs(weights @ widths[near] ** 2)) * np.sign(widths[0])
        path, places = (
            Path("energy", middle - width / 2, middle + width / 2),
            (np.arange(self.count) + 0.5) / self.count,
        )
        s = path.place(energy)
        if not fewer and not places[0] - 1e-9 <= s <= places[-1] + 1e-9:
            span = f"from {path(places[0]):.9g} to {path(places[-1]):.9g}"
            raise InputError(f"the energy {energy:.9g} is outside the atlas, which at this ρ runs {span}")
        columns = _nearest(places, s, max(1, min(NODES, self.count) - fewer))
        usable = np.flatnonzero([len(family) > columns.max() for family in families])
        if not fewer and not (len(usable) and rotations[usable[0]] <= rotation <= rotations[usable[-1]]):
            raise InputError("the point is outside the atlas: the families around it stop at lower energies")
        near = usable[_nearest(rotations[usable], rotation, max(1, min(NODES, len(usable)) - fewer))]
        monotone = abs(np.sign(np.diff(widths[np.sort(near)])).sum()) == len(near) - 1
        weights = _weights(widths[near], width) if monotone else _weights(rotations[near], rotation)
        terms = [
            (across * along, families[i].modes[j], families[i].observables[j])
            for i, across in zip(near, weights, strict=True)
            for j, along in zip(columns, _weights(places[columns], s), strict=True)
        ]
        numbers = sum(w * np.array([row["flight_time"], np.log(row["unstable_multiplier"])]) for w, _, row in terms)
        return _combined([term[:2] for term in terms], max(term[1].shape[1] for term in terms)), np.asarray(numbers)

    def torus(self, *, rotation: Any, energy: Any = None, jacobi: Any = None) -> Interpolated:
        """The torus and its bundles at a point inside, by Lagrange's interpolation along and across the families.

        Its errors are the changes when fewer nodes are used, or twice those that a Newton step makes if they are more.
        """
        turn, level = checked_rotation(rotation), jacobi_constant(jacobi, energy)
        if level is None:
            raise InputError("give the energy or the Jacobi constant")
        height: Fraction = level / -2
        (modes, numbers), *others = (self._interpolated(float(height), float(turn), k) for k in range(4))
        samples = 3 * max(x.shape[1] for x, _ in [(modes, numbers), *others])
        differences = [_combined([(1, modes), (-1, other)], samples // 2) for other, _ in others]
        both, *changes = (np.fft.irfft(x, samples, 1) * samples for x in (modes, *differences))
        arrays = numbers[0], both[..., :6], both[..., 6:], np.exp(-numbers[1] / len(both))
        curves = framed(self.model, turn, *(Array(FLOAT64, x) for x in arrays))
        nested = np.abs(changes)[..., :6].max(), np.abs(changes)[..., 6:].max()
        errors = np.maximum(nested, 2 * np.array(step_sizes(curves, {"rotation": turn, "energy": height})))
        return Interpolated(*curves.members, ("energy", height), *map(float, errors))

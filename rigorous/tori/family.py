"""A family of Lissajous tori of one rotation number, from the periodic orbit where it is born to that where it dies."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, concatenate, exact
from rigorous.printing import counted, status
from rigorous.tori import angles, observables, starts, surface
from rigorous.tori.backbone import Center, Orbit
from rigorous.tori.continuation import Path, follow
from rigorous.tori.curves import Curves
from rigorous.tori.frame import Frame
from rigorous.tori.newton import Accuracy, correct
from rigorous.tori.phases import Phases
from rigorous.tori.torus import Torus

ACCURACY = Accuracy(1e-10, most=1024)
OBSERVABLES = (
    "energy",
    "flight_time",
    "unstable_multiplier",
    "calabi",
    "flight_calabi",
    "defect",
    "samples",
    *observables.DISTANCES,
)


@dataclass(frozen=True, eq=False)
class Family:
    """Tori at the energies born + (dies − born) sin²(πs/2), for s = (j + 1/2)/count.

    `origin` names the periodic orbits at which it is born. If it has fewer tori than the atlas asks for, `stopped`
    says why. Each of `modes` holds the Fourier coefficients of K and W, in the shape (m, modes, 12).
    """

    rotation: Fraction
    origin: str | None = None
    born: float | None = None
    dies: float | None = None
    stopped: str | None = None
    observables: tuple[dict[str, float], ...] = ()
    modes: tuple[np.ndarray, ...] = ()

    def __len__(self) -> int:
        return len(self.modes)

    def __repr__(self) -> str:
        end = self.stopped or f"from the energy {self.born:.10g} to {self.dies:.10g} {status(FLOAT64)}"
        return f"Family of {counted(len(self), 'torus', 'tori')} with ρ = {float(self.rotation):.10g}: {end}"


class Backbones:
    """The vertical and the planar orbits of an equilibrium, for as long as thin tori surround them."""

    def __init__(self, center: Center) -> None:
        from scipy.optimize import minimize_scalar

        self.center, self.orbits = center, {name: self._walk(center, name) for name in ("vertical", "lyapunov")}
        vertical = self.orbits["vertical"]
        self.segments = vertical[0].segments
        # Near the greatest ρ, the birth and the death of a family could lie between two neighbours.
        if 0 < (top := int(np.argmin([orbit.cosine for orbit in vertical]))) < len(vertical) - 1:
            pair = vertical[top - 1], vertical[top + 1]
            span = sorted(orbit.energy for orbit in pair)
            energy = minimize_scalar(lambda h: center.between(*pair, h).cosine, bounds=span, options={"xatol": 1e-8}).x
            vertical[top] = center.between(*pair, energy)

    @staticmethod
    def _walk(center: Center, name: str) -> list[Orbit]:
        orbits = []
        for _, orbit in center.steps(name):
            orbits.append(orbit)
            if abs(orbit.cosine) > 1:
                break
        return orbits

    def crossings(self, name: str, rotation: Fraction) -> list[Orbit]:
        """The orbits whose thin tori have this rotation number."""
        from scipy.optimize import brentq

        def excess(energy: float, *pair: Orbit) -> float:
            return self.center.between(pair[0], pair[1], energy).cosine - cosine

        cosine = math.cos(2 * math.pi * rotation)
        pairs = [(a, b) for a, b in pairwise(self.orbits[name]) if (a.cosine < cosine) != (b.cosine < cosine)]
        try:
            return [self.center.between(a, b, brentq(excess, a.energy, b.energy, (a, b), 1e-14)) for a, b in pairs[:2]]
        except ValueError:
            raise NoConvergence("the family is too short to tell its ends apart") from None


def _aligned(center: Center, torus: Curves) -> tuple[Curves, Phases]:
    """In the phases of all families: the vertical amplitude's mean and the planar one's harmonic are positive."""
    weights = np.zeros((2, 2, 6), complex)
    weights[0, 1], weights[1, 0] = center.coordinates[0].real, center.coordinates[1]
    grid, shifts = np.arange(torus.samples) / torus.samples, np.zeros(2)
    for _ in range(100):
        curve = surface.points(torus, *surface.flattened(torus, grid + shifts[0], shifts[1])[1]) - center.state
        turns = np.angle(Phases(weights)(curve[None]) + 1j * Phases(-1j * weights)(curve[None])) / (2 * np.pi)
        shifts -= turns - [turns[1] * surface.winding(torus), 0]
        if np.abs(turns).max() < 1e-11:
            return surface.slid(torus, *shifts), Phases(-1j * weights)
    raise NoConvergence("the first torus has no definite phase")


def _first(backbones: Backbones, rotation: Fraction) -> tuple[str, Path, Curves]:
    """Where the family is born, the path of its energy, and a thin torus of it."""
    origin, ends, goal = "vertical", backbones.crossings("vertical", rotation), rotation
    if len(ends) == 1:
        origin = "lyapunov"
        goal = starts.along_rotation(backbones.orbits[origin][0].thin_torus(None, ACCURACY).torus, rotation)
        ends = backbones.crossings(origin, goal)[:1] + ends
    if len(ends) < 2:
        reached = [orbit.rotation for orbit in backbones.orbits["vertical"] if abs(orbit.cosine) < 1]
        raise NoConvergence(f"no such family was found: ρ on the vertical orbits is at most {max(reached):.6g}")
    thin = ends[0].thin_torus(backbones.segments, Accuracy()).torus
    thin = correct(thin, {"rotation": goal, "action": float(thin.parameter("action"))}, Accuracy())[0].torus
    if origin == "lyapunov":
        thin = starts.turned(thin, {"rotation": rotation, "energy": float(thin.energy)}, Accuracy()).torus
    return origin, Path("energy", ends[0].energy, ends[1].energy), thin


def _measured(torus: Torus) -> dict[str, float]:
    numbers: Any = torus.fixed[1], torus.flight_time, torus.unstable_multiplier, *torus.calabi_invariants, torus.defect
    return dict(zip(OBSERVABLES, map(float, (*numbers, torus.samples, *torus.distances.values())), strict=True))


def _modes(torus: Torus) -> np.ndarray:
    both = angles.spectrum(concatenate([torus.curves, torus.stable], -1))
    return both[:, : angles.kept_modes(torus.samples)].estimate()


def compute(task: tuple[Backbones, Fraction, int]) -> Family:
    """The family of this rotation number with this many tori, or as much of it as can be reached."""
    backbones, rotation, count = task
    tori, stopped = [], None
    ends: dict[str, Any] = {}
    try:
        origin, path, thin = _first(backbones, rotation)
        ends = {"origin": origin, "born": path.first, "dies": path.last}
        thin, phases = _aligned(backbones.center, thin)
        stops = [exact(path((j + 0.5) / count)) for j in range(count)]
        frames = follow(Frame(thin, thin.fly(True)[1]), path, {"rotation": rotation}, stops, ACCURACY, phases)
        for frame, stop in zip(frames, stops, strict=True):
            tori.append(Torus.of(frame.torus, "energy", stop))
    except NoConvergence as error:
        stopped = str(error)
    rows, modes = tuple(map(_measured, tori)), tuple(map(_modes, tori))
    return Family(rotation, **ends, stopped=stopped, observables=rows, modes=modes)

"""Periodic orbits with an elliptic and a hyperbolic direction, and the thin tori around them, in doubles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np

from rigorous.equilibria.points import equilibrium
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, exact
from rigorous.models import Model
from rigorous.orbits.levels import require_within_reach
from rigorous.orbits.mesh import sample
from rigorous.progress import report
from rigorous.proof.shooting import matching
from rigorous.solve.linear import Linear
from rigorous.solve.newton import newton
from rigorous.tori.curves import require_hamiltonian
from rigorous.tori.frame import Frame, framed
from rigorous.tori.newton import Accuracy, correct

NODES = 12


@dataclass(frozen=True, eq=False)
class Orbit:
    """A periodic orbit, by its states at equal times."""

    model: Model
    nodes: np.ndarray
    period: float

    @property
    def energy(self) -> float:
        return float(self.model.level(FLOAT64.array(self.nodes[0]))[0]) / -2

    def _gaps(self) -> list[np.ndarray]:
        times = FLOAT64.array(np.full(len(self.nodes), self.period / len(self.nodes)))
        return list(map(np.asarray, matching(self.model, Array(FLOAT64, self.nodes), times, True)))

    def _unpacked(self, x: np.ndarray) -> Orbit:
        return replace(self, nodes=x[:-1].reshape(-1, 6), period=float(x[-1]))

    def corrected(self, energy: float) -> Orbit:
        """The orbit of this energy nearby, in the same phase."""
        slide = np.append(self.model(FLOAT64.array(self.nodes)).estimate(), 0)

        def system(x: Array, _: bool) -> tuple[Array, Array]:
            orbit = self._unpacked(x.estimate())
            gaps, by_nodes, speeds = orbit._gaps()
            level, slope = map(np.asarray, self.model.level(Array(FLOAT64, orbit.nodes[0])))
            top = np.column_stack([by_nodes.reshape(gaps.size, -1), speeds.ravel() / len(gaps)])
            matrix = np.vstack([top, np.pad(slope, (0, x.size - 6)), slide])
            return Array(FLOAT64, np.append(gaps, [level + 2 * energy, 0])), Array(FLOAT64, matrix)

        return self._unpacked(newton(system, FLOAT64.array(np.append(self.nodes, self.period)), 8).estimate())

    @cached_property
    def _jacobians(self) -> np.ndarray:
        index = np.arange(len(self.nodes))
        return np.asarray(self._gaps()[1][index, :, index])

    @cached_property
    def _floquet(self) -> tuple[np.ndarray, np.ndarray]:
        """The multipliers other than the two that are 1, from the least to the greatest, and the monodromy."""
        monodromy, start = reduce(np.matmul, self._jacobians[::-1]), FLOAT64.array(self.nodes[0])
        basis = Linear(np.array([self.model(start).estimate(), self.model.level(start)[1].estimate()])).kernel(4)
        multipliers = np.linalg.eigvals(basis @ monodromy @ basis.T)
        return multipliers[np.argsort(np.abs(multipliers))], monodromy

    @property
    def cosine(self) -> float:
        """cos 2πρ for the middle pair of multipliers. It is smooth through their bifurcations."""
        return float(self._floquet[0][1:3].sum().real / 2)

    @property
    def rotation(self) -> float:
        """The limit of ρ for thin tori, between 0 and 1/2."""
        multipliers = self._floquet[0]
        if multipliers[3].imag or not multipliers[3].real > 1 + 1e-4 or not abs(self.cosine) < 1:
            raise NoConvergence(
                f"no hyperbolic tori surround the orbit of energy {self.energy:.9g}: it needs an elliptic pair "
                f"of multipliers and a positive pair, and has {', '.join(f'{x:.4g}' for x in multipliers)}"
            )
        return math.acos(self.cosine) / (2 * math.pi)

    @property
    def segments(self) -> int:
        """So many that errors grow at most eightfold over one."""
        return max(4, math.ceil(math.log(abs(self._floquet[0][3]), 8)))

    def _mode(self, multiplier: complex) -> np.ndarray:
        """The periodic factor of the Floquet solution, at the nodes."""
        count, index = len(self.nodes), np.arange(len(self.nodes))
        cyclic = np.zeros((count, 6, count, 6), complex)
        cyclic[index, :, index] = self._jacobians
        cyclic[index, :, (index + 1) % count] -= np.eye(6) * multiplier ** (1 / count)
        mode = np.linalg.svd(cyclic.reshape(6 * count, -1))[2][-1].conj().reshape(count, 6)
        pivot = mode[0, np.argmax(np.abs(mode[0]))]
        return np.asarray(mode / pivot * abs(pivot) / np.linalg.norm(mode[0]))

    def thin_torus(self, segments: int | None, accuracy: Accuracy) -> Frame:
        """A torus of the orbit's energy, whose curves go round it in the elliptic direction."""
        rotation, growth = self.rotation, float(self._floquet[0][3].real)
        count = segments or self.segments
        orbit = self.sampled(count * -(-NODES // count))
        every = len(orbit.nodes) // count
        waves = np.exp(2j * np.pi * np.arange(accuracy.fewest) / accuracy.fewest)[:, None]
        ring = (orbit._mode(np.exp(2j * np.pi * rotation))[::every, None] * waves).real
        stable = np.broadcast_to(orbit._mode(1 / growth).real[::every, None], ring.shape)
        size = np.ptp(self.nodes, axis=0).max() / np.abs(ring).max()
        for share in 4e-3, 1e-3, 2e-4:
            arrays = self.period, orbit.nodes[::every, None] + share * size * ring, stable, growth ** (-1 / count)
            seed = framed(self.model, exact(rotation), *map(FLOAT64.array, arrays))
            try:  # with the action and the energy held, the step does not divide by the twist, which is not yet known
                return correct(seed, {"action": float(seed.parameter("action")), "energy": self.energy}, accuracy)[0]
            except NoConvergence as error:
                failure = error
        raise NoConvergence(f"no thin torus was found around the orbit of energy {self.energy:.9g}: {failure}")

    def sampled(self, count: int) -> Orbit:
        mesh, fractions = np.linspace(0, 1, len(self.nodes) + 1), FLOAT64.array(np.arange(count) / count)
        nodes = sample(self.model, mesh, FLOAT64.array(self.nodes), FLOAT64.array(self.period), fractions)
        return replace(self, nodes=nodes.estimate())


class Center:
    """An equilibrium with a saddle and two centers. The one that moves the third position more is called vertical."""

    def __init__(self, model: Model, point: Any) -> None:
        require_hamiltonian(model)
        state = equilibrium(model, point).state
        values, vectors = np.linalg.eig(model.jacobian(state).estimate())
        centers = np.flatnonzero((values.imag > 0) & (np.abs(values.real) < 1e-9 * np.abs(values)))
        if len(centers) != 2:
            raise InputError(f"tori start from an equilibrium with a saddle and two centers, and {point!r:.60} is none")
        heights = np.abs(np.array(model.canonical, float)[4] @ vectors[:, centers])
        planar, vertical = centers[np.argsort(heights)]
        pivots = vectors[np.abs(vectors).argmax(0), np.arange(6)]
        vectors = vectors * np.abs(pivots) / pivots
        self.model, self.state, self.energy = model, state.estimate(), float(model.level(state)[0]) / -2
        self._modes = {
            name: (values[i].imag, vectors[:, i]) for name, i in [("lyapunov", planar), ("vertical", vertical)]
        }
        self.coordinates = np.linalg.inv(vectors)[[planar, vertical]]  # the complex amplitude of each mode

    def _small(self, family: str) -> Orbit:
        """An orbit on which f is linear to one part in a hundred."""
        frequency, vector = self._modes[family]
        ring = np.exp(2j * np.pi * np.arange(NODES) / NODES)[:, None] * vector
        for size in 2.0 ** -np.arange(2, 40):
            speeds = self.model(FLOAT64.array(self.state + size * ring.real)).estimate()
            if np.abs(speeds / (size * frequency) + ring.imag).max() < 0.01:
                break
        guess = Orbit(self.model, self.state + size * ring.real, 2 * np.pi / frequency)
        return guess.corrected(float(self.model.level(FLOAT64.array(guess.nodes))[0].estimate().mean()) / -2)

    def between(self, old: Orbit, new: Orbit, energy: float) -> Orbit:
        """The orbit of this energy, from the line through two of its family."""
        first, second, wanted = (math.sqrt(abs(h - self.energy)) for h in (old.energy, new.energy, energy))
        share = (wanted - first) / (second - first)
        nodes, period = old.nodes + share * (new.nodes - old.nodes), old.period + share * (new.period - old.period)
        orbit = Orbit(self.model, nodes, period).corrected(energy)
        if np.abs(orbit.nodes - nodes).max() > 0.3 * np.abs(new.nodes - old.nodes).max() + 1e-9:
            raise NoConvergence("the step leaves the family of periodic orbits")
        return orbit

    def steps(self, family: str) -> Iterator[tuple[Orbit, Orbit]]:
        """Pairs of neighbours in the family, for as long as its energy moves away from the equilibrium's."""
        new, growth = self._small(family), 0.5
        old = Orbit(self.model, np.tile(self.state, (NODES, 1)), 2 * np.pi / self._modes[family][0])
        yield old, new
        for _ in range(200):
            try:
                ahead = self.between(old, new, self.energy + (new.energy - self.energy) * (1 + growth) ** 2)
            except NoConvergence:
                if (growth := growth / 2) < 1e-4:
                    return
                continue
            change = abs(ahead.period / new.period - 1)
            old, new, growth = new, ahead, min(0.5, growth * min(1.5, 0.02 / (change + 1e-9)))
            yield old, new

    def orbit(self, family: str, energy: Fraction) -> Orbit:
        require_within_reach(-2 * exact(self.energy), -2 * energy)
        for old, new in self.steps(family):
            report(f"following the {family} orbits: energy {new.energy:.6f}")
            if (share := (float(energy) - self.energy) / (new.energy - self.energy)) <= 0:
                side = "higher" if new.energy > self.energy else "lower"
                raise InputError(f"the tori of this point have energies {side} than its own, {self.energy:.12g}")
            if share <= 1:
                return self.between(old, new, float(energy))
        raise NoConvergence(f"the {family} family could be followed only to the energy {new.energy:.9g}")

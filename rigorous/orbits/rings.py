"""Rings of states around an elliptic orbit, which one turn along the orbit rotates. All is in doubles.

A ring is a trigonometric polynomial K(θ), known by its values at N equally spaced angles. At those angles it solves

    φ(T, K(θ)) = c + (1 + λ) (K(θ + ρ) − c) + β n,

where c is the mean of K and n is normal to the level of the first integral. Where invariant curves exist, rings
approximate them, and the dilation λ and the shift β are nearly 0. If N = q and ρ = p/q, then the rotation permutes the
values, and a ring with λ = 0 is a periodic orbit with no error of interpolation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.flow.trajectory import approximate
from rigorous.orbits.checks import extent
from rigorous.orbits.mesh import shortened_mesh
from rigorous.orbits.result import PeriodicOrbit
from rigorous.solve.shooting import Partial, Rows, flow_map, node_columns, pins, rows, stacked

SEGMENT_GROWTH = 50  # the most that the orbit's largest multiplier should stretch one segment
EARLY = 0.9  # segments start this much early, since half way round a symmetric orbit is often a close approach


class Ring(NamedTuple):
    """`states[i, j]` is the state at the angle j/N at the start of segment i. The rest are T, ρ, λ and β."""

    states: np.ndarray
    time: float
    rotation: float
    dilation: float = 0.0
    shift: float = 0.0

    @property
    def harmonics(self) -> np.ndarray:
        """The size of each harmonic of K, from the first on."""
        coefficients = np.fft.rfft(self.states[0], axis=0, norm="forward")
        return np.asarray(2 * np.linalg.norm(coefficients[1:], axis=-1))

    def resampled(self, count: int, phase: float) -> Ring:
        """The ring through `count` equally spaced values of this one, from the angle `phase` on."""
        weights, _ = interpolation(self.states.shape[1], phase + np.arange(count) / count)
        return self._replace(states=weights @ self.states)


def interpolation(count: int, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that take `count` values of a trigonometric polynomial to its values and slopes at the angles."""
    frequencies = 2j * np.pi * np.fft.fftfreq(count, 1 / count)
    waves = np.exp(np.outer(angles, frequencies))
    analysis = np.fft.fft(np.eye(count), norm="forward")
    return (waves @ analysis).real, (waves * frequencies @ analysis).real


@dataclass(frozen=True, eq=False)
class Core:
    """A periodic orbit with one of its elliptic pairs of multipliers, exp(±2πi · rotation).

    `centers` are its states at the fractions `mesh` of its period, and `modes` the eigenvectors there.
    """

    orbit: PeriodicOrbit
    rotation: float
    mesh: np.ndarray
    centers: np.ndarray
    modes: np.ndarray

    @classmethod
    def of(cls, orbit: PeriodicOrbit, multiplier: complex) -> Core:
        """For a multiplier on the upper half of the unit circle."""
        growth = np.abs(orbit.multipliers.estimate()).max()
        segments = max(1, math.ceil(math.log(growth, SEGMENT_GROWTH)))
        mesh = shortened_mesh(np.append(EARLY * np.arange(segments) / segments, 1))
        centers = orbit(mesh[:-1])
        jacobians = np.asarray(approximate(orbit.model, centers, orbit.period * np.diff(mesh), True)[1])

        # The eigenvector at all centers at once, as the product of the Jacobians may be too large for doubles.
        n = orbit.model.dimension
        cyclic = -np.roll(np.eye(segments * n, dtype=complex), n, axis=1)
        cyclic[-n:] *= multiplier
        for index, jacobian in zip(node_columns(segments, n), jacobians, strict=True):
            cyclic[np.ix_(index, index)] += jacobian
        modes = np.linalg.svd(cyclic)[2][-1].conj().reshape(segments, n)
        rotation = float(np.angle(multiplier)) / (2 * np.pi)
        return cls(orbit, rotation, mesh, centers.estimate(), modes / np.linalg.norm(modes[0]))

    @property
    def size(self) -> float:
        """The length against which rings are measured."""
        return extent(self.orbit.nodes)

    @cached_property
    def steepness(self) -> float:
        """The length of the first integral's gradient at the first center."""
        return float(np.linalg.norm(self.orbit.model.level(self.orbit.state)[1].estimate()))

    @cached_property
    def normal(self) -> np.ndarray:
        """The direction of that gradient."""
        return self.orbit.model.level(self.orbit.state)[1].estimate() / self.steepness

    def linear_ring(self, count: int, radius: float) -> Ring:
        """The ring of the linearized flow, with a radius in parts of the orbit's size."""
        waves = np.exp(2j * np.pi * np.arange(count) / count)
        offsets = (self.modes[:, None] * waves[:, None]).real
        return Ring(self.centers[:, None] + radius * self.size * offsets, float(self.orbit.period), self.rotation)


@dataclass(frozen=True, eq=False)
class RingEquations:
    """The equations of rings with `count` values, on the level of the core's orbit.

    The unknowns are the states' offsets from the core in parts of its size, T in parts of its period, ρ, λ and β.
    The mean of K lies on a plane across the orbit, and its first harmonic is `phase` turns ahead of the eigenvector.
    The solutions form a curve, or are isolated if `rotation` fixes ρ.
    """

    core: Core
    count: int
    phase: float = 0.0
    rotation: float | None = None

    def unknowns(self, ring: Ring) -> np.ndarray:
        """The vector that stands for a ring."""
        offsets = (ring.states - self.core.centers[:, None]) / self.core.size
        return np.append(offsets, [ring.time / float(self.core.orbit.period), ring.rotation, ring.dilation, ring.shift])

    def ring(self, unknowns: np.ndarray) -> Ring:
        """The ring that a vector stands for."""
        core = self.core
        offsets = unknowns[:-4].reshape(len(core.centers), self.count, -1)
        time, rotation, dilation, shift = map(float, unknowns[-4:])
        states = core.centers[:, None] + core.size * offsets
        return Ring(states, time * float(core.orbit.period), rotation, dilation, shift)

    def __call__(self, x: Array, _: bool) -> Rows:
        ring = self.ring(x.estimate())
        parts = [self._gaps(x, ring), self._level(x, ring), self._phases(x)]
        if self.rotation is not None:
            parts.append(pins(x, np.array([len(x) - 3]), FLOAT64.array([self.rotation]), True))
        return stacked(*parts)

    def _gaps(self, x: Array, ring: Ring) -> Rows:
        """Each ring flows to the next, and the last to the first one rotated, dilated and shifted."""
        core, orbit = self.core, self.core.orbit
        segments, count, n = ring.states.shape
        shares = FLOAT64.array(np.repeat(np.diff(core.mesh), count))
        times = FLOAT64.array(np.full((segments * count, 1), ring.time))
        images = flow_map(orbit.model, shares)(FLOAT64.array(ring.states.reshape(-1, n)), times, True)

        rotated, by_rotation = interpolation(count, ring.rotation + np.arange(count) / count)
        by_dilation = rotated - 1 / count
        closing = rotated + ring.dilation * by_dilation
        offsets = (ring.states[0] - core.centers[0]) / core.size
        arrival = core.centers[0] + orbit.shift(FLOAT64).estimate()
        targets = np.roll(ring.states, -1, axis=0)
        targets[-1] = arrival + core.size * (closing @ offsets + ring.shift * core.normal)
        residual = FLOAT64.array((images.states.estimate() - targets.reshape(-1, n)) / core.size)

        nodes = node_columns(segments * count, n)
        by_time = np.asarray(images.by_argument) * float(orbit.period) / core.size
        partials = Partial(nodes, np.asarray(images.by_state)), Partial(np.array([nodes.size]), by_time)
        gaps = rows(x, residual, True, *partials)
        jacobian = np.array(gaps.jacobian)
        width = count * n
        inner = np.arange(nodes.size - width)
        jacobian[inner, inner + width] -= 1
        last = jacobian[-width:]
        last[:, :width] -= np.kron(closing, np.eye(n))
        last[:, -3] = -(1 + ring.dilation) * (by_rotation @ offsets).ravel()
        last[:, -2] = -(by_dilation @ offsets).ravel()
        last[:, -1] = -np.tile(core.normal, count)
        return Rows(gaps.residual, Array(FLOAT64, jacobian))

    def _level(self, x: Array, ring: Ring) -> Rows:
        """The mean of the first integral over the ring is its value on the orbit."""
        orbit, steepness = self.core.orbit, self.core.steepness
        assert orbit.jacobi is not None
        levels, gradients = orbit.model.level(FLOAT64.array(ring.states[0]))
        residual = (levels - orbit.jacobi).estimate().mean() / (steepness * self.core.size)
        slopes = gradients.estimate().ravel() / (steepness * self.count)
        return rows(x, FLOAT64.array([residual]), True, Partial(np.arange(len(slopes)), slopes))

    @property
    def phase_conditions(self) -> np.ndarray:
        """Two linear forms of the first offsets, whose zeros keep the ring from sliding along the orbit and itself."""
        orbit = self.core.orbit
        velocity = orbit.model(orbit.state).estimate()
        along_orbit = np.tile(velocity / np.linalg.norm(velocity), self.count)
        waves = np.exp(2j * np.pi * (self.phase + np.arange(self.count) / self.count))
        along_ring = np.outer(waves, self.core.modes[0]).imag.ravel()
        return np.stack([along_orbit, along_ring]) / self.count

    def _phases(self, x: Array) -> Rows:
        slopes = self.phase_conditions
        columns = np.arange(slopes.shape[1])
        return rows(x, FLOAT64.array(slopes @ x.estimate()[columns]), True, Partial(columns, slopes))

"""The eigenvalues or multipliers of a solution on a branch, and the quantities that vanish at its bifurcations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.orbits.stability import product_eigenvalues
from rigorous.proof.branches.equations import BranchEquations
from rigorous.solve.linear import require_finite

# A growth below this may be a rounding error, as on the imaginary axis or the unit circle of a conservative model.
NEUTRAL = 1e-8
_STIFFNESS = 1e-4  # but errors of an eigenvalue scale with the largest, so this part of that is the least unit


def spectrum(equations: BranchEquations, point: np.ndarray) -> np.ndarray:
    """The eigenvalues of an equilibrium, or else the multipliers, the least stable first.

    Those that the flow's direction and a first integral force to be 0 or 1 are left out.
    """
    problem = equations.problem
    x = Array(FLOAT64, point)
    jacobians = np.asarray(equations.images(x, True).by_state)
    require_finite(jacobians)
    frames = _nontrivial_frames(equations, x)
    factors = np.roll(frames, -1, 0) @ jacobians @ frames.swapaxes(1, 2)
    if len(factors) == 1 or not factors.size:
        values = np.linalg.eigvals(factors[0]).astype(complex)
    else:
        values = np.array([complex(value) for value in product_eigenvalues(Array(FLOAT64, factors))])
    instability = values.real if problem.solution == "equilibrium" else np.abs(values)
    return np.asarray(values[np.lexsort((-values.imag, -instability))])


def _nontrivial_frames(equations: BranchEquations, x: Array) -> np.ndarray:
    """At each node, orthonormal rows that span the directions along the level and across the flow."""
    count, n = equations.nodes.shape
    trivial = []
    if equations.problem.solution == "orbit":
        trivial.append(equations.velocities(x).estimate())
    if equations.shift is not None:
        trivial.append(equations.system.level(equations.points(x))[1].estimate()[:, :n])
    if not trivial:
        return np.broadcast_to(np.eye(n), (count, n, n))
    return np.asarray(np.linalg.qr(np.stack(trivial, -1), "complete").Q.swapaxes(1, 2)[:, len(trivial) :])


@dataclass(frozen=True, eq=False)
class Stability:
    """What follows from a `spectrum`, of eigenvalues or of multipliers."""

    values: np.ndarray
    of_equilibrium: bool

    @cached_property
    def growths(self) -> np.ndarray:
        """For each value a number that is positive if it is unstable. They decrease, and are continuous on a branch."""
        if self.of_equilibrium:
            return np.asarray(self.values.real)
        return np.asarray(1 - 2 / (np.abs(self.values) + 1))

    @cached_property
    def noise(self) -> np.ndarray:
        """For each value, the growth below which it counts as neutral."""
        moduli = np.abs(self.values)
        if not self.of_equilibrium:
            return np.full(len(moduli), NEUTRAL)
        return np.asarray(NEUTRAL * np.maximum(moduli, _STIFFNESS * moduli.max(initial=0)))

    @property
    def unstable(self) -> int:
        """The number of unstable directions."""
        return int(np.sum(self.growths > self.noise))

    def _gaps(self, multiplier: int) -> np.ndarray:
        """How far each value is from this multiplier, 1 or −1. For an equilibrium, 1 stands for the eigenvalue 0."""
        if self.of_equilibrium:
            return self.values if multiplier > 0 else np.ones(len(self.values))
        return np.asarray((self.values - multiplier) / np.hypot(np.abs(self.values), 1))

    def determinant(self, multiplier: int, rate: float = 1.0) -> float:
        """It changes sign where a real value passes that one. Eigenvalues are measured in units of `rate`."""
        return float(np.prod(self._gaps(multiplier) / (rate if self.of_equilibrium and multiplier > 0 else 1)).real)

    def has(self, multiplier: int) -> bool:
        """Whether a value is that one, to rounding errors."""
        return bool(np.any(np.abs(self._gaps(multiplier)) <= self.noise))

    @property
    def rate(self) -> float:
        """A typical size of the values."""
        moduli = np.abs(self.values[self.values != 0])
        return float(np.exp(np.log(moduli).mean())) if len(moduli) else 1.0

    def collision(self, rank: int) -> float:
        """It changes sign where two neutral values meet and one of them, which then has this rank, turns unstable."""
        if self.growths[rank] > self.noise[rank]:
            return float((self.values[rank].real if self.of_equilibrium else np.abs(self.values[rank]) - 1) ** 2)
        distances = np.abs(self.values[:, None] - self.values)[np.triu_indices(len(self.values), 1)]
        return float(-((distances.min() / 2) ** 2))

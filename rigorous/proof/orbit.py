"""Existence of a periodic orbit, by Krawczyk's test on multiple shooting. docs/periodic-orbits.md has the argument."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved
from rigorous.fields import FLOAT64, Array, Field, concatenate
from rigorous.fields.exact import text
from rigorous.flow.lohner import propagate
from rigorous.flow.validated import enclose
from rigorous.models import Model
from rigorous.progress import report
from rigorous.proof.claims import Candidate, Claim, Finding, listing, require
from rigorous.proof.krawczyk import eigenpair, krawczyk
from rigorous.proof.shooting import (
    check_level,
    check_mesh,
    matching,
    require_integral_defined,
    require_no_unfolding,
    unfolding_axis,
)


@dataclass(frozen=True, eq=False)
class OrbitCandidate(Candidate):
    """An approximate periodic orbit: `nodes[j]` is its state at the fraction `mesh[j]` of the period."""

    kind: ClassVar[str] = "periodic-orbit"
    jacobi: Fraction | None
    mesh: Array
    nodes: Array
    period: Array

    def __post_init__(self) -> None:
        self.model.require_flow()
        check_level(self.model, self.jacobi)
        check_mesh(self.mesh)
        if self.nodes.shape != (len(self.mesh) - 1, self.model.dimension) or self.period.shape:
            raise InputError("an orbit needs one period, and one state for each segment of its mesh")

    @property
    def trivial(self) -> int:
        """How many multipliers are 1 on every orbit: one for the flow, and one for a first integral."""
        return 1 if self.model.integral is None else 2

    def durations(self, period: Array) -> Array:
        mesh = self.mesh.as_exact(period.field)
        return (mesh[1:] - mesh[:-1]) * period

    def enclosure(self, field: Field) -> tuple[Array, Array]:
        """Balls around the nodes and the period of a true periodic solution on the level `jacobi`."""
        equations = OrbitEquations(self)
        solution = krawczyk(equations, equations.guess(field), "the periodic orbit")
        nodes, period = equations.unpack(solution)
        require(period.is_positive(), "T > 0 fails for the period")
        if self.jacobi is not None:
            require_integral_defined(self.model, self.model.embed(nodes, equations.kept), self.durations(period))
            require_no_unfolding(equations.model, nodes[0], solution[-1], equations.unfolding)
        nodes[0, equations.section] = equations.start[equations.section].as_exact(field)
        require(equations.model(nodes[0]).is_nonzero().any(), "f ≠ 0 fails: the orbit may be an equilibrium")
        return self.model.embed(nodes, equations.kept), period

    def check(self, field: Field) -> Mapping[str, Finding]:
        report(f"proving the periodic orbit in {field}")
        nodes, period = self.enclosure(field)
        self._require_least(nodes.to(field.coarse), period.to(field.coarse))
        findings = {"period": period, "state": nodes[0]}
        report(f"enclosing its Floquet multiplier in {field}")
        with suppress(NotProved):  # the orbit is proved all the same, and nothing is claimed of its stability
            jacobians = enclose(self.model, nodes, self.durations(period), True).jacobian
            assert jacobians is not None
            monodromy = propagate(jacobians)[0][-1]
            pair = dominant_pair(self.model, monodromy.midpoint())
            if pair is not None:
                multiplier = eigenpair(monodromy, *(guess.as_exact(field) for guess in pair))[0]
                if (multiplier * multiplier - 1).is_positive():
                    findings["unstable_multiplier"] = multiplier
        return findings

    def _require_least(self, nodes: Array, period: Array) -> None:
        """A shorter period would be T/k. Large k fail as a coordinate is monotone at first; the rest are flown."""
        for most in 4 ** np.arange(1, 7):
            with suppress(NotProved):
                boxes = enclose(self.model, nodes[:1], period[None] / most, False).boxes
                if self.model(boxes).is_nonzero().all(0).any():
                    break
        else:
            raise NotProved("no coordinate is shown to be monotone at the start of the orbit: start it elsewhere")
        primes = np.array([k for k in range(2, most) if all(k % d for d in range(2, k))])
        nearest = np.searchsorted(self.mesh.estimate(), 1 / primes, "right") - 1
        times = period / primes - period * self.mesh.as_exact(period.field)[nearest]
        gaps = enclose(self.model, nodes[nearest], times, False).state - nodes[0]
        require(gaps.is_nonzero().any(-1), "φ(T/k) ≠ start fails: the period may be a multiple of the least one")

    def statement(self, claims: Mapping[str, Claim]) -> str:
        lines = [
            f"Theorem. The system {self.model} has a periodic orbit{on_level(self.jacobi, self.model)}, of least period",
            f"  T = {claims['period']},",
            "through a state with",
            listing(self.model.variables, claims["state"]),
        ]
        if "unstable_multiplier" in claims:
            lines.append(f"It is unstable: it has the real Floquet multiplier {claims['unstable_multiplier']}.")
        return "\n".join(lines)


def on_level(jacobi: Fraction | None, model: Model | None = None) -> str:
    """Words for a level of the first integral, which only a built-in model calls the Jacobi constant."""
    name = "Jacobi constant" if model is not None and isinstance(model.source, str) else "C ="
    return "" if jacobi is None else f" with {name} {text(jacobi)}"


class OrbitEquations:
    """The square system whose zero is the orbit, in any field, on the smallest invariant coordinate subspace.

    Unknowns: the nodes, the period, and with a first integral a shift β of the last gap along one axis.
    Equations: the gaps, one coordinate of the first node held at its guess, and the level of the first integral.
    """

    def __init__(self, orbit: OrbitCandidate) -> None:
        self.orbit = orbit
        self.model, self.kept = orbit.model.restricted(orbit.nodes)
        self.start = orbit.nodes[0, self.kept]
        speeds = np.abs(self.model(self.start).estimate())
        # Any coordinate that moves will do. One with a round value, such as y = 0, is likely the one that was meant.
        meant = (speeds >= speeds.max() / 16) & (self.start.estimate() % 0.125 == 0)
        self.section = int(np.argmax(meant if meant.any() else speeds))
        self.unfolding = 0 if orbit.jacobi is None else unfolding_axis(self.model, self.start)

    def guess(self, field: Field) -> Array:
        known = [self.orbit.nodes[:, self.kept].reshape(-1), self.orbit.period[None]]
        return concatenate([*(x.as_exact(field) for x in known), field.zeros(int(self.orbit.jacobi is not None))])

    def unpack(self, x: Array) -> tuple[Array, Array]:
        size = len(self.orbit.nodes) * self.model.dimension
        return x[:size].reshape(-1, self.model.dimension).copy(), x[size]

    def __call__(self, x: Array, derivative: bool) -> tuple[Array, Array | None]:
        field, n, orbit = x.field, self.model.dimension, self.orbit
        nodes, period = self.unpack(x)
        size = nodes.size
        gaps, by_nodes, by_times = matching(self.model, nodes, orbit.durations(period), derivative)
        residual, jacobian = field.zeros(len(x)), field.zeros(len(x), len(x) if derivative else 0)
        residual[:size] = gaps.reshape(-1)
        residual[size] = nodes[0, self.section] - self.start[self.section].as_exact(field)
        if orbit.jacobi is not None:
            level, gradient = self.model.level(nodes[0])
            residual[size - n + self.unfolding] += x[-1]
            residual[-1] = level - orbit.jacobi
        if by_nodes is None or by_times is None:
            return residual, None
        jacobian[:size, :size] = by_nodes.reshape(size, size)
        jacobian[:size, size] = (by_times * orbit.durations(field.array(1))[:, None]).reshape(-1)
        jacobian[size, self.section] = 1
        if orbit.jacobi is not None:
            jacobian[size - n + self.unfolding, -1], jacobian[-1, :n] = 1, gradient
        return residual, jacobian


def dominant_pair(model: Model, monodromy: Array) -> tuple[Array, Array] | None:
    """An estimate of the largest multiplier and its eigenvector, if it is real and outside the unit circle."""
    field, n = monodromy.field, model.dimension
    doubles = monodromy.estimate()
    if not np.isfinite(doubles).all():
        return None
    values, vectors = np.linalg.eig(doubles)
    others = np.argsort(np.abs(values - 1))[1 if model.integral is None else 2 :]  # the flow and the integral give 1
    best = max(others, key=lambda i: abs(values[i]), default=None)
    if best is None or values[best].imag or abs(values[best]) < 1 + 1e-7:
        return None
    value, vector = (FLOAT64.array(np.array(x.real)).to(field) for x in (values[best], vectors[:, best]))
    pinned = np.argmax(np.abs(vector.estimate()))
    for _ in range(
        (field.bits // 48).bit_length() + 1
    ):  # Newton's method, with the pinned column standing for the value
        shifted = monodromy - value * field.eye(n)
        residual = shifted @ vector
        shifted[:, pinned] = -vector
        step = field.solve(shifted, residual[:, None])[:, 0]
        value, step[pinned] = value - step[pinned], 0
        vector = vector - step
    return value, vector

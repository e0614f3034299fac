"""The periodic orbits on a resonant ring: the centers of a chain of islands, and the saddles between them.

For each phase there is a loop of q turns that closes but for a dilation λ of its ring. The periodic orbits are the
zeros of λ. A chain can be so thin that λ is below the rounding errors of doubles, and then more bits are used.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from rigorous import fields
from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, Field, concatenate
from rigorous.orbits.result import PeriodicOrbit
from rigorous.orbits.rings import Core, Ring, RingEquations, interpolation
from rigorous.progress import report
from rigorous.solve.linear import Linear
from rigorous.solve.newton import newton
from rigorous.solve.shooting import flow_map

SAMPLES = 12  # of λ over its period, in doubles. A symmetry of order k gives it 2k zeros
THIN_SAMPLES = 7  # on a thin chain λ is one harmonic, and these resolve it up to k = 3
FIRST_SAMPLE = 0.3  # in parts of their spacing, since symmetric orbits lie at round phases
CLEAR_BITS = 23  # λ counts as resolved in a field if it is this many bits above the rounding errors
FINER_FIELDS = ("mp:96", "mp:136")  # what one step of Newton's method reaches from doubles, and what two do
PROBES = 2  # if so many samples are far from resolved in a field, the others are not tried in it
FAR_BITS = 4
PHASE_TOLERANCE = 1e-14


class Island(NamedTuple):
    """One orbit of a chain in doubles, and the largest dilation along the chain."""

    orbit: PeriodicOrbit
    strength: float


def is_resolved(strength: float, field: Field) -> bool:
    """Whether a field has the bits to locate the orbits of a chain with this largest dilation."""
    return bool(strength > 2.0 ** (CLEAR_BITS - field.bits))


@dataclass(frozen=True, eq=False)
class Chain:
    """A ring whose rotation is about `ratio`. Phases are in parts of the angle 1/q between two points of an orbit."""

    core: Core
    ring: Ring
    ratio: Fraction

    def island(self, rising: bool) -> Island:
        """An orbit at which λ rises through 0 with the phase, or falls."""
        from scipy.optimize import brentq

        phases, dilations, field = self._resolved_samples()
        dilation_at = self._dilation if field is FLOAT64 else partial(_interpolated, dilations, phases[0])
        signed = dilations if rising else -dilations
        crossings = np.flatnonzero((signed < 0) & (np.roll(signed, -1) >= 0))
        if not len(crossings):
            raise NoConvergence(f"no orbit closes at this ratio: a turn moves its ring by {dilations.mean():.1e} radii")
        before = phases[crossings[0]]
        phase = brentq(dilation_at, before, before + 1 / len(phases), xtol=PHASE_TOLERANCE)
        equations, unknowns = self._solved(phase)
        return Island(self._loop(equations.ring(unknowns.estimate())), float(np.abs(dilations).max()))

    def _resolved_samples(self) -> tuple[np.ndarray, np.ndarray, Field]:
        """Equally spaced phases and λ at each, in the first field in which it is more than rounding errors."""
        for field in FLOAT64, *map(fields.field, FINER_FIELDS):
            report(f"locating the islands in {field}")
            count = SAMPLES if field is FLOAT64 else THIN_SAMPLES
            phases = (np.arange(count) + FIRST_SAMPLE) / count
            probes = [self._dilation(phase, field) for phase in phases[:PROBES]]
            if not is_resolved(np.abs(probes).max() * 2**FAR_BITS, field):
                continue
            dilations = np.array(probes + [self._dilation(phase, field) for phase in phases[PROBES:]])
            if is_resolved(np.abs(dilations).max(), field):
                return phases, dilations, field
        raise NoConvergence(
            f"the resonant orbits are not isolated, as far as {FINER_FIELDS[-1]} shows: they fill a torus, "
            "as when the model is integrable, or their islands are too thin"
        )

    def _solved(self, phase: float) -> tuple[RingEquations, Array]:
        turns = self.ratio.denominator
        equations = RingEquations(self.core, turns, phase / turns, float(self.ratio))
        guess = equations.unknowns(self.ring.resampled(turns, phase / turns))
        return equations, newton(equations, FLOAT64.array(guess))

    def _dilation(self, phase: float, field: Field = FLOAT64) -> float:
        equations, unknowns = self._solved(phase)
        if field is FLOAT64:
            return float(unknowns[-2])
        # Flights are dear here, so none is spent on confirming that the iteration has converged.
        derivative = Linear(np.asarray(equations(unknowns, True).jacobian))
        unknowns = unknowns.to(field)
        for _ in range(1 + FINER_FIELDS.index(field.name)):
            unknowns = unknowns - derivative.solve(self._residual(equations, unknowns).estimate())
        return float(unknowns[-2])

    def _residual(self, equations: RingEquations, x: Array) -> Array:
        """That of the ring's equations in any field, with the rotation as an exact permutation."""
        core, orbit, field = self.core, self.core.orbit, x.field
        turns, n = equations.count, orbit.model.dimension
        time, _, dilation, shift = x[-4:]
        offsets = x[:-4].reshape(-1, turns, n)
        states = offsets * core.size + core.centers[:, None]
        times = time * float(orbit.period) * np.repeat(np.diff(core.mesh), turns)
        ends = flow_map(orbit.model)(states.reshape(-1, n), times[:, None], False).states

        following = (np.arange(turns) + self.ratio.numerator) % turns
        radial = offsets[0][following] - offsets[0].sum(0) / turns
        closing = states[0][following] + orbit.shift(field) + (dilation * radial + shift * core.normal) * core.size
        gaps = (ends - concatenate([states[1:].reshape(-1, n), closing])) / core.size

        assert orbit.jacobi is not None
        level = (orbit.model.level(states[0])[0].sum() / turns - orbit.jacobi) / (core.steepness * core.size)
        phases = (offsets[0].reshape(-1) * equations.phase_conditions).sum(-1)
        return concatenate([gaps.reshape(-1), level[None], phases, x[-3:-2] - float(self.ratio)])

    def _loop(self, ring: Ring) -> PeriodicOrbit:
        """The states of a ring in the order in which the flow visits them."""
        orbit, turns = self.core.orbit, self.ratio.denominator
        laps = np.arange(turns)
        states = ring.states[:, laps * self.ratio.numerator % turns].swapaxes(0, 1)
        states = states + laps[:, None, None] * orbit.shift(FLOAT64).estimate()
        mesh = np.append((laps[:, None] + self.core.mesh[:-1]) / turns, 1)
        return PeriodicOrbit(
            orbit.model,
            orbit.jacobi,
            FLOAT64.array(mesh),
            FLOAT64.array(states.reshape(-1, orbit.model.dimension)),
            FLOAT64.array(ring.time * turns),
            winding=tuple(count * turns for count in orbit.winding),
        )


def _interpolated(values: np.ndarray, first_phase: float, phase: float) -> float:
    weights, _ = interpolation(len(values), np.array([phase - first_phase]))
    return float(weights[0] @ values)

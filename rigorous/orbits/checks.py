"""What a finder checks of its answer before it returns it. These are estimates, in doubles.

A finder solves equations of its own: on a subspace, on half of a symmetric orbit, or with an unfolding parameter. The
checks use none of that. They integrate the model as the user gave it, with other steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate
from rigorous.flow.angles import modulo_angles
from rigorous.flow.trajectory import approximate, taylor_steps
from rigorous.models import Model
from rigorous.orbits.mesh import FINE_PACE
from rigorous.proof.integrals import levels
from rigorous.proof.orbits.orbit import OrbitCandidate
from rigorous.proof.orbits.winding import has_clock
from rigorous.solve.batch import newton_batch

PACE = 0.6  # the checks' steps, in parts of the usual ones
GAP = 1e-8  # the largest gap that counts as closed, in parts of the extent of the nodes
ROUNDING = 1e-11  # the same in parts of the largest coordinate, and of the time of flight
VANISHED = 1e-13  # a coordinate that stays below this part of the largest may be rounding errors about 0
APPROACH_ITERATIONS = 5  # within a fine step the orbit is nearly straight


def extent(nodes: Array) -> float:
    """The longest side of the box around these states."""
    return float(np.ptp(nodes.estimate(), axis=0).max())


def size_of(model: Model, nodes: Array) -> float:
    """The length against which an orbit's gaps are measured: the extent of its nodes.

    A clock does not count. As an orbit with one may stand still, its distance from 0 counts too, or else it is 1.
    """
    if not has_clock(model) or model.dimension == 1:
        return extent(nodes)
    return max(extent(nodes[:, :-1]), float(nodes[:, :-1].largest())) or 1.0


def require_joined(model: Model, starts: Array, times: Array, targets: Array, subject: str) -> None:
    """Raise `NoConvergence`, with a message that begins with `subject`, unless each start flows to its target.

    A gap must be small beside the whole orbit, and also beside its own variable, whose unit may be tiny.
    """
    starts, times, targets = (x.to(FLOAT64) for x in (starts, times, targets))
    ends = taylor_steps(model, starts, times, PACE)[3]
    gaps = np.abs((ends - targets).estimate())
    duration = float(np.abs(times.estimate()).sum())
    # At a close approach the speed is so high that a rounding error in time moves the state far.
    drifts = np.abs(model(ends).estimate()) * duration
    allowed = GAP * extent(starts) + ROUNDING * (float(starts.largest()) + drifts.max(-1))
    if not (gaps.max(-1) <= allowed).all():
        raise NoConvergence(f"{subject}: integrating it again leaves a gap of {gaps.max():.1e}")
    is_open = (gaps > GAP * _scales(model, concatenate([starts, ends]), duration) + ROUNDING * drifts).any(0)
    if is_open.any():
        axis = int(np.argmax(is_open))
        raise NoConvergence(
            f"{subject}: integrating it again leaves a gap of {gaps[:, axis].max():.1e} in {model.variables[axis]}, "
            "which is large for that variable: choose units in which the variables are of like size"
        )


@np.errstate(all="ignore")
def _scales(model: Model, states: Array, duration: float) -> np.ndarray:
    """For each variable its size at these states, or what the others drive it by if that is more.

    A scale changes with its variable's unit. But a variable that is all but 0, and may stay at 0, has the largest.
    """
    scales = np.abs(states.estimate()).max(0)
    is_negligible = scales < VANISHED * scales.max()
    at_zero = model(states * np.where(is_negligible, 0, 1)).is_zero().all(0)
    scales[is_negligible & at_zero] = scales.max()

    couplings = np.nan_to_num(np.abs(model.jacobian(states).estimate()), posinf=0).max(0)
    rate = np.maximum(np.abs(np.linalg.eigvals(couplings)).max(), np.divide(1, duration))
    for _ in range(model.dimension):  # a chain of variables has no more links
        scales = np.maximum(scales, (couplings * scales).max(-1) / rate)
    return np.asarray(scales)


def require_on_level(model: Model, state: Array, level: float, subject: str, further: Sequence[str] = ()) -> None:
    """Raise `NoConvergence` unless the first integral, or else the last of `further`, has this value at the state."""
    state = state.to(FLOAT64)
    value, gradient = (part[-1] for part in levels(model, state, further))
    miss = abs(float(value) - level)
    if not miss <= GAP * (abs(level) + float(gradient.largest()) * float(state.largest())) + ROUNDING**2:
        raise NoConvergence(f"{subject} misses its value of the first integral by {miss:.1e}")


def targets_of(orbit: OrbitCandidate) -> Array:
    """Where each segment is to arrive: at the next node, and the last at the first one after the orbit's winding."""
    return concatenate([orbit.nodes[1:], orbit.nodes[:1] + orbit.shift(orbit.nodes.field)])


def require_closed(orbit: OrbitCandidate) -> None:
    """Raise `NoConvergence` unless the orbit closes, on its levels of the first integrals."""
    orbit = orbit.autonomous
    times = orbit.durations(orbit.period)
    require_joined(orbit.model, orbit.nodes, times, targets_of(orbit), "the orbit does not close")
    if orbit.jacobi is not None:
        require_on_level(orbit.model, orbit.nodes[0], float(orbit.jacobi), "the orbit")
    for name, value in orbit.further:
        if value is not None:
            require_on_level(orbit.model, orbit.nodes[0], float(value), "the orbit", [name])


class Approach(NamedTuple):
    """Where an arc comes nearest to a state: the time from its first node, and the distance."""

    time: float
    distance: float


def closest_approach(model: Model, nodes: Array, times: Array, state: np.ndarray) -> Approach:
    """The point nearest to `state`, modulo the angles, of the arc that flies from each node for its time."""
    segment, starts, time_left, _ = taylor_steps(model, nodes, times, FINE_PACE)
    arrivals = np.cumsum(times.estimate())
    begins = arrivals[segment] - time_left.estimate()
    lengths = np.diff(begins, append=arrivals[-1])

    def offsets(delays: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From `state` to the points at these delays into these steps, and their derivatives by the delay."""
        points = approximate(model, starts[steps], Array(FLOAT64, delays[:, 0]), False)[0]
        return modulo_angles(model, points.estimate() - state), model(points).estimate()[..., None]

    no_delay = np.zeros((len(begins), 1))
    bounds = no_delay, lengths[:, None]
    delays = newton_batch(offsets, no_delay, iterations=APPROACH_ITERATIONS, bounds=bounds).points
    delays = np.nan_to_num(delays)
    distances = np.linalg.norm(offsets(delays, np.arange(len(delays)))[0], axis=-1)
    nearest = int(np.argmin(distances))
    return Approach(float(begins[nearest] + delays[nearest, 0]), float(distances[nearest]))

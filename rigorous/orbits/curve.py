"""A family of periodic orbits as a curve of zeros of shooting equations, in doubles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.flow.angles import angle_periods
from rigorous.flow.trajectory import approximate, taylor_steps
from rigorous.models import Model
from rigorous.orbits.checks import closest_approach
from rigorous.orbits.mesh import FINE_PACE
from rigorous.solve.batch import newton_batch
from rigorous.solve.continuation import Member
from rigorous.solve.linear import Linear
from rigorous.solve.shooting import Rows, Segments, flow_map, node_columns

SAME = 1e-6  # two orbits are one if their periods and their states differ by less than this part
LINGERING = 1e-3  # an orbit lingers at an equilibrium that it passes within this part of its size
NEUTRAL = 1e-6  # a real part of an eigenvalue, in parts of the largest, that neither attracts nor repels
NEAR_PLANE = 0.05  # a start moves to a coordinate plane that it reaches in this part of the time between nodes,
CROSSING = 0.01  # if it crosses that with at least this part of its speed
ROUNDING = 1e-11  # a coordinate this small, in parts of the orbit's size, is 0 by symmetry
REMEMBERED = 16  # members, whose derived quantities several tests ask for in turn


def fly(model: Model, states: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    """The ends of a batch of flights."""
    return np.asarray(approximate(model, Array(FLOAT64, states), _times(states, time), False)[0])


def flow_jacobians(model: Model, states: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    """The Jacobians of a batch of flights."""
    return np.asarray(approximate(model, Array(FLOAT64, states), _times(states, time), True)[1])


def _times(states: np.ndarray, time: float | np.ndarray) -> Array:
    return Array(FLOAT64, np.full(len(states), time))


def _extent(states: np.ndarray) -> float:
    return float(np.ptp(states, axis=0).max())


class Level(NamedTuple):
    """The Jacobi constant of a member, and its rate along the family."""

    jacobi: float
    rate: float


class ReturnMap(NamedTuple):
    """The derivative of the Poincaré map inside the energy level, and an estimate of its error.

    Its eigenvalues are the Floquet multipliers, less the two that are always 1.
    """

    matrix: np.ndarray
    error: float

    def shifted(self, multiplier: int) -> np.ndarray:
        """A matrix that is singular where this is a multiplier."""
        return np.asarray(self.matrix - multiplier * np.eye(len(self.matrix)))


class _Chain(NamedTuple):
    """The states that flow one to the next: state j is the node `order[j]` times `signs[j]`.

    `segments` indexes the vector of these states and the time, and `by_unknowns` is the derivative of that vector by
    the unknowns of the curve, over `unit`. `equations` are the indices of the gaps in the coordinates that are kept.
    """

    order: np.ndarray
    signs: np.ndarray
    segments: Segments
    by_unknowns: np.ndarray
    equations: np.ndarray


@dataclass(frozen=True, eq=False)
class Curve:
    """Shooting equations for closed orbits, or for the arc between two points that the reversors `mirrors` fix.

    The nodes lie in the middles of equal parts of the arc. So none is at a point of symmetry, which is where close
    approaches happen: the flight from a node to its mirror image passes through, and depends smoothly on the node. The
    unknowns are the coordinates `kept` of the nodes, in `unit`s from `origin`, and the time between two in `tick`s.
    Some equations are redundant, because of the first integral and the mirrors.
    """

    model: Model
    origin: np.ndarray
    unit: float
    tick: float
    kept: tuple[int, ...]
    mirrors: tuple[np.ndarray, ...] = ()  # the signs by which the reversors at the start and at the end multiply
    winding: tuple[int, ...] = ()  # the turns of each angle after which an orbit closes, if it makes any

    @property
    def shift(self) -> np.ndarray:
        """What one period adds to the state."""
        return np.asarray(angle_periods(self.model, FLOAT64).estimate() * (self.winding or 0))

    # The unknowns

    def pack(self, nodes: np.ndarray, time: float) -> np.ndarray:
        """The unknowns for these nodes and this time between two."""
        return np.append((nodes - self.origin)[:, self.kept] / self.unit, time / self.tick)

    def unpack(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """The nodes, and the time between two."""
        offsets, time = self._unscaled(point)
        return offsets + self.origin, time

    def _unscaled(self, vector: np.ndarray) -> tuple[np.ndarray, float]:
        """A point or a tangent, in the model's units and coordinates."""
        coordinates = vector[:-1].reshape(-1, len(self.kept))
        offsets = np.zeros((len(coordinates), self.model.dimension))
        offsets[:, self.kept] = coordinates * self.unit
        return offsets, float(vector[-1] * self.tick)

    # The equations

    @lru_cache(REMEMBERED)  # noqa: B019
    def _chain(self, count: int) -> _Chain:
        """A closed chain ends with its first node. An arc begins and ends with the mirror images of its outer nodes."""
        order = np.r_[0, :count, count - 1] if self.mirrors else np.r_[:count, 0]
        signs = np.ones((len(order), self.model.dimension))
        if self.mirrors:
            signs[[0, -1]] = self.mirrors
        states = node_columns(*signs.shape)
        segments = Segments(states[:-1], states[1:], np.full((len(order) - 1, 1), states.size))
        unknowns = node_columns(count, len(self.kept))
        by_unknowns = np.zeros((states.size + 1, unknowns.size + 1))
        by_unknowns[states[:, self.kept], unknowns[order]] = signs[:, self.kept]
        by_unknowns[-1, -1] = self.tick / self.unit
        return _Chain(order, signs, segments, by_unknowns, states[:-1, self.kept].ravel())

    def __call__(self, x: Array, _: bool) -> Rows:
        nodes, time = self.unpack(x.estimate())
        chain = self._chain(len(nodes))
        states = nodes[chain.order] * chain.signs
        if self.winding:
            states[-1] += self.shift
        states_and_time = Array(FLOAT64, np.append(states, time))
        flights = chain.segments.images(flow_map(self.model), states_and_time, True)
        gaps = chain.segments.gaps(states_and_time, flights)
        residual = np.asarray(gaps.residual)[chain.equations] / self.unit
        jacobian = np.asarray(gaps.jacobian)[chain.equations] @ chain.by_unknowns
        if not self.mirrors:  # no step may slide the nodes along the orbit
            velocities = np.asarray(flights.by_argument)[:, self.kept, 0]
            slide = np.append(np.roll(velocities, 1, 0), 0.0)
            residual = np.append(residual, 0.0)
            jacobian = np.vstack([jacobian, slide / (np.linalg.norm(slide) or 1)])
        return Rows(Array(FLOAT64, residual), Array(FLOAT64, jacobian))

    # The orbit of a member

    def _around(self, rows: np.ndarray) -> np.ndarray:
        """Rows for the nodes of the whole orbit, by reflection in the end of the arc, and then in its start."""
        if not self.mirrors:
            return rows
        at_start, at_end = self.mirrors
        rows = np.vstack([rows, rows[::-1] * at_end])
        return rows if np.array_equal(at_start, at_end) else np.vstack([rows, rows[::-1] * at_start])

    def loop(self, member: Member) -> tuple[np.ndarray, float]:
        """The nodes of the whole orbit, and the time between two."""
        nodes, time = self.unpack(member.point)
        return self._around(nodes), time

    def samples(self, member: Member) -> tuple[np.ndarray, float]:
        """Equally spaced states from the start of the arc all around the orbit, and its period.

        The phase of a closed curve drifts, so its start is moved to a coordinate plane if one is close. Coordinates
        that a symmetry leaves within rounding of 0 there are 0.
        """
        nodes, time = self.loop(member)
        delay = 0.0 if self.mirrors else self._delay_to_plane(nodes[0], time)
        states = fly(self.model, nodes.repeat(2, 0), np.tile([delay - time / 2, delay], len(nodes))).copy()
        vanishing = self.mirrors[0] < 0 if self.mirrors else np.abs(states[0]) < ROUNDING * _extent(nodes)
        states[0, vanishing] = 0
        return states, time * len(nodes)

    def _delay_to_plane(self, node: np.ndarray, time: float) -> float:
        """The time from the start of the arc, half a `time` before this node, to a coordinate plane close by; or 0."""

        def state_and_velocity(delay: float) -> tuple[np.ndarray, np.ndarray]:
            state = fly(self.model, node[None], delay - time / 2)[0]
            return state, self.model(Array(FLOAT64, state)).estimate()

        start, velocity = state_and_velocity(0.0)
        speeds = np.abs(velocity)
        is_close = (np.abs(start) < NEAR_PLANE * time * speeds) & (speeds > CROSSING * speeds.max())
        if not is_close.any():
            return 0.0
        axis = int(np.argmax(is_close))

        def coordinate(delays: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            state, velocity = state_and_velocity(delays.item())
            return state[axis].reshape(1, 1), velocity[axis].reshape(1, 1, 1)

        guess = np.array([[-start[axis] / velocity[axis]]])
        return float(newton_batch(coordinate, guess, iterations=2).points.item())

    def start(self, member: Member) -> np.ndarray:
        """The state at which the arc starts."""
        return np.asarray(self.samples(member)[0][0])

    def steps(self, member: Member, pace: float = 1.0) -> Array:
        """The states at the integrator's steps around the orbit, which crowd where the motion is fast."""
        nodes, time = self.loop(member)
        return taylor_steps(self.model, Array(FLOAT64, nodes), _times(nodes, time), pace)[1]

    def moved(self, member: Member, other: Curve, laps: int = 1) -> Member:
        """A member in the unknowns of a closed curve, on which it goes round `laps` times."""
        nodes, time = self.loop(member)
        node_rates, time_rate = self._unscaled(member.tangent)
        point = other.pack(np.vstack([nodes + self.shift * lap for lap in range(laps)]), time)
        tangent = other.pack(np.tile(self._around(node_rates), (laps, 1)) + other.origin, time_rate)
        return Member(point, tangent / np.linalg.norm(tangent))

    # What is measured of a member

    @lru_cache(REMEMBERED)  # noqa: B019
    def level(self, member: Member) -> Level:
        """From the node where rounding changes the first integral least."""
        nodes = self.unpack(member.point)[0]
        node_rates = self._unscaled(member.tangent)[0]
        levels, gradients = map(np.asarray, self.model.level(Array(FLOAT64, nodes)))
        flattest = np.argmin(np.abs(gradients).max(1))
        return Level(float(levels[flattest]), float(gradients[flattest] @ node_rates[flattest]))

    def size(self, member: Member) -> float:
        """The extent of the nodes, in `unit`s."""
        return _extent(self.unpack(member.point)[0]) / self.unit

    def is_same_orbit(self, one: Member, other: Member) -> bool:
        """Whether two members have the same period and, at whatever phase, the same states."""
        nodes, time = self.loop(one)
        other_nodes, other_time = self.loop(other)
        if abs(time / other_time - 1) > SAME:
            return False
        approach = closest_approach(self.model, Array(FLOAT64, nodes), _times(nodes, time), other_nodes[0])
        return approach.distance < SAME * _extent(nodes)

    def lingers_at_saddle(self, member: Member) -> bool:
        """Whether the orbit's slowest state is beside an equilibrium that both attracts and repels."""
        states = self.steps(member, FINE_PACE)
        velocities = self.model(states).estimate()
        slowest = int(np.argmin(np.linalg.norm(velocities, axis=1)))
        jacobian = self.model.jacobian(states[slowest]).estimate()
        to_equilibrium = Linear(jacobian).solve(velocities[slowest])
        rates = np.linalg.eigvals(jacobian).real
        is_saddle = min(rates.max(), -rates.min()) > NEUTRAL * np.abs(rates).max()
        return bool(is_saddle and np.abs(to_equilibrium).max() < LINGERING * _extent(states.estimate()))

    @lru_cache(REMEMBERED)  # noqa: B019
    def return_map(self, member: Member) -> ReturnMap:
        """At the slowest node. The error is how far the two trivial multipliers are from 1."""
        nodes, time = self.loop(member)
        velocities = self.model(Array(FLOAT64, nodes)).estimate()
        gradients = self.model.level(Array(FLOAT64, nodes))[1].estimate()
        slowest = int(np.argmin(np.abs(velocities).max(1)))
        jacobians = np.roll(flow_jacobians(self.model, nodes, time), -slowest, 0)
        monodromy = reduce(np.matmul, jacobians[::-1])
        along = velocities[slowest] / np.linalg.norm(velocities[slowest])
        across = gradients[slowest] / np.linalg.norm(gradients[slowest])
        basis = Linear(np.array([along, across])).kernel(len(along) - 2)
        error = max(np.abs(monodromy @ along - along).max(), np.abs(across @ monodromy - across).max())
        return ReturnMap(basis @ monodromy @ basis.T, float(error))

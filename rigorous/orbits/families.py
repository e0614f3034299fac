"""The Lyapunov, vertical and halo families of a collinear point, followed from where they are born, in doubles.

These orbits are symmetric, so only the arc between two perpendicular crossings is computed.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from itertools import pairwise

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.fields.exact import text
from rigorous.flow.trajectory import approximate
from rigorous.models import CR3BP
from rigorous.models.libration import collinear_point
from rigorous.progress import report
from rigorous.proof.shooting import matching
from rigorous.solve.continuation import Member, follow, locate

X, Y, Z, VX, VY, VZ = range(6)
SEGMENTS = 4

# The coordinates that vanish at the start and at the end of the arc.
FAMILIES = {
    "lyapunov": ([Y, Z, VX, VZ], [Y, VX]),
    "vertical": ([Y, Z, VX], [Y, VX, VZ]),
    "halo": ([Y, VX, VZ], [Y, VX, VZ]),
}


class Family:
    """The shooting equations of one family. The unknowns are the nodes, in units of γ from the point, and the time."""

    def __init__(self, model: CR3BP, point: str, name: str) -> None:
        self.model, self.point, self.name = model, point, name
        self.equilibrium = collinear_point(model, point)
        self.unit, self.origin = float(self.equilibrium.gamma), np.eye(6)[X] * float(self.equilibrium.x)
        self.closest = 3e-4 * self.unit
        first, last = FAMILIES[name]
        self.zeros = first + [6 * SEGMENTS + i for i in last]

    def __str__(self) -> str:
        return f"the {self.point} {'Lyapunov' if self.name == 'lyapunov' else self.name} family"

    def nodes(self, x: np.ndarray) -> np.ndarray:
        return x[:-1].reshape(-1, 6) * self.unit + self.origin

    def __call__(self, x: Array, _: bool) -> tuple[Array, Array]:
        values = x.estimate()
        times = FLOAT64.array(np.full(SEGMENTS, values[-1] / SEGMENTS))
        gaps, by_nodes, by_times = map(
            np.asarray, matching(self.model, Array(FLOAT64, self.nodes(values)), times, True)
        )
        top = np.column_stack([by_nodes.reshape(gaps.size, -1), by_times.ravel() / (SEGMENTS * self.unit)])
        residual = np.append(gaps / self.unit, values[self.zeros])
        return Array(FLOAT64, residual), Array(FLOAT64, np.vstack([top, np.eye(len(values))[self.zeros]]))

    def jacobi(self, member: Member) -> tuple[float, float]:
        """The Jacobi constant, and its rate along the family."""
        level, gradient = self.model.level(FLOAT64.array(self.nodes(member.point)[0]))
        return float(level), float(gradient.estimate() @ member.tangent[:6])

    def transitions(self, member: Member) -> np.ndarray:
        """The Jacobian of the flow over each segment."""
        times = FLOAT64.array(np.full(SEGMENTS, member.point[-1] / SEGMENTS))
        return np.asarray(approximate(self.model, FLOAT64.array(self.nodes(member.point)[:-1]), times, True)[1])

    def _branch(self, point: np.ndarray, direction: np.ndarray) -> Member:
        """The start of a family that leaves the arc `point` with this change of its first state."""
        changes = [direction]
        for matrix in self.transitions(Member(point, point)):
            changes.append(matrix @ changes[-1])
        tangent = np.append(changes, 0.0)
        return Member(point, tangent / np.linalg.norm(tangent))

    def birth(self) -> Member:
        """The first state is the crossing farther from the small body, where z or vz is positive."""
        rest = np.zeros(6 * SEGMENTS + 6)
        planar, vertical = float(self.equilibrium.planar), float(self.equilibrium.vertical)
        if self.name == "vertical":
            return self._branch(np.append(rest, np.pi / 2 / vertical), np.eye(6)[VZ])
        if self.name == "lyapunov":
            direction = np.eye(6)[X] - np.eye(6)[VY] * (planar**2 + 1 + 2 * vertical**2) / 2
            return self._branch(np.append(rest, np.pi / planar), direction * (1 if self.point == "L2" else -1))
        # Halos branch off where a small height z comes back after half a period with vz = 0.
        parent = Family(self.model, self.point, "lyapunov")
        member = parent.first(parent.members(), lambda m: reduce(np.matmul, parent.transitions(m)[::-1])[VZ, Z])
        if member is None:
            raise NoConvergence(f"no halo bifurcation was found along {parent}")
        return self._branch(member.point, np.eye(6)[Z])

    def members(self) -> Iterator[Member]:
        """The family with its folds in the Jacobi constant, until it returns to the plane or nears a collision."""
        height = {"vertical": VZ, "halo": Z}.get(self.name)
        for count, (before, after) in enumerate(pairwise(follow(self, self.birth(), 0.02, 0.5, 1500))):
            if not count:
                yield before
            ends = self.nodes(after.point)[[0, -1], None, :3] - np.outer(np.arange(2) - float(self.model.mu), [1, 0, 0])
            if (height is not None and after.point[height] <= 0) or np.linalg.norm(ends, axis=-1).min() < self.closest:
                return
            if count and self.jacobi(before)[1] * self.jacobi(after)[1] < 0:
                yield locate(self, before, after, lambda member: self.jacobi(member)[1])
            report(f"following {self}: C = {self.jacobi(after)[0]:.6f}")
            yield after

    def first(self, members: Iterator[Member], event: Callable[[Member], float]) -> Member | None:
        for (before, old), (after, new) in pairwise((member, event(member)) for member in members):
            if old * new <= 0:
                return locate(self, before, after, event)
        return None

    def orbit(self, jacobi: Fraction) -> tuple[np.ndarray, float]:
        """Equally spaced states around the first orbit of the family with this Jacobi constant, and its period."""
        target, seen = float(FLOAT64.array(jacobi)), []

        def excess(member: Member) -> float:
            return self.jacobi(member)[0] - target

        def watched() -> Iterator[Member]:
            for member in self.members():
                seen.append(self.jacobi(member)[0])
                if len(seen) == 2 and (seen[1] - seen[0]) * (target - seen[0]) <= 0:
                    raise InputError(
                        f"no orbit of {self} found at C = {text(jacobi):.30}: it is born at C = {seen[0]:.12g} "
                        f"(energy {-seen[0] / 2:.12g}) and grows toward {'lower' if seen[1] < seen[0] else 'higher'} C"
                    )
                yield member

        member = self.first(watched(), excess)
        if member is None:
            reached = f"only over C from {min(seen):.9g} to {max(seen):.9g}" if seen else "nowhere"
            raise NoConvergence(f"no orbit of {self} found at C = {text(jacobi):.30}: it could be followed {reached}")

        # Reflect the arc in its end, and a quarter orbit once more.
        states, time = self.nodes(member.point), member.point[-1]
        states.reshape(-1)[self.zeros] = 0
        if self.name == "lyapunov":
            states[:, [Z, VZ]] = 0
        for flipped in [[Y, VX, VZ], [Y, Z, VX]][: 2 if self.name == "vertical" else 1]:
            mirrored = states[-2::-1] * np.where(np.isin(np.arange(6), flipped), -1, 1)
            states, time = np.vstack([states, mirrored]), 2 * time
        return states[:-1], time

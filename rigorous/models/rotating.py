"""A massless body among point masses at rest in a frame that turns at unit rate: Hill's and the four-body problem."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64
from rigorous.fields.exact import exact, text
from rigorous.models.model import Model, run
from rigorous.series.expression import expression, record, variables

# (x, px, y, py, z, pz) from the state, with px = vx − y and py = vy + x.
_CANONICAL = [
    [1, 0, 0, 0, 0, 0],
    [0, -1, 0, 1, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [1, 0, 0, 0, 1, 0],
    [0, 0, 1, 0, 0, 0],
    [0, 0, 0, 0, 0, 1],
]


class Rotating(Model):
    """x″ − 2y′ = U_x, y″ + 2x′ = U_y, z″ = U_z, with 2U = (a x² + b y² + c z²) + Σ 2m/r and C = 2U − v².

    `tide` is (a, b, c). `bodies` maps a name to the mass and the place (x, y) of each primary.
    """

    def __init__(
        self, name: str, tide: Sequence[int], bodies: dict[str, tuple[Any, Any, Any]], symmetric: bool
    ) -> None:
        x, y, z, vx, vy, vz = variables(6)
        forces = [tide[0] * x + 2 * vy, tide[1] * y - 2 * vx]
        potential = tide[0] * (x * x) + tide[1] * (y * y) + tide[2] * (z * z)
        pulls: dict[Any, Any] = {}  # the total m/r³ of the bodies at each height, which share a product
        for mass, left, height in bodies.values():
            dx, dy = x - left, y - height
            square = dx * dx + (dy * dy + z * z)
            pull = mass * square**-1.5
            forces[0], pulls[dy] = forces[0] - pull * dx, pulls.get(dy, 0) + pull
            potential += 2 * mass * square**-0.5
        forces[1] -= sum(pull * dy for dy, pull in pulls.items())
        forces.append(tide[2] * z - sum(pulls.values()) * z)
        super().__init__(
            name,
            ("x", "y", "z", "vx", "vy", "vz"),
            [vx, vy, vz, *forces],
            potential - (vx * vx + vy * vy + vz * vz),
            reversor=[x, -y, z, -vx, vy, -vz] if symmetric else None,
            canonical=[list(map(Fraction, row)) for row in _CANONICAL],
        )
        self._bodies = bodies

    @property
    def primaries(self) -> dict[str, np.ndarray]:
        """Estimates of the places (x, y, z) of the primaries, by name."""
        places = record([expression(x) for _, *place in self._bodies.values() for x in (*place, 0)], 1)
        return dict(zip(self._bodies, run(places, FLOAT64.zeros(1)).estimate().reshape(-1, 3), strict=True))

    def singularity(self, state: np.ndarray) -> str:
        position = state[:3] if len(state) == 6 else np.append(state[:2], 0)
        distance, name = min((np.abs(position - place).max(), name) for name, place in self.primaries.items())
        return f"the {name}" if distance < 1 else super().singularity(state)


class Hill(Rotating):
    """Hill's problem: a unit mass at the origin, and C = 3x² − z² + 2/r − v²."""

    def __init__(self) -> None:
        super().__init__("hill", (3, 0, -1), {"primary": (1, 0, 0)}, True)

    @property
    def points(self) -> dict[str, Sequence[float]]:
        return {name: [sign * 3 ** (-1 / 3), 0, 0, 0, 0, 0] for name, sign in (("L1", -1), ("L2", 1))}


class CRFBP(Rotating):
    """The equilateral restricted four-body problem, with masses m1 ≥ m2 ≥ m3 > 0 that sum to 1.

    The center of mass is the origin, m1 is on the negative x-axis, m2 below the axis and m3 above it.
    """

    def __init__(self, m1: Any, m2: Any, m3: Any) -> None:
        self.masses = m1, m2, m3 = exact(m1), exact(m2), exact(m3)
        listed = ",".join(map(text, self.masses))
        if not m1 >= m2 >= m3 > 0:
            raise InputError(f"the masses must be positive and listed from the heaviest down, not {listed:.80}")
        if sum(self.masses) != 1:
            raise InputError(
                f'the masses must sum to exactly 1, and {listed:.80} do not: give them as text, such as "1/3"'
            )
        square = m2 * m2 + m2 * m3 + m3 * m3
        inverse, height = expression(square) ** -0.5, expression(3 / (4 * square)) ** 0.5
        bodies = {
            "first primary": (m1, -square * inverse, 0),
            "second primary": (m2, (m2 + m3 / 2 - square) * inverse, -m3 * height),
            "third primary": (m3, (m3 + m2 / 2 - square) * inverse, m2 * height),
        }
        super().__init__(f"crfbp:{listed}", (1, 1, 0), bodies, m2 == m3)

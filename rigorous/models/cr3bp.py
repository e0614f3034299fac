"""The circular restricted three-body problem, in the frame and units of JPL's catalogue."""

from fractions import Fraction
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.errors import InputError
from rigorous.fields import Array, Field, stack
from rigorous.fields.exact import exact, text
from rigorous.models.model import Model
from rigorous.series.expression import variables


class CR3BP(Model):
    """The large body is at (−μ, 0, 0) and the small one at (1 − μ, 0, 0). A state is (x, y, z, vx, vy, vz)."""

    def __init__(self, mu: Any) -> None:
        self.mu = mu = exact(mu)
        if not 0 < mu <= Fraction(1, 2):
            raise InputError(f"the mass ratio μ must lie in (0, 1/2], not {text(mu):.40}")
        x, y, z, vx, vy, vz = variables(6)
        large, small, side = x + mu, x - (1 - mu), y * y + z * z
        square1, square2 = large * large + side, small * small + side
        pull1, pull2 = (1 - mu) * square1**-1.5, mu * square2**-1.5
        pull = pull1 + pull2
        equations = [vx, vy, vz, x + 2 * vy - pull1 * large - pull2 * small, y - 2 * vx - pull * y, -(pull * z)]
        jacobi = x * x + y * y + 2 * (1 - mu) * square1**-0.5 + 2 * mu * square2**-0.5 - (vx * vx + vy * vy + vz * vz)
        super().__init__(f"cr3bp:{text(mu)}", ("x", "y", "z", "vx", "vy", "vz"), equations, jacobi)

    def _read(self, state: Any, field: Field | str | None) -> Array:
        return self.state(state, state.field if field is None and isinstance(state, Array) else fields.field(field))

    def jacobi(self, state: Any, field: Field | str | None = None) -> Array:
        """C = x² + y² + 2(1 − μ)/r1 + 2μ/r2 − v²."""
        return self.level(self._read(state, field))[0]

    def energy(self, state: Any, field: Field | str | None = None) -> Array:
        """H = −C/2."""
        return self.jacobi(state, field) / -2

    def to_barcelona(self, state: Any, field: Field | str | None = None) -> Array:
        """(X, Y, Z, PX, PY, PZ) in the frame turned by 180°, where the large body is at (μ, 0, 0)."""
        x, y, z, vx, vy, vz = self._read(state, field).moveaxis(-1, 0)
        return stack([-x, -y, z, y - vx, -x - vy, vz], -1)

    def from_barcelona(self, state: Any, field: Field | str | None = None) -> Array:
        """The inverse of `to_barcelona`."""
        state = state if field is None and isinstance(state, Array) else fields.field(field).array(state)
        if state.shape[-1:] != (6,):
            raise InputError(f"a state has 6 components (X, Y, Z, PX, PY, PZ), and this has shape {state.shape}")
        x, y, z, px, py, pz = state.moveaxis(-1, 0)
        return stack([-x, -y, z, -y - px, x - py, pz], -1)

    def singularity(self, state: np.ndarray) -> str:
        if np.abs(state[:3]).max() > 1e6:
            return super().singularity(state)
        return "the large primary" if state[0] < 0.5 - float(self.mu) else "the small primary"

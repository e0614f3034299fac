"""The circular restricted three-body problem, in the frame and units of JPL's catalogue."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from rigorous import fields
from rigorous.errors import InputError
from rigorous.fields import Array, Field, stack
from rigorous.fields.exact import exact, text
from rigorous.models.rotating import Rotating

MIN_MASS_RATIO = Fraction(1, 10**300)  # a small μ costs its own number of bits


class CR3BP(Rotating):
    """The large body is at (−μ, 0, 0) and the small one at (1 − μ, 0, 0). A state is (x, y, z, vx, vy, vz).

    The Jacobi constant is C = x² + y² + 2(1 − μ)/r1 + 2μ/r2 − v².
    """

    def __init__(self, mu: Any) -> None:
        self.mu = mu = exact(mu)
        if not MIN_MASS_RATIO <= mu <= Fraction(1, 2):
            raise InputError("the mass ratio μ must lie in [1e-300, 1/2]")
        bodies = {"large primary": (1 - mu, -mu, 0), "small primary": (mu, 1 - mu, 0)}
        super().__init__(f"cr3bp:{text(mu)}", (1, 1, 0), bodies, True)

    @property
    def points(self) -> dict[str, Sequence[float]]:
        from rigorous.models.libration import collinear_point

        places = {name: (float(collinear_point(self, name).x), 0.0) for name in ("L1", "L2", "L3")}
        places |= {name: (0.5 - float(self.mu), sign * 0.75**0.5) for name, sign in (("L4", 1), ("L5", -1))}
        return {name: [*place, 0, 0, 0, 0] for name, place in places.items()}

    def to_barcelona(self, state: Any, field: Field | str | None = None) -> Array:
        """(X, Y, Z, PX, PY, PZ) in the frame turned by 180°, where the large body is at (μ, 0, 0)."""
        x, y, z, vx, vy, vz = self.state(state, field).moveaxis(-1, 0)
        return stack([-x, -y, z, y - vx, -x - vy, vz], -1)

    def from_barcelona(self, state: Any, field: Field | str | None = None) -> Array:
        """The inverse of `to_barcelona`."""
        state = state if field is None and isinstance(state, Array) else fields.field(field).array(state)
        if state.shape[-1:] != (6,):
            raise InputError(f"a state has 6 components (X, Y, Z, PX, PY, PZ), and this has shape {state.shape}")
        x, y, z, px, py, pz = state.moveaxis(-1, 0)
        return stack([-x, -y, z, -y - px, x - py, pz], -1)

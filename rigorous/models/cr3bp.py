"""The circular restricted three-body problem, in the frame and units of JPL's catalogue."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from rigorous import fields
from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, stack
from rigorous.fields.exact import exact
from rigorous.fields.inputs import FieldLike, Number, Numbers, StateLike
from rigorous.models.collinear import POINTS, collinear
from rigorous.models.rotating import Primary, Rotating
from rigorous.series.expression import Expression

MIN_MASS_RATIO = Fraction(1, 10**300)  # a small μ costs its own number of bits


class CR3BP(Rotating):
    """The circular restricted three-body problem, in the frame and units of JPL's catalogue.

    The large body is at (−μ, 0, 0) and the small one at (1 − μ, 0, 0). A state is (x, y, z, vx, vy, vz). The Jacobi
    constant is C = x² + y² + 2(1 − μ)/r1 + 2μ/r2 − v², where r1 and r2 are the distances to the two bodies.

    Parameters
    ----------
    mu
        The mass ratio μ. Text is exact, and a float is its binary value.

    Attributes
    ----------
    mu : Fraction
        The mass ratio, exactly.

    Raises
    ------
    InputError
        Unless μ lies in [1e-300, 1/2].

    Examples
    --------
    >>> import rigorous as rg
    >>> model = rg.CR3BP("0.01215")
    >>> round(float(model.jacobi([0.8, 0, 0, 0, 0.1, 0])), 6)
    3.192037
    """

    def __init__(self, mu: Number) -> None:
        self.mu = exact(mu)
        if not MIN_MASS_RATIO <= self.mu <= Fraction(1, 2):
            raise InputError("the mass ratio μ must lie in [1e-300, 1/2]")
        super().__init__("cr3bp", {"mu": self.mu})

    def _bodies(self, constants: Mapping[str, Expression]) -> dict[str, Primary]:
        mu = constants["mu"]
        return {"large primary": Primary(mass=1 - mu, x=-mu, y=0), "small primary": Primary(mass=mu, x=1 - mu, y=0)}

    @property
    def points(self) -> dict[str, Sequence[float]]:
        places = {name: (float(collinear(self.mu, name, FLOAT64).x), 0.0) for name in POINTS}
        middle, height = 0.5 - float(self.mu), 0.75**0.5
        places |= {"L4": (middle, height), "L5": (middle, -height)}
        return {name: [*place, 0, 0, 0, 0] for name, place in places.items()}

    def to_barcelona(self, state: StateLike, field: FieldLike = None) -> Array:
        """Convert a state to positions and momenta in the frame turned by 180°, with the large body at (μ, 0, 0).

        Parameters
        ----------
        state
            A state, or a batch of states in rows. A result that has a `state` stands for it.
        field
            The field to compute in. By default that of `state` if it is an array of one, and otherwise float64.

        Returns
        -------
        Array
            (X, Y, Z, PX, PY, PZ) along the last axis.

        Raises
        ------
        InputError
            If a state has the wrong shape or lies on a primary.

        Examples
        --------
        >>> import rigorous as rg
        >>> rg.CR3BP("0.01").to_barcelona([1, 2, 3, 4, 5, 6]).estimate().tolist()
        [-1.0, -2.0, 3.0, -2.0, -6.0, 6.0]
        """
        x, y, z, vx, vy, vz = self.state(state, field).moveaxis(-1, 0)
        return stack([-x, -y, z, y - vx, -x - vy, vz], -1)

    def from_barcelona(self, state: Numbers, field: FieldLike = None) -> Array:
        """Convert positions and momenta in the frame turned by 180° to a state. This undoes `to_barcelona`.

        Parameters
        ----------
        state
            (X, Y, Z, PX, PY, PZ) along the last axis.
        field
            The field to compute in. By default that of `state` if it is an array of one, and otherwise float64.

        Returns
        -------
        Array
            (x, y, z, vx, vy, vz) along the last axis.

        Raises
        ------
        InputError
            Unless the last axis has 6 entries.

        Examples
        --------
        >>> import rigorous as rg
        >>> rg.CR3BP("0.01").from_barcelona([-1, -2, 3, -2, -6, 6]).estimate().tolist()
        [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
        """
        if field is not None or not isinstance(state, Array):
            state = fields.field(field).array(state)
        if state.shape[-1:] != (6,):
            raise InputError(f"a state has 6 components (X, Y, Z, PX, PY, PZ), and this has shape {state.shape}")
        x, y, z, px, py, pz = state.moveaxis(-1, 0)
        return stack([-x, -y, z, -y - px, x - py, pz], -1)

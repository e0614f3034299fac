"""Normally hyperbolic circles of maps, with their inner dynamics."""

from dataclasses import dataclass

import numpy as np

from rigorous.curves.graphs import MAX_NODES, Graphs
from rigorous.curves.numerics import birkhoff_weights, lyapunov_exponents, user_angles
from rigorous.curves.shadowing import InnerDynamics, shadowed
from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, Field
from rigorous.fields.inputs import Numbers
from rigorous.models import Model

_ITERATES = 2048  # over which the exponents and the rotation number are averaged
_FIRST_PHASE = 0.3819  # of that orbit, which should be no special point
_LEAST_GAP = 1e-3  # between a normal exponent and the inner one, or 0
_FAR = 0.75  # a circle that is further from the state than its extent, and this share of their size, is reported


@dataclass(frozen=True, eq=False, repr=False)
class HyperbolicCircle:
    """An estimate of a normally hyperbolic circle that is a graph over an angle. Call it with that angle for states.

    Attributes
    ----------
    model : Model
    angle : str
        The name of the angle.
    values : Array
        The other variables on an even grid of the angle, in rows. They are a guess, which each call refines.
    residual : float
        That of the invariance equation for this guess, in parts of its size.
    rotation_number : float
        That of the inner dynamics, in turns.
    inner_exponent : float
        The Lyapunov exponent along the circle, of a typical orbit.
    normal_exponents : tuple of float
        Those across the circle, in descending order.
    exponents : Array
        The same, as doubles of a field.
    field : Field

    Examples
    --------
    >>> import rigorous as rg
    >>> def fattened(x, y):
    ...     return x + 1 + y / 10, (y + rg.sin(x)) / 4
    >>> model = rg.Model.from_function(fattened, "x y", kind="map", angles={"x": "2*pi"})
    >>> round(rg.invariant_curve(model, [0, 0]).rotation_number, 2)
    0.16
    """

    model: Model
    angle: str
    values: Array
    residual: float
    rotation_number: float
    inner_exponent: float
    normal_exponents: tuple[float, ...]

    def __post_init__(self) -> None:
        angles = [self.model.variables[index] for index in self.model.angles]
        if not self.model.is_map or self.angle not in angles:
            raise InputError("a circle needs a map, and the name of one of its angles")
        if self.values.shape[1:] != (self.model.dimension - 1,) or not 1 <= len(self.values) <= MAX_NODES:
            raise InputError(f"a circle needs the other variables at up to {MAX_NODES} values of its angle")

    def __repr__(self) -> str:
        exponents = ", ".join(f"{exponent:.6g}" for exponent in self.normal_exponents)
        return (
            f"Invariant circle of {self.model}, with the rotation number {round(self.rotation_number, 6) + 0:g} and "
            f"the normal exponents {exponents} (estimate)"
        )

    @property
    def field(self) -> Field:
        return self.values.field

    @property
    def exponents(self) -> Array:
        return FLOAT64.array(list(self.normal_exponents))

    @property
    def graphs(self) -> Graphs:
        return Graphs(self.model, self.model.variables.index(self.angle))

    def __call__(self, angle: Numbers) -> Array:
        """Evaluate the circle to the precision of its field, from a long orbit through each angle.

        Where that orbit does not converge, a `RigorousWarning` says that the state is only the guess of `values`.

        Parameters
        ----------
        angle
            Values of the angle.

        Returns
        -------
        Array
            A whole state along a new last axis.

        Raises
        ------
        InputError
            If an angle is not finite.

        Examples
        --------
        >>> import rigorous as rg
        >>> def fattened(x, y):
        ...     return x + 1 + y / 10, (y + 3) / 4
        >>> model = rg.Model.from_function(fattened, "x y", kind="map", angles={"x": "2*pi"})
        >>> rg.invariant_curve(model, [0, 0.9])(2).estimate().round(9)
        array([2., 1.])
        """
        angles = user_angles(angle, self.field)
        graphs = self.graphs
        values = self.values.estimate()
        inner = InnerDynamics(graphs, values)
        states = self.field.zeros(angles.size, self.model.dimension)
        for row, place in enumerate(angles.reshape(-1)):
            try:
                with np.errstate(all="ignore"):
                    states[row] = shadowed(graphs, values, inner, place)
            except NoConvergence:
                warn(f"the state at {self.angle} = {float(place):.6g} is only a guess, of residual {self.residual:.0e}")
                states[row] = self.field.from_doubles(graphs.states(values, np.array(float(place))))
        return states.reshape(*angles.shape, self.model.dimension)

    def dynamics(self, angle: Numbers) -> Array:
        """Apply the inner dynamics f, for which F(K(x)) = K(f(x)).

        Parameters
        ----------
        angle
            Values x of the angle.

        Returns
        -------
        Array
            f(x), with no whole turns taken off.

        Raises
        ------
        InputError
            If an angle is not finite.

        Examples
        --------
        >>> import rigorous as rg
        >>> def fattened(x, y):
        ...     return x + 1 + y / 10, (y + 3) / 4
        >>> model = rg.Model.from_function(fattened, "x y", kind="map", angles={"x": "2*pi"})
        >>> round(float(rg.invariant_curve(model, [0, 0.9]).dynamics(2)), 9)
        3.1
        """
        return self.model(self(angle))[..., self.graphs.index]


def _measured(graphs: Graphs, values: np.ndarray, residual: float, field: Field) -> HyperbolicCircle:
    """The circle with its averages along one orbit. It is refused unless they show it to be normally hyperbolic."""
    model = graphs.model
    orbit = InnerDynamics(graphs, values).orbits(np.array([_FIRST_PHASE * graphs.period]), _ITERATES, 1)
    angles = orbit[:-1]
    weights = birkhoff_weights(_ITERATES)
    jacobians = model.jacobian(FLOAT64.from_doubles(graphs.states(values, angles))).estimate()
    stretches = (jacobians[..., graphs.index, :] * graphs.tangents(values, angles)).sum(-1)
    exponents = lyapunov_exponents(jacobians)
    along = int(np.argmin(np.abs(exponents - weights @ np.log(np.abs(stretches[:, 0])))))
    normal = np.delete(exponents, along)
    weakest, strongest = min(exponents[along], 0) - _LEAST_GAP, max(exponents[along], 0) + _LEAST_GAP
    if not ((normal < weakest) | (normal > strongest)).all():
        raise NoConvergence("the rates across the circle do not dominate the rate along it")
    return HyperbolicCircle(
        model=model,
        angle=model.variables[graphs.index],
        values=field.from_doubles(values),
        residual=residual,
        rotation_number=float(weights @ np.diff(orbit[:, 0])) / graphs.period,
        inner_exponent=float(exponents[along]),
        normal_exponents=tuple(normal.tolist()),
    )


def hyperbolic_circle(model: Model, state: np.ndarray, field: Field) -> HyperbolicCircle:
    """The circle near a state, as a graph over the first angle for which one is found."""
    for index in sorted(model.angles):
        graphs = Graphs(model, index)
        try:
            values, residual = graphs.near(state[graphs.others])
            circle = _measured(graphs, values, residual, field)
        except NoConvergence as error:
            cause = error
            continue
        distance = np.abs(graphs.states(values, np.array(state[index])) - state).max()
        size = np.abs(state[graphs.others]).max()
        if size > 0 and distance > np.ptp(values, axis=0).max() + _FAR * max(size, np.abs(values).max()):
            warn(f"the circle that was found passes {distance:.3g} from the given state")
        return circle
    raise NoConvergence(
        f"no normally hyperbolic circle is found near this state ({cause}). It may have broken down, or be no graph "
        "over an angle. For a map that preserves area, give a rotation number"
    )

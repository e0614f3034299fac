"""Finding an orbit that connects two equilibria of a flow, or one to itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rigorous.connections.approaches import Approach, Scout
from rigorous.connections.deepening import Draft, deepened, first_draft
from rigorous.connections.splitting import contracting_count
from rigorous.equilibria.points import equilibrium
from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, Field
from rigorous.fields.inputs import FieldLike, Numbers, StateLike
from rigorous.models import Model
from rigorous.printing import counted, shortened, status
from rigorous.printing.flights import number
from rigorous.problems.arguments import free_names, real_field, require_flow
from rigorous.problems.iterates import Point, states_at
from rigorous.proof.connections.connecting_orbit import ConnectingOrbitCandidate, require_supported

_MOST_APPROACHES = 4  # that are tried from each end
_SHOWN_VALUES = 20
_NOISE = 1e-15  # beside the size of the orbit, a smaller coordinate prints as 0
_MOVED = 0.5  # an equilibrium that has moved by this share of the orbit's size may be another one


@dataclass(frozen=True, eq=False, repr=False)
class ConnectingOrbit(ConnectingOrbitCandidate):
    """An estimate of a homoclinic or heteroclinic orbit of equilibria. Calling it gives its states at given times.

    Attributes
    ----------
    model : Model
        The model as it was given, in which a free parameter has the value of its guess.
    state : Array
        A state in the middle of the orbit, at time 0.
    source, target : Array
        The equilibria to which it tends backward and forward in time.
    parameters : Array
        The values of the free parameters, in the order in which they were named.
    span : tuple of float
        The first and the last time for which it is computed. It is then very near the equilibria.
    field : Field

    Examples
    --------
    >>> import rigorous as rg
    >>> logistic = rg.Model.from_function(lambda x: [x * (1 - x)], "x")
    >>> rg.connecting_orbit(logistic, [0], [1], state=[0.5]).state.tolist()
    [0.5]
    """

    @property
    def field(self) -> Field:
        return self.guess.field

    @property
    def state(self) -> Array:
        return self.problem.values(self.guess)["state"]

    @property
    def source(self) -> Array:
        return self.problem.values(self.guess)["source"]

    @property
    def target(self) -> Array:
        return self.problem.values(self.guess)["target"]

    @property
    def parameters(self) -> Array:
        return self.problem.values(self.guess)["parameters"].copy()

    @property
    def span(self) -> tuple[float, float]:
        return float(self.problem.source.time), float(self.problem.target.time)

    def __call__(self, time: Numbers) -> Array:
        """The states at given times.

        Parameters
        ----------
        time
            Times within `span`.

        Returns
        -------
        Array
            The axes of `time` come first, and then the components.

        Raises
        ------
        InputError
            If a time lies outside `span`.

        Examples
        --------
        >>> import rigorous as rg
        >>> logistic = rg.Model.from_function(lambda x: [x * (1 - x)], "x")
        >>> rg.connecting_orbit(logistic, [0], [1], state=[0.5])(1).estimate().round(6)
        array([0.731059])
        """
        times = self.field.array(time)
        first, last = self.span
        estimates = times.estimate().reshape(-1)
        if not times.size or not np.all((first <= estimates) & (estimates <= last)):
            raise InputError(f"the orbit is computed for times from {first:.6g} to {last:.6g}")
        states = self.field.zeros(times.size, self.model.dimension)
        for block, rows in zip(self.shooting.blocks, (estimates < 0, estimates >= 0), strict=True):
            if rows.any():
                states[rows] = states_at(block, self.guess, times.reshape(-1)[rows])
        return states.reshape(*times.shape, -1)

    def __repr__(self) -> str:
        names = *self.problem.parameters, *self.model.variables
        values = [f"{name} = {number(x)}" for name, x in zip(names, [*self.parameters, *self.state], strict=True)]
        source, target = _words(self.source, self.state), _words(self.target, self.state)
        ends = f"Homoclinic orbit of {source}"
        if not self.problem.is_homoclinic:
            ends = f"Heteroclinic orbit from {source} to {target}"
        return "\n  ".join([f"{ends} {status(self.field)}, with", *shortened(values, _SHOWN_VALUES)])

    def prepared(self, field: Field) -> ConnectingOrbit:
        if field.bits == self.field.bits:
            return self
        return _result(deepened(Draft(self.model, self.problem, Point(self.shooting, self.guess)), field))


def _words(point: Array, state: Array) -> str:
    """An equilibrium, without the coordinates that are only rounding errors beside a state on the orbit."""
    is_noise = np.abs(point.estimate()) <= _NOISE * float(state.largest())
    coordinates = np.where(is_noise, 0.0, point.estimate())
    return f"({', '.join(shortened([f'{x:.6g}' for x in coordinates], _SHOWN_VALUES))})"


def _result(draft: Draft) -> ConnectingOrbit:
    return ConnectingOrbit(draft.model, draft.problem, draft.point.shooting.meshes, draft.point.x)


def _manifold_dimension(model: Model, point: np.ndarray, role: str, direction: int) -> int:
    """That of the source's unstable manifold, for the direction −1, or of the target's stable one."""
    dimension = contracting_count(direction * model.jacobian(point).estimate())
    if dimension is None:
        raise InputError(f"the {role} is not hyperbolic: it has an eigenvalue on the imaginary axis, or very near it")
    if not dimension:
        reason = "leaves the source, which attracts" if direction < 0 else "reaches the target, which repels"
        raise InputError(f"no orbit {reason}")
    return dimension


def _is_conservative(model: Model, needed: int, names: Sequence[str], is_homoclinic: bool) -> bool:
    """Whether a first integral takes the place of a free parameter. It raises unless the count then fits."""
    spared = model.integral is not None and needed > 0 and (is_homoclinic or len(names) == needed - 1)
    if len(names) != needed - spared:
        choices = f", among {', '.join(model.parameters):.200}" if model.parameters else ", and the model has none"
        hint = " A declared first integral takes the place of one." if needed == 1 and model.integral is None else ""
        raise InputError(
            f"by the dimensions of the manifolds, this connection needs {counted(needed - spared, 'free parameter')}, "
            f"not {len(names)}{choices * (needed > spared)}.{hint}".removesuffix(".")
        )
    if spared and names:
        raise InputError("a connection that needs both a first integral and a free parameter is not supported")
    return spared


def _approaches(model: Model, scout: Scout, state: StateLike | None, direction: int) -> Iterator[Approach]:
    """Rough connections through a given state. With none, those found in this direction of time come first."""
    if state is None:
        for way in direction, -direction:
            yield from islice(scout.from_equilibrium(way), _MOST_APPROACHES)
        return
    guess = model.state(state.estimate() if isinstance(state, Array) else state, FLOAT64)
    if guess.ndim != 1:
        raise InputError("give one guess of a state on the orbit, not a batch")
    yield from islice(scout.through(guess.estimate()), _MOST_APPROACHES)


def _warn_if_moved(draft: Draft, approach: Approach) -> None:
    values = draft.problem.values(draft.point.x)
    for name, start in ("source", approach.source), ("target", approach.target):
        if np.abs((values[name].estimate() - start) / draft.units).max() > _MOVED:
            place = _words(values[name], values["state"])
            warn(f"the {name} has moved far with the parameters, to {place}, and may not be the one meant")


def connecting_orbit(
    model: Model,
    source: StateLike,
    target: StateLike | None = None,
    *,
    free: Sequence[str] | str = (),
    state: StateLike | None = None,
    field: FieldLike = None,
) -> ConnectingOrbit:
    """An orbit of a flow from one hyperbolic equilibrium to another, or back to the same.

    In n variables, an unstable manifold of dimension u meets a stable one of dimension s if n + 1 − u − s parameters
    are free. A first integral takes the place of one. If u + s > n + 1, the result is one orbit of a family.

    Parameters
    ----------
    model
        An autonomous differential equation. Its value of a free parameter is the guess.
    source, target
        The equilibria, each as a name such as "origin", a guess, or an earlier result. Without a target, the orbit
        returns to the source. Both are meant up to whole turns of the model's angles.
    free
        The names of the free parameters.
    state
        A guess of a state on the orbit, which chooses among several. By default the search follows a manifold of one
        equilibrium, and takes the orbit that comes nearest to the other at its first pass.
    field
        The field of the result, by default float64.

    Returns
    -------
    ConnectingOrbit
        With the `parameters`, a `state` on the orbit, and the two equilibria.

    Raises
    ------
    InputError
        If an equilibrium is not hyperbolic, or the number of free parameters does not fit.
    NoConvergence
        If no connection is found near the guess.

    Examples
    --------
    >>> import rigorous as rg
    >>> orbit = rg.connecting_orbit(rg.Lorenz(rho=14), "origin", free="rho")
    >>> round(float(orbit.parameters[0]), 10)
    13.9265574075
    """
    require_flow(model)
    require_supported(model)
    field = real_field(field)
    names = tuple(free_names(free, list(model.parameters)))
    first = equilibrium(model, source).state.estimate()
    last = first if target is None else equilibrium(model, target).state.estimate()
    unstable = _manifold_dimension(model, first, "source", -1)
    stable = _manifold_dimension(model, last, "target", 1)
    needed = max(0, model.dimension + 1 - unstable - stable)
    is_conservative = _is_conservative(model, needed, names, np.array_equal(first, last))

    failure = "no orbit from one equilibrium comes near the other"
    if state is not None:
        failure = "the orbit of the given state does not come near both equilibria"
    with np.errstate(all="ignore"):
        direction = 1 if unstable <= stable else -1  # the manifold of fewer dimensions is easier to search
        for approach in _approaches(model, Scout(model, first, last), state, direction):
            try:
                draft = deepened(first_draft(model, names, approach, is_conservative), FLOAT64)
            except NoConvergence as error:
                failure = str(error)
                continue
            _warn_if_moved(draft, approach)
            return _result(draft).prepared(field)
    raise NoConvergence(
        f"no connection was found: {failure}. There may be none; try other values of the parameters, or a `state` on it"
    )

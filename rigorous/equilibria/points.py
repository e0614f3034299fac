"""Finding equilibria of flows and fixed points of maps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import overload

import numpy as np

from rigorous import fields
from rigorous.equilibria.boxes import read_box
from rigorous.equilibria.isolation import WORKING
from rigorous.equilibria.subdivision import Search, at_precision, search
from rigorous.errors import InputError, NoConvergence, NotProved, warn, whole_number
from rigorous.fields import FLOAT64, Array, Field, arb_field
from rigorous.fields.inputs import FieldLike, Numbers, StateLike
from rigorous.limits.equilibria import point_work, require_work
from rigorous.limits.zeros import MAX_PERIOD
from rigorous.models import Model
from rigorous.models.rotating import Rotating
from rigorous.printing import shortened, status
from rigorous.printing.coefficients import number
from rigorous.proof.analytic import require_analytic
from rigorous.proof.equilibria.cover import Box
from rigorous.proof.equilibria.equations import PointEquations
from rigorous.proof.equilibria.equilibrium import (
    SPARE_BITS,
    EquilibriaCandidate,
    EquilibriumCandidate,
    displacement,
    enclosed_zeros,
    is_exact,
    linear_type,
    spectra,
)
from rigorous.proof.spectrum import Spectrum
from rigorous.solve.batch import newton_batch
from rigorous.solve.newton import newton

SHOWN = 12  # eigenvalues or points that are printed
FAR = 0.5  # an equilibrium is far from a guess that it misses by this part of max(1, |guess|)
ITERATIONS = 100  # of Newton's method, which only creeps towards a degenerate point

# A point whose coordinates are this near to multiples of 1/ROUND is tried as exact.
ROUND = 1024
NEARLY_ROUND = 1e-13
NOISE_BITS = 24  # a coordinate within so many bits of the rounding error is 0

# A search from many seeds. Distances are in parts of 1 + |x|.
CONVERGED = 1e-10  # the last step
MOST_RESIDUAL = 1e-4  # Newton's steps also vanish at a pole, but there the residual does not
DISTINCT = 1e-7

# The seeds of the four-body problem lie on rings about the primaries.
RING_RADII = np.concatenate([np.geomspace(1e-6, 0.3, 18), np.linspace(0.4, 1.8, 8)])
RING_ANGLES = 2 * np.pi * np.arange(0.3, 48) / 48  # none lies on an axis of symmetry
RING_REACH = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(EquilibriumCandidate):
    """An equilibrium or fixed point, with the spectrum of the derivative there. A ball field encloses both.

    Attributes
    ----------
    name : str or None
        Its name in the model, such as "L1".
    state : Array
        Its coordinates.
    eigenvalues, eigenvectors : Array
        Those of the derivative.
    linear_type : str
        How many eigenvalues are stable, center, unstable and undecided.
    field : Field
        The field of its numbers.

    Examples
    --------
    >>> import rigorous as rg
    >>> point = rg.equilibrium(rg.model("earth-moon"), "L1")
    >>> round(point.state[0], 6), round(point.eigenvalues[-1].real, 6)
    (0.836915, 2.932056)
    """

    name: str | None
    state: Array
    spectrum: Spectrum
    linear_type: str

    @property
    def field(self) -> Field:
        """The field of its numbers."""
        return self.state.field

    @property
    def eigenvalues(self) -> Array:
        """Complex numbers, from the most stable to the most unstable."""
        return self.spectrum.values

    @property
    def eigenvectors(self) -> Array | None:
        """One unit vector in each row, or None if eigenvalues repeat."""
        return self.spectrum.vectors

    def __repr__(self) -> str:
        noun = "Fixed point" if self.model.is_map else "Equilibrium"
        title = f"{noun} {self.name}" if self.name else noun
        values = shortened([number(value, 10) for value in self.eigenvalues], SHOWN)
        lines = [
            f"{title} of {self.model} {status(self.field)}",
            f"  state {_coordinates(self)}",
            f"  eigenvalues {', '.join(values)}: {self.linear_type}",
        ]
        return "\n".join(lines)

    def prepared(self, field: Field) -> EquilibriumCandidate:
        """The point at the precision of a proof in this field."""
        return EquilibriumCandidate(self.model, _refined(self.model, self.guess, field.bits))


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicPoint(Equilibrium):
    """A point that an iterate of a map fixes, perhaps only modulo the angles. The eigenvalues are that iterate's.

    Attributes
    ----------
    period : int
        An estimate of its least period, which divides `iterate`.
    iterate : int
        The iterate that was searched.

    Examples
    --------
    >>> import rigorous as rg
    >>> logistic = rg.Model.from_function(lambda x: [4 * x * (1 - x)], "x", kind="map")
    >>> [point.period for point in rg.equilibria(logistic, box=[(0, 1)], period=2)]
    [1, 2, 1, 2]
    """

    period: int
    iterate: int

    def __repr__(self) -> str:
        values = shortened([number(value, 10) for value in self.eigenvalues], SHOWN)
        lines = [
            f"Point of period {self.period} of {self.model} {status(self.field)}",
            f"  state {_coordinates(self)}",
            f"  eigenvalues of the iterate {self.iterate}: {', '.join(values)}: {self.linear_type}",
        ]
        return "\n".join(lines)

    def prepared(self, field: Field) -> EquilibriumCandidate:
        """A theorem about one point is about a fixed point of the map itself, so this raises InputError."""
        raise InputError("a periodic point is proved with its whole list, or as the orbit that `periodic_orbit` finds")


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(EquilibriaCandidate):
    """A sequence of equilibria or fixed points of one model. `prove` also shows that they are distinct.

    An index is a number, or the name of a point.

    Attributes
    ----------
    points : tuple of Equilibrium
        The points, which indexing and iteration give too.
    period : int
        The iterate of the map that fixes them, or 1.
    complete : bool
        Whether a box was searched, and the search ruled out any other point in it. `prove` checks this.
    undecided : tuple
        The boxes in which it did not. Each has an `Interval` for each variable.
    field : Field
        The field of their numbers.

    Examples
    --------
    >>> import rigorous as rg
    >>> points = rg.equilibria(rg.model("earth-moon"))
    >>> len(points), round(points["L4"].state[1], 6)
    (5, 0.866025)
    """

    points: tuple[Equilibrium, ...]

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.points)

    @overload
    def __getitem__(self, index: int | str) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Equilibrium, ...]: ...
    def __getitem__(self, index: int | str | slice) -> Equilibrium | tuple[Equilibrium, ...]:
        if isinstance(index, str):
            return {point.name: point for point in self}[index]
        return self.points[index]

    @property
    def field(self) -> Field:
        """The field of their numbers."""
        return self.points[0].field if self.points else FLOAT64

    @property
    def complete(self) -> bool:
        """Whether a box was searched, and the search ruled out any other point in it."""
        return self.cover is not None and not self.cover.undecided

    @property
    def undecided(self) -> tuple[Box, ...]:
        """The parts of the box that may hold other points."""
        return () if self.cover is None else self.cover.undecided

    @property
    def title(self) -> str:
        """What the points are."""
        subject = self.model if self.period == 1 else f"the iterate {self.period} of {self.model}"
        return f"{'Fixed points' if self.model.is_map else 'Equilibria'} of {subject}"

    def __repr__(self) -> str:
        rows = [f"{point.name or i}  {_coordinates(point)}: {point.linear_type}" for i, point in enumerate(self)]
        summary = [] if self.cover is None else self.cover.summary(self.model)
        return "\n  ".join([f"{self.title}: {len(self)} found {status(self.field)}", *shortened(rows, SHOWN), *summary])

    def prepared(self, field: Field) -> EquilibriaCandidate:
        """The points at the precision of a proof in this field."""
        if self.cover is None:
            return EquilibriaCandidate(self.model, tuple(point.prepared(field) for point in self.points))
        found = Search(tuple(point.guess for point in self.points), self.cover)
        guesses, cover = at_precision(PointEquations(self.model, self.period), found, field)
        points = tuple(EquilibriumCandidate(self.model, guess) for guess in guesses)
        return EquilibriaCandidate(self.model, points, self.period, cover)


def _coordinates(point: Equilibrium) -> str:
    return f"({', '.join(number(x, 15) for x in point.state)})"


def _scale(points: np.ndarray) -> np.ndarray:
    return np.asarray(1 + np.abs(points).max(-1))


def _round_point(model: Model, guess: np.ndarray, distance: float, balls: Field) -> np.ndarray | None:
    """The point of round coordinates within this distance of the guess, if it is exactly an equilibrium."""
    point = np.round(guess * ROUND) / ROUND + 0.0  # adding 0 turns −0 into 0
    return point if np.abs(point - guess).max() < distance and is_exact(model, balls.array(point)) else None


def _refined(model: Model, guess: Array, bits: int) -> Array:
    """The equilibrium near a guess that is good to double precision. Round coordinates and zeros stay exact."""
    balls = arb_field(bits + SPARE_BITS)
    require_work(point_work(model.tape, balls), f"an equilibrium in {model.dimension} variables", "lower the precision")
    doubles = guess.estimate()
    round_point = _round_point(model, doubles, NEARLY_ROUND * float(_scale(doubles)), balls)
    if round_point is not None:
        return FLOAT64.array(round_point).to(balls.plain)
    state = newton(partial(displacement, model), guess.to(balls.plain)).copy()
    noise = state.largest() * balls.plain.array(2) ** (NOISE_BITS - balls.bits)
    state[(noise - abs(state)).is_positive()] = 0
    return state


def _search(model: Model, seeds: np.ndarray, reach: float) -> list[np.ndarray]:
    """The distinct zeros that Newton's method finds from the seeds, with steps no longer than `reach`."""

    def system(points: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, jacobians = displacement(model, FLOAT64.array(points), True)
        return np.asarray(residuals), np.asarray(jacobians)

    roots = newton_batch(
        system, seeds, iterations=ITERATIONS, step_tolerance=CONVERGED, relative_tolerance=CONVERGED, reach=reach
    )
    points = roots.points[roots.converged]
    if not len(points):
        return []
    # A steep zero may have had a large residual before its last short step, and a pole still has.
    residuals = np.abs(displacement(model, FLOAT64.array(points))[0].estimate()).max(-1)
    points = points[np.fmin(residuals, roots.residuals[roots.converged]) < MOST_RESIDUAL * _scale(points)]

    zeros = []
    while len(points):
        zeros.append(points[0])
        points = points[np.abs(points - points[0]).max(-1) > DISTINCT * _scale(points)]
    return sorted(zeros, key=lambda point: np.round(point, 7).tolist())


def _named_guesses(model: Model) -> dict[str, Numbers]:
    """The named points. Those of the four-body problem are searched for."""
    if model.points or not isinstance(model, Rotating):
        return dict(model.points)
    rings = (RING_RADII[:, None] * np.exp(1j * RING_ANGLES)).ravel()
    positions = np.concatenate([x + 1j * y + rings for x, y, _ in model.primaries.values()])
    seeds = np.column_stack([positions.real, positions.imag, np.zeros((len(positions), 4))])
    return {f"E{index}": point for index, point in enumerate(_search(model, seeds, RING_REACH), 1)}


def _in_doubles(model: Model, guess: StateLike) -> Array:
    start = model.state(guess.estimate() if isinstance(guess, Array) else guess, FLOAT64)
    if start.ndim != 1:
        raise InputError("give one guess of the equilibrium, not a batch")
    return start


def _located(model: Model, name: str | None, guess: StateLike, field: Field) -> Equilibrium:
    """The equilibrium that Newton's method reaches from a guess, if it can be isolated."""
    if model.intervals and not field.encloses:
        return replace(_located(model.middle, name, guess, field), model=model)
    candidate = EquilibriumCandidate(model, nearby_equilibrium(model, guess, field.bits))
    try:
        state, spectrum = candidate.enclose(field.bits)
    except NotProved as error:
        if model.intervals:
            raise error.prefixed("one enclosure fails for the intervals, so prove an estimate instead") from None
        failure = error.prefixed("no isolated equilibrium was found near the guess, or it is degenerate")
        raise (failure if field.encloses else NoConvergence(str(failure))) from None
    return Equilibrium(
        model=model,
        guess=candidate.guess,
        name=name,
        state=field.convert(state),
        spectrum=spectrum.to(field),
        linear_type=linear_type([rate.endpoints() for rate in spectrum.growth]),
    )


def nearby_equilibrium(model: Model, guess: StateLike, bits: int) -> Array:
    """An estimate, to more than this many bits, of the equilibrium that Newton's method reaches from a guess."""
    start = _in_doubles(model, guess)
    residual, _ = displacement(model, start)
    if not residual.is_zero().all():
        start = newton(partial(displacement, model), start, ITERATIONS)
    return _refined(model, start, bits)


def _near(model: Model, guess: StateLike, field: Field) -> Equilibrium:
    """The equilibrium that a user's guess leads to, with a warning if it is far away."""
    point = _located(model, None, guess, field)
    start = _in_doubles(model, guess).estimate()
    distance = np.abs(point.state.estimate() - start).max()
    if distance > FAR * max(1.0, np.abs(start).max()):
        warn(
            f"the point found, {_coordinates(point)}, is {distance:.3g} away from the guess, "
            "and may not be the one meant"
        )
    return point


def _named(model: Model, name: str, field: Field) -> Equilibrium:
    if name == "origin":
        point = _located(model, name, [0] * model.dimension, field)
        if not point.state.is_zero().all():
            raise InputError(f"the origin is not an equilibrium of {model}")
        return point
    guesses = _named_guesses(model)
    if name not in guesses:
        known = f"use one of {', '.join(guesses)}, or " if guesses else ""
        raise InputError(f"{model} has no point called {name!r:.40}: {known}give a guess of its coordinates")
    return _located(model, name, guesses[name], field)


def _least_periods(equations: PointEquations, states: Array) -> np.ndarray:
    """For each point the first divisor of the period at which its enclosure does not show that it has moved."""
    least = np.full(len(states), equations.period)
    images = states
    for steps in range(1, equations.period // 2 + 1 if len(states) else 0):
        images = equations.model(images)
        if equations.period % steps == 0:
            has_returned = ~equations.apart(images - states, states.field.zeros())
            least[has_returned] = np.minimum(least[has_returned], steps)
    return least


def _listed(equations: PointEquations, found: Search, field: Field) -> Equilibria:
    """The points of a search in a field, with their spectra."""
    model, period = equations.model, equations.period
    if model.intervals and not field.encloses:
        middle = _listed(PointEquations(model.middle, period), found, field)
        return Equilibria(model, tuple(replace(point, model=model) for point in middle), period, middle.cover)
    guesses, cover = at_precision(equations, found, field)
    states = enclosed_zeros(equations, guesses, field.bits)
    least_periods = _least_periods(equations, states)
    points: list[Equilibrium] = []
    for row, spectrum in enumerate(spectra(equations.lift(), states)):
        words = linear_type([rate.endpoints() for rate in spectrum.growth])
        state = field.convert(states[row] if field.encloses else guesses[row])
        parts = model, guesses[row], None, state, spectrum.to(field), words
        is_fixed = equations.lift_at(guesses[row]) is model
        points.append(Equilibrium(*parts) if is_fixed else PeriodicPoint(*parts, int(least_periods[row]), period))
    return Equilibria(model, tuple(points), period, cover)


def in_field(points: EquilibriaCandidate, field: Field) -> Equilibria:
    """The same list in another field, with no new search."""
    if points.cover is None:
        return Equilibria(points.model, tuple(equilibrium(points.model, one, field=field) for one in points.points))
    found = Search(tuple(point.guess for point in points.points), points.cover)
    return _listed(PointEquations(points.model, points.period), found, field)


def _is_differentiable(model: Model, guess: Array) -> bool:
    """False at an exact zero on the edge of the domain, which has no eigenvalues."""
    state = guess.as_exact(WORKING)
    with suppress(NotProved):
        require_analytic(model, state)
        return bool(model.jacobian(state).is_finite().all())
    return False


def _checked_field(model: Model, name: FieldLike) -> Field:
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {model!r:.40}")
    field = fields.field(name)
    if field.is_complex:
        raise InputError(f"equilibria are real: use a real field, not {field}")
    return field


def equilibrium(model: Model, point: StateLike | EquilibriumCandidate, *, field: FieldLike = None) -> Equilibrium:
    """The equilibrium of a flow, or fixed point of a map, that has this name or lies near this guess.

    Parameters
    ----------
    model
        A flow or a map.
    point
        A name such as "L1" or "origin", a guess of the coordinates, or an earlier result. A point that is found far
        from its guess comes with a warning.
    field
        The field of the result, by default float64.

    Returns
    -------
    Equilibrium
        The point and the spectrum there. In a ball field `rigorous.equilibrium` returns the theorem that `prove` gives.

    Raises
    ------
    InputError
        If the name is unknown, or the guess is no state of the model.
    NoConvergence
        If no isolated equilibrium is found near the guess.
    NotProved
        If, in a ball field, the point cannot be isolated.

    Examples
    --------
    >>> import rigorous as rg
    >>> point = rg.equilibrium(rg.Lorenz(), [8, 8, 27])
    >>> round(point.state[0] ** 2, 9), round(point.state[2], 9)
    (72.0, 27.0)
    """
    field = _checked_field(model, field)
    if isinstance(point, PeriodicPoint):
        raise InputError("this needs a fixed point, not a periodic point: `periodic_orbit` gives the orbit through it")
    if isinstance(point, EquilibriumCandidate):
        name = point.name if isinstance(point, Equilibrium) and point.model.name == model.name else None
        return _located(model, name, point.guess, field)
    if hasattr(point, "period"):
        raise InputError("this needs an equilibrium, not a periodic orbit: `manifold` gives the manifolds of an orbit")
    if isinstance(point, str):
        return _named(model, point, field)
    return _near(model, getattr(point, "state", point), field)


def equilibria(
    model: Model, *, box: Numbers | None = None, period: int = 1, budget: int | None = None, field: FieldLike = None
) -> Equilibria:
    """The named equilibria of a built-in model, or all the equilibria or periodic points in a box.

    Parameters
    ----------
    model
        A flow or a map.
    box
        A pair (low, high) for each variable. Poles, degenerate points and curves of equilibria leave undecided boxes,
        which a `RigorousWarning` reports. Points that differ by whole turns of the model's angles count as one.
    period
        For a map and a box: the iterate whose fixed points are wanted. Their least periods divide it.
    budget
        The most cells that the search of a box tests. The default takes some seconds, whatever the model.
    field
        The field of the result, by default float64. A ball field encloses each point and its spectrum.

    Returns
    -------
    Equilibria
        A sequence of points, which also takes a name as its index.

    Raises
    ------
    InputError
        If the box is malformed, or if there is none and the model has no named points.

    Examples
    --------
    >>> import rigorous as rg
    >>> [point.name for point in rg.equilibria(rg.model("earth-moon"))]
    ['L1', 'L2', 'L3', 'L4', 'L5']
    >>> len(rg.equilibria(rg.Lorenz(), box=[(-10, 10), (-10, 10), (-1, 30)]))
    3
    """
    field = _checked_field(model, field)
    if box is not None:
        equations = PointEquations(model, whole_number("the period", period, 1, MAX_PERIOD))
        found = search(equations, read_box(box, model.variables), budget, partial(_is_differentiable, equations.lift()))
        return _listed(equations, found, field)
    if period != 1 or budget is not None:
        raise InputError("a period or a budget needs a box to search, with two ends for each variable")
    guesses = _named_guesses(model)
    if not guesses:
        raise InputError(f"{model} has no named points: give a box to search, with two ends for each variable")
    return Equilibria(model, tuple(_located(model, name, guess, field) for name, guess in guesses.items()))

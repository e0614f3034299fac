"""Finding equilibria of flows and fixed points of maps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import overload

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence, NotProved, warn
from rigorous.fields import FLOAT64, Array, Field, arb_field
from rigorous.fields.inputs import FieldLike, Numbers, StateLike
from rigorous.limits.equilibria import point_work, require_work
from rigorous.models import Model
from rigorous.models.rotating import Rotating
from rigorous.printing import shortened, status
from rigorous.printing.coefficients import number
from rigorous.proof.equilibria.equilibrium import (
    SPARE_BITS,
    EquilibriaCandidate,
    EquilibriumCandidate,
    displacement,
    is_exact,
    linear_type,
)
from rigorous.proof.spectrum import Spectrum
from rigorous.solve.batch import newton_batch
from rigorous.solve.newton import newton

SHOWN = 12  # eigenvalues or points that are printed
FAR = 0.5  # an equilibrium is far from a guess that it misses by this part of max(1, |guess|)
ITERATIONS = 100  # of Newton's method, which only creeps towards a degenerate point

# A point whose coordinates are this near to multiples of 1/ROUND is tried as exact.
ROUND = 1024
NEARLY_ROUND, ROUGHLY_ROUND = 1e-13, 1e-7  # after Newton's method has converged, and after it has crept
NOISE_BITS = 24  # a coordinate within so many bits of the rounding error is 0

# A search from many seeds. Distances are in parts of 1 + |x|.
SEEDS = 2000
CONVERGED = 1e-10  # the last step
MOST_RESIDUAL = 1e-4  # Newton's steps also vanish at a pole, but there the residual does not
DISTINCT = 1e-7
BOX_MARGIN = 1e-9  # a point so far outside a box is on its face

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
class Equilibria(EquilibriaCandidate):
    """A sequence of equilibria or fixed points of one model. `prove` also shows that they are distinct.

    An index is a number, or the name of a point.

    Attributes
    ----------
    points : tuple of Equilibrium
        The points, which indexing and iteration give too.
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

    def __repr__(self) -> str:
        title = f"{'Fixed points' if self.model.is_map else 'Equilibria'} of {self.model}: {len(self)} found"
        rows = [f"{point.name or i}  {_coordinates(point)}: {point.linear_type}" for i, point in enumerate(self)]
        return "\n  ".join([f"{title} {status(self.field)}", *shortened(rows, SHOWN)])

    def prepared(self, field: Field) -> EquilibriaCandidate:
        """The points at the precision of a proof in this field."""
        return EquilibriaCandidate(self.model, tuple(point.prepared(field) for point in self.points))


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
    start = _in_doubles(model, guess)
    residual, _ = displacement(model, start)
    if not residual.is_zero().all():
        start = newton(partial(displacement, model), start, ITERATIONS)
    candidate = EquilibriumCandidate(model, _refined(model, start, field.bits))
    try:
        state, spectrum = candidate.enclose(field.bits)
    except NotProved as error:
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


def _in_box(model: Model, box: Numbers, field: Field) -> Iterator[Equilibrium]:
    """The points that a search from random seeds finds and can isolate. The seeds are the same in every run."""
    ends = FLOAT64.array(box).estimate()
    if ends.shape != (model.dimension, 2) or not np.all(ends[:, 0] <= ends[:, 1]) or not 0 < np.ptp(ends) < np.inf:
        raise InputError(f"a box has a low and a high end for each of {', '.join(model.variables)}")
    low, high = ends.T
    seeds = np.random.default_rng(0).uniform(low, high, (SEEDS, model.dimension))
    for guess in _search(model, seeds, reach=np.max(high - low) / 4 or 1.0):
        if np.abs(guess - np.clip(guess, low, high)).max() > BOX_MARGIN * _scale(guess):
            continue
        round_point = _round_point(model, guess, ROUGHLY_ROUND, arb_field(64))
        try:
            yield _located(model, None, guess if round_point is None else round_point, field)
        except (NoConvergence, NotProved):
            continue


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
    if isinstance(point, EquilibriumCandidate):
        name = point.name if isinstance(point, Equilibrium) and point.model.name == model.name else None
        return _located(model, name, point.guess, field)
    if hasattr(point, "period"):
        raise InputError("this needs an equilibrium, not a periodic orbit: `manifold` gives the manifolds of an orbit")
    if isinstance(point, str):
        return _named(model, point, field)
    return _near(model, getattr(point, "state", point), field)


def equilibria(model: Model, *, box: Numbers | None = None, field: FieldLike = None) -> Equilibria:
    """The named equilibria of a built-in model, or those that a search finds in a box.

    Parameters
    ----------
    model
        A flow or a map.
    box
        A pair (low, high) for each variable. The search may miss points, and leaves out those that it cannot isolate.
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
        return Equilibria(model, tuple(_in_box(model, box, field)))
    guesses = _named_guesses(model)
    if not guesses:
        raise InputError(f"{model} has no named points: give a box to search, with two ends for each variable")
    return Equilibria(model, tuple(_located(model, name, guess, field) for name, guess in guesses.items()))

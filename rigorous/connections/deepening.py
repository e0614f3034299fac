"""From a rough connection between equilibria to one that a proof can take. Nothing here is guaranteed.

The orbit is cut off where it meets the linear manifolds of its equilibria. Its ends are then led deeper toward them, in
stages. An end at the depth d, in parts of the orbit's size, makes an error of about d².
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from rigorous.connections.approaches import Approach
from rigorous.connections.splitting import Splitting, splitting
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, Field, concatenate
from rigorous.fields.exact import decimal_exponent, rounded, text
from rigorous.models import Model
from rigorous.models.extension import with_free_parameters
from rigorous.problems.iterates import Path, Point, remeshed
from rigorous.problems.search import by_homotopy, corrected, descended, require_zero
from rigorous.progress import report
from rigorous.proof.connections.connecting_orbit import ConnectionProblem, Symmetry
from rigorous.proof.connections.ends import End
from rigorous.proof.shooting import MAX_SEGMENTS, unfolding_axis
from rigorous.solve.linear import Linear

_LEAST_UNIT = 1e-6  # of the largest, for a variable that hardly moves along the orbit
_FIRST_GAIN = 4  # the least factor by which a stage shortens the distance to an equilibrium
_SPARE_BITS = 4  # by which the last depth lies below the root of the rounding errors
_SINK_DEPTH = 2.0**-24  # with no expanding direction, an end makes no error and only has to be in the linear range
_RADIUS = 4  # of the neighbourhood of an equilibrium, in depths: the proof needs more than 2
_MOST_STAGES = 40
_LINEAR_DEPTH = 0.02  # from here on the linear flow is a good guess
_GROWTH, _MOST_GROWTH = 2, 10  # logarithms of the growth along a new segment: as a rule, and if there would be many
_MANY_SEGMENTS = 60  # in one extension
_FIRST_SEGMENTS = 100  # at most, in a flight of the rough connection
_PIN_DIGITS = 3  # a pinned value is rounded to about this many digits of its variable's range
_MOST_DENOMINATOR = 1000  # of a symmetry's shift, or of its multiple of π
_SAME = 1e-9  # a relative difference that is taken for a rounding error
_MOST_SYMMETRIES = 256  # that are tried: all there are in up to eight variables


class Draft(NamedTuple):
    """A connection on its way: its equations, and a point near their zero."""

    model: Model
    problem: ConnectionProblem
    point: Point

    @property
    def system(self) -> Model:
        return with_free_parameters(self.model, self.problem.parameters, moving_periods=True)

    @property
    def units(self) -> np.ndarray:
        """The range of each variable along the orbit."""
        return _ranges(np.vstack([path.nodes.estimate()[:, : self.model.dimension] for path in self.point.paths]))


def _ranges(states: np.ndarray) -> np.ndarray:
    ranges = np.ptp(states, axis=0)
    largest = ranges.max()
    is_constant = ranges <= _SAME**2 * largest
    return np.asarray(np.where(is_constant, largest, np.maximum(ranges, _LEAST_UNIT * largest)))


def _linearization(system: Model, point: Array, parameters: Array, direction: int) -> Array:
    """The derivative at an equilibrium, of the vector field whose orbits run in this direction of time."""
    return system.jacobian(concatenate([point, parameters]))[: len(point), : len(point)] * direction


# The first draft


def _constant(value: float, size: float) -> str | None:
    """A simple rational number or multiple of π that this value seems to be."""
    for unit, suffix in (1, ""), (math.pi, "*pi"):
        multiple = Fraction(value / unit).limit_denominator(_MOST_DENOMINATOR)
        if abs(multiple * unit - value) < _SAME * size:
            return text(multiple) + suffix
    return None


def _symmetries(source: np.ndarray, target: np.ndarray) -> Iterator[Symmetry]:
    """Shifts and reflections of the variables that seem to take one point to the other."""
    size = max(np.abs(source).max(), np.abs(target).max())
    choices = [
        [(sign, shift) for sign in (1, -1) if (shift := _constant(b - sign * a, size)) is not None]
        for a, b in zip(source, target, strict=True)
    ]
    for moves in islice(product(*choices), _MOST_SYMMETRIES):
        yield Symmetry(tuple(sign for sign, _ in moves), tuple(shift for _, shift in moves))


def _symmetry(model: Model, approach: Approach, is_conservative: bool) -> Symmetry | None:
    """What ties the target to the source, if anything has to."""
    source, target = approach.source, approach.target
    if np.all(np.abs(target - source) <= _SAME * _ranges(approach.states)):
        return Symmetry.identity(model.dimension)
    if not is_conservative:
        return None
    for symmetry in _symmetries(source, target):
        if symmetry.keeps_equilibria(model):
            return symmetry
    raise InputError(
        "the two equilibria must lie on one level of the first integral, and no shift or reflection of the variables "
        "shows that they do: free a parameter, so that the levels can meet"
    )


def _sampled_path(states: np.ndarray, step: float, parameters: np.ndarray) -> Path:
    rows = np.unique(np.linspace(0, len(states) - 1, _FIRST_SEGMENTS + 1).round().astype(int))
    nodes = np.column_stack([states[rows], np.tile(parameters, (len(rows), 1))])
    return Path(FLOAT64.array(step * rows[-1]), FLOAT64.array(rows / rows[-1]), FLOAT64.array(nodes))


def _pinned(draft: Draft, count: int) -> tuple[Fraction | None, ...]:
    """Round values for the variables in the middle that vary most freely, while the equations for pins are left out."""
    from scipy.linalg import qr

    n, units = draft.model.dimension, draft.units
    jacobian = np.array(draft.point.shooting(draft.point.x, True).jacobian)
    first = len(jacobian) - draft.point.shooting.function.unknowns
    jacobian[first : first + count] = 0
    tangents = Linear(jacobian).kernel(count)[:, :n] / units
    chosen = qr(tangents, pivoting=True, mode="r")[1][:count]
    state = draft.point.x.estimate()
    places = [decimal_exponent(Fraction(unit)) - _PIN_DIGITS + 1 for unit in units]
    return tuple(rounded(Fraction(state[i]), places[i], "nearest") if i in chosen else None for i in range(n))


def first_draft(model: Model, names: tuple[str, ...], approach: Approach, is_conservative: bool) -> Draft:
    """The connection that is cut off where a rough one is. If it is conservative, a first integral closes a gap."""
    system = with_free_parameters(model, names, moving_periods=True)
    parameters = np.array([float(FLOAT64.array(model.constants[name])) for name in names])
    states, middle = approach.states, approach.middle
    paths = [_sampled_path(states[middle::way], way * approach.step, parameters) for way in (-1, 1)]
    ends = []
    for point, path, direction in zip((approach.source, approach.target), paths, (-1, 1), strict=True):
        matrix = _linearization(system, FLOAT64.array(point), FLOAT64.from_doubles(parameters), direction)
        coordinates, dimension, _ = splitting(matrix, _ranges(states))
        ends.append(End(Fraction(float(path.time)), coordinates, dimension, Fraction(1)))

    symmetry = _symmetry(model, approach, is_conservative)
    unfolding = unfolding_axis(model, FLOAT64.array(states[middle])) if is_conservative else None
    target = approach.target if symmetry is None else np.zeros(0)
    shift = [0] if is_conservative else []
    unknowns = FLOAT64.array(np.concatenate([states[middle], parameters, approach.source, target, shift]))
    pins = ends[0].dimension + ends[1].dimension + len(names) + is_conservative - model.dimension

    def draft(pinned: tuple[Fraction | None, ...]) -> Draft:
        problem = ConnectionProblem(names, (Fraction(0),) * len(names), pinned, symmetry, unfolding, *ends)
        return Draft(model, problem, remeshed(Point.of(problem.function(model), unknowns, paths)))

    any_pins = tuple(Fraction(0) if index < pins else None for index in range(model.dimension))
    return _solved(draft(_pinned(draft(any_pins), pins)))


def _solved(draft: Draft) -> Draft:
    """The zero in doubles, from a point that may be far from it."""
    with suppress(NoConvergence):
        return draft._replace(point=by_homotopy(draft.point))
    return draft._replace(point=remeshed(descended(draft.point)))


# Deeper ends


class _Tail(NamedTuple):
    """One end of a draft, in coordinates that fit its present equilibrium and parameters."""

    path: Path
    point: Array
    matrix: Array
    splitting: Splitting

    @property
    def along(self) -> np.ndarray:
        """The contracting coordinates of the path's end."""
        offset = self.path.nodes[-1, : len(self.point)] - self.point
        return (self.splitting.coordinates[: self.splitting.dimension] @ offset).estimate()

    @property
    def depth(self) -> float:
        return math.hypot(*self.along)

    def last_depth(self) -> float:
        """The depth at which the cut makes no more error than rounding does."""
        if self.splitting.dimension == len(self.point):
            return _SINK_DEPTH
        return float(2.0 ** -(self.point.field.bits / 2 + _SPARE_BITS))

    def next_depth(self) -> float:
        if self.depth <= self.last_depth():
            return self.last_depth()
        return max(min(self.depth**2, self.depth / _FIRST_GAIN), self.last_depth() / 2)

    def extended(self, depth: float) -> Path:
        """The path, continued by the linear flow until it is at most this deep."""
        from scipy.linalg import expm

        k, n, path = self.splitting.dimension, len(self.point), self.path
        if self.depth <= depth:
            return path
        coordinates, matrix = self.splitting.coordinates.estimate(), self.matrix.estimate()
        basis = np.linalg.inv(coordinates)[:, :k]
        # Errors grow along the expanding directions only. The other bound keeps a step from going much too deep.
        fastest = max(np.linalg.eigvals(matrix).real.max(), 2 * self.splitting.rate)
        whole_growth = fastest * math.log(self.depth / depth) / self.splitting.rate
        step = np.clip(whole_growth / _MANY_SEGMENTS, _GROWTH, _MOST_GROWTH) / fastest
        propagator = expm(step * coordinates[:k] @ matrix @ basis)
        samples = [self.along]
        while math.hypot(*samples[-1]) > depth:
            if len(samples) + len(path.mesh) > MAX_SEGMENTS:
                raise NoConvergence("the orbit needs too many segments: the rates at an equilibrium differ too much")
            samples.append(propagator @ samples[-1])

        nodes = path.nodes[[-1] * (len(samples) - 1)]
        nodes[:, :n] = self.point + np.array(samples[1:]) @ basis.T
        duration = abs(float(path.time))
        joints = np.append(path.mesh.estimate() * duration, duration + step * np.arange(1, len(samples)))
        time = self.point.field.array(math.copysign(joints[-1], float(path.time)))
        return Path(time, FLOAT64.array(joints / joints[-1]), concatenate([path.nodes, nodes]))


def _tails(draft: Draft) -> list[_Tail]:
    problem = draft.problem
    values = problem.values(draft.point.x)
    tails = []
    for name, path, direction in zip(("source", "target"), draft.point.paths, (-1, 1), strict=True):
        matrix = _linearization(draft.system, values[name], values["parameters"], direction)
        tails.append(_Tail(path, values[name], matrix, splitting(matrix, draft.units)))
    if [tail.splitting.dimension for tail in tails] != [problem.source.dimension, problem.target.dimension]:
        raise NoConvergence("the parameters pass a bifurcation of an equilibrium")
    return tails


def _deeper(draft: Draft, tails: list[_Tail]) -> Draft:
    """The next stage, in which each depth is about squared. An end in the linear range waits for the other to be so."""
    is_linear = max(tail.depth for tail in tails) < _LINEAR_DEPTH
    paths = [
        tail.extended(tail.next_depth()) if is_linear or tail.depth >= _LINEAR_DEPTH else tail.path for tail in tails
    ]
    source, target = (
        End(Fraction(float(path.time)), tail.splitting.coordinates, tail.splitting.dimension, Fraction(1))
        for tail, path in zip(tails, paths, strict=True)
    )
    problem = replace(draft.problem, source=source, target=target)
    point = Point.of(problem.function(draft.model), draft.point.unknowns, paths)
    if point.x.field is not FLOAT64 or is_linear:
        return Draft(draft.model, problem, corrected(point))
    return _solved(Draft(draft.model, problem, point))


def _margins(draft: Draft, tails: list[_Tail], radius: float) -> tuple[Fraction, ...]:
    """For each free parameter, a change that moves the orbit by about this share of its size."""
    n = draft.model.dimension
    nodes = concatenate([path.nodes for path in draft.point.paths]).to(FLOAT64)
    effects = np.abs(draft.system.jacobian(nodes).estimate()[:, :n, n:] / draft.units[:, None]).max((0, 1))
    rate = min(tail.splitting.rate for tail in tails)
    return tuple(Fraction(f"{radius * rate / effect:.1e}") for effect in effects)


def deepened(draft: Draft, field: Field) -> Draft:
    """The connection at the precision of a field, with the neighbourhoods that its proof needs."""
    draft = draft._replace(point=Point(draft.point.shooting, draft.point.x.to(field.plain)))
    tails = _tails(draft)
    for _ in range(_MOST_STAGES):
        was_deep = all(tail.depth <= math.sqrt(tail.last_depth()) for tail in tails)  # so its coordinates are good
        report(f"leading the ends toward the equilibria, from a distance of {max(tail.depth for tail in tails):.0e}")
        draft = _deeper(draft, tails)
        tails = _tails(draft)
        if was_deep and all(tail.depth <= tail.last_depth() for tail in tails):
            break
    else:
        raise NoConvergence("the orbit does not come near its equilibria")
    if field.plain is FLOAT64:
        require_zero(draft.point)

    problem = draft.problem
    radii = [_RADIUS * tail.last_depth() for tail in tails]
    source, target = (
        replace(end, radius=Fraction(f"{radius:.1e}"))
        for end, radius in zip((problem.source, problem.target), radii, strict=True)
    )
    margins = _margins(draft, tails, min(radii))
    return draft._replace(problem=replace(problem, source=source, target=target, margins=margins))

"""From a rough guess to a zero of a function that is built from flights. Nothing here is guaranteed.

Newton's method alone may jump to a distant zero, or into a singularity. So the search follows a path of problems, from
one that the guess solves to the one that is asked. With a good guess that path takes one step.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence, warn
from rigorous.fields import BALL64, FLOAT64, Array, Field
from rigorous.flow import transport
from rigorous.problems.iterates import Point, flown, growth, remeshed, segment_jacobians
from rigorous.progress import report
from rigorous.proof.problems.function import Function, Shooting
from rigorous.solve.descent import descend
from rigorous.solve.linear import Linear, require_finite
from rigorous.solve.newton import newton
from rigorous.solve.shooting import Rows
from rigorous.solve.stepping import Stride, march

_LEAST_UNIT = 1e-5  # of the largest: an entry that is smaller may be all rounding errors
_LEAST_FINE_UNIT = 1e-25  # the same for the last corrections, which resolve such an entry if it is not
_LONGEST_TIME = 8  # times the present one: a wild step must not start an endless integration
_SHORTEST_STEP = 2.0**-14  # along a path of problems, whose length is 1
_MOST_STEPS = 200
_NEGLIGIBLE_STEP = 1e-6  # a correction this short is no jump to another zero, however short the prediction
_MOST_SHORTENINGS = 30  # halvings of the flights' times
_TAME_GROWTH = 1000  # of errors along a whole flight, below which a rough guess still means something
_PATIENT_ITERATIONS = 60  # enough for a double zero, at which each step gains only a bit
_NEAR_ZERO = 1e-4  # the residual at which a descent hands over to Newton's method
_LARGEST_RESIDUAL = 1e-9  # of an answer, in parts of the equation's terms
_SINGULAR = 1e13  # a condition number at which doubles cannot tell whether the zero is isolated
_RUNAWAY = 1e10  # times the guess: a singular zero this large comes from a division by rounding errors


class Scaled:
    """The equations near a point, in units in which unknowns and equations have about the size 1.

    The function's own equations are lowered by `offset`.
    """

    def __init__(self, point: Point, offset: np.ndarray | float = 0.0, least_unit: float = _LEAST_UNIT) -> None:
        self.shooting = point.shooting
        self.units = _units(point, least_unit)
        self.start = point.x / self.units
        self._offset = np.zeros(len(point.x))
        self._offset[-point.shooting.function.unknowns :] = offset
        self._times = [block.time for block in point.shooting.blocks]
        values, jacobian = map(np.asarray, point.shooting(point.x.to(FLOAT64), True))
        require_finite(jacobian, values)
        self._weights = 1 / _power_of_two(np.abs(jacobian) @ self.units)
        self.residual = (values - self._offset) * self._weights
        self.jacobian = jacobian * self.units * self._weights[:, None]
        self._longest = _LONGEST_TIME * np.maximum(1, np.abs(self.start.estimate()[self._times]))

    def __call__(self, y: Array, derivative: bool) -> Rows:
        if not y.is_finite().all() or np.any(np.abs(y.estimate()[self._times]) > self._longest):
            raise NoConvergence("Newton's method diverges")
        values, jacobian = self.shooting(y * self.units, derivative)
        residual = (values - self._offset) * self._weights
        return Rows(residual, None if jacobian is None else jacobian * (self.units * self._weights[:, None]))

    def point(self, y: Array) -> Point:
        return Point(self.shooting, y * self.units)


def _power_of_two(sizes: np.ndarray) -> np.ndarray:
    """Near each size, and 1 for 0. Scaling by these rounds nothing."""
    return np.where(sizes > 0, np.ldexp(0.5, np.frexp(sizes)[1]), 1.0)


def _units(point: Point, least_unit: float = _LEAST_UNIT) -> np.ndarray:
    """The size of each entry of x. A variable has one size along a whole flight."""
    sizes = point.shooting.sizes(point.x)
    is_time = np.zeros(len(sizes), bool)
    for block in point.shooting.blocks:
        is_time[block.time] = sizes[block.time] > 0
    largest = sizes[~is_time].max() or 1.0
    floored = np.where(sizes > 0, np.maximum(sizes, largest * least_unit), largest)
    return _power_of_two(np.where(is_time, sizes, floored))


def corrected(point: Point, iterations: int = 12) -> Point:
    """The zero that Newton's method reaches from a point, in that point's field."""
    system = Scaled(point)
    return system.point(newton(system, system.start, iterations))


def _resolved(zero: Point) -> Point:
    """A zero in which even an entry that is far smaller than the others has all its digits, if it can have them."""
    if np.array_equal(_units(zero), _units(zero, _LEAST_FINE_UNIT)):
        return zero
    with suppress(NoConvergence):
        for _ in range(2):  # the first round may change the units
            system = Scaled(zero, least_unit=_LEAST_FINE_UNIT)
            zero = system.point(newton(system, system.start, _PATIENT_ITERATIONS))
    return zero


def descended(point: Point) -> Point:
    """The zero that Newton's method reaches after a descent of the residual."""
    system = Scaled(point)
    return corrected(system.point(descend(system, system.start, _NEAR_ZERO)), _PATIENT_ITERATIONS)


def _stepped(point: Point, offset: np.ndarray | float) -> Point:
    """The zero that Newton's method reaches, if its first step goes most of the way. That makes it the nearest."""
    system = Scaled(point, offset)
    step = Linear(system.jacobian).solve(system.residual)
    predicted = system.start - step
    zero = newton(system, predicted)
    if float((zero - predicted).largest()) > max(np.abs(step).max(), _NEGLIGIBLE_STEP):
        raise NoConvergence("Newton's method jumps to a distant zero")
    return remeshed(system.point(zero))


class _Stage(NamedTuple):
    """A solution of the problem that lies at `place` on a path from 0 to 1."""

    place: float
    point: Point


def _followed(start: Point, step_to: Callable[[Point, float], Point]) -> Point:
    """The solution at the end of a path of problems. `step_to` solves that at a place, from a nearby solution."""

    def advance(stage: _Stage, length: float) -> Stride[_Stage]:
        place = min(1.0, stage.place + length)
        return Stride(_Stage(place, step_to(stage.point, place)), min(2 * length, 1 - place))

    stages = march(advance, _Stage(0.0, start), 1.0, shortest=_SHORTEST_STEP, tries=_MOST_STEPS)
    return next(stage.point for stage in stages if stage.place == 1)


def by_homotopy(start: Point) -> Point:
    """Lower the values of the function's equations to 0, all in proportion."""
    values = start.shooting(start.x, False).residual.estimate()[-start.shooting.function.unknowns :]
    return _followed(start, lambda point, place: _stepped(point, (1 - place) * values))


def _from_guess(function: Function, guess: Array) -> Point:
    return by_homotopy(remeshed(flown(function, guess)))


def _by_descent(function: Function, guess: Array) -> Point:
    return descended(remeshed(flown(function, guess)))


def _by_newton_alone(function: Function, guess: Array) -> Point:
    """This crosses many orders of magnitude. Its wild steps would make flights slow, so it is for formulas only."""
    if function.flights:
        raise NoConvergence("the function has flights")
    return corrected(flown(function, guess), _MOST_STEPS)


def _shortened(function: Function, share: float) -> Function:
    flights = tuple(flight._replace(time=flight.time * Fraction(share)) for flight in function.flights)
    return replace(function, flights=flights)


def _is_tame(function: Function, guess: Array) -> bool:
    """Whether the flights of the guess exist, and are not very unstable."""
    with suppress(NoConvergence):
        point = flown(function, guess)
        jacobians = map(segment_jacobians, point.shooting.blocks, point.paths)
        return all(growth(jacobian).max() < _TAME_GROWTH for jacobian in jacobians)
    return False


def _from_short_flights(function: Function, guess: Array) -> Point:
    """Solve the problem with shorter flights, and lengthen them. It serves where those of the guess blow up."""
    shares = (2.0**-halvings for halvings in range(_MOST_SHORTENINGS))
    first = next((share for share in shares if _is_tame(_shortened(function, share), guess)), 1.0)
    if first == 1:
        raise NoConvergence("shorter flights do not help")
    report(f"solving with flights of {first:g} of their time, and lengthening them")

    def step_to(point: Point, place: float) -> Point:
        longer = _shortened(function, first ** (1 - place))
        return _stepped(Point(Shooting(longer, point.shooting.meshes), point.x), 0.0)

    zero = _followed(_from_guess(_shortened(function, first), guess), step_to)
    return Point(Shooting(function, zero.shooting.meshes), zero.x)


def require_zero(point: Point) -> None:
    """Check a zero in doubles with other steps of the integrator, by cutting each segment in two."""
    errors = [np.abs(Scaled(point).residual).max()]
    units = _units(point)
    for block, path in zip(point.shooting.blocks, point.paths, strict=True):
        states = path.nodes[:-1]
        for half in [block.times(point.x) / 2] * 2:
            states, _ = transport(block.flight.system, states, half, False)
        slopes = np.abs(segment_jacobians(block, path))
        sizes = slopes @ units[block.nodes[0]] + units[block.nodes[0]]
        errors.append(np.abs((states - path.nodes[1:]).estimate() / sizes).max())
    if not np.all(np.array(errors) < _LARGEST_RESIDUAL):
        raise NoConvergence("Newton's method stops at a point that does not solve the equations")


def _require_equations(point: Point) -> None:
    """Check by ball arithmetic that the function's equations may vanish near a point, in parts of each entry's size."""
    shooting = point.shooting
    sizes = shooting.sizes(point.x)
    radii = BALL64.from_doubles(sizes * _LARGEST_RESIDUAL + sizes.max() * _LEAST_FINE_UNIT)
    box = point.x.as_exact(BALL64).widened(radii)
    symbols = [np.arange(shooting.function.unknowns), *(block.end for block in shooting.blocks)]
    if shooting.function.formulas[-1](box[np.concatenate(symbols)]).is_nonzero().any():
        raise NoConvergence("Newton's method stops at a point that does not solve the equations")


def solved(function: Function, guess: Array) -> Point:
    """A zero in doubles, with a warning if it does not seem isolated. The error is that of the first method tried."""
    failures = []
    for method in _from_guess, _from_short_flights, _by_descent, _by_newton_alone:
        try:
            with np.errstate(all="ignore"):
                zero = _resolved(corrected(remeshed(method(function, guess))))
                require_zero(zero)
                _require_equations(zero)
        except NoConvergence as failure:
            failures.append(failure)
            continue
        if np.linalg.cond(Scaled(zero).jacobian) > _SINGULAR:
            if float(zero.x.largest()) > _RUNAWAY * max(1.0, float(guess.largest())):
                raise NoConvergence(
                    "no solution was found: the equations are singular, as at a resonance, and Newton's method runs "
                    "away until rounding errors hide what it misses. There may be none"
                )
            warn("the equations are singular at this solution, so it may be one of a family, or inaccurate")
        return zero
    raise NoConvergence(f"no solution was found from this guess: {failures[0]}. There may be none; try another guess")


def refined(point: Point, field: Field) -> Point:
    """A zero at the precision of a field, in floating point."""
    moved = Point(point.shooting, point.x.to(field.plain))
    return _resolved(corrected(moved)) if field.bits > point.x.field.bits else moved

"""Invariant curves on which an area-preserving map of the plane is a given rotation: F(K(θ)) = K(θ + W).

In the frame of the tangent and its symplectic normal the linearized equation is triangular, with ones on its diagonal.
So a Newton step is two divisions of Fourier coefficients, in any field.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rigorous.curves.numerics import user_angles
from rigorous.curves.rotation_guesses import RoughCircle, rough_circles
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array, Field, stack
from rigorous.fields.inputs import Numbers
from rigorous.flow.angles import check_turns, nearest_turns, shift
from rigorous.limits.curves import most_coefficients
from rigorous.models import Model
from rigorous.progress import report
from rigorous.series.expression import Expression
from rigorous.series.formula import parse
from rigorous.series.fourier_grid import (
    Translation,
    at_points,
    derivative,
    from_grid,
    majorant,
    on_grid,
    power_of_two,
    resized,
)
from rigorous.solve.iteration import Iterate, Size, iterate, size_of

_ROUNDINGS = 16  # a residual within this many rounding errors of its terms is resolved
_NOISY = 2**10  # and one within this many times that may be all noise
_FIRST_HARMONICS = 32
_ITERATIONS = 24
_GAIN = 1.25  # by which an iteration must lower the residual
_FAILURES = 2  # of doubling the harmonics to lower the residual, before the curve is given up
_AREA_TOLERANCE = 1e-9


def rotation_of(model: Model, formula: str) -> Expression:
    """A rotation number, which may use the model's parameters."""
    rotation = parse(formula, model.formulas.constants)
    if not FLOAT64.array(rotation).is_finite():
        raise InputError(f"the rotation number {formula:.40} is not finite")
    return rotation


@dataclass(frozen=True, eq=False, repr=False)
class RotationalCurve:
    """An estimate of a curve K on which a map is the rotation θ ↦ θ + W. Call it with θ, in turns, for its states.

    On a curve that winds round an angle, that angle less θ periods has the mean 0. On any other, the first harmonic of
    the first variable is a positive multiple of cos 2πθ.

    Attributes
    ----------
    model : Model
    rotation : str
        The exact formula of W.
    winding : tuple of int
        For each variable, its turns along the curve.
    coefficients : Array
        Of shape (2, size): the Fourier series of K, less its winding.
    exponents : Array
        The Lyapunov exponent across the curve, which is 0.
    field : Field

    Examples
    --------
    >>> import rigorous as rg
    >>> twist = rg.Model.from_function(lambda x, y: (x + y, y), "x y", kind="map", angles={"x": 1})
    >>> rg.invariant_curve(twist, [0, 0.4], rotation="sqrt(2) - 1")("1/4").estimate().round(6)
    array([0.25    , 0.414214])
    """

    model: Model
    rotation: str
    winding: tuple[int, ...]
    coefficients: Array

    def __post_init__(self) -> None:
        shape = self.coefficients.shape
        if not self.model.is_map or self.model.dimension != 2 or len(shape) != 2 or shape[0] != 2 or shape[1] % 2 == 0:
            raise InputError("a curve with a rotation number needs a map of the plane, and two Fourier series")
        check_turns(self.model, self.winding)
        rotation_of(self.model, self.rotation)

    def __repr__(self) -> str:
        return (
            f"Invariant curve of {self.model} with the rotation number {self.rotation}, and "
            f"{self.coefficients.shape[-1]} Fourier coefficients (estimate)"
        )

    @property
    def field(self) -> Field:
        return self.coefficients.field

    @property
    def exponents(self) -> Array:
        return FLOAT64.zeros(1)

    @property
    def slope(self) -> Array:
        """What one turn of θ adds to a state."""
        return shift(self.model, self.winding, self.field)

    def __call__(self, angle: Numbers) -> Array:
        """Evaluate the curve.

        Parameters
        ----------
        angle
            Values of θ, in turns.

        Returns
        -------
        Array
            A state along a new last axis.

        Raises
        ------
        InputError
            If an angle is not finite.

        Examples
        --------
        >>> import rigorous as rg
        >>> twist = rg.Model.from_function(lambda x, y: (x + y, y), "x y", kind="map", angles={"x": 1})
        >>> rg.invariant_curve(twist, [0, 0.4], rotation="sqrt(2) - 1")([0, 1]).shape
        (2, 2)
        """
        angles = user_angles(angle, self.field)
        return at_points(self.coefficients, angles) + angles[..., None] * self.slope


class _Fit(NamedTuple):
    """A curve, and its residual in units of what rounding errors explain."""

    curve: RotationalCurve
    error: Size


def _cross(a: Array, b: Array) -> Array:
    """The signed area of vectors whose components lie along the first axis."""
    return a[0] * b[1] - a[1] * b[0]


def _mean(values: Array) -> Array:
    return values.sum(-1) / values.shape[-1]


class _Equation:
    """The invariance equation for series of one size, on a grid with four points for each harmonic."""

    def __init__(self, curve: RotationalCurve) -> None:
        field = curve.field
        self.model = curve.model
        self.size = curve.coefficients.shape[-1]
        self.grid = power_of_two(2 * self.size - 2)
        self.rotation = field.array(rotation_of(curve.model, curve.rotation))
        self.slope = curve.slope[:, None]
        self.ramp = self.slope * (field.from_doubles(np.arange(self.grid, dtype=float)) / self.grid)
        self.forward = Translation(self.rotation, self.size)
        self.backward = Translation(-self.rotation, self.size)
        sines = (self.rotation * field.pi * np.arange(self.size // 2 + 1)).apply("sin")[(np.arange(self.size) + 1) // 2]
        self.is_resonant = ~(abs(sines) * 2**field.bits - _NOISY * self.size).is_positive()
        self.divisors = 4 * sines * sines
        self.divisors[self.is_resonant] = 1

    def _solved(self, values: Array) -> Array:
        """The values of ξ with the mean 0 for which ξ − ξ(· + W) is these values, less their mean."""
        series = resized(from_grid(values), self.size)
        solution = (series - self.backward(series)) / self.divisors
        solution[self.is_resonant] = 0
        return on_grid(solution, self.grid)

    def linearized(self, coefficients: Array) -> Iterate[Array, tuple[Array, Size]]:
        field = coefficients.field
        later = self.forward(coefficients)
        points = on_grid(coefficients, self.grid) + self.ramp
        gaps = self.model(points.T).T - on_grid(later, self.grid) - self.ramp - self.slope * self.rotation
        residual = gaps - shift(self.model, nearest_turns(self.model, _mean(gaps).estimate()), field)[:, None]
        jacobians = self.model.jacobian(points.T)
        sizes = (majorant(coefficients) + majorant(derivative(coefficients)) + abs(self.slope[:, 0])).estimate()
        sizes = sizes + (np.abs(jacobians.estimate()) @ sizes).max(0) + np.finfo(float).eps * sizes.max()
        error = size_of(residual / field.from_doubles(sizes * _ROUNDINGS)[:, None] * 2**field.bits)

        def frame(series: Array) -> tuple[Array, Array]:
            tangent = on_grid(derivative(series), self.grid) + self.slope
            return tangent, stack([-tangent[1], tangent[0]]) / (tangent * tangent).sum(0)

        def corrected() -> Array:
            tangent, normal = frame(coefficients)
            later_tangent, later_normal = frame(later)
            torsion = _cross((jacobians @ normal.T[..., None])[..., 0].T, later_normal)
            across = self._solved(_cross(residual, later_tangent))
            right = _cross(later_normal, residual) - torsion * across
            level = _mean(right) / _mean(torsion)
            along = self._solved(right - torsion * level)
            return coefficients + resized(from_grid(tangent * along + normal * (across + level)), self.size)

        return Iterate((coefficients, error), error, error * _ROUNDINGS <= 1, corrected)


def _fitted(curve: RotationalCurve, harmonics: int) -> _Fit:
    """The best that Newton's method does with this many harmonics."""
    report(f"solving for {harmonics} harmonics in {curve.field}")
    curve = replace(curve, coefficients=resized(curve.coefficients, 2 * harmonics + 1))
    equation = _Equation(curve)
    fits = []

    def linearize(coefficients: Array) -> Iterate[Array, tuple[Array, Size]]:
        current = equation.linearized(coefficients)
        fits.append(_Fit(replace(curve, coefficients=coefficients), current.error))
        return current

    with suppress(NoConvergence):  # as it does when the harmonics are too few
        iterate(linearize, curve.coefficients, iterations=_ITERATIONS, stalls=1)
    return min(fits, key=lambda fit: fit.error)


def _resolved(curve: RotationalCurve, harmonics: int) -> RotationalCurve:
    """Double the harmonics until the residual, which is measured on a grid twice as fine as they need, is noise."""
    last_error: Size = np.inf
    failures = 0
    while failures <= _FAILURES and harmonics <= most_coefficients(4, curve.field) // 2:
        curve, error = _fitted(curve, harmonics)
        has_stalled = not error * _GAIN < last_error
        if error <= 1 or (error < _NOISY and not error * 2 < last_error):
            return curve
        failures += has_stalled
        last_error = error
        harmonics *= 2
    raise NoConvergence(
        f"no smooth curve with the rotation number {curve.rotation} is found near this state: it may have broken down, "
        "or that number may be too near to a fraction"
    )


def _normalized(curve: RotationalCurve) -> RotationalCurve:
    """The curve with the origin of θ that `RotationalCurve` describes."""
    series = curve.coefficients
    if any(curve.winding):
        angle = int(np.flatnonzero(curve.winding)[0])
        origin = -series[angle, 0] / curve.slope[angle]
    else:
        origin = series[0, 2].apply("atan2", series[0, 1]) if series[0, 1].is_positive() else _far_origin(series)
        origin = origin / (2 * curve.field.pi)
    moved = Translation(origin, series.shape[-1])(series)
    moved[:, 0] = moved[:, 0] + origin * curve.slope
    return replace(curve, coefficients=moved)


def _far_origin(series: Array) -> Array:
    """The argument of the first harmonic, away from the cut of atan2."""
    return (-series[0, 2]).apply("atan2", -series[0, 1]) + series.field.pi


def _from_rough(model: Model, formula: str, rough: RoughCircle) -> RotationalCurve:
    coefficients = from_grid(FLOAT64.from_doubles(rough.points.T))
    return _resolved(RotationalCurve(model, formula, rough.winding, coefficients), _FIRST_HARMONICS)


def rotational_curve(model: Model, state: np.ndarray, formula: str, field: Field) -> RotationalCurve:
    """The curve with this rotation number that is found nearest to a state."""
    rotation = float(FLOAT64.array(rotation_of(model, formula)))
    if model.dimension != 2:
        raise InputError("a curve with a given rotation number needs a map of the plane")
    failure = NoConvergence(f"no orbit near this state has a rotation number near {formula}")
    _require_area(model, state)
    for rough in rough_circles(model, state, rotation):
        try:
            curve = _from_rough(model, formula, rough)
        except NoConvergence as error:
            failure = error
            continue
        if field is not FLOAT64:
            curve = _resolved(
                replace(curve, coefficients=curve.coefficients.to(field)), curve.coefficients.shape[-1] // 2
            )
        return _normalized(curve)
    raise failure


def _require_area(model: Model, state: np.ndarray) -> None:
    determinant = np.linalg.det(model.jacobian(FLOAT64.from_doubles(state)).estimate())
    if not abs(determinant - 1) < _AREA_TOLERANCE:
        raise InputError(
            f"a curve with a given rotation number needs a map that preserves area, and det DF = {determinant:.6g} at "
            "this state. Without a rotation number, a normally hyperbolic circle is looked for"
        )

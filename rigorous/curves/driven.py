"""Invariant curves of quasi-periodically driven maps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rigorous.curves import guesses
from rigorous.curves.guesses import Guess
from rigorous.curves.numerics import lyapunov_exponents, sampled, user_angles
from rigorous.curves.refinement import refined, resolved_on_lattices
from rigorous.curves.whiskers import whisker_slice
from rigorous.errors import InputError, NoConvergence, NotProved, warn
from rigorous.fields import FLOAT64, Array, Field
from rigorous.fields.decimals import short
from rigorous.fields.inputs import Number, Numbers
from rigorous.flow.angles import shift
from rigorous.limits.curves import MIN_CELLS, most_cells
from rigorous.models.driving import Drive
from rigorous.proof.curves.driven import DrivenCurveCandidate
from rigorous.series.fourier_grid import majorant, power_of_two

_ORBITS, _ITERATES = 64, 1024  # over which the exponents are averaged
_NEAR = 0.05  # a curve within this share of the state's size ends the search
_FAR = 0.75  # and one beyond this share, and beyond its own extent, is reported
_NEUTRAL = 1e-7  # an exponent that is nearer to 0 has no sign that can be relied on
_TUBE = Fraction(1, 2**20)  # the first radius of a proof, in parts of the least variable's size
_MORE_CELLS = 4  # the factor from one try to the next


@dataclass(frozen=True, eq=False, repr=False)
class DrivenCurve(DrivenCurveCandidate):
    """An estimate of an invariant curve of a driven map. Call it with the driving angle for its states.

    Attributes
    ----------
    model : Model
    period : int
        The number of its pieces, which the map permutes in a cycle. Piece 0 is the one near the guess.
    coefficients : Array
        Of shape (pieces, driven variables, size): Fourier series in the driving angle, measured in turns.
    exponents : Array
        The Lyapunov exponents across the curve, for one iterate, in descending order. They are doubles in every field.
    field : Field

    Examples
    --------
    >>> import rigorous as rg
    >>> def halving(z, t):
    ...     return z / 2 + rg.cos(t), t + 1
    >>> model = rg.Model.from_function(halving, "z t", kind="map", angles={"t": "2*pi"})
    >>> rg.invariant_curve(model, [0, 0]).exponents.estimate().round(6)
    array([-0.693147])
    """

    def __repr__(self) -> str:
        exponents = ", ".join(f"{exponent:.6g}" for exponent in self.exponents.estimate())
        return (
            f"Invariant curve of period {self.period} of {self.model}, with {self.coefficients.shape[-1]} Fourier "
            f"coefficients and the exponents {exponents} (estimate)"
        )

    @property
    def field(self) -> Field:
        return self.coefficients.field

    @property
    def exponents(self) -> Array:
        return FLOAT64.array(list(self.exponent_estimates))

    def __call__(self, angle: Numbers, piece: int = 0) -> Array:
        """Evaluate the curve.

        Parameters
        ----------
        angle
            Values of the driving angle.
        piece
            The number of a piece, from 0.

        Returns
        -------
        Array
            A whole state along a new last axis.

        Raises
        ------
        InputError
            If there is no such piece.

        Examples
        --------
        >>> import rigorous as rg
        >>> model = rg.Model.from_function(lambda z, t: (z / 2 + 1, t + 1), "z t", kind="map", angles={"t": "2*pi"})
        >>> rg.invariant_curve(model, [0, 0])(3).estimate().round(9)
        array([2., 3.])
        """
        return evaluate(self, angle, piece, self.field)

    def manifold(self, side: str, angle: Number, sigma: Numbers, piece: int = 0) -> Array:
        """Estimate a slice of the stable or unstable manifold, at one value of the driving angle and in doubles.

        Parameters
        ----------
        side
            "stable" or "unstable". The curve must have just one such direction.
        angle
            The driving angle.
        sigma
            Places on the slice. The curve is at 0, and near it σ is the arc length. The map acts linearly on σ.
        piece
            The number of a piece, from 0.

        Returns
        -------
        Array
            A whole state along a new last axis. It is NaN where the map, or its inverse, gives no finite point.

        Raises
        ------
        InputError
            If there is no such piece, or the curve has not exactly one direction on this side.

        Examples
        --------
        >>> import rigorous as rg
        >>> def saddle(x, y, t):
        ...     return 2 * x, y / 2 + x * x, t + 1
        >>> model = rg.Model.from_function(saddle, "x y t", kind="map", angles={"t": "2*pi"})
        >>> rg.invariant_curve(model, [0, 0, 0]).manifold("unstable", 0, 7).estimate().round(6)  # y = 2x²/7
        array([ 7., 14.,  0.])
        """
        if side not in ("stable", "unstable"):
            raise InputError('the side must be "stable" or "unstable"')
        _check_piece(self, piece)
        phase = user_angles(angle, FLOAT64) / FLOAT64.array(self.drive.period)
        if phase.ndim:
            raise InputError("a slice is at one value of the driving angle")
        sigmas = user_angles(sigma, FLOAT64).estimate()
        with np.errstate(all="ignore"):
            points = whisker_slice(self, side, float(phase), piece, np.ravel(sigmas))
        return self.drive.states(FLOAT64.from_doubles(points.reshape(*sigmas.shape, -1)), phase)

    def prepared(self, field: Field) -> "DrivenCurve":
        """The curve at the precision of the field, with the fewest cells that show it to be hyperbolic."""
        if np.abs(self.exponents.estimate()).min() < _NEUTRAL:
            raise NotProved("the curve has the exponent 0, and only a hyperbolic curve of a driven map is proved")
        curve = self
        if field.bits != self.field.bits:
            coefficients = refined(self.drive, self.coefficients, self.offsets(field.plain), field.plain)
            curve = replace(self, coefficients=coefficients)
        residual = curve.residual(field)
        limit = power_of_two(most_cells(self.period, len(self.drive.driven)) + 1) // 2
        cells = min(limit, power_of_two(max(MIN_CELLS, curve.coefficients.shape[-1])))
        while True:
            try:
                return _with_radius(replace(curve, cells=max(cells, MIN_CELLS)), residual)
            except NotProved as failure:
                if cells >= limit:
                    advice = f"on {cells} cells, the most that are allowed. It may be too near to its breakdown"
                    raise NotProved(f"{failure} {advice}") from None
            cells = min(limit, _MORE_CELLS * cells)


def _check_piece(curve: DrivenCurveCandidate, piece: int) -> None:
    if not isinstance(piece, int | np.integer) or not 0 <= piece < curve.period:
        raise InputError(f"the piece must be a whole number from 0 to {curve.period - 1}")


def evaluate(
    curve: DrivenCurveCandidate, angle: Numbers, piece: int, field: Field, error: Array | None = None
) -> Array:
    """The states of a piece at a user's angles."""
    _check_piece(curve, piece)
    angles = user_angles(angle, field)
    states = curve.states(angles / field.array(curve.drive.period), int(piece), error)
    states[..., curve.drive.index] = angles
    return states


def _with_radius(curve: DrivenCurve, residual: Array) -> DrivenCurve:
    """The curve with a radius that holds its error, if its own does not."""
    _, error = curve.correction(residual).endpoints()
    if 2 * error < curve.radius:
        return curve
    wider = replace(curve, radius=Fraction(short(2 * error, "up")))
    wider.correction(residual)
    return wider


def _first_radius(coefficients: Array) -> Fraction:
    sizes = majorant(coefficients).estimate().max(0)
    sizes = sizes[sizes > float(_TUBE) ** 2 * max(sizes.max(), float(_TUBE))]
    return Fraction(short(_TUBE * Fraction(sizes.min() if sizes.size else 1), "down"))


def _exponents(drive: Drive, coefficients: Array) -> tuple[Fraction, ...]:
    period = len(coefficients)
    steps = np.arange(max(_ITERATES, _ORBITS * period))
    phases = (steps[:, None] * float(FLOAT64.array(drive.rotation)) + (np.arange(_ORBITS) + 0.5) / _ORBITS) % 1
    points = np.empty((*phases.shape, len(drive.driven)))
    for piece in range(period):
        points[piece::period] = sampled(coefficients[piece], phases[piece::period])
    jacobians = drive.jacobian(FLOAT64.from_doubles(points), FLOAT64.from_doubles(phases)).estimate()
    return tuple(Fraction(repr(float(exponent))) for exponent in lyapunov_exponents(jacobians))


def _aligned(drive: Drive, guess: Guess, start: np.ndarray, phase: float) -> tuple[float, Guess]:
    """The distance of a curve from a state, and the curve moved by turns to it, with its nearest piece first."""
    gaps = guess.points[:, round(phase * guess.points.shape[1]) % guess.points.shape[1]] - start
    distances = np.abs(guesses.reduced(drive, gaps)).max(-1)
    nearest = int(np.argmin(distances))
    points = np.roll(guess.points - guesses.offsets_of(drive, guesses.turns_in(drive, gaps))[:, None], -nearest, 0)
    phases = FLOAT64.from_doubles(np.arange(points.shape[1]) / points.shape[1])
    images = drive.image(FLOAT64.from_doubles(points), phases).estimate()
    turns = guesses.turns_in(drive, images.mean(1) - np.roll(points, -1, 0).mean(1))
    return float(distances[nearest]), Guess(points, turns)


def _finished(drive: Drive, guess: Guess, field: Field) -> DrivenCurve:
    def offsets(field: Field) -> Array:
        return shift(drive.model, guess.turns, field)[:, drive.driven]

    coefficients = resolved_on_lattices(drive, guess.points, offsets(FLOAT64).estimate())
    coefficients = refined(drive, coefficients, offsets(FLOAT64), FLOAT64)
    exponents = _exponents(drive, coefficients)
    radius = _first_radius(coefficients)
    if field is not FLOAT64:
        coefficients = refined(drive, coefficients, offsets(field), field)
    turns = tuple(map(tuple, guess.turns.tolist()))
    return DrivenCurve(drive.model, coefficients, turns, exponents, MIN_CELLS, radius)


def driven_curve(drive: Drive, state: np.ndarray, period: int, field: Field) -> DrivenCurve:
    """Of the curves of this least period that are found, the one that passes nearest to a state."""
    start = state[drive.driven]
    phase = state[drive.index] / float(FLOAT64.array(drive.period)) % 1
    size = np.abs(start).max()
    rough: list[tuple[float, Guess]] = []
    failure = f"no invariant curve of period {period} is found near this state: it may have broken down, or be elliptic"

    def rough_curves() -> Iterator[Guess]:
        yield from guesses.rough_curves(drive, start, period)
        if not rough:
            yield from guesses.attracting_curve(drive, start, phase, period)

    for guess in rough_curves():
        if not guesses.is_continuous(guess.points):
            continue
        if (least := guesses.least_period(drive, guess.points)) < period:
            failure = f"the state leads to a curve of period {least}, and to none of least period {period}"
            continue
        rough.append(_aligned(drive, guess, start, phase))
        if rough[-1][0] <= _NEAR * size:
            break
    if not rough:
        raise NoConvergence(failure)

    distance, nearest = min(rough, key=lambda entry: entry[0])
    curve = _finished(drive, nearest, field)
    extent = np.ptp(nearest.points, axis=1).max()
    if size > 0 and distance > extent + _FAR * max(size, np.abs(nearest.points).max()):
        warn(f"the nearest curve that was found passes {distance:.3g} from the given state")
    return curve

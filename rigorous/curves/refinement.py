"""Newton's method for the Fourier series of a driven curve, in any floating-point field.

The residual is computed in the field. The linear equation is solved in doubles, by GMRES with the lattice's matrix as
the preconditioner, so each step gains about ten digits at most.
"""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from rigorous.curves.lattice import Lattice
from rigorous.curves.numerics import in_doubles, odd
from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, Field
from rigorous.limits.curves import most_coefficients
from rigorous.models.driving import Drive
from rigorous.progress import report
from rigorous.proof.curves.residual import residual_on_grid
from rigorous.series.fourier_grid import (
    Translation,
    derivative,
    from_grid,
    majorant,
    on_grid,
    power_of_two,
    resized,
)
from rigorous.solve.iteration import Iterate, Stalled, iterate, size_of

_ROUNDINGS = 16  # a residual within this many rounding errors of its terms is resolved
_NOISY = 2**10  # and one within this many times that may be all noise
_TRIMS = 4, 256  # the last coefficients are dropped below these fractions of a rounding error, if that does no harm
_WELL_RESOLVED = 4  # no harm is done while the residual is this many times smaller than it must be
_LINEAR_TOLERANCE = 1e-11
_KRYLOV_VECTORS = 40
_BITS_PER_ITERATION = 12  # a safe guess of what a step gains
_FIRST_ITERATIONS = 12
_LEAST_SIZE = 33
_GROWTH = 1.5  # of the least size of the next lattice
_UNRESOLVED = 1e-7  # while the last coefficients are this large, the true rotation is not worth solving for
_HOPELESS_SIZE = 4000  # from here on, the last coefficients must fall as the size grows
_LEAST_FALL = 0.7


def _points(coefficients: Array, count: int) -> np.ndarray:
    return on_grid(coefficients.to(FLOAT64), count).moveaxis(1, -1).estimate()


def series_through(points: np.ndarray) -> Array:
    """The coefficients that interpolate points of the shape (pieces, phases, components)."""
    return from_grid(FLOAT64.from_doubles(points).moveaxis(-1, 1))


def _term_sizes(drive: Drive, coefficients: Array) -> np.ndarray:
    """For each component of the residual, the size of the numbers whose rounding errors it has."""
    series = coefficients.to(FLOAT64)
    count = series.shape[-1]
    phases = FLOAT64.from_doubles(np.arange(count) / count)
    states = drive.states(FLOAT64.from_doubles(_points(series, count)), phases)
    sizes = np.abs(states.estimate()).max((0, 1))
    propagated = (np.abs(drive.model.jacobian(states).estimate()) @ sizes).max((0, 1))[drive.driven]
    own = (majorant(series) + majorant(derivative(series))).estimate().max(0)
    return np.asarray(own + propagated + np.finfo(float).eps * sizes.max())


def _step(lattice: Lattice, coefficients: Array, residual: np.ndarray, sizes: np.ndarray) -> Array:
    """The series ξ with DF·ξ − ξ(· + ρ) = residual on the lattice's phases, in doubles."""
    from scipy.sparse.linalg import LinearOperator, gmres

    jacobians = lattice.jacobians(_points(coefficients, lattice.count))
    solve = lattice.solver(jacobians)
    translate = Translation(FLOAT64.array(lattice.drive.rotation), lattice.count)

    def preconditioned(vector: np.ndarray) -> np.ndarray:
        step = solve(vector.reshape(residual.shape) * sizes)
        later = np.roll(_points(translate(series_through(step)), lattice.count), -1, 0)
        return np.asarray(((jacobians @ step[..., None])[..., 0] - later) / sizes).ravel()

    operator = LinearOperator((residual.size, residual.size), preconditioned, dtype=float)
    vector, _ = gmres(operator, (residual / sizes).ravel(), rtol=_LINEAR_TOLERANCE, restart=_KRYLOV_VECTORS, maxiter=1)
    return series_through(solve(vector.reshape(residual.shape) * sizes))


def _in_roundings(residual: Array, sizes: np.ndarray) -> float | Fraction:
    """The size of a residual, where 1 is what rounding errors explain."""
    return size_of(residual / residual.field.from_doubles(sizes * _ROUNDINGS) * 2**residual.field.bits)


def _collocated(lattice: Lattice, guess: Array, offsets: Array) -> Array:
    """The series whose residual vanishes at the lattice's phases."""
    field = guess.field
    sizes = _term_sizes(lattice.drive, guess)

    def linearize(coefficients: Array) -> Iterate[Array, Array]:
        residual = residual_on_grid(lattice.drive, coefficients, offsets, lattice.count)
        error = _in_roundings(residual, sizes)

        def corrected() -> Array:
            scaled, unit = in_doubles(residual)
            return coefficients - _step(lattice, coefficients, scaled, sizes).to(field) * unit

        return Iterate(coefficients, error, error * _ROUNDINGS <= 1, corrected, noisy=error < _NOISY)

    iterations = _FIRST_ITERATIONS + field.bits // _BITS_PER_ITERATION
    return iterate(linearize, resized(guess, lattice.count), iterations=iterations, stalls=2).answer


def _tail(coefficients: Array, sizes: np.ndarray) -> float:
    """The largest of the last quarter of the coefficients, in parts of the sizes."""
    last = np.abs(coefficients.estimate()[..., 3 * coefficients.shape[-1] // 4 :])
    return float((last.max((0, 2)) / sizes).max())


def _trimmed(coefficients: Array, sizes: np.ndarray, share: int) -> Array:
    """Without the last coefficients, as far as each is less than a rounding error over `share`."""
    field = coefficients.field
    negligible = field.from_doubles(sizes)[:, None] / (share * 2**field.bits)
    matters = (abs(coefficients) - negligible).is_positive().any((0, 1))
    return coefficients[..., : odd(np.flatnonzero(matters).max(initial=0) + 1)].copy()


def _not_smooth(size: int) -> NoConvergence:
    return NoConvergence(f"{size} Fourier coefficients do not resolve the curve: it may have broken down")


def resolved_on_lattices(drive: Drive, points: np.ndarray, offsets: np.ndarray) -> Array:
    """The series of a rough curve, after its lattice is refined until that nearly resolves it."""
    coefficients = series_through(points)
    sizes = np.abs(points).max((0, 1)) + np.finfo(float).eps * (np.abs(points).max() + 1)
    tail = _tail(coefficients, sizes + _UNRESOLVED * sizes.max())
    while tail > _UNRESOLVED:
        size = coefficients.shape[-1]
        lattice = Lattice.near(drive, odd(_GROWTH * size))
        if lattice.count > most_coefficients(points[:, 0].size, FLOAT64):
            raise _not_smooth(size)
        report(f"refining the curve on {lattice.count} phases")
        # Straight lines do not ring where the curve is not yet resolved.
        cells, inside = np.divmod(np.arange(lattice.count) * size / lattice.count, 1)
        before = points[:, cells.astype(int)]
        after = points[:, (cells.astype(int) + 1) % size]
        try:
            points, _ = lattice.corrected(before + inside[:, None] * (after - before), offsets)
        except NoConvergence:
            raise _not_smooth(size) from None
        coefficients = series_through(points)
        last_tail, tail = tail, _tail(coefficients, sizes + _UNRESOLVED * sizes.max())
        if lattice.count > _HOPELESS_SIZE and tail > _LEAST_FALL * last_tail:
            raise _not_smooth(lattice.count)
    return coefficients


def refined(drive: Drive, guess: Array, offsets: Array, field: Field) -> Array:
    """The curve to the precision of a field, with as many coefficients as that takes.

    It is accepted by its residual on a finer grid than the one on which it was solved for.
    """
    coefficients = guess.to(field)
    sizes = _term_sizes(drive, coefficients)
    least = max(_LEAST_SIZE, coefficients.shape[-1] * field.bits // guess.field.bits)
    last_error: float | Fraction = np.inf
    failures = 0
    while (lattice := Lattice.near(drive, least)).count <= most_coefficients(guess[..., 0].size, field):
        report(f"solving for {lattice.count} Fourier coefficients in {field}")
        least = odd(_GROWTH * lattice.count)
        failures += 1
        with suppress(Stalled):
            coefficients = _collocated(lattice, coefficients, offsets)
            failures = 0
            sizes = _term_sizes(drive, coefficients)
            for share in _TRIMS:
                trimmed = _trimmed(coefficients, sizes, share)
                error = _in_roundings(residual_on_grid(drive, trimmed, offsets, power_of_two(lattice.count + 1)), sizes)
                if error * _WELL_RESOLVED <= 1:
                    return trimmed
            if error <= 1 or last_error / 2 < error < _NOISY:
                return trimmed
            last_error = error
        if failures > 2:
            raise NoConvergence("Newton's method does not converge on the curve: it may not be hyperbolic")
    raise _not_smooth(coefficients.shape[-1])

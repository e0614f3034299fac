"""The homological equations of a manifold, solved in Fourier space.

The equations are those of homological.py: a_m′ + (m·λ) a_m − Df(a_0) a_m = R_m, with a_m periodic. The unknowns are the
Fourier coefficients of a_m. Products are taken at equally spaced phases, which FFTs lead to and from.

Floquet's form inverts the left side mode by mode, in doubles. The residual is computed in the orbit's field, and is
solved for again until it is negligible. So the errors of Floquet's form cost iterations, and no accuracy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import count as naturals
from typing import NamedTuple

import numpy as np

from rigorous.fields import FLOAT64, Array, Field, concatenate, stack
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.flow.trajectory import approximate
from rigorous.kernels.monomials import exponents
from rigorous.orbits.directions import Directions
from rigorous.orbits.floquet_form import FloquetForm, Unresolved
from rigorous.orbits.homological import LEADING, Homogeneous
from rigorous.orbits.result import PeriodicOrbit
from rigorous.series.fourier import Fourier
from rigorous.solve.iteration import Iterate, Size, Stalled, iterate, size_of

KEPT_SHARE = Fraction(3, 4)  # of the modes that the samples tell apart; products fold back onto the others
STEP_NOISE = 2.0**-33  # modes of a step that are this far below its largest are left to the next step
SPARE_BITS = 6  # steps end this far below the tolerance
NOISE_BITS = 16  # steps that stop falling within this many bits of the rounding error are noise
MOST_STALLS = 3


def _by_parts(linear: Callable[[Array], Array], x: Array) -> Array:
    """A real linear map of a real or complex array."""
    return x.field.complex.join(linear(x.real), linear(x.imag)) if x.field.is_complex else linear(x)


class Grid(NamedTuple):
    """Equally spaced phases. Values have the shape (…, samples, n), and Fourier coefficients (…, n, modes)."""

    samples: int

    @property
    def harmonics(self) -> int:
        return int(self.samples * KEPT_SHARE / 2)

    def coefficients(self, values: Array) -> Array:
        """The mean, and then the cosine and the sine of each harmonic."""
        return _by_parts(self._analysis, values.T).center()

    def values(self, coefficients: Array) -> Array:
        return _by_parts(self._synthesis, coefficients).T.center()

    def _analysis(self, values: Array) -> Array:
        real, imag = values.field.fft(values, values.field.zeros(*values.shape), (values.ndim - 1,))
        waves = slice(1, self.harmonics + 1)
        pairs = stack([real[..., waves], -imag[..., waves]], -1).reshape(*values.shape[:-1], -1)
        return concatenate([real[..., :1] / 2, pairs], -1) / (self.samples // 2)

    def _synthesis(self, coefficients: Array) -> Array:
        """The real part of Σ (cosine_j + i·sine_j) exp(−2πijθ)."""
        zeros = coefficients.field.zeros(*coefficients.shape[:-1], self.samples - self.harmonics)
        cosines = concatenate([coefficients[..., :1], coefficients[..., 1::2], zeros[..., 1:]], -1)
        sines = concatenate([zeros[..., :1], coefficients[..., 2::2], zeros[..., 1:]], -1)
        return coefficients.field.fft(cosines, sines, (coefficients.ndim - 1,))[0]


class OrbitSeries:
    """An orbit's Taylor series at the middle of each piece of its mesh, which give its states on any grid."""

    def __init__(self, directions: Directions, orbit: PeriodicOrbit) -> None:
        self.orbit = orbit
        self.mesh = directions.mesh
        self.field = field = orbit.field.kernels
        joints = orbit.field.array(directions.mesh)
        middles = (joints[1:] + joints[:-1]) / 2
        self.middles = middles.as_exact(field)
        self.halves = ((joints[1:] - joints[:-1]) / 2).as_exact(field)
        starts = orbit(middles)[:, directions.kept].as_exact(field)
        half_times = self.halves * orbit.period.as_exact(field)
        self.taylor = field.taylor(directions.model.tape, starts, half_times, orbit.field.order).center()

    def states(self, samples: int) -> Array:
        """At equally spaced phases of one turn."""
        piece = np.searchsorted(self.mesh, np.arange(samples) / samples, "right") - 1
        local_times = (self.field.array(np.arange(samples)) / samples - self.middles[piece]) / self.halves[piece]
        return self.taylor[:, piece].polynomial(local_times[:, None]).center()


class _Bundle(NamedTuple):
    """A Floquet exponent, and the Fourier coefficients of its periodic vector. Both have a first axis of length 1."""

    rate: Array
    coefficients: Array


class SampledOrbit:
    """An orbit and Df at equally spaced phases of its manifold's period, in the field whose kernels the orbit's runs.

    If that field has balls, only their centers count. Each order is solved to `bits` bits after the point.

    Attributes
    ----------
    states, jacobians
        The orbit and Df at the phases.
    periodic_part
        The Fourier coefficients of the orbit, less its drift if it winds.
    """

    def __init__(self, directions: Directions, series: OrbitSeries, grid: Grid, bits: int) -> None:
        orbit = series.orbit
        self.directions = directions
        self.grid = grid
        self.bits = bits
        self.field = field = orbit.field.kernels
        self.period = orbit.period.as_exact(field) * directions.turns

        samples = grid.samples // directions.turns
        states = series.states(samples)
        drift = field.array(np.arange(samples))[:, None] / samples * orbit.shift(field)[directions.kept]
        self.periodic_part = grid.coefficients(concatenate([states - drift] * directions.turns)[None])
        self.states = concatenate([states] * directions.turns)

        n = directions.model.dimension
        entries = Expansion(directions.model.jacobian_tape, ArrayRing(states[:, 0])).push(list(states.T))
        self.jacobians = concatenate([stack(entries, -1).reshape(samples, n, n).center()] * directions.turns)

    def floquet_form(self) -> FloquetForm:
        turns = self.directions.turns
        samples = self.grid.samples // turns
        period = float(self.directions.orbit.period)
        starts = FLOAT64.array(self.states[:samples].estimate())
        times = FLOAT64.array(np.full(samples, period / samples))
        transfers = approximate(self.directions.model, starts, times, True)[1]
        assert transfers is not None
        return FloquetForm.of(transfers.estimate(), period, turns)

    def first_order(self, form: FloquetForm) -> tuple[Array, Array]:
        """The exponents and their periodic vectors, which at phase 0 are those of `Pieces.floquet`."""
        directions = self.directions
        bundles: list[_Bundle] = []
        for multiplier, direction in zip(directions.multipliers, directions.vectors, strict=True):
            if multiplier.imag * directions.sign < 0:  # the second of a pair
                bundles.append(_Bundle(bundles[-1].rate.conjugate(), bundles[-1].coefficients.conjugate()))
            else:
                bundles.append(self._bundle(form, multiplier, int(np.argmax(np.abs(direction) > LEADING))))
        rates, vectors = zip(*bundles, strict=True)
        return concatenate(rates), concatenate(vectors)

    def orders(self, form: FloquetForm, rates: Array, first_order: Array) -> Iterator[Array]:
        """The Fourier coefficients of the orders from 0 on, each of shape (monomials, n, modes)."""
        n = self.states.shape[-1]
        ring = Homogeneous(self.states[None, :, 0], len(rates))
        expansion = Expansion(self.directions.model.tape, ring)
        tolerance = min(size_of(first_order.real), 1) * Fraction(1, 2 ** (self.bits + SPARE_BITS))

        def push(values: Array) -> Sequence[Array]:
            return expansion.push(list(values.moveaxis(-1, 0)))

        yield self.periodic_part
        push(self.states[None])
        order = first_order
        for k in naturals(2):
            yield order
            push(self.grid.values(order))
            forcing = stack(expansion.push([ring.zero(k)] * n), -1).center()  # what the lower orders contribute
            expansion.pop()
            order = self._solve(form, exponents(len(rates), k).astype(int) @ rates, forcing, tolerance)

    def _residual(self, rates: Array, coefficients: Array, forcing: Array | int) -> Array:
        """The Fourier coefficients of forcing + Df a − rate·a − a′."""
        image = (self.jacobians @ self.grid.values(coefficients)[..., None])[..., 0] + forcing
        slope = _by_parts(lambda part: Fourier(part).derivative().coefficients / self.period, coefficients)
        return (self.grid.coefficients(image) - rates[:, None, None] * coefficients - slope).center()

    def _solve(self, form: FloquetForm, rates: Array, forcing: Array, tolerance: Size) -> Array:
        """The periodic solution of a′ + rate·a − Df a = forcing, for each rate."""
        field = rates.field

        def step_for(residual: Array) -> Array:
            size, values = self._in_doubles(residual)
            return (self._in_field(form.solve(rates.estimate(), values), field) * size).center()

        def linearize(coefficients: Array) -> Iterate[Array, Array]:
            step = step_for(self._residual(rates, coefficients, forcing))
            following = (coefficients + step).center()
            error = _largest(step)
            noise = _largest(following) * Fraction(2) ** (NOISE_BITS - field.bits)
            settled = max(tolerance, noise / 2 ** (NOISE_BITS - 2))
            return Iterate(following, error, error <= settled, lambda: following, noisy=error <= noise)

        try:
            first = step_for(self.grid.coefficients(forcing))
            return iterate(linearize, first, iterations=field.bits, stalls=MOST_STALLS).answer
        except Stalled:
            raise Unresolved("a homological equation does not converge in Fourier space") from None

    def _bundle(self, form: FloquetForm, multiplier: complex, leading: int) -> _Bundle:
        """By Newton's method. At phase 0 the component `leading` is positive, and the length is 1, or ½ in a pair."""
        is_complex = multiplier.imag != 0
        field = self.field.complex if is_complex else self.field
        time = float(self.directions.orbit.period) * self.directions.sign
        place = form.place_of(np.log(multiplier if is_complex else abs(multiplier)) / time)
        rate, values = form.bundle(place)
        values = values / values.flat[np.argmax(np.abs(values))]  # which makes that of a real exponent real

        def linearize(bundle: _Bundle) -> Iterate[_Bundle, _Bundle]:
            size, residual = self._in_doubles(self._residual(bundle.rate, bundle.coefficients, 0))
            rate_step, vector_step = form.bundle_step(place, values, residual)
            step = self._in_field(vector_step, field) * size
            new_rate = bundle.rate + _lifted(np.array([rate_step]), field) * size
            following = _Bundle(new_rate.center(), (bundle.coefficients + step).center())
            error = max(_largest(step), _largest(size) * Fraction(abs(rate_step * time)))
            settled = Fraction(1, 2 ** min(self.bits + SPARE_BITS, field.bits - 2))
            noise = Fraction(1, 2 ** (field.bits - NOISE_BITS))
            return Iterate(following, error, error <= settled, lambda: following, noisy=error <= noise)

        guess = _Bundle(_lifted(np.array([rate]), field), self._in_field(values, field))
        try:
            bundle = iterate(linearize, guess, iterations=field.bits, stalls=MOST_STALLS).answer
        except Stalled:
            raise Unresolved("a Floquet vector does not converge in Fourier space") from None
        start = bundle.coefficients[0, :, 0] + bundle.coefficients[0, :, 1::2].sum()
        length = (start * start.conjugate()).real.sum().sqrt() * (2 if is_complex else 1)
        factor = abs(start[leading]) / start[leading] / length
        return _Bundle(bundle.rate, (bundle.coefficients * factor).center())

    def _in_doubles(self, coefficients: Array) -> tuple[Array, np.ndarray]:
        """A size, and the values of the series in units of it, which do not underflow."""
        size = stack([coefficients.real.largest(), coefficients.imag.largest()]).largest().center()
        if not size.is_finite():
            raise Unresolved("the coefficients of the manifold are not finite")
        scaled = coefficients if size.is_zero() else _by_parts(lambda part: part / size, coefficients)
        doubles = FLOAT64.complex if coefficients.field.is_complex else FLOAT64
        return size, self.grid.values(doubles.array(scaled.estimate())).estimate()

    def _in_field(self, values: np.ndarray, field: Field) -> Array:
        """The Fourier coefficients of a step. Its noise is left out: in the last modes it would be slow to remove."""
        if not np.isfinite(values).all():
            raise Unresolved("Floquet's form is singular")
        coefficients = self.grid.coefficients(_lifted(values, FLOAT64.complex if field.is_complex else FLOAT64))
        estimates = coefficients.estimate()
        sizes = np.abs(estimates)
        return _lifted(np.where(sizes > sizes.max(-1, keepdims=True) * STEP_NOISE, estimates, 0), field)


def _lifted(doubles: np.ndarray, field: Field) -> Array:
    """Complex doubles in a field. A real one takes their real parts."""
    if field.is_complex:
        return field.complex.join(_lifted(doubles.real, field.real), _lifted(doubles.imag, field.real))
    return FLOAT64.array(np.ascontiguousarray(doubles.real)).as_exact(field)


def _largest(x: Array) -> Size:
    return max(size_of(x.real), size_of(x.imag)) if x.field.is_complex else size_of(x)

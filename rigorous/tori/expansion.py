"""The errors of the invariance equations past double precision, without integrating at that precision.

A flight at high precision is dear. So the torus Ψ and its bundles V are held as Fourier series in both angles, which
the flow is meant to move at the rates ω. Only the residuals

    r = f(Ψ) − DΨ·ω        and        r = Df(Ψ) V − DV·ω − rate·V

are computed at high precision, on a grid. Its rows are the curves of the flow-map method, with short segments between
them. By variation of constants, the error of the flow map over a segment of time τ is ∫ Dφ_{τ−t} r(t) dt, to first
order in r. For a bundle the integrand has the further factor exp(rate·t). Since r is small, doubles serve for it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, Field, concatenate, stack
from rigorous.progress import report
from rigorous.proof.tori.torus import grid_basis, partial
from rigorous.series.fourier import Fourier
from rigorous.tori import angles, series, surface
from rigorous.tori.approximation import Accuracy, Approximation, TooFewSamples
from rigorous.tori.curves import Curves, Held, energies, tangent_model
from rigorous.tori.frame import STABLE, UNSTABLE, BundleStep, Frame, Step

MAX_POINTS = 1 << 19
POINTS_PER_MODE = 3, 2.4  # of the grid along each angle. Along the curves a third of the modes is kept, as always
SERIES_BITS = 46  # the terms of a series in doubles fall by 48 bits, and later ones fall a little more slowly
GROWTH, MOST_GROWTHS = 1.3, 2  # of the modes, where the forecast from doubles was too low
GAUSS_NODES = 6  # on a segment, over which the last mode turns by less than half a period
# Relative to the largest term, smaller ones are rounding errors, which would only spread to high modes.
CURVE_NOISE, STEP_NOISE = 1e-13, 1e-11


class _Node(NamedTuple):
    """A node of Gauss's rule on a segment."""

    time: float
    weight: float
    advance: np.ndarray  # the factors that move the modes of a function on the grid by that time
    jacobians: np.ndarray  # Dφ from the node to the end of the segment


class Grid:
    """An even grid on the torus for series of so many modes, with the frame and the quadrature there.

    Parameters
    ----------
    torus
        The torus in doubles. It is accurate enough for the frame, however precise the series become.
    field
        That of the series. It is a ball field, whose kernels are the quickest; the radii are never read.
    modes
        The highest wave number along each angle.
    """

    def __init__(self, torus: Curves, field: Field, modes: tuple[int, int]) -> None:
        rows, columns = (
            8 * math.ceil(points * count / 8) for points, count in zip(POINTS_PER_MODE, modes, strict=True)
        )
        if rows * columns > MAX_POINTS:
            raise InputError(f"this precision needs a grid of {rows} × {columns} points on the torus: use fewer bits")
        self.torus = torus
        self.field = field
        self.modes = modes
        self.sizes = 2 * angles.kept_modes(rows) - 1, 2 * modes[1] + 1
        self._first_basis = grid_basis(field, rows, self.sizes[0])
        self._second_basis = grid_basis(field, columns, self.sizes[1])

        self.winding = surface.winding(torus)
        self.rotation = torus.rotation + self.winding
        curves = surface.regridded(torus, *series.series_grid(torus, rows, columns), self.rotation, torus.flight_time)
        # The modes that are rounding errors in doubles are those that this grid is for, so no band leaves them out.
        self.frame = Frame(curves, curves.fly().jacobians, band=math.inf)
        self._nodes = _gauss_nodes(curves)

    def series(self, values: Array, noise: float) -> Array:
        """The series of doubles on the grid, without the terms under `noise` times the largest."""
        terms = series.double_series(values.estimate())[:, : self.sizes[0], : self.sizes[1]]
        is_signal = np.abs(terms).max(0) > noise * np.abs(terms).max()
        return self.field.array(np.where(is_signal, terms, 0.0))

    def padded(self, coefficients: Array) -> Array:
        """A series of a coarser grid, with as many terms as those of this one."""
        result = self.field.zeros(len(coefficients), *self.sizes)
        result[:, : coefficients.shape[1], : coefficients.shape[2]] = coefficients
        return result

    def values(self, coefficients: Array) -> Array:
        """A series on the grid, with the axes (θ2, θ1, component) that curves have."""
        return (self._second_basis @ (self._first_basis @ coefficients).T).moveaxis(0, -1)

    def velocities(self, coefficients: Array, flight_time: Array) -> Array:
        """The derivative of a series along ω, on the grid."""
        along_first = partial(coefficients, 0) * (self.rotation / flight_time)
        return self.values(along_first + partial(coefficients, 1) / flight_time)

    def integrated(self, residual: Array, rate: float = 0.0) -> Array:
        """The error that a residual makes over a segment, in doubles."""
        modes = np.fft.fft2(residual.estimate(), axes=(0, 1))
        error = np.zeros((*residual.shape, 1))
        for node in self._nodes:
            at_node = np.fft.ifft2(modes * node.advance, axes=(0, 1)).real
            error += node.weight * math.exp(rate * node.time) * (node.jacobians @ at_node[..., None])
        return Array(FLOAT64, error[..., 0])

    def on_curves(self, coefficients: Array, fewest: int) -> Array:
        """A series on the original torus's curves, with the grid's samples along θ1, or `fewest` if that is more."""
        samples, segments = max(fewest, len(self._first_basis)), self.torus.segments
        first = self.field.array(np.arange(samples)) / samples
        curves = []
        for i in range(segments):
            second = self.field.array(Fraction(i, segments))
            along_curve = (coefficients @ Fourier.basis(second, self.sizes[1])).T
            curves.append(Fourier.basis(first + second * self.winding, self.sizes[0]) @ along_curve)
        return stack(curves)


def _gauss_nodes(curves: Curves) -> list[_Node]:
    span = float(curves.flight_time) / curves.segments
    along_first = angles.wave_numbers(curves.samples) * float(curves.rotation)
    turns_per_flight = along_first + angles.wave_numbers(curves.segments)[:, None]
    nodes = []
    for place, weight in zip(*np.polynomial.legendre.leggauss(GAUSS_NODES), strict=True):
        share = (place + 1) / 2
        at_node = replace(curves, flight_time=curves.flight_time * share).images()
        rest = replace(curves, curves=at_node, flight_time=curves.flight_time * (1 - share)).fly()
        advance = np.exp(2j * np.pi * turns_per_flight * share / curves.segments)[..., None]
        nodes.append(_Node(share * span, weight * span / 2, advance, rest.jacobians.estimate()))
    return nodes


def forecast_modes(torus: Curves, bits: int) -> tuple[int, int]:
    """The modes along each angle for so many bits, if the terms of a torus in doubles go on falling geometrically."""
    _, rows, columns = series.coefficients(torus).shape
    first, second = (math.ceil((size // 2 + 1) * bits / SERIES_BITS) for size in (rows, columns))
    return first, second


class Anchor(NamedTuple):
    """What fixes the origin of the angles: Ψ(0, 0) lies on the plane through `state` that is normal to the `tangents`.

    The invariance equation leaves that origin free, and without this it would differ from one precision to another.
    """

    state: Array
    tangents: np.ndarray  # K′ and f(K), as columns

    @classmethod
    def of(cls, torus: Curves) -> Anchor:
        """The origin of these curves, with all the digits that they have."""
        return cls(torus.curves[0, 0], stack(torus.to(FLOAT64).tangents(), -1)[0, 0].estimate())

    def _coordinates(self, state: Array) -> np.ndarray:
        """Those of a state's projection on the tangents. Its far larger normal part must cancel in the field."""
        field = state.field
        products = (state - self.state.as_exact(field)) @ field.array(self.tangents)
        return np.asarray(np.linalg.solve(self.tangents.T @ self.tangents, products.estimate()))

    def offset(self, state: Array) -> np.ndarray:
        """The vector from the plane to a state."""
        return np.asarray(self.tangents @ self._coordinates(state))

    def slide(self, state: Array) -> Array:
        """The multiples of the two tangents that take a state to the plane."""
        return FLOAT64.array(-self._coordinates(state))


class Unknowns(NamedTuple):
    """The series of the torus and of its two bundles, by their column in the frame; T; and the stable rate."""

    torus: Array
    bundles: Mapping[int, Array]
    flight_time: Array
    stable_rate: Array


@dataclass(frozen=True, eq=False)
class Expansion(Approximation):
    """An approximation past double precision. Its frame stays that of doubles, so each step gains about ten digits."""

    grid: Grid
    unknowns: Unknowns
    anchor: Anchor
    states: Array  # Ψ on the grid
    growths: int  # how often the grid has been refined

    @classmethod
    def of(cls, torus: Curves, field: Field, anchor: Anchor, bundles: Sequence[int]) -> Expansion:
        """The start for this field, from a torus in doubles, with the `bundles` in these columns of the frame."""
        grid = Grid(torus, field.kernels, forecast_modes(torus, field.bits))
        unknowns = Unknowns(
            torus=grid.series(grid.frame.torus.curves, CURVE_NOISE),
            bundles={column: grid.series(grid.frame.columns[..., column], STEP_NOISE) for column in bundles},
            flight_time=torus.flight_time.as_exact(grid.field),
            stable_rate=-surface.exponent(torus).as_exact(grid.field),
        )
        return cls._evaluated(grid, unknowns, anchor, growths=0)

    @classmethod
    def _evaluated(cls, grid: Grid, unknowns: Unknowns, anchor: Anchor, growths: int) -> Expansion:
        states = grid.values(unknowns.torus)
        residual = grid.torus.model(states) - grid.velocities(unknowns.torus, unknowns.flight_time)
        report(f"refining the torus: its residual is {float(residual.largest().estimate()):.0e}")
        return cls(grid.frame.torus, grid.frame, grid.integrated(residual), grid, unknowns, anchor, states, growths)

    @property
    def bundles(self) -> tuple[int, ...]:
        """A frame in doubles gives no bundle to more digits, so each one that is wanted has its series."""
        return tuple(self.unknowns.bundles)

    @property
    def error_size(self) -> float:
        """The maximum norm of the error, or what the angles are off from the anchor's over a segment."""
        return max(super().error_size, self.span * float(np.abs(self.anchor.offset(self.states[0, 0])).max()))

    @property
    def span(self) -> float:
        """The time of a segment."""
        return float(self.torus.flight_time) / self.torus.segments

    def misses(self, held: Held) -> dict[str, float]:
        current = {
            "rotation": self.grid.field.array(self.grid.torus.rotation),
            "flight_time": self.unknowns.flight_time,
            "energy": angles.mean(energies(self.torus.model, self.states[0]), 1),
        }
        return {name: float((value - current[name]).estimate()) for name, value in held.items()}

    def bundle_error(self, column: int) -> Array:
        bundle = self.unknowns.bundles[column]
        rate = self.unknowns.stable_rate if column == STABLE else -self.unknowns.stable_rate
        vectors = self.grid.values(bundle)
        stretched = tangent_model(self.torus.model)(concatenate([self.states, vectors], -1))[..., 6:]
        residual = stretched - self.grid.velocities(bundle, self.unknowns.flight_time) - vectors * rate
        return self.grid.integrated(residual, float(rate.estimate()))

    def unkept(self, error: Array, stalled: bool) -> float:
        modes = np.fft.fft2(error.estimate(), axes=(0, 1))
        kept_first = np.abs(angles.wave_numbers(self.torus.samples)) <= self.grid.sizes[0] // 2
        kept_second = np.abs(angles.wave_numbers(self.torus.segments)) <= self.grid.sizes[1] // 2
        modes[np.ix_(kept_second, kept_first)] = 0
        return float(np.abs(np.fft.ifft2(modes, axes=(0, 1))).max())

    def _added(self, coefficients: Array, step: Array) -> Array:
        return (coefficients + self.grid.series(step, STEP_NOISE)).center()

    def with_bundle_step(self, column: int, step: BundleStep) -> Expansion:
        bundles = {**self.unknowns.bundles, column: self._added(self.unknowns.bundles[column], step.vectors)}
        rate = self.unknowns.stable_rate
        if column == STABLE:  # λ = exp(rate·span)
            rate = (rate + float(step.multiplier / self.torus.contraction) / self.span).center()
        return replace(self, unknowns=self.unknowns._replace(bundles=bundles, stable_rate=rate))

    def moved(self, step: Step, held: Held, finer: Accuracy | None = None) -> Expansion:
        grid = self.grid
        if "flight_time" in held:
            time = grid.field.array(held["flight_time"])
        else:
            time = self.unknowns.flight_time + float(step.parameters["flight_time"])
        slide = self.anchor.slide(self.states[0, 0] + step.curves[0, 0].as_exact(grid.field))
        change = step.curves + self.frame.columns[..., :2] @ slide
        unknowns = self.unknowns._replace(torus=self._added(self.unknowns.torus, change), flight_time=time.center())
        if finer is None:
            return self._evaluated(grid, unknowns, self.anchor, self.growths)

        if self.growths == MOST_GROWTHS:
            raise TooFewSamples(f"{grid.sizes[0]} × {grid.sizes[1]} terms leave an error of {self.error_size:.1e}")
        first, second = (math.ceil(GROWTH * count) for count in grid.modes)
        grid = Grid(grid.torus, grid.field, (first, second))
        bundles = {column: grid.padded(bundle) for column, bundle in unknowns.bundles.items()}
        unknowns = unknowns._replace(torus=grid.padded(unknowns.torus), bundles=bundles)
        return self._evaluated(grid, unknowns, self.anchor, self.growths + 1)

    def curves(self, field: Field, fewest_samples: int) -> Curves:
        """The torus on its original segments, in a floating-point field. Its two center normals stay as in doubles."""
        original, unknowns = self.grid.torus, self.unknowns
        curves, stable, unstable = (
            field.convert(self.grid.on_curves(coefficients, fewest_samples))
            for coefficients in (unknowns.torus, unknowns.bundles[STABLE], unknowns.bundles[UNSTABLE])
        )
        center_normals = angles.resampled(original.normals[..., :2], curves.shape[1]).to(field)
        contraction = (unknowns.stable_rate * unknowns.flight_time / original.segments).apply("exp")
        return Curves(
            model=original.model,
            rotation=original.rotation,
            flight_time=field.convert(unknowns.flight_time),
            curves=curves,
            stable=stable,
            contraction=field.convert(contraction),
            normals=concatenate([center_normals, unstable[..., None]], -1),
        )

"""A bound of the invariance defect of a torus, for all angles. docs/torus-bound.md has the argument.

It does not show that an invariant torus exists: that needs a KAM theorem.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from rigorous.errors import InputError, whole_number
from rigorous.fields import Array, Field, concatenate, stack
from rigorous.fields.exact import text
from rigorous.fields.fft import unit
from rigorous.fields.tape import ArrayRing, Expansion, Tape
from rigorous.models.model import run
from rigorous.progress import report
from rigorous.proof.claims import AtMost, Candidate, Finding, require
from rigorous.proof.green import exp_above
from rigorous.series.expression import record
from rigorous.series.fourier import Fourier

MAX_SIZE = 513  # coefficients along each angle
MAX_GRID = 2048
NODES = 16  # of the interpolation between grid points
MARGIN = 2.0**-14  # the distance from the torus within which Df is bounded


def partial(coefficients: Array, angle: int) -> Array:
    """Of series whose last two axes belong to the angles 0 and 1."""
    return Fourier(coefficients.moveaxis(angle - 2, -1)).derivative().coefficients.moveaxis(-1, angle - 2)


def _norm(coefficients: Array) -> Array:
    return coefficients.magnitude().sum().sum()


def grid_basis(field: Field, points: int, size: int) -> Array:
    """`Fourier.basis` at the angles j/points."""
    waves = unit(field.array(np.arange(points)) / points)[
        np.outer(np.arange(points), np.arange(size // 2 + 1)) % points
    ]
    return concatenate([waves.real[:, :1], stack([waves.real, waves.imag], -1).reshape(points, -1)[:, 2:]], -1)


def _boxes(coefficients: Array, cells: int) -> Array:
    """Boxes, of shape (cells, cells, n), that hold the series where each angle is within half a cell of j/cells."""
    rows, columns = (grid_basis(coefficients.field, cells, size) for size in coefficients.shape[1:])
    reach = (_norm(partial(coefficients, 0)) + _norm(partial(coefficients, 1))) / (2 * cells)
    return (rows @ coefficients @ columns.T).moveaxis(0, -1).widened(reach)


def _lebesgue(field: Field) -> Array:
    """A bound of Σ|ℓ_j| between the middle two of NODES evenly spaced nodes."""
    places, nodes = (field.array(np.arange(1, 512, 2)) / 512).widened(Fraction(1, 512)), np.arange(NODES)
    factors = (places[:, None, None] + (NODES // 2 - 1 - nodes)) / (nodes[:, None] - nodes + np.eye(NODES, dtype=int))
    factors[:, nodes, nodes] = 1
    return math.prod(factors.moveaxis(-1, 0), start=field.array(1)).magnitude().sum().largest()


def _remainders(tape: Tape, series: Array, expected: Array) -> Array:
    """For each angle and output, a bound of the Taylor coefficient of order NODES of tape(series) − expected."""
    field, jets = series.field, []
    derivatives = [concatenate([series, expected])] * 2
    for k in range(1, NODES + 1):
        derivatives = [partial(x, angle) / k for angle, x in enumerate(derivatives)]
        jets.append(field.zeros().widened(_norm(stack(derivatives))))
    for cells in 32, 64, 128:  # any will do, and finer ones are slower and sharper
        boxes = _boxes(series, cells).reshape(-1, 1, len(series))
        expansion = Expansion(tape, ArrayRing(field.zeros(len(boxes), 2)))
        for jet in boxes, *jets:
            outputs = expansion.push([jet[..., i].broadcast(len(boxes), 2) for i in range(len(series))])
        bounds = stack(outputs, -1).largest(0) + jets[-1][:, len(series) :].magnitude()
        if (2.0 ** (5 * NODES + 8) - bounds).is_positive().all():
            break
    require(bounds.is_finite(), "f is not shown to be smooth all over the torus: it nears a singularity, or overflows")
    return bounds


def _supremum(tape: Tape, series: Array, expected: Array, field: Field) -> Array:
    """For each output, a bound of |tape(series) − expected| over all angles, from a grid and the remainders."""
    coarse = field.coarse
    width = math.prod(Fraction(2 * j + 1, 2) ** 2 for j in range(NODES // 2))
    remainders = _remainders(tape, series.to(coarse), expected.to(coarse)) * width
    wanted = (np.minimum(remainders.largest(-1).estimate(), 1e200) * 1e13) ** (1 / NODES)
    grid = [int(min(16 * (count // 16 + 1), MAX_GRID)) for count in wanted]
    rows, columns = (grid_basis(field, points, size) for points, size in zip(grid, series.shape[1:], strict=True))
    halves, peaks = concatenate([series, expected]) @ columns.T, []
    for start in range(0, len(rows), 16):
        report(f"bounding the torus's defect in {field}: row {start} of {len(rows)}")
        values = (rows[start : start + 16] @ halves).reshape(len(halves), -1).T
        peaks.append((run(tape, values[:, : len(series)]) - values[:, len(series) :]).largest(0))
    first, second = (remainder / Fraction(points) ** NODES for remainder, points in zip(remainders, grid, strict=True))
    lebesgue = _lebesgue(coarse)
    bounds = lebesgue * (lebesgue * stack(peaks).largest(0).to(coarse) + second) + first
    require(bounds.is_finite(), "the residual of the torus is not finite")
    return bounds.magnitude()


@dataclass(frozen=True, eq=False)
class TorusCandidate(Candidate):
    """Ψ(θ1, θ2) = Σ coefficients[:, j, k] e_j(θ1) e_k(θ2), in the basis of `Fourier`.

    The flow is meant to move the angles at the rates (rotation + winding, 1)/flight_time.
    """

    kind: ClassVar[str] = "torus"
    default_fields: ClassVar[tuple[str, ...]] = ("ball64",)
    energy: Fraction
    rotation: Fraction
    winding: int
    segments: int
    flight_time: Array
    coefficients: Array

    def __post_init__(self) -> None:
        whole_number("the number of segments", self.segments, 1, 1000)
        whole_number("the winding", self.winding, -1000, 1000)
        shape = self.coefficients.shape
        if self.model.hamiltonian is None:
            raise InputError(f"{self.model} is not Hamiltonian")
        if len(shape) != 3 or shape[0] != self.model.dimension or any(n % 2 == 0 or n > MAX_SIZE for n in shape[1:]):
            raise InputError(f"each component of a torus has an odd number of rows and columns, at most {MAX_SIZE}")
        if self.flight_time.shape or not self.flight_time.is_positive():
            raise InputError("the flight time must be one positive number")

    def check(self, field: Field) -> Mapping[str, Finding]:
        model, series, time = self.model, self.coefficients.as_exact(field), self.flight_time.as_exact(field)
        assert model.hamiltonian is not None
        speeds = (partial(series, 0) * (self.rotation + self.winding) + partial(series, 1)) / time
        level = field.zeros(1, *series.shape[1:])
        level[0, 0, 0] = self.energy
        tape = record([*model.equations, model.hamiltonian], model.dimension)
        errors = _supremum(tape, series, concatenate([speeds, level]), field)

        curve = field.array(model.canonical) @ (series @ grid_basis(field, 1, series.shape[2])[0])
        action = (curve[1::2] * Fourier(curve[::2]).derivative().coefficients).sum().sum() / 2
        return {
            "defect": AtMost(self._drift(series.to(field.coarse), time.to(field.coarse), errors[:-1])),
            "residual": AtMost(errors[:-1].largest()),
            "energy_error": AtMost(errors[-1]),
            "calabi": abs(action),
        }

    def _drift(self, series: Array, time: Array, residuals: Array) -> Array:
        """Gronwall's inequality, component by component, for a flight from each cell of the second angle."""
        cells = 160
        slopes = self.model.jacobian(_boxes(series, cells).widened(MARGIN)).largest(0)
        span = (time / cells).magnitude()
        require(
            (1e7 - slopes * time).is_positive(),
            "|Df| T < 1e7 fails near the torus: it passes too near a singularity, or the flight is too long",
        )
        growth = exp_above(stack([slopes, slopes[np.roll(np.arange(cells), -1)]]).largest(0) * span)
        errors = series.field.zeros(cells, len(series), 1)
        for k in range(-(-cells // self.segments)):
            errors = (growth[np.roll(np.arange(cells), -k)] @ (errors + residuals[:, None] * span)).magnitude()
        require(
            (MARGIN - errors).is_positive(),
            f"defect < {MARGIN:.0e} fails, from a residual of {float(residuals.largest().estimate()):.0e}: "
            "use more segments or more samples",
        )
        return errors.largest()

    def statement(self, claims: Mapping[str, Any]) -> str:
        rows, columns = self.coefficients.shape[1:]
        return (
            f"Bound. In the system {self.model}, let Ψ(θ1, θ2) be the stored series of {rows} × {columns} terms, "
            f"T ≈ {self.flight_time} the stored flight time, ρ = {text(self.rotation)}, "
            f"ω = (ρ {self.winding:+}, 1)/T and H = −C/2. For all angles θ, in every component,\n"
            f"  |φ_t(Ψ(θ)) − Ψ(θ + ωt)| ≤ {text(claims['defect'])} for 0 ≤ t ≤ T/{self.segments},\n"
            f"  |f(Ψ) − DΨ·ω| ≤ {text(claims['residual'])},\n"
            f"  |H(Ψ) − ({text(self.energy)})| ≤ {text(claims['energy_error'])}.\n"
            f"Along Ψ(·, 0), |∮ p dq| = {claims['calabi']}. This does not say that an invariant torus exists."
        )

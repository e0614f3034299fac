"""A hyperbolic invariant curve of a driven map. docs/mathematics/driven-curves.md has the lemmas."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import BALL64, Array, Field
from rigorous.fields.exact import text
from rigorous.flow.angles import angle_periods, are_distinct, check_turns, shift, turn_words
from rigorous.limits.curves import MIN_CELLS, check_period, most_cells, most_coefficients
from rigorous.models.driving import Drive, drive_of
from rigorous.progress import report
from rigorous.proof.analytic import require_analytic
from rigorous.proof.claims import AtMost, Candidate, Claim, Finding, Shapes, listing, require
from rigorous.proof.curves.contraction import gain
from rigorous.proof.curves.residual import cell_enclosures, cell_phases, residual_bound
from rigorous.proof.orbits.cycle import Turns, proper_divisors
from rigorous.series.fourier_grid import at_points, power_of_two

_LEAST_SHARE = Fraction(1, 2**40)  # of the largest component of the residual, that is assumed for each
_LARGEST_EXPONENT = 1000  # beyond the logarithm of any double
_CELLS_PER_COEFFICIENT = 4  # of the boxes on which the derivatives of the residual are bounded
_COMPARED_PHASES = 16  # at which pieces are told apart


@dataclass(frozen=True, eq=False, repr=False)
class DrivenCurveCandidate(Candidate):
    """An approximate invariant curve, in pieces z = K_j(θ) that a driven map permutes in a cycle.

    `coefficients[j]` has the Fourier series of K_j in rows, as functions of the phase. The image of piece j is near
    the next piece, moved by `turns[j]` periods of the angles. `exponent_estimates` are descending, and only their
    signs enter the theorem. The proof covers each piece with `cells` boxes, which it widens by `radius`.
    """

    kind: ClassVar[str] = "driven-curve"
    symbols: ClassVar[str] = "[K]"
    default_fields: ClassVar[tuple[str, ...]] = ("ball64",)  # more bits do not make a curve more hyperbolic
    coefficients: Array
    turns: Turns
    exponent_estimates: tuple[Fraction, ...]
    cells: int
    radius: Fraction

    def __post_init__(self) -> None:
        n = len(self.drive.driven)
        shape = self.coefficients.shape
        if len(shape) != 3 or shape[1] != n or shape[2] % 2 == 0 or len(self.turns) != shape[0]:
            raise InputError("each piece of a curve needs its turns, and a Fourier series for each driven variable")
        check_period(self.period)
        if shape[2] > most_coefficients(self.period * n, self.coefficients.field):
            raise InputError("the curve has more Fourier coefficients than are allowed")
        for turns in self.turns:
            check_turns(self.model, turns)
            if turns[self.drive.index]:
                raise InputError("the driving angle takes no turns")
        exponents = list(self.exponent_estimates)
        if len(exponents) != n or exponents != sorted(exponents)[::-1] or max(map(abs, exponents)) > _LARGEST_EXPONENT:
            raise InputError("a curve needs a finite exponent for each driven variable, in descending order")
        if not MIN_CELLS <= self.cells <= max(MIN_CELLS, most_cells(self.period, n)) or self.cells.bit_count() != 1:
            raise InputError(f"the cells must number a power of 2, from {MIN_CELLS} to {most_cells(self.period, n)}")
        if self.radius <= 0:
            raise InputError("the radius around a curve must be positive")

    def __repr__(self) -> str:
        return f"Data of an invariant curve of period {self.period} of {self.model} (estimate)"

    @property
    def drive(self) -> Drive:
        drive = drive_of(self.model)
        if drive is None:
            raise InputError("no angle of this map has the image angle + constant, so it is not driven")
        return drive

    @property
    def period(self) -> int:
        """The number of its pieces."""
        return len(self.coefficients)

    @property
    def unstable_dimension(self) -> int:
        """The number of its unstable directions."""
        return sum(float(exponent) > 0 for exponent in self.exponent_estimates)

    def offsets(self, field: Field) -> Array:
        """What the turns add to each piece."""
        return shift(self.model, self.turns, field)[:, self.drive.driven]

    def states(self, phases: Array, piece: int, error: Fraction | Array | None = None) -> Array:
        """The states of one piece at these phases, in their field. `error` widens the driven variables."""
        points = at_points(self.coefficients[piece].as_exact(phases.field), phases)
        return self.drive.states(points if error is None else points.widened(error), phases)

    def residual(self, field: Field) -> Array:
        """Lemma 3: for each driven variable, a bound of the residual of the invariance equation."""
        coefficients = self.coefficients.as_exact(field)
        enclosures = cell_enclosures(
            coefficients, power_of_two(max(MIN_CELLS, _CELLS_PER_COEFFICIENT * coefficients.shape[-1]))
        )
        bits = min(field.bits, self.coefficients.field.bits)
        return residual_bound(self.drive, coefficients, self.offsets(field), enclosures, bits)

    def _jacobians(self) -> Array:
        """The derivative of the map all over the tube above each cell, where it is checked to be smooth."""
        require(self.cells >= self.coefficients.shape[-1], "the curve has more coefficients than cells")
        tube = cell_enclosures(self.coefficients.as_exact(BALL64), self.cells).widened(BALL64.array(self.radius))
        phases = cell_phases(self.cells)
        states = self.drive.states(tube, phases)
        jacobians = self.drive.jacobian(tube, phases)
        is_defined = self.model(states).is_finite().all() and jacobians.is_finite().all()
        require(is_defined, "the map is not shown to be smooth around the curve: it nears a singularity")
        require_analytic(self.model, states)
        return jacobians

    def correction(self, residual: Array) -> Array:
        """Lemma 4: a bound of the distance to a true curve, which holds if it is less than the radius."""
        report(f"bounding the curve's hyperbolicity on {self.cells} cells")
        jacobians = self._jacobians()
        field = residual.field
        size = (residual.largest() + Fraction(1, 4**field.bits)).magnitude()
        shares = ((residual / size).to(BALL64) + _LEAST_SHARE).magnitude()
        exponents = [float(exponent) for exponent in self.exponent_estimates]
        return size * gain(jacobians, field.array(self.drive.rotation), shares, exponents).to(field)

    def check(self, field: Field) -> Mapping[str, Finding]:
        report(f"bounding the curve's residual in {field}")
        residual = self.residual(field)
        error = self.correction(residual)
        require(
            (field.array(self.radius) - error).is_positive(),
            "error < radius fails: the residual is too large for this curve's hyperbolicity; try more bits",
        )
        self._require_least_period(error)
        self._require_same_turns(residual)
        return {"state": self.states(field.array(0), 0, error), "error_bound": AtMost(error)}

    def _require_least_period(self, error: Array) -> None:
        """Lemma 5: for each proper divisor d of the period, the true pieces 0 and d differ at some phase."""
        phases = error.field.array(np.arange(_COMPARED_PHASES)) / _COMPARED_PHASES
        for divisor in proper_divisors(self.period):
            differ = are_distinct(self.model, self.states(phases, 0, error), self.states(phases, divisor, error))
            require(differ.any(), f"K_{divisor} ≠ K_0 fails: the period may be {divisor}")

    def _require_same_turns(self, residual: Array) -> None:
        """Lemma 6: an orbit that stays within the radius modulo the angles makes the turns of the curve."""
        is_angle = np.array([index in self.model.angles for index in self.drive.driven])
        if not is_angle.any():
            return
        stretch = self._jacobians().magnitude().sum(-1).largest(1).largest(0)
        reach = (stretch + 1) * BALL64.array(self.radius) + residual.to(BALL64)
        periods = angle_periods(self.model, BALL64)[self.drive.driven]
        require(
            (periods - reach).is_positive()[is_angle],
            "the image of the tube around the curve may reach round an angle: the radius is too large for its period",
        )

    def required(self, field: Field) -> Shapes:
        return {"state": (self.model.dimension,), "error_bound": ()}

    def statement(self, claims: Mapping[str, Claim]) -> str:
        angle = self.model.variables[self.drive.index]
        error = claims["error_bound"]
        unstable = self.unstable_dimension
        stable = len(self.drive.driven) - unstable
        if self.period == 1:
            shape = f"an invariant curve, which is the graph of a continuous periodic function of {angle}"
        else:
            shape = (
                f"an invariant curve of least period {self.period}. Its pieces are graphs of continuous periodic "
                f"functions of {angle}, and each is mapped onto the next"
            )
        lines = [
            f"Theorem. The map {self.model} has {shape}. It passes through a state with",
            listing(self.model.variables, claims["state"]),
            f"At every {angle}, each variable is within {text(error) if isinstance(error, Fraction) else error} of "
            "the certificate's Fourier series.",
            f"The curve is uniformly hyperbolic, with {unstable} unstable and {stable} stable directions.",
            f"Every orbit that stays within {text(self.radius)} of those series, for all past and future time"
            f"{' and piece by piece' if self.period > 1 else ''}, lies on it.",
        ]
        if any(map(any, self.turns)):
            winding = tuple(map(sum, zip(*self.turns, strict=True)))
            lines.append(
                "All this is modulo the certificate's whole turns of the angles, which add up to "
                f"{turn_words(self.model, winding)}."
            )
        return "\n".join(lines)

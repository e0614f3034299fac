"""The local whisker of a torus as a Fourier-Taylor series W = Σ W_k(θ) σ^k, in every field.

It solves f(W) = DW·(ω, λσ). W_0 is the torus and W_1 a bundle. Each later order solves a linear equation,

    Df(W_0) W_k − DW_k·ω − kλ W_k = −R_k,

where R_k is the order k of f on the earlier orders. The torus's frame makes it triangular, with no small divisor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous.errors import InputError, NoConvergence, warn, whole_number
from rigorous.fields import FLOAT64, Array, Field, exact, stack
from rigorous.fields.decimals import short
from rigorous.fields.expansion import ArrayRing
from rigorous.fields.expansion import Expansion as TapeExpansion
from rigorous.fields.inputs import Number, Numbers
from rigorous.flow import transport
from rigorous.printing import status
from rigorous.progress import report
from rigorous.proof.tori.whisker import MAX_DEGREE, WhiskerCandidate
from rigorous.series.fourier import Fourier
from rigorous.solve.iteration import Iterate, iterate
from rigorous.tori import angles, series, surface
from rigorous.tori.approximation import radius, size
from rigorous.tori.curves import Curves
from rigorous.tori.expansion import STEP_NOISE, Expansion
from rigorous.tori.frame import STABLE, UNSTABLE
from rigorous.tori.newton import SPARE_BITS, refine

MAX_BYTES = 2**31  # of the Taylor series of all the model's operations on the grid
MOST_DEFECT = 1e-8  # for states of size 1. A larger one gets a warning
MOST_REACH = 10  # by default, in radii of the torus. It counts where the series ends, as for a linear saddle
CHECKED_POINTS = 8  # on the rim, from which the flow checks a whisker
_SPREAD = 0.7548776662, 0.5698402910  # the multiples of this pair of angles cover a torus evenly


@dataclass(frozen=True, eq=False, repr=False)
class Whisker(WhiskerCandidate):
    """The stable or the unstable manifold of a torus near it, as a Fourier-Taylor series. It is an estimate.

    Call it on θ1, θ2 and σ to get a point. These are the coordinates of `Torus.whisker`. `prove` bounds its defect.

    Attributes
    ----------
    side : str
        "stable" or "unstable".
    degree : int
        The highest power of σ.
    reach : Fraction
        The series is meant for |σ| up to this.
    rate : Array
        λ. The flow multiplies σ by exp(λt).
    coefficients : Array
        With the axes (power of σ, component, θ1 + winding·θ2, θ2). The last two are in the basis of `Fourier`.
    energy, rotation, winding, segments, flight_time
        Those of the torus.
    defect : Array
        How far the flow over a segment strays from the series, at a few points of its rim.

    Examples
    --------
    >>> import rigorous as rg
    >>> torus = rg.torus(rg.model("earth-moon"), "L1", rotation="0.0293", energy="-1.5938")
    >>> print(torus.local_whisker("stable", degree=4).defect < 1e-10)
    True
    """

    def __repr__(self) -> str:
        return (
            f"{self.side.capitalize()} whisker of a torus of {self.model} with energy {float(self.energy):.10g} and "
            f"rotation {float(self.rotation):.10g} {status(self.field)}\n"
            f"  degree {self.degree}, |σ| ≤ {float(self.reach):.3g}, rate {float(self.rate):.9g}"
        )

    @property
    def field(self) -> Field:
        """The field of its numbers."""
        return self.coefficients.field

    def __call__(self, first: Numbers, second: Numbers, sigma: Numbers) -> Array:
        """The point W(θ1, θ2, σ).

        Parameters
        ----------
        first, second
            The angles θ1 and θ2, in turns.
        sigma
            The coordinate σ, of either sign. All three are numbers, or arrays that broadcast.

        Returns
        -------
        Array
            The states, along a last axis after those of the coordinates.

        Raises
        ------
        InputError
            If the shapes do not broadcast, or σ is beyond the reach.

        Examples
        --------
        >>> import rigorous as rg
        >>> torus = rg.torus(rg.model("earth-moon"), "L1", rotation="0.0293", energy="-1.5938")
        >>> whisker = torus.local_whisker("unstable", degree=4)
        >>> round(torus.model.energy(whisker(0.3, 0.7, whisker.reach)), 10)
        -1.5938
        """
        shape, (first, second, sigma) = surface.flattened(self.field, first, second, sigma)
        if np.abs(sigma.estimate()).max() > math.nextafter(float(self.reach), math.inf):
            raise InputError(f"the series reaches |σ| = {float(self.reach):.3g}: `torus.whisker` goes further")
        rows = Fourier.basis(first + second * self.winding, self.coefficients.shape[2])
        columns = Fourier.basis(second, self.coefficients.shape[3])
        points = self.field.zeros(self.model.dimension, len(sigma))
        for order in self.coefficients[::-1]:
            points = points * sigma + ((rows @ order) * columns).sum()
        return points.T.reshape(*shape, self.model.dimension)

    @cached_property
    def defect(self) -> Array:
        """The largest component of φ_t(W(θ, σ)) − W(θ + ωt, σ exp(λt)) over a segment, from a few points of the rim."""
        k = np.arange(1, CHECKED_POINTS + 1)
        first, second = (self.field.array(k * angle % 1) for angle in _SPREAD)
        sigma = self.field.array((-1) ** k) * self.reach
        share = Fraction(1 if self.side == "stable" else -1, self.segments)
        time = self.flight_time * share
        ends, _ = transport(self.model, self(first, second, sigma), time.broadcast(len(k)), False)
        meant = self(first + self.rotation * share, second + share, sigma * (self.rate * time).apply("exp"))
        return (ends - meant).largest()


def rim(whisker: WhiskerCandidate, sign: int, turns: np.ndarray) -> np.ndarray:
    """In doubles, the states at σ = sign·reach on a grid of the series's own angles: (θ1, θ2, component)."""
    weights = whisker.coefficients.field.array([(sign * whisker.reach) ** k for k in range(whisker.degree + 1)])
    terms = (whisker.coefficients.moveaxis(0, -1) * weights).sum().estimate()
    first, second = (Fourier.basis(FLOAT64.array(turns), count).estimate() for count in terms.shape[1:])
    return np.moveaxis(first @ terms @ second.T, 0, -1)


class _Orders:
    """The orders of a whisker so far: their series, and the Taylor series of f on them at the points of the grid."""

    def __init__(self, torus: Expansion, rate: Array) -> None:
        self.torus = torus
        self.grid = torus.grid
        self.rate = rate
        self.series: list[Array] = []
        model = torus.torus.model
        self._jacobians = model.jacobian(torus.states)
        self._zero = self.grid.field.zeros(*torus.states.shape)
        self._field_series = TapeExpansion(model.tape, ArrayRing(self._zero[..., 0]))

    def append(self, order: Array) -> None:
        """Take the series of the next order."""
        self.series.append(order)
        self._field_series.push(list(self.grid.values(order).moveaxis(-1, 0)))

    def forcings(self, count: int) -> list[Array]:
        """On the grid, the next orders of f on the present ones. The first is R_k."""
        orders = [stack(self._field_series.push(list(self._zero.moveaxis(-1, 0))), -1) for _ in range(count)]
        for _ in orders:
            self._field_series.pop()
        return orders

    def solved(self) -> Array:
        """The series of the next order. Its residual is computed in the field, and each step in doubles."""
        grid, span = self.grid, self.torus.span
        [forcing] = self.forcings(1)
        rate = self.rate * len(self.series)
        rough_rate = float(rate.estimate())
        largest = float(forcing.largest().estimate())
        if not math.isfinite(largest):
            raise NoConvergence(f"the order {len(self.series)} of the whisker overflows: lower the degree")

        def linearize(order: Array) -> Iterate[Array, Array]:
            values = grid.values(order)
            stretched = (self._jacobians * values[..., None, :]).sum()
            residual = forcing + stretched - grid.velocities(order, self.torus.unknowns.flight_time) - values * rate

            def corrected() -> Array:
                step = grid.frame.transfer_step(grid.integrated(residual, rough_rate), math.exp(rough_rate * span))
                return (order + grid.series(step, STEP_NOISE)).center()

            error = float(residual.largest().estimate())
            is_solved = error <= largest * 2.0 ** (SPARE_BITS - grid.field.bits)
            # The modes that the grid leaves out end the iteration too. The whisker's defect shows what they cost.
            return Iterate(order, error, is_solved, corrected, noisy=error < largest)

        return iterate(linearize, self.series[0] * 0, iterations=grid.field.bits, stalls=1).answer

    def default_reach(self, cap: float) -> Fraction:
        """The σ at which the first orders that are left out are as small as the torus's own residual."""
        goal = 2.0 ** (SPARE_BITS - self.grid.field.bits)
        reach = cap
        for k, forcing in enumerate(self.forcings(2), len(self.series)):  # a symmetry may cancel every other order
            if largest := float(forcing.largest().estimate()):
                reach = min(reach, (goal / largest) ** (1 / k))
        return Fraction(short(exact(reach), "down"))


def _first_order(torus: Expansion, column: int) -> Array:
    """The series of a bundle, scaled and oriented as the torus's own."""
    bundle = torus.unknowns.bundles[column]
    values = torus.grid.values(bundle)
    sign = 1 if values[0, :, 0].estimate().mean() >= 0 else -1
    return (bundle * (sign / angles.root_mean_square(values))).center()


def _require_room(torus: Expansion, degree: int) -> None:
    numbers = torus.states[..., 0].size * len(torus.torus.model.tape.nodes) * (degree + 3)
    if numbers * torus.grid.field.number_bytes > MAX_BYTES:
        raise InputError(f"this whisker needs more than {MAX_BYTES >> 30} GB: use a lower degree, or fewer bits")


def local_whisker(torus: Curves, energy: Fraction, side: str, degree: int, reach: Number | None) -> Whisker:
    """The series of this degree, in the field of the torus."""
    degree = whole_number("the degree", degree, 1, MAX_DEGREE)
    if reach is not None and not 0 < exact(reach) < surface.MAX_COORDINATE:
        raise InputError(f"the reach must be a positive number below 1e12, not {reach!s:.40}")
    field = torus.field
    column = STABLE if side == "stable" else UNSTABLE
    expansion = refine(torus, field, "energy", energy, (STABLE,) if column == STABLE else (STABLE, UNSTABLE))
    _require_room(expansion, degree)
    unknowns = expansion.unknowns

    orders = _Orders(expansion, unknowns.stable_rate if column == STABLE else -unknowns.stable_rate)
    orders.append(unknowns.torus)
    orders.append(_first_order(expansion, column))
    for k in range(2, degree + 1):
        report(f"the whisker's order {k} of {degree}")
        orders.append(orders.solved())

    reach = orders.default_reach(cap=radius(torus.to(FLOAT64)) * MOST_REACH) if reach is None else exact(reach)
    whisker = Whisker(
        model=torus.model,
        energy=energy,
        rotation=torus.rotation,
        winding=expansion.grid.winding,
        segments=torus.segments,
        flight_time=field.convert(unknowns.flight_time),
        rate=field.convert(orders.rate),
        reach=reach,
        coefficients=field.convert(_trimmed(stack(orders.series), reach)),
    )
    if not float(whisker.defect) <= MOST_DEFECT * max(1.0, size(torus.curves)):
        warn(f"the whisker misses the flow by {float(whisker.defect):.1e}: raise the degree, or lower the reach")
    return whisker


def _trimmed(orders: Array, reach: Fraction) -> Array:
    """The series without the last modes, which are below the precision within the reach."""
    field = orders.field
    scales = field.array([reach**k for k in range(len(orders))]).reshape(-1, 1, 1, 1)
    rows, columns = series.trimmed(orders * scales, 2.0**-field.bits).shape[-2:]
    return orders[..., :rows, :columns]

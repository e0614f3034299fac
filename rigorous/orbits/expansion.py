"""A manifold's Chebyshev-Taylor series, with as many orders, pieces and modes as its tolerance needs.

homological.py solves for each order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, Field, concatenate, stack
from rigorous.kernels import monomials
from rigorous.limits.memory import installed_memory
from rigorous.limits.orbits import require_affordable, weight
from rigorous.orbits.directions import Directions
from rigorous.orbits.homological import Pieces
from rigorous.orbits.mesh import shortened_mesh
from rigorous.orbits.result import PeriodicOrbit
from rigorous.progress import report
from rigorous.proof.orbits.manifold import MAX_MODES
from rigorous.proof.shooting import MAX_SEGMENTS

NODES = 15  # Chebyshev nodes on a piece, for each 53 bits
FEWEST_NODES = 10
DIVERGING = 2.0**30  # orders that have grown by this factor will not fall again
NEGLIGIBLE_BITS = 30  # a mode this far below the last order adds nothing to the accuracy
MOST_LOG_PARTS = 8  # a piece is cut into at most e to this power at a time


@dataclass(frozen=True)
class Truncation:
    """The size of a patch, and where its series end.

    What is None is chosen so that the terms left out are below 2^−bits. `mesh` is that of one turn.
    """

    scale: Fraction | float
    bits: int
    degree: int | None = None
    mesh: np.ndarray | None = None
    modes: int | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """The exponents, real coefficients on the repeated `mesh` or of one Fourier series, and the size of each order."""

    rates: Array
    coefficients: Array
    mesh: np.ndarray
    sizes: Array

    @property
    def degree(self) -> int:
        return len(self.sizes) - 1


def _usual_nodes(bits: int, field: Field) -> int:
    return max(FEWEST_NODES, math.ceil(NODES * min(bits, field.bits) / FLOAT64.bits))


def require_expansion_affordable(directions: Directions, field: Field, truncation: Truncation) -> None:
    """Raise `InputError` if the series would take too much time or memory. What is left open counts as usual."""
    degree = truncation.degree or directions.usual_degree
    modes = truncation.modes or _usual_nodes(truncation.bits, field) + 1
    pieces = len(directions.mesh if truncation.mesh is None else truncation.mesh) - 1
    dimension = directions.dimension
    operations = len(directions.model.tape.nodes)

    points = pieces * directions.turns * modes
    terms = monomials.count_below(dimension, degree + 1)
    pairs = monomials.count_below(2 * dimension, degree + 1)
    solving = terms * modes**2 / 16
    multiplying = pairs * operations / 4
    flying = pieces * operations * directions.model.dimension * field.order**2
    last_order = 3 * monomials.count(2 * dimension, degree) + 4 * modes * monomials.count(dimension, degree)
    numbers_held = points * (terms * operations + last_order)
    require_affordable(
        f"a manifold of degree {degree} with {pieces * directions.turns} × {modes} modes in {field}",
        "lower the degree, the pieces, the modes or the bits",
        (points * (solving + multiplying) + flying) * weight(field),
        numbers_held * field.kernels.number_bytes,
        installed_memory(),
    )


def expand(
    directions: Directions, orbit: PeriodicOrbit, truncation: Truncation, mesh: np.ndarray, nodes: int
) -> Series:
    """On this mesh and in the orbit's field."""
    pieces = Pieces(orbit, directions.model, directions.kept, mesh, directions.sign, nodes, directions.turns)
    rates, vectors = pieces.floquet(directions.multipliers, directions.vectors)
    coefficients, sizes = gathered(
        pieces.orders(rates, vectors * truncation.scale), directions, truncation, orbit.field
    )
    return Series(rates, coefficients, mesh, sizes)


def gathered(
    all_orders: Iterator[Array], directions: Directions, truncation: Truncation, field: Field
) -> tuple[Array, Array]:
    """Real coefficients and the size of each order: to the degree, or else until two in a row are small enough."""
    last_order = truncation.degree or directions.highest_degree
    of_all = f" of {truncation.degree}" if truncation.degree else ""
    orders: list[Array] = []
    sizes: list[Array] = []
    for order in islice(all_orders, last_order + 1):
        report(f"manifold in {field}: order {len(orders)}{of_all}")
        orders.append(order)
        sizes.append(_size(order, field.coarse))
        if truncation.degree is None and _has_converged(sizes, truncation.bits, last_order):
            break
    coefficients = concatenate(orders)
    if coefficients.field.is_complex:
        coefficients = concatenate([coefficients.real, -coefficients.imag])
    return coefficients, stack(sizes)


def _size(order: Array, field: Field) -> Array:
    """About the largest value of an order on the patch."""
    moduli = order.real.to(field).magnitude() + order.imag.to(field).magnitude()
    size = moduli.sum().sum(0).largest()
    if not size.is_finite():
        raise NoConvergence("the coefficients of the manifold are not finite: lower the scale or the reach")
    return size


def _has_converged(sizes: list[Array], bits: int, last_order: int) -> bool:
    """Whether the orders have fallen below 2^−bits. Two are looked at, as a symmetry may leave every other one out."""
    order = len(sizes) - 1
    if order > 2 and sizes[-1] + sizes[-2] / 16 < sizes[-1].field.array(2) ** -bits:
        return True
    if order == last_order or sizes[-1] > sizes[min(order, 1)] * DIVERGING + sizes[0]:
        raise NoConvergence(
            f"the manifold's orders do not fall below the tolerance: order {order} has the size "
            f"{float(sizes[-1]):.1e}; lower the scale or the reach"
        )
    return False


def resolved_series(directions: Directions, orbit: PeriodicOrbit, truncation: Truncation) -> Series:
    """In the orbit's field. Pieces that are not resolved are cut up, or on a given mesh all get more modes."""
    mesh = directions.mesh if truncation.mesh is None else truncation.mesh
    nodes = _usual_nodes(truncation.bits, orbit.field) if truncation.modes is None else truncation.modes - 1
    is_fixed = truncation.mesh is not None and truncation.modes is not None
    while True:
        require_expansion_affordable(directions, orbit.field, replace(truncation, mesh=mesh, modes=nodes + 1))
        series = expand(directions, orbit, truncation, mesh, nodes)
        excess = _log_excess(series, truncation.bits).reshape(directions.turns, -1).max(0)
        if is_fixed or excess.max() <= 0:
            return series
        if truncation.mesh is None:
            mesh = _cut_up(mesh, excess, nodes)
        else:
            nodes += nodes // 2
        if len(mesh) * directions.turns > MAX_SEGMENTS or nodes >= MAX_MODES["chebyshev"]:
            raise NoConvergence("the manifold's series are not resolved: use more modes, or a larger tolerance")


def _log_excess(series: Series, bits: int) -> np.ndarray:
    """For each piece, the logarithm of its last mode over what is negligible.

    Nothing is gained below the tolerance, below rounding, or far below the last order.
    """
    field = series.coefficients.field
    two = field.coarse.array(2)
    first_modes, last_modes = series.coefficients[..., [0, -1]].to(field.coarse).largest(2).sum(0).T
    rounding = first_modes.largest() * two ** (2 - field.bits)
    negligible = two**-bits + rounding + series.sizes[-1] * two**-NEGLIGIBLE_BITS
    return (last_modes / negligible + two**-40).apply("log").estimate()  # the sum keeps the logarithm finite


def _cut_up(mesh: np.ndarray, log_excess: np.ndarray, nodes: int) -> np.ndarray:
    """A piece in p equal parts has last modes that are about p^nodes times smaller."""
    counts = np.ceil(np.exp(np.clip(log_excess, 0, MOST_LOG_PARTS * nodes) / nodes)).astype(int)
    starts = [np.linspace(a, b, count + 1)[:-1] for a, b, count in zip(mesh[:-1], mesh[1:], counts, strict=True)]
    return np.append(shortened_mesh(np.concatenate(starts)), 1)

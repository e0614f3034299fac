"""Enclosures of a driven curve, and a bound of its residual: Lemmas 1 to 3 of docs/mathematics/driven-curves.md.

`coefficients` are balls of shape (pieces, components, size). The residual of piece j at the phase t is
E_j(t) = F(K_j(t), t) − K_{j+1}(t + ρ) − offsets[j].
"""

import math
from fractions import Fraction

import numpy as np

from rigorous.fields import BALL64, Array, stack
from rigorous.fields.expansion import ArrayRing, Expansion
from rigorous.limits.curves import most_grid_points
from rigorous.models.driving import Drive
from rigorous.proof.claims import require
from rigorous.series.fourier_grid import Translation, derivative, majorant, on_grid, power_of_two

# Any values of these give a true bound.
_CHORDS_PER_COEFFICIENT = 8
_FEWEST_CHORDS = 1 << 13
_BOXES = 64  # around each piece, on which a high derivative of the residual is bounded
_BITS_PER_PAIR = 6  # of the field, for each pair of nodes of the interpolation
_MOST_PAIRS = 100
_MOST_REFINEMENT = 256  # of the first grid. A residual that needs more is far from small, and takes long to bound


def cell_phases(cells: int) -> Array:
    """Balls around the cells [i, i + 1]/cells."""
    return (BALL64.from_doubles(np.arange(cells) + 0.5) / cells).widened(Fraction(1, 2 * cells))


def cell_enclosures(coefficients: Array, cells: int) -> Array:
    """Lemma 1: balls of shape (pieces, cells, components) around the curve over each cell. `cells` is a power of 2."""
    coefficients = coefficients.to(BALL64)
    pieces, components, size = coefficients.shape
    chords = min(cells, max(_FEWEST_CHORDS, power_of_two(_CHORDS_PER_COEFFICIENT * size)))
    starts = on_grid(coefficients, chords)
    ends = starts[..., np.roll(np.arange(chords), -1)]
    on_chords = starts[..., None] + (ends - starts)[..., None] * cell_phases(cells // chords)
    sagitta = majorant(derivative(derivative(coefficients))) / (8 * chords**2)
    return on_chords.reshape(pieces, components, cells).widened(sagitta[..., None]).moveaxis(1, -1)


def _boxes(enclosures: Array) -> Array:
    """The hulls of runs of cells."""
    pieces, _, components = enclosures.shape
    runs = enclosures.reshape(pieces, _BOXES, -1, components)
    middles = runs.estimate()
    centers = BALL64.from_doubles((middles.min(2) + middles.max(2)) / 2)
    return centers.widened((runs - centers[:, :, None]).largest(2))


def taylor_coefficient_bound(drive: Drive, coefficients: Array, enclosures: Array, order: int, grid: int) -> Array:
    """Lemma 2: for each component, a bound at all phases of E^(order) / (order! grid^order)."""
    field = coefficients.field.coarse
    series = coefficients.to(field)
    boxes = _boxes(enclosures).to(field)
    expansion = Expansion(drive.model.tape, ArrayRing(boxes[..., 0]))
    expansion.push(list(drive.states(boxes, cell_phases(_BOXES).to(field)).moveaxis(-1, 0)))
    for k in range(1, order + 1):
        series = derivative(series) / (k * grid)
        part = field.zeros(*boxes.shape).widened(majorant(series)[:, None])
        phase_part = field.array(Fraction(1, grid) if k == 1 else 0)
        outputs = expansion.push(list(drive.states(part, phase_part).moveaxis(-1, 0)))
    of_image = stack(outputs, -1)[..., drive.driven].largest(1).largest(0)
    return (of_image + majorant(series).largest(0)).to(coefficients.field)


def nodal_bound(pairs: int) -> Fraction:
    """Ω of Lemma 3: the largest |Π (x − j)| for x in [0, 1], over the nodes j from 1 − pairs to pairs."""
    return math.prod((Fraction(2 * j + 1, 2) ** 2 for j in range(pairs)), start=Fraction(1))


def lebesgue_bound(pairs: int) -> Fraction:
    """Λ of Lemma 3: a bound of Σ|ℓ_j| on [0, 1], for the same nodes."""
    total = Fraction(0)
    for j in range(1, pairs + 1):  # the node 1 − j adds as much
        distance = Fraction(1, 4) if j == 1 else Fraction(j - 1)
        total += 2 / (distance * math.factorial(pairs - 1 + j) * math.factorial(pairs - j))
    return nodal_bound(pairs) * total


def residual_on_grid(drive: Drive, coefficients: Array, offsets: Array, grid: int) -> Array:
    """E at the phases i/grid, of shape (pieces, grid, components), in any field."""
    field = coefficients.field
    following = coefficients[np.roll(np.arange(len(coefficients)), -1)]
    targets = Translation(field.array(drive.rotation), coefficients.shape[-1])(following)
    phases = field.from_doubles(np.arange(grid, dtype=float)) / grid
    images = drive.image(on_grid(coefficients, grid).moveaxis(1, -1), phases)
    return images - on_grid(targets, grid).moveaxis(1, -1) - offsets[:, None]


def residual_bound(drive: Drive, coefficients: Array, offsets: Array, enclosures: Array, bits: int) -> Array:
    """Lemma 3: for each component, a bound of |E| on all pieces and at all phases. It aims at this many bits."""
    field = coefficients.field
    pieces, components, size = coefficients.shape
    pairs = min(bits // _BITS_PER_PAIR + 1, _MOST_PAIRS)
    grid = power_of_two(max(2 * size, _BOXES))
    remainder = taylor_coefficient_bound(drive, coefficients, enclosures, 2 * pairs, grid) * nodal_bound(pairs)
    require(remainder.is_finite(), "the map is not shown to be smooth on the curve: it nears a singularity")

    rounding = (majorant(coefficients).largest() + Fraction(1, 2**bits)) / 2**bits
    finest = min(_MOST_REFINEMENT * grid, most_grid_points(pieces * components, field))
    while not (rounding - remainder).is_positive().all() and 2 * grid <= finest:
        grid *= 2
        remainder = remainder / 4**pairs
    at_nodes = residual_on_grid(drive, coefficients, offsets, grid).largest(1).largest(0)
    bound = at_nodes * lebesgue_bound(pairs) + remainder
    require(bound.is_finite(), "the residual of the curve is not finite")
    return bound.magnitude()

"""Estimates of a periodic orbit's Floquet multipliers and stability parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb_mat

from rigorous.errors import NoConvergence, warn
from rigorous.fields import Array
from rigorous.fields.precision import precision
from rigorous.flow.trajectory import approximate
from rigorous.models import Model
from rigorous.models.extension import with_clock
from rigorous.proof.orbits.floquet import by_modulus, transverse, trivial
from rigorous.proof.orbits.splitting import product, product_bits

PIECES = 4  # into which a stiff segment is cut at a time
MOST_PIECES = 4096  # of the whole orbit
NOISY_BITS = 6  # the last bits of a Jacobian, which the errors of the flight are taken to spoil
TOLERANCE = 1e-3  # a multiplier that those errors move by a larger share of itself gets a warning
STIFF = 2.0**-26  # a ratio of eigenvalues at which the smallest has lost half its digits


class Linearization(NamedTuple):
    """States around an orbit, and the time and the Jacobian of the flow from each to the next."""

    nodes: Array
    times: Array
    jacobians: Array

    @classmethod
    def flown(cls, model: Model, nodes: Array, times: Array) -> "Linearization":
        jacobians = approximate(model, nodes, times, True)[1]
        assert jacobians is not None
        return cls(nodes, times, jacobians)

    @property
    def stiff(self) -> np.ndarray:
        """Which Jacobians have eigenvalues so far apart that rounding errors spoil the smallest."""
        moduli = np.abs(np.linalg.eigvals(np.nan_to_num(self.jacobians.estimate(), posinf=0, neginf=0)))
        return moduli.min(-1) < moduli.max(-1) * STIFF

    def cut(self, model: Model, pieces: np.ndarray) -> "Linearization":
        """Each segment in its number of equal pieces."""
        parent = np.repeat(np.arange(len(pieces)), pieces)
        rank = np.arange(len(parent)) - np.searchsorted(parent, parent)
        times = self.times[parent] / pieces[parent]
        nodes = approximate(model, self.nodes[parent], times * rank, False)[0]
        return Linearization.flown(model, nodes, times)


def nontrivial_multipliers(model: Model, orbit: Linearization, further: Sequence[str] = ()) -> Array:
    """The multipliers that need not be 1, largest first. There is a warning if rounding errors may have spoilt one."""
    while (stiff := orbit.stiff).any():
        pieces = np.where(stiff, PIECES, 1)
        if pieces.sum() > MOST_PIECES:
            warn("the orbit contracts so fast that its smallest multipliers are unreliable: take them to be about 0")
            break
        orbit = orbit.cut(with_clock(model), pieces)
    values = product_eigenvalues(transverse(model, orbit.nodes, orbit.jacobians, further))
    if not stiff.any():
        _warn_if_spoilt(model, orbit, values, further)
    if len(values) > model.dimension - trivial(model, further):  # a symplectic matrix has one more 1
        values.remove(min(values, key=lambda value: abs(value - 1).mid()))
    rounded = orbit.nodes.field.complex.from_arb(np.array(values))
    return rounded[by_modulus(rounded.estimate())]


def _warn_if_spoilt(model: Model, orbit: Linearization, values: list[acb], further: Sequence[str]) -> None:
    """Compute the multipliers again with the last bits of the Jacobians changed, and warn of one that moves."""
    field = orbit.nodes.field
    signs = np.random.default_rng(0).choice([-1, 1], orbit.jacobians.shape)
    noisy = orbit.jacobians + orbit.jacobians * signs * field.array(2) ** (NOISY_BITS - field.bits)
    moved = product_eigenvalues(transverse(model, orbit.nodes, noisy, further))
    spoilt = [value for value in values if all(abs(value - other) > abs(value) * TOLERANCE for other in moved)]
    if spoilt:
        warn(
            f"rounding errors in {field} may have spoilt the Floquet multiplier of modulus "
            f"{float(abs(spoilt[0])):.3g}: try more bits, as with the field mp:{max(128, 2 * field.bits)}"
        )


def product_eigenvalues(matrices: Array) -> list[acb]:
    """The eigenvalues of matrices[-1] ⋯ matrices[0], as exact numbers that are real or in conjugate pairs.

    The product is taken with so many bits that the small ones are as accurate as the large.
    """
    if not np.isfinite(matrices.estimate()).all():
        raise NoConvergence("the multipliers are undefined: the flow or the integral's gradient vanishes on the orbit")
    with precision(product_bits(matrices)):
        factors = [arb_mat(matrix.tolist()) for matrix in matrices.field.to_arb(matrices)]
        values = acb_mat(product(factors).mid()).eig(algorithm="approx")
        partners = [min(values, key=lambda other: abs(other - value.conjugate()).mid()) for value in values]
        return [((value + partner.conjugate()) / 2).mid() for value, partner in zip(values, partners, strict=True)]


def parameters(multipliers: Array) -> Array:
    """Λ + 1/Λ for each pair of reciprocal multipliers, largest first. The array is complex only if it must be."""
    sums = multipliers + 1 / multipliers
    doubles = sums.estimate()
    unpaired = list(range(len(sums)))
    pairs = []
    while unpaired:
        first = unpaired.pop(0)
        partner = unpaired.pop(int(np.argmin(np.abs(doubles[unpaired] - doubles[first]))))
        pairs.append((first, partner))
    means = sums[np.array(pairs, int).reshape(-1, 2)].sum() / 2
    means = means[by_modulus(means.estimate())]
    return means if means.imag.is_nonzero().any() else means.real

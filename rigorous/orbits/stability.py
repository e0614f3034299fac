"""Estimates of a periodic orbit's Floquet multipliers and stability parameters."""

from functools import reduce

import numpy as np
from flint import acb_mat

from rigorous.errors import NoConvergence
from rigorous.fields import Array
from rigorous.fields.precision import precision
from rigorous.proof.floquet import by_modulus


def product_eigenvalues(matrices: Array) -> Array:
    """The eigenvalues of matrices[-1] ⋯ matrices[0], largest first.

    The product is taken with so many bits that the small ones are as accurate as the large.
    """
    field, doubles = matrices.field, matrices.estimate()
    if not np.isfinite(doubles).all():
        raise NoConvergence("the multipliers are undefined: the flow or the integral's gradient vanishes on the orbit")
    with precision(field.bits + 32 + int(np.log2(np.minimum(np.linalg.cond(doubles), 1e300)).sum())):
        factors = [acb_mat(matrix.tolist()) for matrix in field.to_arb(matrices)]
        values = np.array(reduce(lambda product, factor: (factor * product).mid(), factors).eig(algorithm="approx"))
        partners = [np.argmin([abs(other - value.conjugate()).mid() for other in values]) for value in values]
        pairs = zip(values, values[partners], strict=True)
        rounded = field.complex.from_arb(np.array([(value + partner.conjugate()) / 2 for value, partner in pairs]))
    return rounded[by_modulus(rounded.estimate())]


def parameters(multipliers: Array) -> Array:
    """Λ + 1/Λ for each pair of reciprocal multipliers, largest first. The array is complex only if it must be."""
    sums = multipliers + 1 / multipliers
    doubles, left, pairs = sums.estimate(), list(range(len(sums))), []
    while left:
        first = left.pop(0)
        pairs.append((first, left.pop(int(np.argmin(np.abs(doubles[left] - doubles[first]))))))
    means = sums[np.array(pairs, int).reshape(-1, 2)].sum() / 2
    means = means[by_modulus(means.estimate())]
    return means if means.imag.is_nonzero().any() else means.real

"""Eigenvalues that repeat, by Gershgorin's discs: Lemma 6 of docs/mathematics/multipliers.md.

The roots of a characteristic polynomial are lost where several coincide, as the multipliers 1 of symmetries do. This
runs at python-flint's current precision, which the caller sets.
"""

from functools import reduce

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from rigorous.errors import NotProved
from rigorous.proof.spectrum import components


def clusters(matrix: arb_mat) -> list[list[acb]]:
    """The eigenvalues with multiplicity, in groups. Those of one group share a rectangle."""
    _, guesses = acb_mat(matrix.mid()).eig(right=True, algorithm="approx")
    vectors = guesses.mid()
    try:
        similar = vectors.inv() * (acb_mat(matrix) * vectors)
    except ZeroDivisionError:
        raise NotProved("the eigenvectors of the monodromy matrix are not shown to be independent") from None
    discs = []
    for i, row in enumerate(similar.tolist()):
        radius = sum((abs(entry) for j, entry in enumerate(row) if j != i), arb(0))
        side = arb(0, radius.abs_upper())
        discs.append(row[i] + acb(side, side))
    groups = components(np.array([[first.overlaps(second) for first in discs] for second in discs], bool))
    return [[reduce(acb.union, [discs[i] for i in group])] * len(group) for group in groups]

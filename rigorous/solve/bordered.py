"""Zeros at which the derivative has one singular value too small for doubles, as on a thin chain of islands.

Newton's method keeps its derivative in doubles, so it cannot find them alone. With the singular vectors v and w, the
bordered system F(x) = μ w, v · (x − x₀) = s is well conditioned. It leaves one equation μ(s) = 0, for the secant rule.
"""

from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array, concatenate
from rigorous.solve.iteration import Iterate, Stalled, iterate, size_of
from rigorous.solve.linear import require_finite
from rigorous.solve.newton import System, newton
from rigorous.solve.shooting import Rows

# In parts of the size of x.
FIRST_OFFSET = 2.0**-40  # the second point of the secant rule: about the error of a guess in doubles
REACH = 1e-2  # a zero farther from the guess is another one

NOISE_BITS = 8  # the last bits of μ, which rounding errors decide
MOST_SECANTS = 24


class _Sample(NamedTuple):
    """A solution of the bordered system: s, and x followed by μ."""

    offset: Array
    unknowns: Array


def nearly_singular_zero(system: System, guess: Array) -> Array:
    """A zero of a square system near a guess that solves it to double precision, in the finer field of that guess.

    Raises
    ------
    NoConvergence
        If there is none nearby, or if the field has too few bits to tell where.
    """
    field = guess.field
    jacobian = np.asarray(system(guess.to(FLOAT64), True)[1])
    require_finite(jacobian)
    left, _, right = np.linalg.svd(jacobian)
    unreached, flat = left[:, -1], right[-1]
    size = guess.largest() + 1
    noise = size * field.array(2) ** (NOISE_BITS - field.bits)
    failure = NoConvergence(f"Newton's method stalls in {field}, as the problem is nearly singular: try more bits")

    def solved(offset: Array, start: Array) -> _Sample:
        def bordered(unknowns: Array, derivative: bool) -> Rows:
            x, excess = unknowns[:-1], unknowns[-1]
            values, slopes = system(x, derivative)
            miss = ((x - guess.to(x.field)) * flat).sum() - offset.to(x.field)
            residual = concatenate([values - excess * unreached, miss[None]])
            if slopes is None:
                return Rows(residual, None)
            return Rows(residual, Array(FLOAT64, np.block([[np.asarray(slopes), -unreached[:, None]], [flat, 0]])))

        return _Sample(offset, newton(bordered, start))

    def linearize(pair: tuple[_Sample, _Sample]) -> Iterate[tuple[_Sample, _Sample], Array]:
        old, new = pair
        excess = new.unknowns[-1]

        def corrected() -> tuple[_Sample, _Sample]:
            change = old.unknowns[-1] - excess
            if not abs(change) > noise / 2**NOISE_BITS:
                raise failure
            share = excess / change
            offset = new.offset + share * (new.offset - old.offset)
            if not abs(offset) < size * REACH:
                raise failure
            return new, solved(offset, new.unknowns + share * (new.unknowns - old.unknowns))

        return Iterate(new.unknowns[:-1], size_of(excess), bool(abs(excess) < noise), corrected)

    first = solved(field.zeros(), concatenate([guess, field.zeros(1)]))
    offset = size * FIRST_OFFSET
    second = solved(offset, first.unknowns + offset * np.append(flat, 0))
    try:
        return iterate(linearize, (second, first), iterations=MOST_SECANTS).answer
    except Stalled:
        raise failure from None

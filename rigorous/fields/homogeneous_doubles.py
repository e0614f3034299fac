"""Sums of products of homogeneous polynomials in doubles, compiled.

For each pair of blocks (see `monomials.Blocks`), four monomials of the left rows meet eight of the right rows in four
vector registers. These add up every pair of rows, of every product in the sum, that feeds one row of the result, and
only then are scattered into it. Blocks of zeros are skipped, so a parity in the leading variables, or in the rest,
leaves a quarter of the work.
"""

from typing import Any

import numpy as np
from numba import njit, uint64

from rigorous.fields.monomials import Pairs, blocks
from rigorous.fields.simd import LANES, broadcast, fma, load, store

_TILE = 4 * LANES


def homogeneous_dot(a: np.ndarray, b: np.ndarray, pairs: Pairs) -> tuple[np.ndarray, int]:
    """Σ a_k b_k, and the most roundings that any product of two coefficients went through on its way into it."""
    starts, layout = pairs.starts(len(a), len(b)), blocks(pairs.variables, pairs.degree)
    # Tiles overrun the ends of rows. What they compute there is dropped, and the padding keeps them inside the array.
    factors = np.concatenate([a, b, np.zeros(LANES)])
    if not np.isfinite(factors).all():  # skipping zeros would take 0 · NaN for 0
        return np.full(pairs.size, np.nan), 0
    splits = np.array(pairs.splits, dtype=np.intp)
    starts, degrees = starts + np.array([[0], [len(a)]]), np.array([splits, pairs.degree - splits])
    live = np.zeros((2, len(splits), len(layout.rows)), dtype=bool)
    result, tiles = np.zeros(pairs.size), np.empty((pairs.degree + 1) * _TILE)
    terms, moves = np.empty((2 * len(splits), 4), dtype=np.intp), np.empty((_TILE, 2), dtype=np.intp)
    additions = np.zeros(len(layout.rows), dtype=np.intp)
    _find_live(factors, starts, degrees, *layout[:3], live)
    chain = _multiply(factors, starts, degrees, pairs.degree, *layout, live, tiles, terms, moves, additions, result)
    return result, 1 + chain + int(additions.max())


@njit(cache=True, nogil=True)
def _find_live(factors: Any, starts: Any, degrees: Any, wide: bool, rows: Any, firsts: Any, live: Any) -> None:
    """Mark the blocks that are not all zeros."""
    for side in range(2):
        for k in range(degrees.shape[1]):
            for i in range(min(degrees[side, k] + 1, len(rows))):
                for t in range((degrees[side, k] - i) * wide + 1):
                    place = starts[side, k] + rows[i, t]
                    end = place + firsts[i + 1] - firsts[i]
                    while place < end and factors[place] == 0:
                        place += 1
                    if place < end:
                        live[side, k, i] = True
                        break


@njit(cache=True, nogil=True)
def _multiply(
    factors: Any,
    starts: Any,
    degrees: Any,
    degree: int,
    wide: bool,
    rows: Any,
    firsts: Any,
    sums: Any,
    binomials: Any,
    live: Any,
    tiles: Any,
    terms: Any,
    moves: Any,
    additions: Any,
    result: Any,
) -> int:
    """Add the products to `result`. Unsigned indices spare numba's test for negative ones.

    Returns a bound of the length of the sums in registers; `additions[i]` bounds how many reach an entry of block i.
    """
    u, chain = uint64, 0
    for i in range(len(rows)):
        for j in range(i, len(rows) - i):
            used = length = 0
            for side in range(1 + (i < j)):  # the product commutes, so (j, i) shares the scatter of (i, j)
                for k in range(degrees.shape[1]):
                    if live[side, k, i] and live[1 - side, k, j]:
                        terms[used, 0], terms[used, 2] = starts[side, k], (degrees[side, k] - i) * wide
                        terms[used, 1], terms[used, 3] = starts[1 - side, k], (degrees[1 - side, k] - j) * wide
                        length += min(terms[used, 2], terms[used, 3]) + 1
                        used += 1
            if not used:
                continue
            left, right = firsts[i + 1] - firsts[i], firsts[j + 1] - firsts[j]
            height = (degree - i - j) * wide + 1
            chain = max(chain, length)
            additions[i + j] += min(left, right)
            for g in range(0, left, 4):
                for h in range(0, right, LANES):
                    moved = 0
                    for p in range(min(4, left - g)):
                        for q in range(min(LANES, right - h)):
                            place = 0
                            for v in range(sums.shape[1]):
                                total = sums[u(firsts[i] + g + p), u(v)] + sums[u(firsts[j] + h + q), u(v)]
                                place += binomials[u(v), u(total)]
                            moves[u(moved), 0], moves[u(moved), 1] = place, p * LANES + q
                            moved += 1
                    for t in range(height):
                        c0 = c1 = c2 = c3 = broadcast(0.0)
                        for k in range(used):
                            a, b = terms[u(k), 0] + g, terms[u(k), 1] + h
                            for s in range(max(0, t - terms[u(k), 3]), min(t, terms[u(k), 2]) + 1):
                                lanes, place = load(factors, b + rows[u(j), u(t - s)]), a + rows[u(i), u(s)]
                                c0 = fma(broadcast(factors[u(place)]), lanes, c0)
                                c1 = fma(broadcast(factors[u(place + 1)]), lanes, c1)
                                c2 = fma(broadcast(factors[u(place + 2)]), lanes, c2)
                                c3 = fma(broadcast(factors[u(place + 3)]), lanes, c3)
                        store(tiles, t * _TILE, c0)
                        store(tiles, t * _TILE + LANES, c1)
                        store(tiles, t * _TILE + 2 * LANES, c2)
                        store(tiles, t * _TILE + 3 * LANES, c3)
                    for t in range(height):
                        place = rows[u(i + j), u(t)]
                        for m in range(moved):
                            result[u(place + moves[u(m), 0])] += tiles[u(t * _TILE + moves[u(m), 1])]
    return chain

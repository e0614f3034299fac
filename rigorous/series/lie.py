"""Lie transforms of series in the canonical variables (q1, p1, q2, p2, …), as in Jorba's lectures.

The time-one flow of a generator G turns f into f + {f, G} + {{f, G}, G}/2! + …. For G homogeneous of degree k ≥ 3 each
bracket raises the degree by k − 2, so every coefficient of the result is a finite expression, which balls enclose.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import comb

import numpy as np

from rigorous.errors import NotProved
from rigorous.fields import Array, Field
from rigorous.fields.monomials import count_below, exponents, rank
from rigorous.progress import report
from rigorous.series.multivariate import Series

# Homogeneous generators by their degrees, in the order in which they act.
Generators = Mapping[int, Array]


def _add_brackets(parts: list[Array], n: int, term: Array, degree: int, generator: Array, k: int, done: int) -> None:
    """Add the rest of a Lie series whose `term`, of this degree, has been through `done` brackets."""
    if term.is_zero().all():
        return
    for step, target in enumerate(range(degree + k - 2, len(parts), k - 2), done + 1):
        factor = generator if step == 1 else generator * term.field.real.array(Fraction(1, step))
        term = term.field.poisson_bracket(term, factor, n, (target - k + 2, k))
        parts[target] = parts[target] + term


def transformed(series: Series, generators: Generators) -> Series:
    """f ∘ φ_3 ∘ φ_4 ∘ …, where φ_k is the time-one flow of the generator of degree k."""
    parts = list(series.parts)
    for k, generator in generators.items():
        for degree in range(series.degree - k + 2, 0, -1):  # downward, so that a part is read before it is changed
            _add_brackets(parts, series.dimension, parts[degree], degree, generator, k, 0)
    return series.with_parts(parts)


def normalize(
    hamiltonian: Series, rates: Array, unwanted: Callable[[np.ndarray], np.ndarray]
) -> tuple[Series, Generators]:
    """Remove monomials from H, degree by degree from 3. Returns H ∘ φ_3 ∘ φ_4 ∘ … and the generators.

    H must have no linear part, and the quadratic part H_2 = Σ rates_j q_j p_j; the parts below degree 3 are not read.
    `unwanted` takes the rows b − a for monomials q^a p^b and marks those to remove. A generator has no other monomials,
    and {H_2, q^a p^b} = ⟨b − a, rates⟩ q^a p^b determines it.
    """
    parts, n, generators = list(hamiltonian.parts), hamiltonian.dimension, {}
    for k in range(3, hamiltonian.degree + 1):
        report(f"Lie transform, degree {k} of {hamiltonian.degree}")
        shifts = exponents(n, k)[:, 1::2] - exponents(n, k)[:, ::2]
        removed = np.flatnonzero(unwanted(shifts) & ~parts[k].is_zero())
        multiples = rates[:, None] * np.arange(-k, k + 1)
        divisors = multiples[np.arange(n // 2), shifts[removed] + k].sum()
        if not (clear := divisors.is_nonzero()).all():
            monomial = tuple(exponents(n, k)[removed[~clear][0]].tolist())
            raise NotProved(f"the divisor of the monomial {monomial} may be zero: keep it, or raise the precision")
        change, generator = hamiltonian.ring.zero(k), hamiltonian.ring.zero(k)
        change[removed] = -parts[k][removed]  # {H_2, G}, known without a bracket
        generator[removed] = change[removed] / divisors
        for degree in range(hamiltonian.degree - k + 2, 2, -1):
            _add_brackets(parts, n, parts[degree], degree, generator, k, 0)
        _add_brackets(parts, n, change, k, generator, k, 1)
        parts[k] = parts[k].copy()
        parts[k][removed] = 0
        generators[k] = generator
    return hamiltonian.with_parts(parts), generators


def complex_pair(field: Field) -> Array:
    """The symplectic matrix of q = u/2 + iv, p = iu/2 + v, which turns (q² + p²)/2 into i·uv. Its entries are exact."""
    return field.complex.array([[0.5, 1j], [0.5j, 1]])


@lru_cache(maxsize=256)
def _real_monomials(field: Field, degree: int) -> Array:
    """In row t, the coefficients of u^(degree − t) v^t for u = q − ip and v = −i(q + ip)/2, by powers of p."""

    def size(t: int, s: int) -> Fraction:
        return Fraction(sum((-1) ** m * comb(degree - t, m) * comb(t, s - m) for m in range(s + 1)), 2**t)

    powers = np.arange(degree + 1)
    sizes = field.real.array([[size(t, s) for s in range(degree + 1)] for t in range(degree + 1)])
    return sizes * field.array([1, 1j, -1, -1j])[(powers - powers[:, None]) % 4]


def real_form(series: Series) -> Series:
    """A real function, given in the variables (u, v) of `complex_pair` for every pair, in the variables (q, p)."""
    n, powers, coefficients = series.dimension, series.exponents, series.coefficients
    starts = np.array([count_below(n, k) for k in range(series.degree + 1)])
    for pair in range(0, n, 2):
        step = np.eye(n, dtype=int)[pair + 1] - np.eye(n, dtype=int)[pair]
        for degree in range(1, series.degree + 1):
            firsts = powers[(powers[:, pair] == degree) & (powers[:, pair + 1] == 0)]
            places = starts[firsts.sum(-1), None] + rank(firsts[:, None] + np.arange(degree + 1)[:, None] * step)
            coefficients[places] = coefficients[places] @ _real_monomials(series.field, degree)
    return series.with_coefficients(coefficients.real)

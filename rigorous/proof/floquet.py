"""Floquet multipliers and stability parameters of a periodic orbit. docs/periodic-orbits.md has the argument."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, arb_mat

from rigorous.fields import Array, Field, arb_field
from rigorous.fields.precision import precision
from rigorous.flow.lohner import propagate
from rigorous.models import Model
from rigorous.proof.claims import Interval, pairs, require
from rigorous.proof.equilibrium import complex_words
from rigorous.proof.spectrum import spectrum


def trivial(model: Model) -> int:
    """How many multipliers are 1 on every orbit: one for the flow, and one for a first integral."""
    return 1 if model.integral is None else 2


def by_modulus(values: np.ndarray) -> np.ndarray:
    """The order of decreasing modulus, to six digits. Ties go from right to left, the upper of two first."""
    moduli = np.array([float(f"{abs(value):.5e}") for value in values])
    return np.lexsort((-values.imag, -values.real, -moduli))


def transverse(model: Model, nodes: Array, jacobians: Array) -> Array:
    """The Jacobians from each node to the next, on the level of the first integral and modulo the direction of flow.

    Their product has the multipliers but for the trivial ones. They are NaN if f or ∇C may vanish at a node.
    """
    field, (count, n) = nodes.field, nodes.shape
    rows, identity, slopes = np.arange(count), field.eye(n), model(nodes)
    section = np.argmax(np.abs(slopes.estimate()), -1)
    project = identity - (slopes / slopes[rows, section][:, None])[:, :, None] * identity[section][:, None]
    embed, free = identity.broadcast(count, n, n), np.arange(n) != section[:, None]
    if model.integral is not None:
        gradients = model.level(nodes)[1]
        solved = np.argmax(np.where(free, np.abs(gradients.estimate()), -1), -1)
        embed = identity - identity[solved][:, :, None] * (gradients / gradients[rows, solved][:, None])[:, None]
        free[rows, solved] = False
    project, embed = project[free].reshape(count, -1, n), embed.T[free].reshape(count, -1, n).T
    return project[(rows + 1) % count] @ jacobians @ embed


def _eigenvalues(matrix: arb_mat, field: Field) -> list[acb]:
    """With multiplicity. One that is proved real has an imaginary part of exactly 0."""
    balls = field.from_arb(np.array(matrix.tolist()))
    return list(field.complex.to_arb(spectrum(balls, False, False, np.full(balls.shape, None)).values))


def _parameters(monodromy: arb_mat, field: Field) -> list[acb]:
    """The roots s of q, where det(Λ − M) = Λ^h q(Λ + 1/Λ) for a symplectic M of size 2h."""
    half = monodromy.nrows() // 2
    rest, companion = monodromy.charpoly().coeffs()[::-1][: half + 1], arb_mat(half, half)
    for k in range(half):  # take off the multiple of (Λ + 1/Λ)^(h − k) that has the leading coefficient
        for j in range(1, (half - k) // 2 + 1):
            rest[k + 2 * j] -= rest[k] * math.comb(half - k, j)
        companion[0, k] = -rest[k + 1]
        if k:
            companion[k, k - 1] = 1
    polynomial = acb_poly(rest[::-1])
    roots = [_narrowed(polynomial, _narrowed(polynomial, root)) for root in _eigenvalues(companion, field)]
    alone = [sum(map(root.conjugate().overlaps, roots)) == 1 and root.imag.contains(0) for root in roots]
    return [acb(root.real) if real else root for root, real in zip(roots, alone, strict=True)]


def _narrowed(polynomial: acb_poly, root: acb) -> acb:
    """An interval Newton step on a rectangle that holds a root."""
    image = root.mid() - polynomial(root.mid()) / polynomial.derivative()(root)
    return image if image.is_finite() and image.rad() < root.rad() else root


def _reciprocals(parameter: acb) -> tuple[acb, acb, arb]:
    """The two Λ with Λ + 1/Λ = s, and the larger of their moduli."""
    middle = parameter / 2
    if middle.imag.is_zero() and (square := 1 - middle.real * middle.real) > 0:
        return acb(middle.real, square.sqrt()), acb(middle.real, -square.sqrt()), arb(1)
    square = 1 - 1 / (middle * middle)
    if square.is_finite() and (square.real > 0 or not square.imag.contains(0)):
        value = middle * (1 + square.sqrt())
        return value, 1 / value, abs(value)
    disc = arb(0, (middle * middle - 1).abs_upper().sqrt().upper())
    value = middle + acb(disc, disc)
    return value, value, abs(value)


def _sharpened(values: list[acb], determinant: arb) -> list[acb]:
    """The smallest eigenvalue is also the determinant over the others, which keeps its leading digits."""
    *others, smallest = sorted(values, key=lambda value: -abs(complex(value)))
    quotient = (determinant / math.prod(others, start=acb(1))).real
    better = smallest.imag.is_zero() and quotient.is_finite() and quotient.rad() < smallest.real.rad()
    return [*others, acb(quotient) if better else smallest]


def floquet(model: Model, nodes: Array, jacobians: Array) -> dict[str, Array]:
    """Findings about the periodic orbit that has these nodes, and these Jacobians from each node to the next."""
    field, fine = nodes.field, arb_field(nodes.field.bits + 64)
    values, sizes, found = list[acb](), [arb(1)], dict[str, Array]()

    def ordered(balls: list[acb]) -> Array:
        return field.complex.from_arb(np.array(balls)[by_modulus(np.array([complex(ball) for ball in balls]))])

    if model.dimension > trivial(model):
        slowest = int(np.argmin(np.abs(model(nodes).estimate()).max(-1)))  # there the product is best scaled
        factors = transverse(model, nodes, jacobians)[np.roll(np.arange(len(nodes)), -slowest)]
        require(factors.is_finite(), "f ≠ 0 or ∇C ≠ 0 fails at a node")
        product = propagate(factors)[0][-1]
        require(product.is_finite(), f"the monodromy matrix overflows in {field}")
        with precision(fine.bits):
            monodromy = arb_mat(field.to_arb(product).tolist())
            if model.hamiltonian is None:
                determinant = math.prod((arb_mat(x.tolist()).det() for x in field.to_arb(factors)), start=arb(1))
                values = _sharpened(_eigenvalues(monodromy, fine), determinant)
                sizes += map(abs, values)
            else:
                parameters = _parameters(monodromy, fine)
                found["stability"] = pairs(ordered(parameters))
                for *both, size in map(_reciprocals, parameters):
                    values, sizes = values + both, [*sizes, size]
    with precision(fine.bits):
        size = reduce(arb.max, sizes)
        found["stability_index"] = field.from_arb(np.array((size + 1 / size) / 2))
    multipliers = field.complex.zeros(model.dimension) + 1
    if values:
        multipliers[: len(values)] = ordered(values)
    found["multipliers"] = pairs(multipliers)
    if multipliers[0].imag.is_zero() and (multipliers[0].real * multipliers[0].real - 1).is_positive():
        found["unstable_multiplier"] = multipliers[0].real
    return {name: value for name, value in found.items() if value.is_finite().all()}


def _squared_modulus(parts: tuple[Interval, Interval]) -> Interval:
    nearest, farthest = [max(x.lo, -x.hi, Fraction(0)) for x in parts], [max(-x.lo, x.hi) for x in parts]
    return Interval(*(real**2 + imag**2 for real, imag in (nearest, farthest)))


def floquet_words(model: Model, claims: Mapping[str, Any]) -> list[str]:
    """The lines of a statement that these claims justify."""
    if claims.keys().isdisjoint(("multipliers", "stability", "stability_index", "unstable_multiplier")):
        return ["Nothing is claimed of its stability."]
    lines, others = [], claims.get("multipliers", ())[: model.dimension - trivial(model)]
    if "multipliers" in claims:
        ones = ", ".join("1" * trivial(model))
        lines += [f"Its Floquet multipliers, with multiplicity, are {ones}{' and' * bool(others)}"]
        lines += [f"  {complex_words(*value)}" for value in others]
    if "stability" in claims:
        lines += ["Its stability parameters Λ + 1/Λ are", *(f"  {complex_words(*s)}" for s in claims["stability"])]
    if any(_squared_modulus(value).lo > 1 for value in others):
        lines.append("It is unstable.")
    elif "stability" in claims and all(im == (0, 0) and -2 < re.lo <= re.hi < 2 for re, im in claims["stability"]):
        lines.append("It is elliptic: all its multipliers lie on the unit circle.")
    elif others and trivial(model) == 1 and all(_squared_modulus(value).hi < 1 for value in others):
        lines.append("It is asymptotically stable.")
    return lines

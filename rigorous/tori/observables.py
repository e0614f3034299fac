"""Numbers that describe a torus. All are estimates."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rigorous.fields import FLOAT64, Array, concatenate, stack
from rigorous.tori import angles, surface
from rigorous.tori.curves import Curves, action, symplectic_form

# A line and a space, among the four vectors of the center bundle, the stable one and the unstable one.
DISTANCES = {
    "tangent_flow": (0, [1]),
    "stable_unstable": (4, [5]),
    "stable_center": (4, [0, 1, 2, 3]),
    "unstable_center": (5, [0, 1, 2, 3]),
}


def defect(torus: Curves) -> Array:
    """The largest component of φ_{T/m}(K) − K⁺, halfway between the samples.

    Past double precision, where flights are dear, it is taken at about a dozen angles of each curve.
    """
    between = angles.shifted(torus.curves, Fraction(1, 2 * torus.samples))
    some = np.s_[:, :: 1 if torus.field.bits <= 53 else torus.samples // 12]
    return (replace(torus, curves=between[some]).fly(False)[0] - torus.shift(between)[some]).largest()


def center(torus: Curves) -> Array:
    """K′, f(K) and the two normals conjugate to them, which are made Ω-orthogonal to the hyperbolic bundles."""
    form = symplectic_form(torus.model, torus.field)[0]
    stable, unstable, normals = torus.stable[..., None], torus.normals[..., 2:], torus.normals[..., :2]
    excess = stable @ (unstable.T @ form @ normals) - unstable @ (stable.T @ form @ normals)
    tangents = stack([angles.derivative(torus.curves), torus.model(torus.curves)], -1)
    return concatenate([tangents, normals - excess / (unstable.T @ form @ stable)], -1)


def flight_action(torus: Curves) -> Array:
    """|∮ p dq| along the loop that follows the flight, with the other main angle held."""
    count = max(128, 2 * torus.samples)
    second = torus.field.array(np.arange(count)) / count
    return abs(action(torus.model, surface.points(torus, second * -surface.winding(torus), second)))


def distances(torus: Curves) -> dict[str, float]:
    """The sine of the least angle between pairs of bundles, over the samples."""
    torus = torus.to(FLOAT64)
    columns = concatenate([center(torus), torus.stable[..., None], torus.normals[..., 2:]], -1).estimate()

    def sine(line: int, space: list[int]) -> float:
        vectors, basis = columns[..., line, None], np.linalg.qr(columns[..., space]).Q
        rest = vectors - basis @ (basis.swapaxes(-1, -2) @ vectors)
        return float(np.sqrt((rest**2).sum(-2) / (vectors**2).sum(-2)).min())

    return {name: sine(*pair) for name, pair in DISTANCES.items()}

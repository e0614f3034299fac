"""What a user asks of a manifold, and the scale, the degree and the accuracy that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rigorous.errors import InputError, NoConvergence, whole_number
from rigorous.fields import FLOAT64, Array, Field, exact
from rigorous.fields.inputs import Number, Numbers
from rigorous.orbits.directions import DEGREE, Directions
from rigorous.orbits.expansion import NODES, Series, Truncation, expand
from rigorous.orbits.mesh import shortened_mesh
from rigorous.proof.orbits.choices import REACH_PHASES, distances_to_polygon
from rigorous.proof.orbits.manifold import MAX_MODES
from rigorous.proof.shooting import MAX_SEGMENTS, check_mesh
from rigorous.series.periodic import BASES, evaluate, rationals

USUAL_BITS = 106  # the accuracy that is sought at most, unless a tolerance or a degree asks for more
SPARE_BITS = 8  # a proof's bound is this much worse than the truncation
MESH_BITS = 50  # of a user's mesh: lengths and halves of such numbers are exact

PROBE_SCALE = 1e-3  # so small that the orders of a trial series do not overflow
# In parts of the radius of convergence.
LARGEST_DEFAULT = 0.3
LARGEST_SCALE = 0.9
REACH_MARGIN = 1.1  # the edge goes this much farther than the reach, so that a proof can confirm it
REACH_ACCURACY = 1.02  # the ratio to which its scale is found
ORBIT_SAMPLES = 4096  # from which the distance of the edge is measured


@dataclass(frozen=True)
class PatchOptions:
    """The arguments of `manifold` that size a patch. What is None is left to the library."""

    side: str
    basis: str
    tolerance: Fraction | None
    reach: Fraction | None
    scale: Fraction | None

    @classmethod
    def checked(
        cls, side: str, basis: str, tolerance: Number | None, reach: Number | None, scale: Number | None
    ) -> PatchOptions:
        if not isinstance(side, str) or side not in ("stable", "unstable"):
            raise InputError(f"the side must be 'stable' or 'unstable', not {side!r:.40}")
        if not isinstance(basis, str) or basis not in BASES:
            raise InputError(f"the basis must be 'chebyshev' or 'fourier', not {basis!r:.40}")
        if tolerance is not None and not 0 < exact(tolerance) < 1:
            raise InputError("the tolerance must be positive, and below 1")
        check_length("reach", reach)
        check_length("scale", scale)
        if reach is not None and scale is not None:
            raise InputError("give either the reach or the scale, not both")
        return cls(side, basis, _exact_or_none(tolerance), _exact_or_none(reach), _exact_or_none(scale))


def _exact_or_none(value: Number | None) -> Fraction | None:
    return None if value is None else exact(value)


def check_length(name: str, value: Number | None) -> None:
    if value is not None and not 1e-100 < exact(value) < 1e100:
        raise InputError(f"the {name} must be positive, between 1e-100 and 1e100")


def choose_truncation(
    directions: Directions,
    options: PatchOptions,
    field: Field,
    degree: int | None,
    mesh: Numbers | None,
    modes: int | None,
) -> Truncation:
    """The user's degree, mesh and modes, checked, with a scale and an accuracy that suit them."""
    if degree is not None:
        degree = whole_number("the degree", degree, 1, directions.highest_degree)
    if modes is not None:
        modes = whole_number("the number of modes", modes, 3, MAX_MODES[options.basis])
    joints = None if mesh is None else _checked_mesh(directions, mesh)
    bits = _bits(options, field, degree)

    if options.scale is not None:
        scale = options.scale
    elif options.reach is not None:
        scale = _scale_to_reach(directions, float(options.reach))
    else:
        scale = _default_scale(directions, degree, bits)
        degree = degree or _default_degree(directions, bits)
    return Truncation(scale, bits, degree, joints, modes)


def _checked_mesh(directions: Directions, mesh: Numbers) -> np.ndarray:
    """The user's mesh of one turn. A number of pieces follows the speed of the motion."""
    if isinstance(mesh, list | tuple | np.ndarray | Array):
        joints = FLOAT64.array(rationals(mesh))
        check_mesh(joints)
        return shortened_mesh(joints.estimate(), MESH_BITS)
    count = whole_number("the number of pieces", mesh, 1, MAX_SEGMENTS // directions.turns)
    places = np.linspace(0, 1, len(directions.mesh))
    return shortened_mesh(np.interp(np.linspace(0, 1, count + 1), places, directions.mesh))


def _bits(options: PatchOptions, field: Field, degree: int | None) -> int:
    """How many bits after the point the truncations are to leave right."""
    if options.tolerance is None:
        size_is_given = options.scale is not None or options.reach is not None
        bits_of_degree = FLOAT64.bits * degree // DEGREE if degree and size_is_given else 0
        return min(field.bits, max(USUAL_BITS, bits_of_degree))
    bits = math.floor(1 / options.tolerance).bit_length()
    if bits > field.bits:
        raise InputError(f"the tolerance is below the rounding errors of {field}: use at least {bits + 20} bits")
    return min(field.bits, bits + SPARE_BITS)


def _default_degree(directions: Directions, bits: int) -> int:
    return min(max(2, round(directions.usual_degree * bits / FLOAT64.bits)), directions.highest_degree)


def _default_scale(directions: Directions, degree: int | None, bits: int) -> Fraction:
    """That at which the last order is as small as the tolerance. Without a degree it is the same in every field."""
    bits_per_order = FLOAT64.bits / directions.usual_degree if degree is None else bits / max(degree, 2)
    return exact(f"{_radius(directions) * min(LARGEST_DEFAULT, 2.0**-bits_per_order):.1e}")


def _probe(directions: Directions, scale: float) -> Series:
    """A trial series in doubles."""
    truncation = Truncation(scale, FLOAT64.bits, directions.usual_degree)
    return expand(directions, directions.orbit, truncation, directions.mesh, NODES)


def _radius(directions: Directions) -> float:
    """An estimate of the scale at which the orders stop falling.

    A symmetry may leave every other order out, so the last but one counts too, if it says much less.
    """
    sizes = _probe(directions, PROBE_SCALE).sizes.estimate()
    degree = len(sizes) - 1
    allowances = {degree: 1.0, degree - 1: 1.3}
    radii = [PROBE_SCALE * allowance * sizes[k] ** (-1 / k) for k, allowance in allowances.items() if sizes[k]]
    return float(min(radii, default=1.0))


def _scale_to_reach(directions: Directions, reach: float) -> Fraction:
    """The least scale at which a point of the edge is a little farther than this from the orbit."""
    if directions.dimension > 1:
        raise InputError("a reach needs a manifold of one real exponent: give a scale")
    radius = _radius(directions)
    mesh = FLOAT64.array(directions.repeated(directions.mesh))
    orders = evaluate(_probe(directions, radius).coefficients, "chebyshev", mesh, REACH_PHASES, FLOAT64)[1].estimate()
    joints = np.arange(len(directions.mesh))
    phases = np.interp(np.linspace(0, joints[-1], ORBIT_SAMPLES), joints, directions.mesh)
    curve = directions.orbit(phases).estimate()[:, directions.kept]

    def reaches(share: float) -> bool:
        edges = np.array([np.polynomial.polynomial.polyval(sigma, orders) for sigma in (share, -share)])
        to_own_phase = np.linalg.norm(edges - orders[0], axis=-1).ravel()  # less than to the polygon, on a tiny patch
        to_polygon = distances_to_polygon(directions.model, edges.reshape(-1, edges.shape[-1]), curve)
        return bool(np.minimum(to_own_phase, to_polygon).max() >= REACH_MARGIN * reach)

    low, high = min(reach / radius * 2.0**-20, 0.5), LARGEST_SCALE
    if not reaches(high):
        raise NoConvergence(f"the manifold's series do not converge out to a reach of {reach:g}: lower it")
    while high > REACH_ACCURACY * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return exact(f"{high * radius:.2e}")

"""How far a function's zero is from any other: Lemma 2 of docs/mathematics/problems.md."""

import numpy as np

from rigorous.errors import NotProved
from rigorous.fields import Array
from rigorous.proof.claims import AtLeast, require
from rigorous.proof.krawczyk import uniqueness_radius
from rigorous.proof.problems.function import Shooting
from rigorous.solve.shooting import Rows

# These only choose the box that is tried. A flight from a box that is much too wide takes long to fail.
_PROBE = 2.0**-30  # the relative radius of a box on which DF varies far more than its rounding errors, yet linearly
_AIM = 0.25  # for the norm of I − Y DF, which must stay below 1
_NOISE = 2.0**-48  # beside the largest, such a size is a rounding error of 0
_WIDEST = 2.0**-5  # the largest relative radius


def isolation(shooting: Shooting, zero: Array) -> AtLeast:
    """A distance from the function's zero within which it has no other, in each unknown. It is 0 if none is found."""
    balls = zero.to(zero.field.coarse)
    try:
        sides = _sides(shooting, balls)

        def in_units_of_the_sides(y: Array, derivative: bool) -> Rows:
            residual, jacobian = shooting(y * sides, derivative)
            return Rows(residual, None if jacobian is None else jacobian * sides)

        radii = uniqueness_radius(in_units_of_the_sides, balls / sides) * sides
        require(radii.is_positive(), "F is not shown to be one-to-one near its zero")
        changes = _sensitivity(_slopes(shooting, balls.widened(radii)), shooting.function.unknowns)
        require((changes / radii).is_finite(), "the sensitivity overflows")
    except NotProved:
        return AtLeast(balls.field.array(0))
    return AtLeast(1 / (changes / radii).largest())


def _slopes(shooting: Shooting, box: Array) -> Array:
    """DF on a box."""
    residual, jacobian = shooting(box, True)
    assert jacobian is not None
    require(residual.is_finite().all() and jacobian.is_finite().all(), "F is not shown to be defined on the box")
    return jacobian


def _sensitivity(slopes: Array, unknowns: int) -> Array:
    """For each entry of x, a bound of its change when each of the function's unknowns changes by at most 1."""
    bounds = slopes.magnitude()
    changes = slopes.field.zeros(len(slopes)) + 1
    for index in range(unknowns, len(slopes)):
        changes[index] = (bounds[index - unknowns, :index] * changes[:index]).sum().magnitude()
    return changes


def _sides(shooting: Shooting, zero: Array) -> Array:
    """The radii of a box on which F is likely to be shown one-to-one. Any positive numbers are sound."""
    field = zero.field
    jacobian = _slopes(shooting, zero.center()).estimate()
    inverse = np.abs(field.plain.solve(field.plain.array(jacobian), field.plain.eye(len(zero))).estimate())
    sizes = inverse @ (np.abs(jacobian) @ shooting.sizes(zero))  # these also suit an entry that is about 0
    sizes = np.where(sizes > _NOISE * sizes.max(), sizes, sizes.max() or 1.0)
    require(np.isfinite(sizes), "the derivative is too near to being singular")

    probe = max(_PROBE, ((zero - zero.center()).magnitude().estimate() / sizes).max())
    probed = _slopes(shooting, zero.widened(field.from_doubles(sizes * probe)))
    norm = (inverse @ ((probed - probed.center()).magnitude().estimate() @ sizes) / sizes).max()
    sides = field.from_doubles(sizes * probe * _AIM / max(norm, probe * _AIM / _WIDEST))
    require(sides.is_positive(), "the box has no interior")
    return sides

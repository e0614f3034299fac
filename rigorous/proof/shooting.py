"""What the shooting proofs of orbits and of connections share: their meshes, and the unfolding of a first integral.

The unfolding is Lemma 2 of docs/mathematics/periodic-orbits.md.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rigorous.errors import InputError, Remedy
from rigorous.fields import Array
from rigorous.flow.validated import enclose
from rigorous.models import Model
from rigorous.proof.claims import require
from rigorous.proof.integrals import levels, unfolding_axes

MAX_SEGMENTS = 1000
_SHORTEST_SEGMENT = 2.0**-64  # of the whole time; this keeps the joints of a mesh short as exact rationals


def check_mesh(mesh: Array) -> None:
    """Raise InputError unless these are fractions of a time that increase from 0 to 1."""
    if mesh.ndim != 1 or not 2 <= len(mesh) <= MAX_SEGMENTS + 1:
        raise InputError(f"a mesh must have from 1 to {MAX_SEGMENTS} segments")
    if mesh.field.encloses or mesh.field.is_complex:
        raise InputError(f"a mesh must hold real floating-point numbers, not those of {mesh.field}")
    has_ends = mesh[0].is_zero() and (mesh[-1] - 1).is_zero()
    if not (has_ends and np.all(np.diff(mesh.estimate()) >= _SHORTEST_SEGMENT)):  # rounding keeps the order
        raise InputError("a mesh must increase from 0 to 1")


def check_level(model: Model, jacobi: Fraction | None) -> None:
    """Raise InputError unless a level is given just if the model has a first integral."""
    if model.integral is None and jacobi is not None:
        raise InputError(f"{model} has no Jacobi constant")
    if model.integral is not None and jacobi is None:
        raise InputError("the Jacobi constant is missing")


def durations(mesh: Array, time: Array) -> Array:
    """The time of each segment of a mesh, in the field of the whole time."""
    joints = mesh.as_exact(time.field)
    return (joints[1:] - joints[:-1]) * time


def unfolding_axis(model: Model, state: Array) -> int:
    """The coordinate on which the first integral depends most at a state."""
    return unfolding_axes(model, state, ())[0]


def require_integral_defined(model: Model, nodes: Array, times: Array, further: Sequence[str] = ()) -> None:
    """An integral is constant along these flights only if it starts defined, and they avoid its singularities."""
    boxes = nodes.to(nodes.field.coarse)
    if not model.integral_is_regular:
        boxes = enclose(model, boxes, times.to(boxes.field), False).boxes
    level, gradient = levels(model, boxes, further)
    require(
        level.is_finite() & gradient.is_finite().all(-1),
        "|C| + |∇C| < ∞ fails along the orbit: write the first integral without a singularity near it",
        Remedy.REWRITTEN_MODEL,
    )


def require_no_unfolding(
    model: Model, state: Array, shift: Array, axis: int | list[int], further: Sequence[str] = ()
) -> None:
    """Conclude shift = 0, given that `state` and `state` moved by `shift` along `axis` have the same first integral.

    With `further` integrals, there is an axis and a shift for each integral. Axes that repeat fail the test.
    """
    segment = state.copy()
    segment[axis] = segment[axis].widened(shift)
    level, gradient = levels(model, segment, further)
    axes = [axis] if isinstance(axis, int) else axis
    inverse = state.field.solve(gradient[:, axes], state.field.eye(len(axes)))  # finite only if each matrix has one
    names = ", ".join(model.variables[index] for index in axes)
    slope = f"det ∂({', '.join(['C', *further])})/∂({names})" if further else f"∂C/∂{names}"
    require(
        level.is_finite().all() & inverse.is_finite().all(),
        f"{slope} ≠ 0 fails on the enclosure, so the gap is not shown to close: try more bits",
        Remedy.MORE_BITS,
    )

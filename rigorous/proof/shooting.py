"""What the multiple-shooting equations of orbits and of connections share."""

from fractions import Fraction

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array
from rigorous.flow import transport
from rigorous.flow.validated import enclose
from rigorous.models import Model
from rigorous.proof.claims import require

MAX_SEGMENTS = 1000


def check_mesh(mesh: Array) -> None:
    if mesh.ndim != 1 or not 2 <= len(mesh) <= MAX_SEGMENTS + 1:
        raise InputError(f"a mesh must have from 1 to {MAX_SEGMENTS} segments")
    if mesh.field.encloses or mesh.field.is_complex:
        raise InputError(f"a mesh must hold real floating-point numbers, not those of {mesh.field}")
    # Rounding to doubles keeps the order.
    if not (mesh[0].is_zero() and (mesh[-1] - 1).is_zero() and np.all(np.diff(mesh.estimate()) >= 2.0**-64)):
        raise InputError("a mesh must increase from 0 to 1")


def check_level(model: Model, jacobi: Fraction | None) -> None:
    if (jacobi is None) != (model.integral is None):
        raise InputError(
            f"{model} has no Jacobi constant" if model.integral is None else "the Jacobi constant is missing"
        )


def matching(model: Model, nodes: Array, times: Array, derivative: bool) -> tuple[Array, Array | None, Array | None]:
    """The gaps φ(times[j], nodes[j]) − nodes[j + 1]. If there are as many times as nodes, the last gap closes the loop.

    With `derivative`, also their derivatives by the nodes, of shape (gaps, n, nodes, n), and by their own times.
    """
    field, n, gaps = nodes.field, model.dimension, np.arange(len(times))
    targets = (gaps + 1) % len(nodes)
    ends, jacobians = transport(model, nodes[gaps], times, derivative)
    if jacobians is None:
        return ends - nodes[targets], None, None
    by_nodes = field.zeros(len(gaps), n, len(nodes), n)
    by_nodes[gaps, :, gaps] = jacobians
    by_nodes[gaps, :, targets] -= field.eye(n)
    return ends - nodes[targets], by_nodes, model(ends)


def unfolding_axis(model: Model, state: Array) -> int:
    """The coordinate on which the first integral depends most at a state."""
    return int(np.argmax(np.abs(model.level(state)[1].estimate())))


def require_integral_defined(model: Model, nodes: Array, times: Array) -> None:
    """The integral is constant along these flights only if it starts defined, and they avoid its singularities."""
    boxes = nodes.to(nodes.field.coarse)
    if not model.integral_is_regular:
        boxes = enclose(model, boxes, times.to(boxes.field), False).boxes
    level, gradient = model.level(boxes)
    require(
        level.is_finite() & gradient.is_finite().all(-1),
        "|C| + |∇C| < ∞ fails along the orbit: write the first integral without a singularity near it",
    )


def require_no_unfolding(model: Model, state: Array, shift: Array, axis: int) -> None:
    """Conclude shift = 0, given that `state` and `state` moved by `shift` along `axis` have the same first integral."""
    segment = state.copy()
    segment[axis] = segment[axis].widened(shift)
    level, gradient = model.level(segment)
    require(
        level.is_finite() & gradient[axis].is_nonzero(),
        f"∂C/∂{model.variables[axis]} ≠ 0 fails on the enclosure, so the gap is not shown to close: try more bits",
    )

"""Products of many interval matrices, without the wrapping effect."""

import numpy as np

from rigorous.fields import FLOAT64, Array, concatenate, stack


def propagate(matrices: Array, offsets: Array | None = None) -> tuple[Array, Array]:
    """Enclose e_i = J_i e_0 + s_i for the recurrence e_{i+1} = A_i e_i + d_i, for all A_i and d_i in the balls.

    `matrices` has shape (steps, …, n, n) and `offsets` (steps, …, n), or (steps, …, n, columns) for several
    recurrences with the same matrices. Returns J and s for i = 0 … steps.

    This is Lohner's doubleton, (J_i, s_i) = (C_i, 0) + B_i R_i. The exact matrix C_i follows the midpoints, and the
    frame B_i turns with them, so that the small balls R_i are only ever multiplied by nearly triangular matrices.
    Any C_i and any invertible B_i give a true enclosure.
    """
    field, n = matrices.field, matrices.shape[-1]
    if offsets is None:
        offsets = field.zeros(*matrices.shape[:-1])
    several = offsets.ndim == matrices.ndim
    identity = field.plain.eye(n).broadcast(*matrices.shape[1:])
    products, turned = [identity], [identity.estimate()]
    for matrix, doubles in zip(matrices.midpoint(), np.nan_to_num(matrices.estimate()), strict=True):
        products.append(matrix @ products[-1])
        turned.append(np.linalg.qr(doubles @ turned[-1]).Q)
    centers, frames = stack(products).as_exact(field), Array(FLOAT64, np.array(turned)).as_exact(field)

    inverses = field.solve(frames[1:], field.eye(n))
    triangles = inverses @ (matrices @ frames[:-1])
    sources = inverses @ concatenate(
        [matrices @ centers[:-1] - centers[1:], offsets if several else offsets[..., None]], -1
    )
    rests = [field.zeros(*sources.shape[1:])]
    for triangle, source in zip(triangles, sources, strict=True):
        rests.append(triangle @ rests[-1] + source)
    rest = frames @ stack(rests)
    return centers + rest[..., :n], rest[..., n:] if several else rest[..., n]

"""Floquet multipliers and stability parameters of a periodic orbit. docs/periodic-orbits.md has the argument."""

import numpy as np

from rigorous.fields import Array
from rigorous.models import Model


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

"""Multiple shooting for any map with a Jacobian, in any field.

All unknowns lie in one vector x. A segment takes a node u and arguments a, such as a time or a parameter, from x. Its
gap is G(u, a) − v, where v is the next node. A problem is its gaps, stacked with a few conditions of its own.

Proofs rely on this module: if x holds balls, then the rows enclose F and DF at every point of those balls.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.fields import FLOAT64, Array, concatenate
from rigorous.flow import transport
from rigorous.models import Model
from rigorous.models.extension import with_free_parameters


class Rows(NamedTuple):
    """Some equations at x: their residuals and, if it was asked for, their derivative by all of x."""

    residual: Array
    jacobian: Array | None


class Partial(NamedTuple):
    """The derivative of groups of m equations, each by k distinct unknowns.

    `columns` has the shape (…, k) and holds indices into x. `slopes` broadcasts to the shape (…, m, k).
    """

    columns: np.ndarray
    slopes: Array | np.ndarray | int


def rows(x: Array, residual: Array, derivative: bool, *partials: Partial) -> Rows:
    """Equations from their residual, of shape (…, m), and its partial derivatives. Those that overlap are added."""
    if not derivative:
        return Rows(residual.reshape(residual.size), None)
    jacobian = x.field.zeros(residual.size, len(x))
    indices = np.arange(residual.size).reshape(residual.shape)
    for columns, slopes in partials:
        jacobian[indices[..., :, None], columns[..., None, :]] += slopes
    return Rows(residual.reshape(residual.size), jacobian)


def pins(x: Array, columns: np.ndarray, values: Array | int, derivative: bool) -> Rows:
    """The equations x[columns] = values."""
    return rows(x, (x[columns] - values)[:, None], derivative, Partial(columns[:, None], 1))


def unfolded(equations: Rows, row: int, x: Array, column: int) -> Rows:
    """The equations with the unknown x[column] added to one of them, which a first integral made redundant."""
    residual, jacobian = equations.residual.copy(), equations.jacobian
    residual[row] += x[column]
    if jacobian is not None:
        jacobian = jacobian.copy()
        jacobian[row, column] += 1
    return Rows(residual, jacobian)


def stacked(*parts: Rows) -> Rows:
    """One system of all these equations, in order."""
    jacobians = [part.jacobian for part in parts if part.jacobian is not None]
    residual = concatenate([part.residual for part in parts])
    return Rows(residual, concatenate(jacobians) if len(jacobians) == len(parts) else None)


class Images(NamedTuple):
    """G(u, a) for a batch. With derivatives, also ∂G/∂u of shape (count, n, n) and ∂G/∂a of shape (count, n, p)."""

    states: Array
    by_state: Array | None = None
    by_argument: Array | None = None


# From nodes of shape (count, n), arguments of shape (count, p), and whether derivatives are wanted.
Map = Callable[[Array, Array, bool], Images]


def flow_map(model: Model, shares: Array | None = None, parameters: Sequence[str] = ()) -> Map:
    """The flow, whose arguments are a time and then the values of the named parameters.

    With `shares`, segment j lasts `shares[j]` of that time.
    """
    if parameters:
        return _with_parameters(flow_map(with_free_parameters(model, parameters), shares), len(parameters))

    def images(nodes: Array, arguments: Array, derivative: bool) -> Images:
        times = arguments[:, 0] if shares is None else shares * arguments[:, 0]
        ends, jacobians = transport(model, nodes, times, derivative)
        if not derivative:
            return Images(ends)
        velocities = _velocities(model, ends)
        by_time = velocities if shares is None else velocities * shares[:, None]
        return Images(ends, jacobians, by_time[..., None])

    return images


def _velocities(model: Model, states: Array) -> Array:
    """f at a batch of states. In doubles, the integrator's compiled kernel gives it several times sooner."""
    if states.field is not FLOAT64:
        return model(states)
    return FLOAT64.taylor(model.tape, states, Array(FLOAT64, np.ones(len(states))), 1)[1]


def iterated_map(model: Model, iterations: int = 1, parameters: Sequence[str] = ()) -> Map:
    """An iterate of a discrete model. Its arguments are the values of the named parameters."""
    if parameters:
        return _with_parameters(iterated_map(with_free_parameters(model, parameters), iterations), len(parameters))

    def images(nodes: Array, arguments: Array, derivative: bool) -> Images:
        product = None
        for _ in range(iterations):
            if derivative:
                jacobians = model.jacobian(nodes)
                product = jacobians if product is None else jacobians @ product
            nodes = model(nodes)
        return Images(nodes, product)

    return images


def _with_parameters(extended: Map, count: int) -> Map:
    """A map whose last `count` variables are parameters, with those as its last arguments instead."""

    def images(nodes: Array, arguments: Array, derivative: bool) -> Images:
        n = nodes.shape[-1]
        whole = extended(concatenate([nodes, arguments[:, -count:]], -1), arguments[:, :-count], derivative)
        if whole.by_state is None:
            return Images(whole.states[:, :n])
        by_argument = whole.by_state[:, :n, n:]
        if whole.by_argument is not None:
            by_argument = concatenate([whole.by_argument[:, :n], by_argument], -1)
        return Images(whole.states[:, :n], whole.by_state[:, :n, :n], by_argument)

    return images


def node_columns(count: int, dimension: int) -> np.ndarray:
    """The indices of `count` nodes that lie at the start of x, one node to a row."""
    return np.arange(count * dimension).reshape(count, dimension)


@dataclass(frozen=True, eq=False)
class Segments:
    """Which unknowns each segment starts from, must arrive at, and takes as its arguments.

    Each attribute holds indices into x, with a row for each segment.
    """

    starts: np.ndarray
    targets: np.ndarray
    arguments: np.ndarray

    @classmethod
    def closed(cls, count: int, dimension: int, *arguments: int | np.ndarray) -> Segments:
        """A loop through the first `count` nodes. An argument is one index for all segments, or one for each."""
        nodes = node_columns(count, dimension)
        columns = np.array([np.broadcast_to(argument, count) for argument in arguments], int).reshape(-1, count)
        return cls(nodes, np.roll(nodes, -1, axis=0), columns.T)

    def images(self, step: Map, x: Array, derivative: bool) -> Images:
        """Where the segments arrive."""
        return step(x[self.starts], x[self.arguments], derivative)

    def gaps(self, x: Array, images: Images) -> Rows:
        """The equations G(u, a) − v = 0, segment after segment. They have a derivative if the images have one."""
        residual = images.states - x[self.targets]
        if images.by_state is None:
            return rows(x, residual, False)
        identity = x.field.eye(self.targets.shape[1])
        partials = [Partial(self.starts, images.by_state), Partial(self.targets, -identity)]
        if self.arguments.size:
            assert images.by_argument is not None
            partials.append(Partial(self.arguments, images.by_argument))
        return rows(x, residual, True, *partials)

    def shoot(self, step: Map, x: Array, derivative: bool) -> Rows:
        """The gaps of a map at x."""
        return self.gaps(x, self.images(step, x, derivative))

"""A branch's equations in units that suit one part of it, as continuation needs them. All is in doubles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.proof.branches.equations import BranchEquations
from rigorous.proof.branches.subspace import vanishing_unknowns
from rigorous.solve.continuation import Member
from rigorous.solve.linear import Linear
from rigorous.solve.shooting import Rows

_BESIDE = 0.01
_NEGLIGIBLE = 1e-11  # a variable this much smaller than the largest may be a rounding error, and shows no unit


def units(equations: BranchEquations, points: np.ndarray, span: float) -> np.ndarray:
    """A unit for each unknown, from its size at these points. That of the parameter is `span`.

    A variable has one unit at all nodes, so many nodes make it longer: their share of the arc length stays the same.
    """
    points = np.atleast_2d(points)
    sizes = np.abs(points[:, equations.nodes]).max((0, 1))
    sizes[list(equations.problem.model.angles)] = 1.0
    largest = sizes.max() or 1.0
    sizes[sizes < _NEGLIGIBLE * largest] = largest
    result = np.full(equations.size, largest)
    result[equations.nodes] = sizes * np.sqrt(len(equations.nodes))
    result[equations.parameter] = span
    if equations.period is not None:
        result[equations.period] = np.abs(points[:, equations.period]).max()
    return result


class Chart:
    """F as a `System` in the coordinates (x − anchor)/unit, with rows of size 1.

    If the anchor lies in an invariant coordinate subspace, the chart covers only that, unless it is `whole`. So the
    branch stays there exactly, and a branch that leaves the subspace cannot draw it away.
    """

    def __init__(
        self, equations: BranchEquations, anchor: np.ndarray, unit: np.ndarray, *, whole: bool = False
    ) -> None:
        self.equations = equations
        self.anchor = anchor
        self.unit = unit
        self._system = equations.anchored(Array(FLOAT64, anchor))
        dropped: Sequence[int] | np.ndarray = [] if whole else vanishing_unknowns(equations, anchor[None])
        self._columns = np.delete(np.arange(equations.size), dropped)
        self._rows = np.delete(np.arange(equations.size - 1), dropped)  # each gap has the index of a node
        self._row_sizes = np.ones(len(self._rows))
        jacobian = np.asarray(self(FLOAT64.zeros(len(self._columns)), True).jacobian)
        sizes = np.abs(jacobian).max(-1)
        if not equations.problem.has_period:  # at a branch point a whole row may vanish, but not beside it
            beside = self(Array(FLOAT64, _BESIDE / np.arange(1.0, len(self._columns) + 1)), True).jacobian
            sizes = np.fmax(sizes, np.abs(np.asarray(beside)).max(-1))
        self._row_sizes = np.where(sizes > 0, sizes, 1.0)
        self._jacobian = jacobian / self._row_sizes[:, None]

    def __call__(self, coordinates: Array, derivative: bool) -> Rows:
        residual, jacobian = self._system(Array(FLOAT64, self.point(coordinates.estimate())), derivative)
        residual = Array(FLOAT64, residual.estimate()[self._rows] / self._row_sizes)
        if jacobian is None:
            return Rows(residual, None)
        slopes = jacobian.estimate()[np.ix_(self._rows, self._columns)] * self.unit[self._columns]
        return Rows(residual, Array(FLOAT64, slopes / self._row_sizes[:, None]))

    def vector(self, components: np.ndarray) -> np.ndarray:
        """A displacement of the unknowns, from one of the coordinates."""
        vector = np.zeros(len(self.anchor))
        vector[self._columns] = components * self.unit[self._columns]
        return vector

    def point(self, coordinates: np.ndarray) -> np.ndarray:
        """The unknowns at these coordinates."""
        return np.asarray(self.anchor + self.vector(coordinates))

    def member(self, point: np.ndarray, direction: np.ndarray) -> Member:
        """These unknowns and this direction, in the chart."""
        tangent = (direction / self.unit)[self._columns]
        return Member(((point - self.anchor) / self.unit)[self._columns], tangent / np.linalg.norm(tangent))

    def origin(self, direction: np.ndarray) -> Member:
        """The anchor, with the tangent of the branch there that points along `direction`."""
        guess = self.member(self.anchor, direction)
        tangent = self._factored.kernel(1)[0]
        return Member(guess.point, tangent if tangent @ guess.tangent >= 0 else -tangent)

    @property
    def _factored(self) -> Linear:
        return Linear(np.vstack([self._jacobian, np.zeros(len(self._columns))]))  # there may be no other row

    @property
    def is_regular(self) -> bool:
        """Whether DF has full rank at the anchor, so that one curve passes through it."""
        return len(self._factored.values) == len(self._rows)

    @property
    def least_singular_value(self) -> float:
        """That of DF at the anchor."""
        return float(self._factored.values.min(initial=np.inf)) if self.is_regular else 0.0

"""Periodic orbits that branch out of a plane of symmetry, as halo orbits do from the planar Lyapunov family.

docs/mathematics/symmetry-breaking.md has the argument. "The plane" is the set that a reflection of some coordinates
fixes, and those coordinates are the normal ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved, Remedy
from rigorous.fields import Array, Field, concatenate
from rigorous.flow.validated import enclose
from rigorous.limits.orbits import MAX_UNASKED_WORK
from rigorous.models import Model
from rigorous.models.structure import require_reversor
from rigorous.progress import report
from rigorous.proof.bifurcations.survey import require_nearly_solved, require_small_matrix
from rigorous.proof.claims import Claim, Finding, Shapes, entries, listing, require
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.orbits.equations import Loop
from rigorous.proof.orbits.least_period import require_least_period
from rigorous.proof.orbits.survey import flight_work
from rigorous.proof.orbits.winding import Winding
from rigorous.proof.shooting import check_mesh, durations
from rigorous.series.expression import dot, expression, gradient, substitute, variables
from rigorous.solve.shooting import Rows, Segments, flow_map, node_columns, pins, stacked

Signs = tuple[int, ...]  # the diagonal of a linear map

_SUBJECT = "a branch point"


@lru_cache(16)
def linearized(model: Model, reflection: Signs) -> Model:
    """The model on the plane, with each normal coordinate replaced by its first variation."""
    state = variables(model.dimension)
    on_plane = [x if sign > 0 else expression(0) for x, sign in zip(state, reflection, strict=True)]
    variation = [x if sign < 0 else expression(0) for x, sign in zip(state, reflection, strict=True)]
    equations = []
    for equation, sign in zip(model.equations, reflection, strict=True):
        if sign > 0:
            equations.append(substitute([equation], on_plane)[0])
        else:
            slopes = substitute(gradient(equation, model.dimension), on_plane)
            equations.append(dot(slopes, variation))
    return Model(model.name, model.variables, equations)


@dataclass(frozen=True, eq=False, repr=False)
class SymmetryBreakingCandidate(Winding):
    """Half of a symmetric periodic orbit in a plane of symmetry, with a variation out of that plane.

    `reflection` fixes the plane. The arc takes the time `half_period` from a state that the reversor `start` fixes to
    one that the reversor `end` fixes. `nodes[j]` is the state of `linearized` at the fraction `mesh[j]` of that time.
    The variation has 1 in its coordinate `lead` at the start.
    """

    kind: ClassVar[str] = "symmetry-breaking"
    symbols: ClassVar[str] = "[TChs]"
    reflection: Signs
    start: Signs
    end: Signs
    lead: int
    mesh: Array
    nodes: Array
    half_period: Array

    def __post_init__(self) -> None:
        self.check_winding()
        if self.model.integral is None or self.model.time is not None or any(self.windings):
            raise InputError("a family of symmetric orbits needs a first integral, no time, and no turns of an angle")
        check_mesh(self.mesh)
        if self.nodes.shape != (len(self.mesh), self.model.dimension) or self.half_period.shape:
            raise InputError("half an orbit needs one time, and one state for each joint of its mesh")
        self._check_signs()

    def _check_signs(self) -> None:
        """These make the equations square, and also those of the plane alone but for one unknown."""
        n = self.model.dimension
        if not all(len(signs) == n and set(signs) == {1, -1} for signs in (self.reflection, self.start, self.end)):
            raise InputError("a reflection or a reversor has 1 or -1 for each coordinate, and some of each")
        start = np.array(self.start)
        end = np.array(self.end)
        if any(signs[part].sum() for signs in (start, end) for part in (self.is_normal, ~self.is_normal)):
            raise InputError("a reversor must negate half of the coordinates of the plane, and half of the others")
        if self.end != self.start and not np.array_equal(end, start * self.reflection):
            raise InputError("the reversor at the end must be that at the start, or its product with the reflection")
        if not (0 <= self.lead < n and self.is_normal[self.lead] and self.start[self.lead] > 0):
            raise InputError("the leading coordinate must be normal to the plane, and free at the start")

    def __repr__(self) -> str:
        return f"Data of a branch point of a planar family of {self.model} (estimate)"

    @property
    def is_normal(self) -> np.ndarray:
        """For each coordinate, whether it vanishes on the plane."""
        return np.array(self.reflection) < 0

    # The equations. The unknowns are the nodes, and then the half period.

    def guess(self, field: Field) -> Array:
        """The unknowns that are stored."""
        return concatenate([self.nodes.reshape(-1).as_exact(field), self.half_period[None].as_exact(field)])

    @property
    def _columns(self) -> np.ndarray:
        return node_columns(*self.nodes.shape)

    @property
    def _vanishing(self) -> np.ndarray:
        """The unknowns that the reversors negate at the two ends."""
        first, last = self._columns[[0, -1]]
        return np.concatenate([first[np.array(self.start) < 0], last[np.array(self.end) < 0]])

    def equations(self, x: Array, derivative: bool) -> Rows:
        """The gaps of `linearized`, the conditions of symmetry at both ends, and the size of the variation."""
        columns = self._columns
        times = np.full((len(columns) - 1, 1), columns.size)
        step = flow_map(linearized(self.model, self.reflection), durations(self.mesh, x.field.array(1)))
        return stacked(
            Segments(columns[:-1], columns[1:], times).shoot(step, x, derivative),
            pins(x, self._vanishing, 0, derivative),
            pins(x, np.array([self.lead]), 1, derivative),
        )

    def planar_nodes(self, x: Array) -> Array:
        """The states of the planar orbit at the joints of the mesh, with the zeros that the equations say they have."""
        x = x.copy()
        x[self._vanishing] = 0
        nodes = x[self._columns]
        nodes[:, self.is_normal] = 0
        return nodes

    # The proof

    def check(self, field: Field) -> Mapping[str, Finding]:
        report(f"proving the branch point in {field}")
        self.work(field)
        self._require_symmetries()
        require_nearly_solved(self.equations, self.guess(field), _SUBJECT)
        zero = krawczyk(self.equations, self.guess(field), f"{_SUBJECT} (the crossing may not be transversal)")
        self._require_periodic_orbit(zero.to(field.coarse))
        state = self.planar_nodes(zero)[0]
        jacobi, _ = self.model.level(state)
        require(jacobi.is_finite(), "|C| < ∞ fails: the first integral is undefined at the orbit")
        return {
            "jacobi": jacobi,
            "energy": jacobi / -2,
            "period": 2 * zero[-1],
            "state": state,
            "period_slope": self._period_slope(zero.to(field.coarse)),
        }

    def _require_symmetries(self) -> None:
        """Lemma 1: `start` and its product with the reflection both reverse time, so the reflection is a symmetry."""
        state = variables(self.model.dimension)
        for signs in np.array(self.start), np.array(self.start) * self.reflection:
            reversor = [x * int(sign) for x, sign in zip(state, signs, strict=True)]
            try:
                require_reversor(self.model.equations, reversor, is_map=False)
            except InputError:
                raise NotProved(f"changing the signs of {self._negated(signs)} is not shown to reverse time") from None

    def _require_periodic_orbit(self, zero: Array) -> None:
        """Lemma 2: the model is analytic along the arc, which with its mirror image is an orbit of least period T."""
        half_period = zero[-1]
        require(half_period.is_positive(), "T > 0 fails for the period")
        nodes = self.planar_nodes(zero)
        times = durations(self.mesh, half_period)
        enclose(self.model, nodes[:-1], times, False)  # `linearized` may have lost a singularity of the model
        require(self.model(nodes[0]).is_nonzero().any(), "f ≠ 0 fails: the orbit may be an equilibrium")
        way_back = nodes[:0:-1] * np.array(self.end)
        loop = Loop(concatenate([nodes[:-1], way_back]), concatenate([times, times[::-1]]), 2 * half_period)
        require_least_period(self, loop)

    def _period_slope(self, zero: Array) -> Array:
        """Lemma 4: dT/dC along the planar family. That it is finite shows that C is a parameter of that family."""
        _, jacobian = self.equations(zero, True)
        assert jacobian is not None
        in_plane = np.append(np.tile(~self.is_normal, len(self.nodes)), True)
        coordinates_of_rows = np.concatenate([self._columns[1:].ravel(), self._vanishing, [self.lead]])
        level_row = zero.field.zeros(1, len(zero))
        level_row[0, self._columns[0]] = self.model.level(self.planar_nodes(zero)[0])[1]
        matrix = concatenate([jacobian[in_plane[coordinates_of_rows]], level_row])[:, in_plane]
        rates = zero.field.solve(matrix, zero.field.eye(len(matrix))[:, -1:])
        require(
            rates.is_finite(),
            "dC ≠ 0 fails along the planar family, which may have a fold there: try more bits",
            Remedy.MORE_BITS,
        )
        return 2 * rates[-1, 0]

    # Estimates ahead of the proof

    def work(self, field: Field) -> float:
        """An estimate of the work of its flights in a field. Past the limits it raises InputError."""
        require_small_matrix(self.nodes.size + 1, field)
        times = durations(self.mesh, self.half_period)
        return flight_work(linearized(self.model, self.reflection), self.nodes[:-1], times, field)

    def is_worth_repeating(self, field: Field) -> bool:
        return self.work(field) <= MAX_UNASKED_WORK

    # The theorem

    def required(self, field: Field) -> Shapes:
        return {"jacobi": (), "energy": (), "period": (), "state": (self.model.dimension,), "period_slope": ()}

    def _negated(self, signs: Signs | np.ndarray, separator: str = ", ") -> str:
        return separator.join(name for name, sign in zip(self.model.variables, signs, strict=True) if sign < 0)

    def statement(self, claims: Mapping[str, Claim]) -> str:
        start = f"{self._negated(self.start, ' = ')} = 0"
        end = f"{self._negated(self.end, ' = ')} = 0"
        limit = "T" if self.end == self.start else "2T"
        return "\n".join(
            [
                f"Theorem. The system {self.model} has a periodic orbit in the plane "
                f"{self._negated(self.reflection, ' = ')} = 0, of least period",
                f"  T = {claims['period']},",
                "through a state with",
                listing(self.model.variables, entries(claims["state"])),
                f"There C = {claims['jacobi']}, and h = −C/2 = {claims['energy']}.",
                f"It lies in an analytic family of planar periodic orbits, with dT/dC = {claims['period_slope']}.",
                "Another analytic family branches off at it. For each small s ≠ 0, that has a periodic orbit out of "
                f"the plane, through a state with {self.model.variables[self.lead]} = s and {start}.",
                f"As s → 0 this state tends to the one above, and a period of the orbit tends to {limit}.",
                f"Every solution near the first orbit that goes from {start}, near that state, to {end} in a time near "
                "T/2 belongs to one of the two families.",
            ]
        )

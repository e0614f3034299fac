"""From a bifurcation of a planar family of periodic orbits to the data of its proof."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, Field
from rigorous.orbits.births import AXIS, PLANE, VZ, Z
from rigorous.orbits.curve import flow_jacobians
from rigorous.orbits.family import Bifurcation
from rigorous.orbits.result import shooting_mesh
from rigorous.proof.bifurcations.symmetry_breaking import Signs, SymmetryBreakingCandidate
from rigorous.solve.newton import newton

_MOST_MISS = 1e-4  # of the end of a variation, in parts of its largest size; a family locates far better than this
_MOST_DRIFT = 1e-5  # of the Jacobi constant in the refinement, in parts of its size: more is another bifurcation


class _Ends(NamedTuple):
    """The reversors at the two ends of a half orbit, and the coordinate in which its variation leaves the plane."""

    start: np.ndarray
    end: np.ndarray
    lead: int


# The variation comes back to itself after a period if the two reversors agree, and to its negative if they do not.
_CHOICES = {
    "branch": (_Ends(PLANE, PLANE, Z), _Ends(AXIS, AXIS, VZ)),
    "period-doubling": (_Ends(PLANE, AXIS, Z), _Ends(AXIS, PLANE, VZ)),
}


@dataclass(frozen=True, eq=False, repr=False)
class SymmetryBreaking(SymmetryBreakingCandidate):
    """An estimate of the orbit of a planar family at which a family of orbits leaves the plane."""

    def prepared(self, field: Field) -> SymmetryBreaking:
        self.work(field)
        zero = newton(self.equations, self.guess(field.plain))
        return replace(self, nodes=zero[:-1].reshape(*self.nodes.shape), half_period=zero[-1])

    @staticmethod
    def of(bifurcation: Bifurcation) -> SymmetryBreaking:
        """What there is to prove of a bifurcation of a family. It raises InputError for one of another kind."""
        orbit = bifurcation.orbit
        model = orbit.model
        refusal = InputError(
            f"this {bifurcation.kind} of a family cannot be proved: the proof is for orbits that leave the plane z = 0 "
            "from a planar family that is symmetric about y = 0, as halo and axial orbits do"
        )
        is_planar = model.dimension == len(PLANE) and orbit.nodes[:, [Z, VZ]].is_zero().all()
        if bifurcation.kind not in _CHOICES or not is_planar or not orbit.state[PLANE < 0].is_zero().all():
            raise refusal

        half_period = orbit.period / 2
        fractions = orbit.mesh.estimate()
        in_first_half = fractions[:-1] < 1 / 2
        coarse_mesh = np.append(2 * fractions[:-1][in_first_half], 1)
        mesh = shooting_mesh(model, coarse_mesh, orbit.nodes[in_first_half], half_period)
        states = orbit(mesh / 2).estimate()
        steps = flow_jacobians(model, states[:-1], np.diff(mesh) * float(half_period))
        jacobians = np.array(list(accumulate(steps, lambda product, step: step @ product, initial=np.eye(len(PLANE)))))

        ends = min(_CHOICES[bifurcation.kind], key=lambda choice: _miss(jacobians, choice))
        if not _miss(jacobians, ends) < _MOST_MISS:  # the new family stays in the plane
            raise refusal
        point = SymmetryBreaking(
            model,
            reflection=_signs(PLANE * AXIS),
            start=_signs(ends.start),
            end=_signs(ends.end),
            lead=ends.lead,
            mesh=FLOAT64.array(mesh),
            nodes=Array(FLOAT64, states + jacobians[..., ends.lead]),
            half_period=half_period,
        ).prepared(FLOAT64)
        jacobi = float(model.level(point.planar_nodes(point.guess(FLOAT64))[0])[0])
        if abs(jacobi - bifurcation.jacobi) > _MOST_DRIFT * max(1, abs(jacobi)):
            raise refusal
        return point


def _signs(diagonal: np.ndarray) -> Signs:
    return tuple(diagonal.tolist())


def _miss(jacobians: np.ndarray, ends: _Ends) -> float:
    """How far the variation ends from the set that the second reversor fixes, in parts of its largest size."""
    variation = np.abs(jacobians[..., ends.lead])
    return float(variation[-1, ends.end < 0].max() / variation.max())

"""Connections between planar Lyapunov orbits, searched for on the section x = 1 − μ."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.connections.cuts import intersections
from rigorous.errors import InputError, NoConvergence, whole_number
from rigorous.fields import FLOAT64, Array, Field, concatenate, stack
from rigorous.flow.section import crossing
from rigorous.models import CR3BP, Model
from rigorous.models.libration import check_collinear, collinear_point
from rigorous.orbits.families import VX, VY, X, Y
from rigorous.orbits.manifold import Manifold, manifold
from rigorous.orbits.mesh import even_mesh, sample
from rigorous.orbits.periodic import STEPS_PER_SEGMENT, jacobi_constant, periodic_orbit
from rigorous.progress import report
from rigorous.proof.connection import ConnectionCandidate, Path, PathEquations
from rigorous.proof.orbit import on_level
from rigorous.solve.newton import newton

SIGMA = 0.875  # where flights leave a patch: inside it, so that Newton's method and Cauchy's estimate have room


@dataclass(frozen=True, eq=False, repr=False)
class Connections(ConnectionCandidate):
    """Approximate connecting orbits between two manifolds. Indexing gives those chosen, as connections again."""

    def __repr__(self) -> str:
        return f"connections of {self.model}{on_level(self.source.jacobi)} through (estimates)\n{self.points}"

    @property
    def field(self) -> Field:
        return self.source.field

    @property
    def points(self) -> Array:
        """One row for each connection: its state on the section."""
        return stack([path.nodes[path.middle] for path in self.paths])

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, index: int | slice) -> Connections:
        return replace(self, paths=self.paths[index] if isinstance(index, slice) else (self.paths[index],))

    def __iter__(self) -> Iterator[Connections]:
        return (self[i] for i in range(len(self)))

    def refined(self, path: Path, field: Field) -> Path:
        equations = PathEquations(self, path, field)
        nodes, sigmas, times = equations.unpack(newton(equations, equations.guess()))
        nodes = self.model.embed(nodes, equations.kept)
        nodes[path.middle, self.axis] = self.level
        return replace(path, sigmas=sigmas, times=times, nodes=nodes)


class _Tube:
    """One branch of a Lyapunov orbit's manifold, flown to a crossing of the section."""

    def __init__(self, model: CR3BP, point: str, jacobi: Any, side: str, crossings: int) -> None:
        self.orbit = periodic_orbit(model, "lyapunov", point=point, jacobi=jacobi)
        self.manifold, self.crossings, self.level = manifold(self.orbit, side), crossings, float(1 - model.mu)
        self.model, self.kept = model.restricted(self.orbit.nodes)
        self.gamma = float(collinear_point(model, "L1").gamma)
        toward = np.sign(self.level - float(self.orbit.state[X]))
        self.sigma = SIGMA * toward * np.sign(self.manifold.coefficients[1, :, X, 0].estimate().sum())
        self.limit = np.sign(float(self.manifold.exponent)) * (3 + 2 * crossings) * float(self.orbit.period)
        patch = self.manifold(np.arange(128)[:, None] / 128, np.linspace(0, self.sigma, 4))
        if np.any((self.level - patch[..., X].estimate()) * toward <= 0):
            raise InputError(
                f"the {point} orbit is so large that it reaches the section x = 1 − μ, so crossings cannot be counted "
                "from it: raise the Jacobi constant"
            )

    def cut(self, phases: np.ndarray) -> tuple[Array, Array, Array]:
        """The starts, the states on the section and the times of flight."""
        starts = self.manifold(phases, self.sigma)
        states, times = crossing(self.model, starts[:, self.kept], self.limit, X, self.level, self.crossings)
        return starts, self.orbit.model.embed(states, self.kept), times

    def __call__(self, phases: np.ndarray) -> np.ndarray:
        """On the section the energy fixes the speed, so y and the direction of motion are coordinates."""
        states = self.cut(phases)[1].estimate()
        return np.column_stack(
            [np.arcsinh(20 * states[:, Y] / self.gamma) / 4, np.arctan2(states[:, VY], states[:, VX])]
        )

    def leg(self, phase: float) -> tuple[Array, Array, Array]:
        """A mesh, its nodes and the time, from the manifold to the section."""
        start, _, times = self.cut(np.array([phase]))
        if not times.is_finite().all():
            raise NoConvergence("the orbit does not reach the section")
        whole, model = np.array([0.0, 1.0]), self.orbit.model
        mesh = FLOAT64.array(even_mesh(model, whole, start, times[0], STEPS_PER_SEGMENT))
        return mesh, sample(model, whole, start, times[0], mesh), times[0]


def connections(
    model: Model,
    source: str,
    target: str,
    *,
    jacobi: Any = None,
    energy: Any = None,
    crossings: Sequence[int] = (1, 1),
    field: Field | str | None = None,
) -> Connections:
    """Orbits from the planar Lyapunov orbit at the point `source` to that at `target`, nearest the small body first.

    The branches that head for the small body are cut with the section x = 1 − μ, at the crossing of each that
    `crossings` names, counted from its own orbit. The list may be incomplete.
    """
    field, level = fields.field(field).plain, jacobi_constant(jacobi, energy)
    problem = check_collinear(check_collinear(model, source), target)
    if level is None:
        raise InputError("a connection needs a Jacobi constant or an energy")
    if not isinstance(crossings, Sequence) or len(crossings) != 2:
        raise InputError("crossings must be two whole numbers, one for each orbit")
    counts = [whole_number("a number of crossings", count, 1, 20) for count in crossings]
    out, back = _Tube(problem, source, level, "unstable", counts[0]), _Tube(problem, target, level, "stable", counts[1])

    report("searching the section for connections")
    paths: list[Path] = []
    for phases in intersections(out, back):
        report(f"refining connection {len(paths) + 1}")
        with suppress(NoConvergence):
            (leaving, first, time_out), (arriving, second, time_back) = out.leg(phases[0]), back.leg(phases[1])
            ends = FLOAT64.array(phases), FLOAT64.array([out.sigma, back.sigma]), stack([time_out, -time_back])
            guess = Path(*ends, leaving, 1 - arriving[::-1], concatenate([first, second[-2::-1]]))
            path = Connections(model, out.manifold, back.manifold, X, 1 - problem.mu, (guess,)).refined(guess, FLOAT64)
            point = path.nodes[path.middle]
            fresh = all((point - other.nodes[other.middle]).largest() > 1e-8 for other in paths)
            if fresh and (path.times - guess.times).largest() < 0.02 and path.sigmas.largest() < 0.95:
                paths.append(path)
    if not paths:
        raise NoConvergence(
            f"no connection from {source} to {target} was found at crossings {counts[0]},{counts[1]}; "
            "one may exist all the same: try other crossings or a lower Jacobi constant"
        )
    paths.sort(key=lambda path: abs(float(path.nodes[path.middle, Y])))
    found = Connections(model, out.manifold, back.manifold, X, 1 - problem.mu, tuple(paths))
    if field is FLOAT64:
        return found
    finer: list[Manifold] = [manifold(tube.orbit, tube.manifold.side, field=field) for tube in (out, back)]
    found = replace(found, source=finer[0], target=finer[1])
    return replace(found, paths=tuple(found.refined(path, field) for path in paths))

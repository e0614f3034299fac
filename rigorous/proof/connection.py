"""Transversal intersections of an unstable and a stable manifold. docs/connections.md has the argument."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved
from rigorous.fields import Array, Field, concatenate
from rigorous.fields.exact import text
from rigorous.models import Model
from rigorous.progress import report
from rigorous.proof.claims import Candidate, Claim, Finding, listing, require
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.manifold import ManifoldCandidate, Patch
from rigorous.proof.orbit import on_level
from rigorous.proof.shooting import check_mesh, matching, require_no_unfolding, unfolding_axis

MAX_PATHS = 1000

# σ ↦ P(θ, σ) and ∂P/∂σ, at one phase.
Fibre = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Path:
    """An approximate orbit in two legs: from the unstable manifold to the section, and on to the stable one.

    `phases`, `sigmas` and `times` have an entry for each leg. `nodes` are the states at the fractions `leaving` of
    the first leg and then `arriving` of the second; the one on the section is listed once.
    """

    phases: Array
    sigmas: Array
    times: Array
    leaving: Array
    arriving: Array
    nodes: Array

    def __post_init__(self) -> None:
        check_mesh(self.leaving)
        check_mesh(self.arriving)
        pairs = (self.phases, self.sigmas, self.times)
        if any(x.shape != (2,) for x in pairs) or self.nodes.shape[:-1] != (
            len(self.leaving) + len(self.arriving) - 1,
        ):
            raise InputError("a connection needs two phases, two σ, two times and a state for each point of its meshes")

    @property
    def middle(self) -> int:
        """The index of the node on the section."""
        return len(self.leaving) - 1

    def shares(self, field: Field) -> Array:
        """The matrix that takes the times of the two legs to those of the segments."""
        shares = field.zeros(len(self.nodes) - 1, 2)
        for leg, rows, mesh in (0, slice(self.middle), self.leaving), (1, slice(self.middle, None), self.arriving):
            shares[rows, leg] = mesh.as_exact(field)[1:] - mesh.as_exact(field)[:-1]
        return shares


def fibre(
    manifold: ManifoldCandidate, phase: Array, kept: list[int], field: Field, patch: Patch | None = None
) -> Fibre:
    """The stored fibre at a phase; with a `patch`, enclosures of the true one, which are NaN unless |σ| < 1."""
    piece, orders = manifold.fibres(phase.endpoints()[0], field)
    orders = orders[:, kept] if patch is None else orders.widened(patch.errors[:, piece])[:, kept]

    def evaluate(sigma: Array) -> tuple[Array, Array]:
        a = orders.to(sigma.field)
        value, slope = a.polynomial(sigma), (a[1:] * np.arange(1, len(a))[:, None]).polynomial(sigma)
        if patch is None:
            return value, slope
        # k|σ|^(k−1) ≤ 1/(1 − |σ|), and the root is NaN outside the disc.
        tail, room = patch.tail[kept].to(sigma.field), (1 - sigma.magnitude()).sqrt() ** 2
        return value.widened(tail + 0 / room), slope.widened(tail / room)

    return evaluate


@dataclass(frozen=True, eq=False)
class ConnectionCandidate(Candidate):
    """Approximate orbits from the manifold `source` to the manifold `target`, through the section x[axis] = level."""

    kind: ClassVar[str] = "connection"
    default_fields: ClassVar[tuple[str, ...]] = ManifoldCandidate.default_fields
    source: ManifoldCandidate
    target: ManifoldCandidate
    axis: int
    level: Fraction
    paths: tuple[Path, ...]

    def __post_init__(self) -> None:
        n = self.model.dimension
        if (self.source.side, self.target.side) != ("unstable", "stable"):
            raise InputError("a connection leads from an unstable manifold to a stable one")
        if {self.source.model.name, self.target.model.name} != {self.model.name}:
            raise InputError("the two orbits belong to different models")
        if self.source.jacobi != self.target.jacobi:
            raise InputError("the two orbits have different Jacobi constants, so no orbit connects them")
        if not 1 <= len(self.paths) <= MAX_PATHS or any(path.nodes.shape[-1] != n for path in self.paths):
            raise InputError(f"there must be from 1 to {MAX_PATHS} connections, with states of {n} components")
        model, kept = self.subspace()
        if model.dimension != (3 if model.integral is None else 4) or self.axis not in kept:
            raise InputError("two surfaces meet transversally in three dimensions: the connection must be planar")

    def subspace(self) -> tuple[Model, list[int]]:
        """The smallest invariant coordinate subspace that holds both manifolds."""
        used = [~x.coefficients.is_zero().all((0, 1, 3)) for x in (self.source, self.target)]
        return self.model.restricted(self.source.field.array(np.array(used, dtype=int)))

    def check(self, field: Field) -> Mapping[str, Finding]:
        if not self.model.integral_is_regular:
            raise NotProved(
                "the first integral has a singularity that the equations lack, so it is not shown to be constant "
                "along the manifolds: write it without that singularity"
            )
        source, target = self.source.enclosure(field), self.target.enclosure(field)
        points = field.zeros(len(self.paths), self.model.dimension)
        for index, path in enumerate(self.paths):
            report(f"proving connection {index + 1} of {len(self.paths)} in {field}")
            equations = PathEquations(self, path, field, (source, target))
            solution = krawczyk(equations, equations.guess(), "the connection")
            nodes, sigmas, _ = equations.unpack(solution)
            require(sigmas.is_nonzero(), "σ ≠ 0 fails: the connection may be the periodic orbit itself")
            if self.source.jacobi is not None:
                require_no_unfolding(equations.model, nodes[-1], solution[-1], equations.unfolding)
            points[index, equations.kept] = nodes[path.middle]
            points[index, self.axis] = self.level
            require((points[:index] - points[index]).is_nonzero().any(-1), "two connections are not shown to differ")
        return {
            "source_period": source.period,
            "source_state": source.state,
            "target_period": target.period,
            "target_state": target.state,
            "points": points,
        }

    def statement(self, claims: Mapping[str, Claim]) -> str:
        names, (model, kept) = self.model.variables, self.subspace()
        plane = " = ".join([*(name for i, name in enumerate(names) if i not in kept), "0"])
        within = [] if model is self.model else [f"the invariant subspace {plane}"]
        within += [] if model.integral is None else ["the energy level"]
        lines = [f"Theorem. The system {self.model} has periodic orbits A and B{on_level(self.source.jacobi)}."]
        for name, end in ("A", "source"), ("B", "target"):
            lines.append(f"{name} has period {claims[end + '_period']} and passes through")
            lines.append(listing(names, claims[end + "_state"]))
        lines += [
            f"Within {' and '.join(within) or 'the phase space'},",
            "the unstable manifold of A meets the stable manifold of B transversally, along an orbit through each of",
            f"these distinct points of the section {names[self.axis]} = {text(self.level)}.",
        ]
        points = claims["points"]
        assert isinstance(points, tuple)
        for index, point in enumerate(points):
            lines += [f"Point {index + 1}:", listing(names, point)]
        return "\n".join(lines)


class PathEquations:
    """The square system whose zero is a connection. The two phases are fixed.

    Unknowns: the nodes, the two σ, the two times, and with a first integral a shift β of the last node along one axis.
    Equations: the gaps, the first and last nodes on the two fibres, and the middle node on the section.
    """

    def __init__(
        self,
        connection: ConnectionCandidate,
        path: Path,
        field: Field,
        patches: tuple[Patch | None, ...] = (None, None),
    ) -> None:
        self.connection, self.path, self.field = connection, path, field
        self.model, self.kept = connection.subspace()
        ends = zip((connection.source, connection.target), path.phases, patches, strict=True)
        self.fibres = [fibre(manifold, phase, self.kept, field, patch) for manifold, phase, patch in ends]
        self.conserved = self.model.integral is not None
        self.unfolding = unfolding_axis(self.model, path.nodes[-1, self.kept]) if self.conserved else 0

    def guess(self) -> Array:
        known = [self.path.nodes[:, self.kept].reshape(-1), self.path.sigmas, self.path.times]
        return concatenate([*(x.as_exact(self.field) for x in known), self.field.zeros(int(self.conserved))])

    def unpack(self, x: Array) -> tuple[Array, Array, Array]:
        """The nodes, the two σ and the two times."""
        size = len(self.path.nodes) * self.model.dimension
        return x[:size].reshape(-1, self.model.dimension), x[size : size + 2], x[size + 2 : size + 4]

    def __call__(self, x: Array, derivative: bool) -> tuple[Array, Array | None]:
        field, n, middle = x.field, self.model.dimension, self.path.middle
        nodes, sigmas, times = self.unpack(x)
        size, axis, shares = nodes.size, self.kept.index(self.connection.axis), self.path.shares(field)
        gaps, by_nodes, by_times = matching(self.model, nodes, shares @ times, derivative)
        (first, leaving), (last, arriving) = (end(sigma) for end, sigma in zip(self.fibres, sigmas, strict=True))
        section = nodes[middle, axis] - self.connection.level
        residual = concatenate([gaps.reshape(-1), nodes[0] - first, nodes[-1] - last, section[None]])
        if self.conserved:
            residual[size + self.unfolding] += x[-1]
        if by_nodes is None or by_times is None:
            return residual, None
        jacobian, rows = field.zeros(len(x), len(x)), size - n
        jacobian[:rows, :size] = by_nodes.reshape(rows, size)
        jacobian[:rows, size + 2 : size + 4] = (by_times[..., None] * shares[:, None]).reshape(rows, 2)
        jacobian[rows:size, :n], jacobian[rows:size, size] = field.eye(n), -leaving
        jacobian[size:-1, rows:size], jacobian[size:-1, size + 1] = field.eye(n), -arriving
        jacobian[-1, middle * n + axis] = 1
        if self.conserved:
            jacobian[size + self.unfolding, -1] = 1
        return residual, jacobian

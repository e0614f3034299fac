"""Transversal intersections of an unstable and a stable manifold. docs/connections.md has the argument."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved
from rigorous.fields import Array, Field, concatenate, stack
from rigorous.fields.exact import text
from rigorous.flow import transport
from rigorous.flow.section import Section
from rigorous.models import Model
from rigorous.progress import report
from rigorous.proof.claims import Candidate, Finding, listing, require
from rigorous.proof.itinerary import count_crossings, require_clear, require_one_orbit
from rigorous.proof.krawczyk import krawczyk
from rigorous.proof.manifold import ManifoldCandidate, Patch
from rigorous.proof.orbit import on_level
from rigorous.proof.shooting import check_mesh, require_no_unfolding, unfolding_axis

MAX_PATHS = 1000

# σ ↦ P(θ, σ) and ∂P/∂σ, at one phase.
Fibre = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Leg:
    """An approximate flight from P(phase, sigma) for `time`, which is negative on a stable manifold.

    `nodes` are its states at the fractions `mesh` of that time, the last one included.
    """

    phase: Array
    sigma: Array
    time: Array
    mesh: Array
    nodes: Array

    def __post_init__(self) -> None:
        check_mesh(self.mesh)
        if self.phase.shape or self.sigma.shape or self.time.shape or self.nodes.shape[:-1] != self.mesh.shape:
            raise InputError("a leg needs one phase, one σ, one time and a state for each point of its mesh")

    def durations(self, time: Array) -> Array:
        mesh = self.mesh.as_exact(time.field)
        return (mesh[1:] - mesh[:-1]) * time


@dataclass(frozen=True, eq=False)
class Path:
    """Two legs, from the unstable and from the stable manifold, that end at one point of a section."""

    section: str
    leaving: Leg
    arriving: Leg

    @property
    def legs(self) -> tuple[Leg, Leg]:
        return self.leaving, self.arriving


def fibre(
    manifold: ManifoldCandidate, phase: Array, kept: list[int], field: Field, patch: Patch | None = None
) -> Fibre:
    """The stored fibre at a phase; with a `patch`, enclosures of the true one, which are NaN unless |σ| < 1."""
    piece, orders = manifold.fibres(phase.endpoints()[0], field)
    orders = orders[:, kept] if patch is None else orders.widened(patch.errors[:, piece])[:, kept]

    def evaluate(sigma: Array) -> tuple[Array, Array]:
        value, slope = power_series(orders, sigma)
        if patch is None:
            return value, slope
        # k|σ|^(k−1) ≤ 1/(1 − |σ|), and the root is NaN outside the disc.
        tail, room = patch.tail[kept].to(sigma.field), (1 - sigma.magnitude()).sqrt() ** 2
        return value.widened(tail + 0 / room), slope.widened(tail / room)

    return evaluate


def power_series(orders: Array, sigma: Array) -> tuple[Array, Array]:
    """Σ orders[k] σ^k and its derivative."""
    a = orders.to(sigma.field)
    return a.polynomial(sigma), (a[1:] * np.arange(1, len(a))[:, None]).polynomial(sigma)


def subspace(*manifolds: ManifoldCandidate) -> tuple[Model, list[int]]:
    """The smallest invariant coordinate subspace that holds the manifolds."""
    used = [~x.coefficients.is_zero().all((0, 1, 3)) for x in manifolds]
    return manifolds[0].model.restricted(manifolds[0].field.array(np.array(used, dtype=int)))


def level_dimension(model: Model) -> int:
    """The dimension of an energy level, or of the phase space if there is no first integral."""
    return model.dimension - (model.integral is not None)


def check_ends(source: Any, target: Any) -> None:
    """Two orbits, or their manifolds, can be connected only within one model and one level of its integral."""
    if source.model.name != target.model.name:
        raise InputError("the two orbits belong to different models")
    if source.jacobi != target.jacobi:
        raise InputError(
            f"the two orbits have different energies, C = {text(source.jacobi)} and C = {text(target.jacobi)}, and "
            "every orbit keeps its energy: compute both with the same `jacobi`"
        )


def require_regular_integral(model: Model) -> None:
    if not model.integral_is_regular:
        raise NotProved(
            "the first integral has a singularity that the equations lack, so it is not shown to be constant along "
            "the manifolds: write it without that singularity"
        )


class LegEquations:
    """Multiple shooting along legs that start on given fibres, in the coordinates `kept` of `model`.

    Unknowns: the nodes of all legs, their times, their σ, and `extra` more. Equations: the gaps, each first node on its
    fibre, and the conditions on the last nodes that a subclass adds.
    """

    extra = 0

    def __init__(self, model: Model, kept: list[int], legs: Sequence[Leg], fibres: Sequence[Fibre]) -> None:
        self.model, self.kept, self.legs, self.fibres = model, kept, legs, fibres
        counts, n = [len(leg.nodes) for leg in legs], len(kept)
        self.last = np.cumsum(counts) - 1
        self.first, self.flown = self.last + 1 - counts, np.delete(np.arange(sum(counts)), self.last)
        self.size = sum(counts) * n
        self.starts = (len(self.flown) * n + np.arange(len(legs) * n)).reshape(-1, n)  # the rows of the first nodes

    def columns(self, nodes: Any) -> np.ndarray:
        return np.add.outer(nodes * len(self.kept), np.arange(len(self.kept)))

    def guess(self, field: Field) -> Array:
        known = [leg.nodes[:, self.kept].reshape(-1) for leg in self.legs]
        known += [leg.time[None] for leg in self.legs] + [leg.sigma[None] for leg in self.legs]
        return concatenate([*(x.as_exact(field) for x in known), field.zeros(self.extra)])

    def unpack(self, x: Array) -> tuple[Array, Array, Array]:
        """The nodes of all legs, the times and the σ."""
        size, count = self.size, len(self.legs)
        return x[:size].reshape(-1, len(self.kept)), x[size : size + count], x[size + count : size + 2 * count]

    def closing(self, x: Array) -> tuple[Array, Array]:
        """The conditions on the last nodes, and their derivative."""
        raise NotImplementedError

    def __call__(self, x: Array, derivative: bool) -> tuple[Array, Array | None]:
        field, n, flown = x.field, len(self.kept), self.flown
        nodes, times, sigmas = self.unpack(x)
        shares = concatenate([leg.durations(field.array(1)) for leg in self.legs])
        owner = np.searchsorted(self.last, flown)
        ends, jacobians = transport(self.model, nodes[flown], shares * times[owner], derivative)
        values, slopes = map(stack, zip(*(f(sigma) for f, sigma in zip(self.fibres, sigmas, strict=True)), strict=True))
        closing, bottom = self.closing(x)
        residual = concatenate(
            [(ends - nodes[flown + 1]).reshape(-1), (nodes[self.first] - values).reshape(-1), closing]
        )
        if jacobians is None:
            return residual, None
        top, rows = field.zeros(len(residual) - len(closing), len(x)), np.arange(len(flown) * n).reshape(-1, n)
        top[rows[:, :, None], self.columns(flown)[:, None]] = jacobians
        top[rows, self.columns(flown + 1)] = -1
        top[rows, self.size + owner[:, None]] = self.model(ends) * shares[:, None]
        top[self.starts, self.columns(self.first)] = 1
        top[self.starts, self.size + len(self.legs) + np.arange(len(self.legs))[:, None]] = -slopes
        return residual, concatenate([top, bottom])


class PathEquations(LegEquations):
    """Two legs end at one point of the section, up to a shift β along one axis if there is a first integral.

    The system is square if the energy level, or the phase space, has three dimensions.
    """

    def __init__(self, whole: Model, model: Model, kept: list[int], path: Path, fibres: Sequence[Fibre]) -> None:
        super().__init__(model, kept, path.legs, fibres)
        self.section, self.extra = Section(whole, path.section), int(model.integral is not None)
        self.unfolding = unfolding_axis(model, path.leaving.nodes[-1, kept]) if self.extra else 0

    def closing(self, x: Array) -> tuple[Array, Array]:
        n, (point, other) = len(self.kept), self.columns(self.last)
        value, _, gradient = self.section.jet(self.section.model.embed(x[point], self.kept))
        residual, jacobian = concatenate([x[point] - x[other], value[None]]), x.field.zeros(n + 1, len(x))
        jacobian[np.arange(n), point], jacobian[np.arange(n), other], jacobian[n, point] = 1, -1, gradient[self.kept]
        if self.extra:
            residual[self.unfolding] += x[-1]
            jacobian[self.unfolding, -1] = 1
        return residual, jacobian


@dataclass(frozen=True, eq=False)
class ConnectionCandidate(Candidate):
    """Approximate orbits from the manifold `source` to the manifold `target`."""

    kind: ClassVar[str] = "connection"
    default_fields: ClassVar[tuple[str, ...]] = ManifoldCandidate.default_fields
    source: ManifoldCandidate
    target: ManifoldCandidate
    paths: tuple[Path, ...]

    def __post_init__(self) -> None:
        n = self.model.dimension
        if (self.source.side, self.target.side) != ("unstable", "stable"):
            raise InputError("a connection leads from an unstable manifold to a stable one")
        check_ends(self.source, self.target)
        if self.source.model.name != self.model.name:
            raise InputError("the two orbits belong to another model")
        widths = {leg.nodes.shape[-1] for path in self.paths for leg in path.legs}
        if len(self.paths) > MAX_PATHS or widths != {n}:
            raise InputError(f"there must be from 1 to {MAX_PATHS} connections, with states of {n} components")

    def equations(self, path: Path, field: Field, patches: Sequence[Patch | None] = (None, None)) -> PathEquations:
        model, kept = subspace(self.source, self.target)
        ends = zip((self.source, self.target), path.legs, patches, strict=True)
        fibres = [fibre(manifold, leg.phase, kept, field, patch) for manifold, leg, patch in ends]
        return PathEquations(self.model, model, kept, path, fibres)

    def check(self, field: Field) -> Mapping[str, Finding]:
        require_regular_integral(self.model)
        model, kept = subspace(self.source, self.target)
        if (dimension := level_dimension(model)) != 3:
            raise NotProved(
                f"two surfaces that share an orbit are transversal only in 3 dimensions, and these lie in {dimension}, "
                "so the equations are not square: a spatial connection can be proved if it is symmetric"
            )
        if not {*subspace(self.source)[1], *subspace(self.target)[1]} <= set(kept):
            raise NotProved(
                "a manifold is not shown to lie in the invariant subspace of the two: write the model in that subspace"
            )
        source, target = self.source.enclosure(field), self.target.enclosure(field)
        points, counts = field.zeros(len(self.paths), self.model.dimension), []
        for index, path in enumerate(self.paths):
            report(f"proving connection {index + 1} of {len(self.paths)} in {field}")
            equations = self.equations(path, field, (source, target))
            solution = krawczyk(equations, equations.guess(field), "the connection")
            nodes, _, sigmas = equations.unpack(solution)
            point = nodes[equations.last[0]]
            require(sigmas.is_nonzero(), "σ ≠ 0 fails: the connection may be the periodic orbit itself")
            if equations.extra:
                require_no_unfolding(equations.model, point, solution[-1], equations.unfolding)
            points[index, equations.kept] = point
            require((points[:index] - points[index]).is_nonzero().any(-1), "two connections are not shown to differ")
            with suppress(NotProved):  # the connection is proved all the same, and its crossings are not counted
                counts.append(self._crossings(equations, solution, (source, target)))
        findings: dict[str, Finding] = {
            "source_period": source.period,
            "source_state": source.state,
            "target_period": target.period,
            "target_state": target.state,
            "points": points,
        }
        if len(counts) == len(self.paths):
            findings["crossings"] = field.array(counts)
        with suppress(NotProved):
            require_one_orbit(model, kept, source, target)
            findings["orbit_distance"] = field.zeros()
        return findings

    def _crossings(self, equations: PathEquations, solution: Array, patches: Sequence[Patch]) -> list[int]:
        """Which crossing of the section the point is, counted from each periodic orbit."""
        (nodes, times, sigmas), counts = equations.unpack(solution), []
        require((times * np.array([1, -1])).is_positive(), "the legs are not shown to lead away from their orbits")
        for i, manifold in enumerate((self.source, self.target)):
            require_clear(equations.section, manifold, patches[i], sigmas[i])
            own = self.model.embed(nodes[equations.first[i] : equations.last[i] + 1], equations.kept)
            counts.append(count_crossings(equations.section, own, equations.legs[i].durations(times[i])))
        return counts

    def statement(self, claims: Mapping[str, Any]) -> str:
        names, (model, kept) = self.model.variables, subspace(self.source, self.target)
        plane = " = ".join([*(name for i, name in enumerate(names) if i not in kept), "0"])
        within = [] if len(kept) == len(names) else [f"the invariant subspace {plane}"]
        within += [] if model.integral is None else ["the energy level"]
        level = on_level(self.source.jacobi, self.model)
        lines = [f"Theorem. The system {self.model} has periodic orbits A and B{level}."]
        for name, end in ("A", "source"), ("B", "target"):
            lines.append(f"{name} has period {claims[end + '_period']} and passes through")
            lines.append(listing(names, claims[end + "_state"]))
        lines += ["A and B are the same orbit, so the connections are homoclinic."] * ("orbit_distance" in claims)
        lines += [
            f"Within {' and '.join(within) or 'the phase space'},",
            "the unstable manifold of A meets the stable manifold of B transversally, along an orbit through each of",
            "these distinct points.",
        ]
        for index, (path, point) in enumerate(zip(self.paths, claims["points"], strict=True)):
            lines += [f"Point {index + 1}, on the section {equation(path.section)}:", listing(names, point)]
            if "crossings" in claims:
                before, after = claims["crossings"][index]
                lines.append(
                    f"It is that orbit's crossing {before} of the section from A, and crossing {after} from B."
                )
        return "\n".join(lines)


def equation(section: str) -> str:
    """A section's formula as an equation, on one line."""
    return " ".join(section.split()) + ("" if "=" in section else " = 0")

"""Chebyshev-Taylor and Fourier-Taylor parameterizations of the stable and unstable manifolds of periodic orbits.

This module chooses the directions, the scale, the degree and the mesh; homological.py solves for the series.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence, NotProved, whole_number
from rigorous.fields import FLOAT64, Array, Field, concatenate, exact, monomials, stack
from rigorous.orbits.globalization import Globalization
from rigorous.orbits.homological import Pieces
from rigorous.orbits.mesh import even_mesh
from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.orbits.resample import to_fourier, to_mesh
from rigorous.progress import report
from rigorous.proof.claims import Candidate, Claim
from rigorous.proof.manifold import MAX_DEGREE, MAX_MODES, REACH_PHASES, ManifoldCandidate, distances
from rigorous.proof.orbit import on_level
from rigorous.proof.shooting import MAX_SEGMENTS, check_mesh
from rigorous.series.periodic import BASES, evaluate, rationals

DEGREE = 24  # for each 53 bits
NODES = 15  # likewise
STEPS_PER_PIECE = 1.0
MAX_DIMENSION = 8
# With several σ, the pairs of monomials in one order of a product: by default, and at most.
_PAIRS, _MAX_PAIRS = 1500, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Manifold(ManifoldCandidate, Globalization):
    """An approximate parameterization with φ_t(P(θ, σ)) = P(θ + t/period, exp(exponent·t) σ), for |σ| ≤ 1."""

    def __repr__(self) -> str:
        return _words(self, f"exponent {self.exponent}")

    def __call__(self, phase: Any, sigma: Any) -> Array:
        """P at a fraction of the period and σ in [−1, 1]. Arrays of them are broadcast."""
        return self.value(phase, sigma, self.field)

    @property
    def exponents(self) -> Array:
        return self.exponent[None]

    @property
    def scale(self) -> Fraction:
        """The length of ∂P/∂σ at (0, 0), to twelve digits."""
        return exact(f"{np.linalg.norm(self.fibres(0, self.field)[1][1].estimate()):.11e}")

    @property
    def edge(self) -> np.ndarray:
        return np.array([1, -1])

    def _moved(self, sigma: Array, time: Array) -> Array:
        return sigma * (self.exponent * time).apply("exp")

    def _moduli(self, sigma: np.ndarray) -> np.ndarray:
        return np.abs(sigma)[:, None]


@dataclass(frozen=True, eq=False, repr=False)
class WideManifold(Candidate, Globalization):
    """An approximate parameterization in several σ, one for each of the `exponents`.

    For a complex pair λ, conj λ in the places i and i + 1, the number z = σ_i + iσ_{i+1} moves as exp(λt) z. The patch
    is |σ_i| ≤ 1, and |z| ≤ 1 for each pair. With a pair, the rows of `coefficients` for the real parts of the
    monomials in (z, conj z, …) are followed by those for their imaginary parts.
    """

    jacobi: Fraction | None
    mesh: Array
    period: Array
    rates: Array
    coefficients: Array
    basis: str
    degree: int
    scale: Fraction

    def __repr__(self) -> str:
        return _words(self, f"exponents {self.exponents}")

    @property
    def field(self) -> Field:
        return self.period.field

    @property
    def side(self) -> str:
        return "unstable" if self._outward > 0 else "stable"

    @property
    def exponents(self) -> Array:
        return self.rates

    @cached_property
    def _mixing(self) -> Array:
        """The matrix that takes σ to (z, conj z, …)."""
        matrix = np.eye(len(self.rates), dtype=complex)
        for i in np.flatnonzero(self.rates.imag.is_positive()):
            matrix[i : i + 2, i : i + 2] = [[1, 1j], [1, -1j]]
        return self.field.complex.array(matrix)

    @property
    def edge(self) -> np.ndarray:
        i = np.arange(len(self.rates))  # eight points of a circle, or of a curve that winds around a torus
        points = np.cos(np.pi / 4 * (np.arange(8)[:, None] * (i | 1) - i % 2 * 2))
        return points / self._moduli(points).max(-1, keepdims=True) * (1 - 2.0**-50)

    def _moved(self, sigma: Array, time: Array) -> Array:
        moved = (sigma @ self._mixing.T) * (time[:, None] * self.rates).apply("exp")
        return self.field.complex.solve(self._mixing, moved.T).T.real

    def _moduli(self, sigma: np.ndarray) -> np.ndarray:
        return np.abs(sigma @ self._mixing.estimate().T)

    def __call__(self, phase: Any, sigma: Any) -> Array:
        """P at a fraction of the period and σ along the last axis. Arrays of them are broadcast."""
        sigmas, count = self.field.array(rationals(sigma)), len(self.rates)
        if sigmas.shape[-1:] != (count,) or not np.all(self._moduli(sigmas.estimate()) <= 1 + 2.0**-50):
            raise InputError(f"σ has {count} components in [-1, 1], and those of a complex pair lie in the unit disc")
        z = sigmas @ self._mixing.T
        powers = stack([z**k for k in range(self.degree + 1)], -1)
        table = np.vstack([monomials.exponents(count, k) for k in range(self.degree + 1)])
        terms = math.prod((powers[..., i, table[:, i]] for i in range(1, count)), start=powers[..., 0, table[:, 0]])
        terms = concatenate([terms.real, terms.imag], -1)[..., None, : len(self.coefficients)]
        fibres = evaluate(self.coefficients, self.basis, self.mesh, phase, self.field)[1]
        return (terms @ fibres.moveaxis(0, -2))[..., 0, :]

    def check(self, field: Field | str | None = None) -> NoReturn:
        raise NotProved(
            f"bounds and proofs cover manifolds of one real exponent, and this one has {len(self.rates)}: "
            "conjugacy_error() estimates its accuracy"
        )

    defect = enclosure = check

    def value(self, *_: Any) -> NoReturn:
        raise InputError(f"this needs a manifold of one real exponent, and this one has {len(self.rates)}")

    fibres, exponent = value, property(value)

    def statement(self, claims: Mapping[str, Claim]) -> str:
        self.check()


def _words(patch: Manifold | WideManifold, exponents: str) -> str:
    return (
        f"{patch.side} manifold of an orbit of {patch.model}{on_level(patch.jacobi, patch.model)}: "
        f"{patch.basis.title()}-Taylor series of degree {patch.degree}, {exponents} (estimate, {patch.field})"
    )


def manifold(
    orbit: PeriodicOrbit,
    side: str,
    *,
    basis: str = "chebyshev",
    dimension: int | None = None,
    tolerance: Any = None,
    reach: Any = None,
    scale: Any = None,
    degree: int | None = None,
    mesh: Any = None,
    modes: int | None = None,
    field: Field | str | None = None,
) -> Any:
    """The "stable" or "unstable" manifold of a periodic orbit, along its `dimension` strongest Floquet directions.

    `scale` is the length of ∂P/∂σ at (0, 0), and `reach` in its place a distance from the orbit that the edge attains.
    `mesh` is a number of pieces or their ends, and `modes` the size of each series. Those that are not given are chosen
    so that the truncation errors stay below `tolerance`, by default the field's rounding errors up to 106 bits. The
    default patch is the same in every field. A negative multiplier doubles the period. The result is a Manifold, or a
    WideManifold if it has several exponents.
    """
    if not isinstance(orbit, PeriodicOrbit):
        raise InputError(f"a manifold needs a periodic orbit, not {orbit!r:.40}")
    if not isinstance(side, str) or side not in ("stable", "unstable"):
        raise InputError(f"the side must be 'stable' or 'unstable', not {side!r:.40}")
    if not isinstance(basis, str) or basis not in BASES:
        raise InputError(f"the basis must be 'chebyshev' or 'fourier', not {basis!r:.40}")
    for name, value in ("tolerance", tolerance), ("reach", reach), ("scale", scale):
        if value is not None and not 0 < exact(value) < (1 if name == "tolerance" else 1e100):
            raise InputError(f"the {name} must be positive, and below {'1' if name == 'tolerance' else '1e100'}")
    if reach is not None and scale is not None:
        raise InputError("give either the reach or the scale, not both")
    field = orbit.field if field is None else fields.field(field).plain
    problem = _Problem(orbit.prepared(FLOAT64), 1 if side == "unstable" else -1, dimension)
    degree = (
        degree if degree is None else whole_number("the degree", degree, 1, problem.highest(_MAX_PAIRS, MAX_DEGREE))
    )
    modes = modes if modes is None else whole_number("the number of modes", modes, 3, MAX_MODES[basis])
    wanted, bits = problem.chosen_mesh(mesh), _bits(tolerance, field, degree if scale or reach else None)

    if reach is not None:
        scale = problem.scale_to_reach(float(exact(reach)))
    elif scale is None:
        usual = problem.highest(_PAIRS, DEGREE)
        ratio = 2.0 ** -(53 / usual if degree is None else bits / max(degree, 2))
        scale = f"{problem.radius() * min(0.3, ratio):.1e}"
        degree = degree or min(max(2, round(usual * bits / 53)), problem.highest(_MAX_PAIRS, MAX_DEGREE))

    # A mesh that is coarser than the Taylor steps, like a Fourier series, is filled in from a finer one.
    steps = None if wanted is None else np.diff(np.interp(wanted, problem.mesh, np.arange(len(problem.mesh)))).max()
    direct = basis == "chebyshev" and (steps is None or steps <= 1.5)
    fixed, size = (wanted, modes) if direct else (None, None)
    if degree is None and field.bits > FLOAT64.bits:  # doubles find the degree, or that there is none, much sooner
        degree = problem.series(problem.orbit, exact(scale), None, bits, None, None).degree
    orbit = orbit.prepared(field)
    found = problem.series(orbit, exact(scale), degree, bits, fixed, size)
    coefficients, joints, target = found.coefficients, problem.repeated(found.mesh), field.coarse.array(2) ** -bits
    if basis == "fourier":
        coefficients = to_fourier(coefficients, joints, modes, target / 8)
    elif not direct and wanted is not None:
        coefficients = to_mesh(coefficients, joints, problem.repeated(wanted), modes, target)
    joints = joints if wanted is None else problem.repeated(wanted)
    common = orbit.model, orbit.jacobi, FLOAT64.array(joints), orbit.period * problem.turns
    coefficients = orbit.model.embed(coefficients, problem.kept, -2)
    if len(found.rates) > 1:
        return WideManifold(*common, found.rates, coefficients, basis, found.degree, exact(scale))
    return Manifold(*common, found.rates[0], coefficients, basis)


def _bits(tolerance: Any, field: Field, degree: int | None) -> int:
    """How many bits after the point the truncations are to leave right. A proof's bound needs a few to spare."""
    if tolerance is None:
        return min(field.bits, max(106, 53 * (degree or 0) // DEGREE))
    bits = math.floor(1 / exact(tolerance)).bit_length()
    if bits > field.bits:
        raise InputError(f"the tolerance is below the rounding errors of {field}: use at least {bits + 20} bits")
    return min(field.bits, bits + 8)


@dataclass(frozen=True, eq=False)
class _Series:
    """Real Chebyshev coefficients on the repeated `mesh`, and the size of each order."""

    rates: Array
    coefficients: Array
    mesh: np.ndarray
    sizes: Array

    @property
    def degree(self) -> int:
        return len(self.sizes) - 1


class _Problem:
    """An orbit in doubles, and estimates of the Floquet directions that span its manifold."""

    def __init__(self, orbit: PeriodicOrbit, sign: int, dimension: int | None) -> None:
        self.orbit, self.sign = orbit, sign
        self.kept: list[int]
        self.mesh = even_mesh(orbit.model, orbit.mesh.estimate(), orbit.nodes, orbit.period, STEPS_PER_PIECE)
        wanted = 1 if dimension is None else whole_number("the dimension", dimension, 1, MAX_DIMENSION)
        # Within the orbit's invariant subspace, if it has enough directions there.
        for self.model, self.kept in (
            orbit.model.restricted(orbit.nodes),
            (orbit.model, [*range(orbit.model.dimension)]),
        ):
            values, vectors = self._hyperbolic()
            if len(values) >= wanted:
                break
        side, where = ("unstable", "outside") if sign > 0 else ("stable", "inside")
        if not len(values):
            raise InputError(
                f"the orbit has no hyperbolic direction that is {side}: no multiplier lies {where} the unit circle"
            )
        if len(values) < wanted:
            raise InputError(
                f"the dimension can be at most {len(values)}, the number of multipliers {where} the unit circle"
            )
        if values[wanted - 1].imag * sign > 0:
            if dimension is not None:
                raise InputError(
                    f"the dimension {dimension} would split a complex pair of multipliers: use {dimension + 1}"
                )
            wanted += 1
        self.multipliers, self.directions = values[:wanted], vectors[:wanted]
        self.turns = 2 if np.any((self.multipliers.imag == 0) & (self.multipliers.real < 0)) else 1
        if len(self.mesh) * self.turns > MAX_SEGMENTS:
            raise NoConvergence(f"the manifold needs more than {MAX_SEGMENTS} pieces: the orbit is too long")
        self._refuse_resonance(values)

    def _hyperbolic(self) -> tuple[np.ndarray, np.ndarray]:
        """The multipliers outside the unit circle in this direction of time, strongest first, and their vectors."""
        monodromy = Pieces(self.orbit, self.model, self.kept, self.mesh, self.sign, 1, 1).monodromy.estimate()
        if not np.isfinite(monodromy).all():
            raise NoConvergence("the orbit's monodromy matrix overflows")
        values, vectors = np.linalg.eig(monodromy)
        others = np.argsort(np.abs(values - 1))[1 if self.model.integral is None else 2 :]  # flow and integral give 1
        others = others[np.abs(values[others]) > 1 + 1e-7 + 1e-13 * np.abs(monodromy).max()]
        chosen = sorted(others, key=lambda i: (-abs(values[i]), abs(values[i].imag), -values[i].imag * self.sign))
        return values[chosen].astype(complex), vectors.T[chosen].astype(complex)

    def _refuse_resonance(self, hyperbolic: np.ndarray) -> None:
        """No monomial's multiplier may equal another multiplier: P would need logarithms of σ."""
        logs, period = np.log(self.multipliers), float(self.orbit.period) * self.sign
        for k in range(1, min(int(logs[0].real / logs[-1].real) + 1, self.highest(_MAX_PAIRS, MAX_DEGREE)) + 1):
            table = monomials.exponents(len(logs), k)
            # Over two turns, multipliers of opposite signs are equal too.
            gaps = np.abs(np.exp(((table @ logs)[:, None] - np.log(hyperbolic)) * (self.turns if k > 1 else 1)) - 1)
            if k == 1:
                np.fill_diagonal(gaps, 1)
            for row, column in np.argwhere(gaps < 1e-7)[:1]:
                terms = " + ".join(f"{m}·λ{i + 1}".removeprefix("1·") for i, m in enumerate(table[row]) if m)
                raise InputError(
                    f"the Floquet exponents are in resonance, {terms} = λ{column + 1} with real part "
                    f"{np.log(abs(hyperbolic[column])) / period:.6g}, so no series in σ makes the flow linear"
                    + (": lower the dimension" if k > 1 else "")
                )

    def highest(self, pairs: int, most: int) -> int:
        """The highest degree up to `most` at which a product has no more than this many pairs of monomials."""
        return max(k for k in range(most + 1) if monomials.count(2 * len(self.multipliers), k) <= pairs)

    def chosen_mesh(self, mesh: Any) -> np.ndarray | None:
        """The user's mesh of one turn. A number of pieces follows the speed of the motion."""
        if mesh is None:
            return None
        if not isinstance(mesh, list | tuple | np.ndarray | Array):
            marks = np.linspace(0, 1, whole_number("the number of pieces", mesh, 1, MAX_SEGMENTS // self.turns) + 1)
            return np.round(np.interp(marks, np.linspace(0, 1, len(self.mesh)), self.mesh) * 2.0**40) / 2.0**40
        joints = FLOAT64.array(rationals(mesh))
        check_mesh(joints)
        return np.round(joints.estimate() * 2.0**50) / 2.0**50  # lengths and halves of these are exact

    def repeated(self, mesh: np.ndarray) -> np.ndarray:
        return mesh if self.turns == 1 else np.append(mesh[:-1], mesh + 1) / 2

    def _expand(
        self, orbit: PeriodicOrbit, scale: Any, degree: int | None, bits: int, mesh: np.ndarray, nodes: int
    ) -> _Series:
        """To the degree, or else until two orders in a row are below 2^−bits."""
        pieces, coarse = Pieces(orbit, self.model, self.kept, mesh, self.sign, nodes, self.turns), orbit.field.coarse
        rates, vectors = pieces.floquet(self.multipliers, self.directions)
        orders, sizes, most = [], [], degree or self.highest(_MAX_PAIRS, MAX_DEGREE)
        for k, order in enumerate(islice(pieces.orders(rates, vectors * scale), most + 1)):
            report(f"manifold in {orbit.field}: order {k}" + (f" of {degree}" if degree else ""))
            orders.append(order)
            rough = order.real.to(coarse).magnitude() + order.imag.to(coarse).magnitude()
            sizes.append(rough.sum().sum(0).largest())
            if not sizes[-1].is_finite():
                raise NoConvergence("the coefficients of the manifold are not finite: lower the scale or the reach")
            if degree is None and k > 2 and sizes[-1] + sizes[-2] / 16 < coarse.array(2) ** -bits:
                break
            if degree is None and (k == most or sizes[-1] > sizes[min(k, 1)] * 2.0**30 + sizes[0]):
                raise NoConvergence(
                    f"the manifold's orders do not fall below the tolerance: order {k} has the size "
                    f"{float(sizes[-1]):.1e}; lower the scale or the reach"
                )
        whole = concatenate(orders)
        whole = concatenate([whole.real, -whole.imag]) if whole.field.is_complex else whole
        return _Series(rates, whole, mesh, stack(sizes))

    def series(
        self,
        orbit: PeriodicOrbit,
        scale: Any,
        degree: int | None,
        bits: int,
        mesh: np.ndarray | None,
        modes: int | None,
    ) -> _Series:
        """Pieces that are not resolved are halved, or on a given mesh all get more modes."""
        field, joints = orbit.field, self.mesh if mesh is None else mesh
        nodes = max(10, math.ceil(NODES * min(bits, field.bits) / 53)) if modes is None else modes - 1
        while True:
            found = self._expand(orbit, scale, degree, bits, joints, nodes)
            sizes, two = found.coefficients[..., [0, -1]].to(field.coarse).largest(2).sum(0), field.coarse.array(2)
            # Nothing is gained below rounding, or far below the last order.
            floor = two**-bits + sizes[:, 0].largest() * two ** (2 - field.bits) + found.sizes[-1] * two**-30
            excess = (sizes[:, 1] / floor + two**-40).apply("log").estimate().reshape(self.turns, -1).max(0)
            if excess.max() <= 0 or (mesh is not None and modes is not None):
                return found
            if mesh is None:
                parts = np.ceil(np.exp(np.clip(excess, 0, 8 * nodes) / nodes)).astype(int)
                cuts = [np.linspace(a, b, p + 1)[:-1] for a, b, p in zip(joints, joints[1:], parts, strict=False)]
                joints = np.append(np.round(np.concatenate(cuts) * 2.0**40) / 2.0**40, 1)
            else:
                nodes += nodes // 2
            if len(joints) * self.turns > MAX_SEGMENTS or nodes >= MAX_MODES["chebyshev"]:
                raise NoConvergence("the manifold's series are not resolved: use more modes, or a larger tolerance")

    def _probe(self, scale: float) -> _Series:
        return self._expand(self.orbit, scale, self.highest(_PAIRS, DEGREE), 53, self.mesh, NODES)

    def radius(self) -> float:
        """An estimate of the scale at which the orders stop falling. A symmetry may leave every other one out."""
        sizes = self._probe(1e-3).sizes.estimate()
        radii = [1e-3 * room * sizes[-i] ** (-1 / (len(sizes) - i)) for i, room in ((1, 1), (2, 1.3)) if sizes[-i]]
        return min(radii, default=1.0)

    def scale_to_reach(self, reach: float) -> str:
        """The least scale at which a point of the edge is a tenth farther than this from the orbit."""
        if len(self.multipliers) > 1:
            raise InputError("a reach needs a manifold of one real exponent: give a scale")
        radius, mesh = self.radius(), FLOAT64.array(self.repeated(self.mesh))
        orders = evaluate(self._probe(radius).coefficients, "chebyshev", mesh, REACH_PHASES, FLOAT64)[1].estimate()
        pieces = np.arange(len(self.mesh))
        curve = self.orbit(np.interp(np.linspace(0, pieces[-1], 4096), pieces, self.mesh)).estimate()[:, self.kept]

        def enough(share: float) -> bool:
            edge = np.vstack([np.polynomial.polynomial.polyval(sigma, orders) for sigma in (share, -share)])
            return bool(distances(edge, curve).max() >= 1.1 * reach)

        low, high = min(reach / radius * 2.0**-20, 0.5), 0.9
        if not enough(high):
            raise NoConvergence(f"the manifold's series do not converge out to a reach of {reach:g}: lower it")
        while high > 1.02 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if enough(middle) else (middle, high)
        return f"{high * radius:.2e}"

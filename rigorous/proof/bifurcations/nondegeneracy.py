"""The nondegeneracy of a bifurcation point, and its coefficients: Lemmas 3 to 7 of docs/mathematics/bifurcations.md.

Each coefficient is an entry of the solution of a linear system. Its enclosure is finite only if the matrix is
invertible.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, reduce
from math import ceil, floor

import numpy as np

from rigorous.errors import InputError, NotProved, Remedy
from rigorous.fields import Array, concatenate
from rigorous.proof.bifurcations.derivatives import derivative_along
from rigorous.proof.bifurcations.equations import ExtendedSystem, Unknowns
from rigorous.proof.claims import require
from rigorous.proof.spectrum import Spectrum, spectrum

Coefficients = dict[str, Array]

# Third derivatives of a flow with more variables take minutes to compile, and the theorem does without them.
MAX_CUBIC_DIMENSION = 4
_STRONG_RESONANCES = (1, 2, 3, 4)


def _solved(matrix: Array, right: Array) -> Array:
    """The solution of a linear system, which is complex if the matrix or the right side is."""
    field = matrix.field if matrix.field.is_complex else right.field
    return field.solve(field.operand(matrix), field.operand(right)[:, None])[:, 0]


def _require(holds: np.ndarray | bool, failure: str) -> None:
    require(holds, f"{failure}: the point may be degenerate, or it needs more bits", Remedy.MORE_BITS)


class Expansion:
    """The derivatives of F on balls around a zero of an extended system, and what follows from them.

    B and C are the second and third derivatives of F, and v is the eigenvector.
    """

    def __init__(self, system: ExtendedSystem, zero: Unknowns) -> None:
        self.system = system
        self.layout = system.layout
        self.zero = zero
        self.field = zero.x.field
        self.images = self.layout.images(zero.x, True)
        jacobian = system.branch.of_images(zero.x, self.images).jacobian
        assert jacobian is not None
        self.jacobian = system.on_section(jacobian)
        self.mass = self.field.array(system.mass)
        self.shift, _ = system.shift(zero.frequency)
        self.vector = system.eigenvector(zero.vectors)

    def coefficients(self) -> Coefficients:
        """Those of this kind of point. It raises NotProved if a condition fails without which there is no theorem."""
        by_kind = {
            "fold": self._fold,
            "branch": self._branch_point,
            "period-doubling": self._period_doubling,
            "hopf": self._hopf,
            "torus": self._torus,
        }
        coefficients = by_kind[self.system.kind]()
        with suppress(NotProved):
            coefficients["unstable"] = self._unstable_count()
        return coefficients

    # Linear algebra

    def _pencil(self, shift: Array | int) -> Array:
        return self.jacobian[:, :-1] - shift * self.mass

    def _bordered(self, column: Array, right: Array) -> Array:
        """The number c for which (A − σE) h + c·column + right = 0 has a solution h with h[lead] = 0."""
        matrix = concatenate([self._pencil(self.shift), column[:, None]], -1)
        last_row = matrix.field.eye(len(column) + 1)[self.system.lead][None]
        return _solved(concatenate([matrix, last_row]), concatenate([-right, right.field.zeros(1)]))[-1]

    def _along_eigenvector(self, right: Array) -> Array:
        """The share of Ev in a vector, modulo the range of A − σE. It is finite only if σ is a simple eigenvalue."""
        return self._bordered(-(self.mass @ self.vector), right)

    @cached_property
    def _second(self) -> Array:
        """The matrix B[v, ·], with a last column for λ."""
        parts = [derivative_along(self.layout, self.zero.x, part, 1) for part in self.zero.vectors]
        return self.field.complex.join(*parts) if self.system.is_complex else parts[0]

    def _third(self) -> Array:
        """C[v, conj v, v]. For v = a + ib, C[v, conj v, ·] = C[a, a, ·] + C[b, b, ·]."""
        if self.layout.period is not None and self.layout.nodes.shape[1] > MAX_CUBIC_DIMENSION:
            raise NotProved(f"third derivatives are taken of flows with at most {MAX_CUBIC_DIMENSION} variables")
        try:
            parts = [derivative_along(self.layout, self.zero.x, part, 2) for part in self.zero.vectors]
        except InputError as error:  # the model is too large
            raise NotProved(str(error)) from None
        return reduce(Array.__add__, parts)[:, :-1] @ self.vector

    @cached_property
    def _length_squared(self) -> Array:
        """|v|² at the first node. Dividing by it gives the coefficients of an eigenvector of length 1."""
        return (self.zero.vectors[:, self.layout.nodes[0]] ** 2).sum().sum()

    @cached_property
    def _drift(self) -> Array:
        """B[v, x′], where x′ = dx/dλ on the branch. This shows that λ is a parameter of the branch."""
        jacobian = self.system.on_subspace(self.jacobian)
        rates = _solved(jacobian[:, :-1], -jacobian[:, -1])
        _require(rates.is_finite(), "det ∂F/∂y ≠ 0 fails, so the branch may have a fold there")
        return self._second[:, :-1] @ rates + self._second[:, -1]

    # The kinds

    def _fold(self) -> Coefficients:
        """Lemma 3."""
        curvature = self._bordered(self.jacobian[:, -1], self._second[:, :-1] @ self.vector) / self._length_squared
        _require(curvature.is_nonzero(), "λ″ ≠ 0 fails for the curve of solutions")
        return {"curvature": curvature}

    def _branch_point(self) -> Coefficients:
        """Lemma 4. The speed is that of the eigenvalue, if it is simple."""
        _require(self._bordered(self._drift, self._drift).is_finite(), "the crossing is not shown to be transversal")
        speed = self._along_eigenvector(self._drift)
        return {"speed": speed} if speed.is_nonzero() else {}

    def _period_doubling(self) -> Coefficients:
        """Lemma 5."""
        coefficients = self._branch_point()
        with suppress(NotProved):
            second = self._second[:, :-1]
            mean_shift = _solved(self._pencil(0), -(second @ self.vector))
            cubic_terms = (second @ mean_shift / 2 + self._third() / 6) / self._length_squared
            curvature = 2 * self._bordered(self._drift, cubic_terms)
            _require(curvature.is_nonzero(), "λ″ ≠ 0 fails for the doubled solutions")
            coefficients["curvature"] = curvature
            cubic = self._along_eigenvector(cubic_terms)
            if "speed" in coefficients and cubic.is_nonzero():
                coefficients["cubic"] = cubic
        return coefficients

    def _hopf(self) -> Coefficients:
        """Lemma 6."""
        frequency = self.zero.frequency
        _require(frequency.is_positive(), "ω > 0 fails")
        speed = self._along_eigenvector(self._drift).real
        _require(speed.is_nonzero(), "the pair ±iω is not shown to be simple and to cross with a speed other than 0")
        self._require_no_harmonic()
        coefficients = {"frequency": frequency, "speed": speed}
        with suppress(NotProved):
            lyapunov = self._resonant_coefficient(2 * self.shift).real / frequency
            _require(lyapunov.is_nonzero(), "l₁ ≠ 0 fails")
            coefficients["lyapunov"] = lyapunov
        return coefficients

    def _torus(self) -> Coefficients:
        """Lemma 7."""
        angle = self.zero.frequency
        _require(angle.is_positive() & (self.field.pi - angle).is_positive(), "0 < ω < π fails")
        multiplier = 1 + self.shift
        speed = (self._along_eigenvector(self._drift) * multiplier.conjugate()).real
        _require(speed.is_nonzero(), "the pair is not shown to be simple and to cross with a speed other than 0")
        coefficients = {"frequency": angle, "speed": speed}
        with suppress(NotProved):
            for order in _STRONG_RESONANCES:
                _require((angle * order / 2).apply("sin").is_nonzero(), f"exp({order}iω) ≠ 1 fails")
            self._unstable_count()
            lyapunov = (self._resonant_coefficient(multiplier * multiplier - 1) * multiplier.conjugate()).real
            _require(lyapunov.is_nonzero(), "l₁ ≠ 0 fails")
            coefficients["lyapunov"] = lyapunov
        return coefficients

    def _resonant_coefficient(self, double_shift: Array) -> Array:
        """c₁, that of z²·conj z in the normal form. `double_shift` is the σ of the second harmonic."""
        second = self._second[:, :-1]
        harmonic = _solved(self._pencil(double_shift), -(second @ self.vector))
        mean_shift = _solved(self._pencil(0), -(second @ self.vector.conjugate()).real)
        cubic_terms = self._third() + second.conjugate() @ harmonic + 2 * (second @ mean_shift)
        return self._along_eigenvector(cubic_terms) / (2 * self._length_squared)

    # The rest of the spectrum

    @cached_property
    def _spectrum(self) -> Spectrum:
        """That of Df at an equilibrium, or of the monodromy matrix, with the trivial eigenvalues."""
        assert self.images.by_state is not None
        matrix = reduce(lambda product, step: step @ product, self.images.by_state)
        is_map = self.layout.problem.solution != "equilibrium"
        return spectrum(matrix, is_map, hamiltonian=False, rationals=np.full(matrix.shape, None))

    def _unstable_count(self) -> Array:
        """How many eigenvalues are unstable. It raises NotProved unless only the critical and trivial are neutral."""
        problem = self.layout.problem
        known = len(self.zero.vectors) + (problem.solution == "orbit") + (problem.level is not None)
        growth = self._spectrum.growth
        _require(np.sum(~growth.is_nonzero()) == known, "another eigenvalue may be neutral")
        return self.field.array(int(np.sum(growth.is_positive())))

    def _require_no_harmonic(self) -> None:
        """No eigenvalue is kiω for a whole k ≥ 2."""
        values = self._spectrum.values
        for value in values[~values.real.is_nonzero()]:
            ratio = value.imag / self.zero.frequency
            _require(ratio.is_finite(), "an eigenvalue is not enclosed")
            least, most = ratio.endpoints()
            _require(max(2, ceil(least)) > floor(most), "another eigenvalue may be a whole multiple of iω")

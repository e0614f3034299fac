"""The extended systems of bifurcation points, which the finder solves and the proof encloses.

F(y, λ) = 0 are the equations of a branch, and A = ∂F/∂y. The pencil A − σE is singular just if σ is an eigenvalue of
the equilibrium, or 1 + σ a multiplier of the cycle or the orbit: Lemma 1 of docs/mathematics/bifurcations.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rigorous.fields import Array, concatenate, stack
from rigorous.proof.bifurcations.derivatives import derivative_along
from rigorous.proof.branches.equations import AnchoredEquations, BranchEquations
from rigorous.solve.shooting import Rows, pins, stacked

REAL_KINDS = {"fold": 0, "branch": 0, "period-doubling": -2}  # with their σ
COMPLEX_KINDS = ("hopf", "torus")  # σ is iω, or exp(iω) − 1


class Unknowns(NamedTuple):
    """x = (y, λ); the eigenvector, or its real and imaginary parts, in rows; and ω, which is 0 for a real one."""

    x: Array
    vectors: Array
    frequency: Array


@dataclass(frozen=True, eq=False)
class ExtendedSystem:
    """F(x) = 0, (A − σE) v = 0 and v[lead] = 1: as many equations as there are `Unknowns`, without ω if v is real.

    Attributes
    ----------
    branch
        F.
    across
        The coordinate that is constant on the section of an autonomous orbit.
    zeros
        The coordinates that vanish on the known branch through a branch point. In F, the equations that they vanish
        take the place of their gaps.
    """

    branch: AnchoredEquations
    kind: str
    lead: int
    across: int
    zeros: tuple[int, ...]

    @property
    def layout(self) -> BranchEquations:
        return self.branch.equations

    @property
    def is_complex(self) -> bool:
        return self.kind in COMPLEX_KINDS

    def packed(self, unknowns: Unknowns) -> Array:
        """The unknowns as one vector."""
        frequency = [unknowns.frequency[None]] if self.is_complex else []
        return concatenate([unknowns.x, unknowns.vectors.reshape(-1), *frequency])

    def unpacked(self, packed: Array) -> Unknowns:
        """The inverse of `packed`."""
        size = self.layout.size
        if self.is_complex:
            return Unknowns(packed[:size], packed[size:-1].reshape(2, size - 1), packed[-1])
        return Unknowns(packed[:size], packed[size:][None], packed.field.zeros())

    # The pencil

    @cached_property
    def mass(self) -> np.ndarray:
        """E, which puts the first node in the place of the last gap."""
        nodes = self.layout.nodes
        matrix = np.zeros((self.layout.size - 1,) * 2, int)
        matrix[nodes[-1], nodes[0]] = 1
        return matrix

    def on_section(self, jacobian: Array) -> Array:
        """DF, with the phase condition of an autonomous orbit replaced by that of its section."""
        if self.layout.problem.solution != "orbit":
            return jacobian
        jacobian = jacobian.copy()
        jacobian[-1] = 0
        jacobian[-1, self.across] = 1
        return jacobian

    def on_subspace(self, jacobian: Array) -> Array:
        """DF, with the rows of the gaps in the coordinates `zeros` replaced by those of the identity."""
        columns = self.vanishing
        jacobian = jacobian.copy()
        jacobian[columns] = 0
        jacobian[columns, columns] = 1
        return jacobian

    @property
    def vanishing(self) -> np.ndarray:
        """The indices of the coordinates `zeros` of all nodes, which are also those of their gaps."""
        return self.layout.nodes[:, list(self.zeros)].ravel()

    def shift(self, frequency: Array) -> tuple[Array, Array]:
        """σ, which is complex if v is, and its derivative by ω."""
        field = frequency.field
        zero = field.zeros()
        if not self.is_complex:
            return zero + REAL_KINDS[self.kind], zero
        if self.kind == "hopf":
            return field.complex.join(zero, frequency), field.complex.join(zero, zero + 1)
        cosine = frequency.apply("cos")
        sine = frequency.apply("sin")
        return field.complex.join(cosine - 1, sine), field.complex.join(-sine, cosine)

    def eigenvector(self, vectors: Array) -> Array:
        """v, from its rows among the unknowns."""
        return vectors.field.complex.join(vectors[0], vectors[1]) if self.is_complex else vectors[0]

    def _parts(self, values: Array) -> Array:
        """The inverse of `eigenvector`."""
        return stack([values.real, values.imag]) if self.is_complex else values[None]

    # The equations

    def __call__(self, packed: Array, derivative: bool) -> Rows:
        field = packed.field
        x, vectors, frequency = self.unpacked(packed)
        values, jacobian = self.branch(x, True)
        assert jacobian is not None
        values = values.copy()
        values[self.vanishing] = x[self.vanishing]

        mass = field.array(self.mass)
        shift, shift_rate = self.shift(frequency)
        pencil = self.on_section(jacobian)[:, :-1] - shift * mass
        vector = self.eigenvector(vectors)
        residual = concatenate([values, self._parts(pencil @ vector).reshape(-1)])
        leads = len(x) + self.lead + len(vector) * np.arange(len(vectors))
        size_of_vector = pins(packed, leads, field.eye(len(vectors))[0], derivative)
        if not derivative:
            return stacked(Rows(residual, None), size_of_vector)

        by_x = concatenate([derivative_along(self.layout, x, part, 1) for part in vectors])
        by_rest = pencil
        if self.is_complex:
            by_frequency = self._parts(-shift_rate * (mass @ vector)).reshape(-1, 1)
            by_rest = concatenate([_as_real(pencil), by_frequency], -1)
        upper = concatenate([self.on_subspace(jacobian), field.zeros(len(values), by_rest.shape[1])], -1)
        lower = concatenate([by_x, by_rest], -1)
        return stacked(Rows(residual, concatenate([upper, lower])), size_of_vector)


def _as_real(matrix: Array) -> Array:
    """A complex matrix as it acts on real parts followed by imaginary parts."""
    return concatenate([concatenate([matrix.real, -matrix.imag], -1), concatenate([matrix.imag, matrix.real], -1)])

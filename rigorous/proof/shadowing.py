"""True orbits stay near those of a reduced system for a stated time. docs/center-dynamics.md has the argument."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, Field, stack
from rigorous.fields.exact import text
from rigorous.proof.center_manifold import CenterCandidate, defect_bound
from rigorous.proof.center_reduction import CenterReduction
from rigorous.proof.claims import AtLeast, AtMost, Candidate, Finding, listing, require
from rigorous.proof.invariant_manifold import InvariantCandidate, norms, weighted_norm
from rigorous.series.multivariate import Series


def _stretching(matrix: Array) -> Array:
    """A bound of |x·Mx| for unit vectors x, by Gershgorin's discs of the symmetric part."""
    return ((matrix + matrix.T) / 2).magnitude().sum().largest()


def _length(vectors: Array) -> Array:
    return (vectors.magnitude() ** 2).sum().magnitude().sqrt()


@dataclass(frozen=True, eq=False)
class _Shadowing(Candidate):
    """The findings are `state`, `start_radius`, `distance` and `defect`. Errors are measured in `basis`."""

    time: Fraction
    basis: Array
    manifold: Any

    def __post_init__(self) -> None:
        self.model.require_flow()
        if self.manifold.model is not self.model:
            raise InputError("the manifold belongs to another model")
        if not 0 < self.time <= 10**6 or self.basis.shape != (self.model.dimension,) * 2:
            raise InputError("shadowing needs a time above 0 and up to 1e6, and a square basis")

    @property
    def field(self) -> Field:
        return getattr(self.manifold, "field", FLOAT64)

    @abstractmethod
    def _series(self, field: Field) -> tuple[Sequence[Series], Sequence[Series]]:
        """W and f."""

    @abstractmethod
    def _origin(self) -> str:
        """Words for where W and f come from."""

    def prepared(self, field: Field) -> Candidate:
        return replace(self, manifold=self.manifold.prepared(field))

    def check(self, field: Field) -> Mapping[str, Finding]:
        (manifold, slopes), radius, coarse = self._series(field), self.manifold.radius, field.coarse
        defect, norm = defect_bound(self.model, manifold, slopes, radius), weighted_norm(manifold[0], radius)
        require(stack([x.parts[0] for x in slopes]).is_zero(), "the reduced field does not vanish at the origin")
        inner = _stretching(stack([x.parts[1] for x in slopes]).to(coarse))
        inner += _length(norms(slopes, norm)[:, 2:].sum()) / radius

        sizes = norms(manifold, norm)[:, 1:].sum()
        margin = (sizes.largest() / 16).magnitude()
        state = stack([x.parts[0][0] for x in manifold])
        box = state.to(coarse).widened(sizes + margin)
        basis = self.basis.as_exact(coarse)
        inverse = coarse.solve(basis, coarse.eye(len(basis)))
        rate = _stretching(inverse @ self.model.jacobian(box) @ basis) + 2.0**-10
        require(rate.is_finite(), "the derivative is unbounded on a box about the manifold: try a smaller radius")
        growth = ((rate * self.time).apply("exp") - 1) / rate
        distance = (_length(basis) * _length(inverse.magnitude() @ defect) * growth).largest()
        require(
            (margin - distance).is_positive(),
            f"Gronwall's bound, with the rate {rate.estimate():.3g}, is not below the margin {margin.estimate():.1e} "
            "of its box: try a shorter time, a smaller radius or a higher degree",
        )
        start = (-inner * self.time).apply("exp") * radius
        require(start.is_positive(), "no start is shown to stay in the polydisc: try a shorter time")
        bounds: dict[str, Finding] = {
            "start_radius": AtLeast(start),
            "distance": AtMost(distance),
            "defect": AtMost(defect.largest()),
        }
        return {"state": state, **bounds}

    def statement(self, claims: Mapping[str, Any]) -> str:
        return (
            f"Theorem. {self.model} has an equilibrium with\n{listing(self.model.variables, claims['state'])}\n"
            f"Let W and f be the polynomials there of {self._origin()}. Take any real s(0) of "
            f"Euclidean length at most {text(claims['start_radius'])}, let s′ = f(s), and let z be the true solution "
            f"with z(0) = W(s(0)). Both exist for |t| ≤ {text(self.time)}, and in that time every component of "
            f"z(t) − W(s(t)) is at most {text(claims['distance'])}.\n"
            f"Bound. On the complex polydisc of radius {text(self.manifold.radius)}, every component of F(W) − DW·f is "
            f"at most {text(claims['defect'])} in modulus."
        )


@dataclass(frozen=True, eq=False)
class LieShadowing(_Shadowing):
    kind: ClassVar[str] = "shadowing-lie"
    manifold: CenterCandidate

    def _series(self, field: Field) -> tuple[Sequence[Series], Sequence[Series]]:
        reduction = CenterReduction(self.manifold.enclosed_chart(field), self.manifold.degree, field)
        return reduction.parameterization, reduction.vector_field

    def _origin(self) -> str:
        return f"the Lie series' center manifold, with the Hamiltonian to degree {self.manifold.degree}"


@dataclass(frozen=True, eq=False)
class ParameterizedShadowing(_Shadowing):
    kind: ClassVar[str] = "shadowing-parameterization"
    manifold: InvariantCandidate

    def _series(self, field: Field) -> tuple[Sequence[Series], Sequence[Series]]:
        found = self.manifold.solve(field)
        return found.manifold, found.dynamics

    def _origin(self) -> str:
        return (
            f"the parameterization method, for the eigenvalues numbered {list(self.manifold.tangent)}"
            + " in the coordinates of the linear normal form" * bool(self.manifold.point)
            + f", to degree {self.manifold.degree} in {self.manifold.style_words}"
        )

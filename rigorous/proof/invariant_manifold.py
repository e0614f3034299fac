"""The coefficients, defect and tail of a manifold of an equilibrium. See docs/invariant-manifolds.md."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from rigorous.errors import InputError, whole_number
from rigorous.fields import Array, Field, stack
from rigorous.fields.exact import text
from rigorous.fields.tape import Expansion
from rigorous.models import Model
from rigorous.models.libration import check_collinear
from rigorous.proof.center_manifold import defect_bound
from rigorous.proof.claims import AtMost, Candidate, Finding, listing, require, short
from rigorous.proof.equilibrium import EquilibriumCandidate, complex_words
from rigorous.proof.frame import eigenframe, libration_frame
from rigorous.proof.parameterization import Parameterization
from rigorous.series.diagonal import to_diagonal
from rigorous.series.expression import variables
from rigorous.series.multivariate import MAX_DEGREE, Series
from rigorous.series.tails import tail_bounds

STYLES = ("graph", "normal-form", "mixed")

Norm = Callable[[Array, int], Array]


def weighted_norm(series: Series, radius: Fraction, pairs: Sequence[int] = ()) -> Norm:
    """Σ |c| radius^k for a part of order k of such a series, in the variables (u, ū) for the `pairs`."""
    field = series.field.coarse
    return lambda part, k: to_diagonal(part.to(field), series.dimension, k, pairs).magnitude().sum() * radius**k


def norms(components: Sequence[Series], norm: Norm) -> Array:
    """Exact bounds of the norms, by component and order."""
    return stack([stack([norm(part, k) for k, part in enumerate(x.parts)]) for x in components]).magnitude()


def _map_defect(found: Parameterization, radius: Fraction) -> Array:
    """A bound of each component of F(W) − W(f) on the polydisc."""
    model, n, last = found.model, found.model.dimension, found.degree
    inner = [x.with_degree(last + 3) for x in found.dynamics]
    heads = [x.with_degree(last + 3).compose(inner) for x in found.manifold]
    # F(W) − head is the defect, with no motion, of the flow x′ = F(x) − y, y′ = 0.
    slopes = [image - y for image, y in zip(model.equations, variables(2 * n)[n:], strict=True)]
    doubled = Model(model.name, model.variables * 2, [*slopes, *[0] * n])
    near = defect_bound(doubled, [*found.manifold, *heads], [x * 0 for x in found.dynamics], radius)[:n]
    if found.is_linear:
        return near
    step = norms(found.dynamics, weighted_norm(heads[0], radius)).largest(0)
    sizes = norms(found.manifold, weighted_norm(heads[0], Fraction(1)))
    majorant = sizes[:, last:]
    for k in range(last - 1, -1, -1):
        majorant = step.field.convolve(majorant, step)
        majorant[:, 0] += sizes[:, k]
    return near + majorant[:, last + 4 :].sum()


def _resolvent(found: Parameterization) -> tuple[Array, Array]:
    """Bounds of the entries of (rate − DF)⁻¹ for every monomial above the degree, and for a flow of 1/|Re λ|."""
    frame, field, order = found.frame, found.field.coarse, found.degree + 1
    values = frame.values.to(field)
    growth = abs(values).apply("log") if found.model.is_map else values.real
    sign = 1 if growth[0].is_positive() else -1
    require((growth[: frame.dimension] * sign).is_positive(), "the eigenvalues must be all stable or all unstable")
    slowness = (1 / growth[: frame.dimension]).largest()
    if found.model.is_map:
        gaps = ((sign * order / slowness).apply("exp") - abs(values)) * sign
    else:
        gaps = order / slowness - (growth * sign + growth.magnitude()) / 2
    require(
        gaps.is_positive(), "a resonance above the degree is not ruled out, as a gap is not positive: raise the degree"
    )
    blocks = np.eye(len(values), dtype=int)
    for v in frame.pairs:
        blocks[v : v + 2, v : v + 2] = 1
    basis, inverse = (x.to(field).magnitude() for x in (frame.basis, frame.inverse))
    return basis @ (blocks / gaps) @ inverse, slowness


def _tail(found: Parameterization, radius: Fraction) -> Array:
    """A bound of the distance from W to a true solution with the same f."""
    model, n, last = found.model, found.model.dimension, found.degree
    require(np.bool_(found.is_linear or not model.is_map), "the tail of a map's manifold needs linear dynamics")
    (resolvent, slowness), norm = _resolvent(found), weighted_norm(found.manifold[0], radius, found.frame.tangent_pairs)
    field, sizes = resolvent.field, norms(found.dynamics, norm)
    sizes[:, :2] = 0
    for v in found.frame.tangent_pairs:
        sizes[v] += sizes[v + 1]
    drift = sizes.largest(0) / radius
    require((1 - drift.sum() * slowness).is_positive(), "f is too far from linear for θ < 1: try a smaller radius")
    spills = field.convolve(norms(found.manifold, norm) * np.arange(last + 1), drift)[:, last + 2 :].sum()
    tails = tail_bounds(found.expansion, norm)
    step = (resolvent @ (stack([tails[i] for i in model.tape.outputs]) + spills)).largest()

    trial, slopes = [(step * 1024).magnitude()] * n, Expansion(model.jacobian_tape, found.ring)
    for parts in zip(*(x.parts for x in found.manifold), strict=True):
        slopes.push(parts)
    tail_bounds(found.expansion, norm, trial)  # F itself is analytic on the trial ball
    tails = tail_bounds(slopes, norm, trial)
    changes = [sum((norm(slopes.parts[i][k], k) for k in range(1, last + 1)), tails[i]) for i in slopes.tape.outputs]
    room = 1 - (resolvent @ (stack(changes).reshape(n, n).sum() + drift.sum() * (last + 1))).largest()
    require((room - 2.0**-10).is_positive(), "the inequality κ < 1 fails: try a smaller radius or a higher degree")
    return step / room


@dataclass(frozen=True, eq=False)
class InvariantCandidate(Candidate):
    """The manifold of the equilibrium near `guess` that is tangent to the eigenvalues numbered `tangent`.

    If `point` names a collinear point, it is that point's center manifold in Jorba's coordinates. The findings are
    `eigenvalues`, the coefficients `parameterization` and `dynamics`, `defect` and, if `converges`, `error_bound`.
    """

    kind: ClassVar[str] = "invariant-manifold"
    guess: Array
    point: str
    tangent: tuple[int, ...]
    style: str
    groups: tuple[int, ...]
    degree: int
    radius: Fraction
    converges: bool

    def __post_init__(self) -> None:
        EquilibriumCandidate(self.model, self.guess)
        whole_number("the degree", self.degree, 1, MAX_DEGREE)
        if not self.tangent or len(set(self.tangent) & set(range(self.model.dimension))) < len(self.tangent):
            raise InputError(f"the eigenvalues are numbered from 0 to {self.model.dimension - 1}: choose each once")
        if self.style not in STYLES or len(self.groups) != len(self.tangent):
            raise InputError(f"unknown style {self.style!r:.40}: use {', '.join(STYLES)}")
        if self.point and check_collinear(self.model, self.point) and self.tangent != (1, 2, 3, 4):
            raise InputError("Jorba's coordinates are those of the center manifold")
        if not Fraction(1, 10**100) <= self.radius <= 1000:
            raise InputError("the radius of the polydisc must lie between 1e-100 and 1000")

    @property
    def style_words(self) -> str:
        return f"the {self.style} style" + f" with the groups {list(self.groups)}" * (self.style == "mixed")

    def solve(self, field: Field) -> Parameterization:
        if self.point:
            frame = libration_frame(self.model, self.point, field)
        else:
            frame = eigenframe(*EquilibriumCandidate(self.model, self.guess).enclose(field.bits), self.tangent, field)
        if any(self.groups[v] != self.groups[v + 1] for v in frame.tangent_pairs):
            raise InputError("the two coordinates of a complex pair must be in one group")
        groups = {"graph": (0,) * len(self.tangent), "normal-form": None, "mixed": self.groups}[self.style]
        return Parameterization(self.model, frame, self.degree, groups)

    def bounds(self, found: Parameterization) -> dict[str, Finding]:
        bounds = {"error_bound": _tail(found, self.radius)} if self.converges else {}
        if self.model.is_map:
            bounds["defect"] = _map_defect(found, self.radius)
        else:
            bounds["defect"] = defect_bound(self.model, found.manifold, found.dynamics, self.radius)
        for bound in bounds.values():
            require(bound.is_finite(), "a bound on the polydisc is not finite: try a smaller radius")
        return {name: AtMost(bound.largest()) for name, bound in bounds.items()}

    def check(self, field: Field) -> Mapping[str, Finding]:
        found = self.solve(field)
        values = found.frame.values[: len(self.tangent)]
        findings = {
            "eigenvalues": stack([values.real, values.imag], -1),
            "parameterization": stack([x.coefficients for x in found.manifold]),
            "dynamics": stack([x.coefficients for x in found.dynamics]),
        }
        for coefficients in findings.values():
            require(coefficients.is_finite(), f"a coefficient is not finite in {field}: try arb:256")
        return findings | self.bounds(found)

    def statement(self, claims: Mapping[str, Any]) -> str:
        is_map, radius = self.model.is_map, text(self.radius)
        intervals = [x for name in ("parameterization", "dynamics") for row in claims[name] for x in row]
        image, noun = ("W(f)", "a fixed point") if is_map else ("DW·f", "an equilibrium")
        lines = [
            f"Theorem. {self.model} has {noun} with",
            listing(self.model.variables, [row[0] for row in claims["parameterization"]]),
            "and among its eigenvalues",
            *(f"  {complex_words(*value)}" for value in claims["eigenvalues"]),
            f"With F the model's equations, there are real polynomials W and f of degree {self.degree} in "
            f"{len(self.tangent)} variable{'s' * (len(self.tangent) > 1)}, in {self.style_words}, with W "
            f"tangent to {'the linear normal form of the center' if self.point else 'their unit eigenvectors'} and "
            f"F(W) = {image} up to that degree. Their {len(intervals)} coefficients lie in the certificate's "
            f"intervals, none wider than {short(max(interval.width for interval in intervals), 'up')}.",
        ]
        if self.converges:
            lines.append(
                f"There is an analytic V that agrees with W up to degree {self.degree} and solves "
                f"F(V) = {image.replace('W', 'V')} exactly where the modulus of each real coordinate, and the "
                f"length of each complex eigenvalue's pair, is below {radius}. There each component of V − W is "
                f"at most {text(claims['error_bound'])}. The image of V lies in the point's stable manifold if these "
                "eigenvalues are stable, and in its unstable manifold if they are unstable."
            )
        lines.append(
            f"Bound. On the complex polydisc of radius {radius}, every component of F(W) − {image} is at most "
            f"{text(claims['defect'])} in modulus."
        )
        return "\n".join(lines)

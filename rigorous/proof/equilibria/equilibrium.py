"""An equilibrium of a flow or a fixed point of a map, and its linear behaviour. See docs/mathematics/equilibria.md."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved
from rigorous.fields import Array, Field, arb_field, stack
from rigorous.fields.decimals import Interval
from rigorous.fields.exact import text
from rigorous.limits.equilibria import point_work, require_work
from rigorous.limits.zeros import MAX_POINTS
from rigorous.models import Model
from rigorous.printing import counted
from rigorous.proof.analytic import require_analytic
from rigorous.proof.claims import OPTIONAL, Candidate, Finding, Shapes, listing, pairs, require, unique_within
from rigorous.proof.equilibria.cover import Cover, repeats
from rigorous.proof.equilibria.equations import PointEquations, require_period
from rigorous.proof.equilibria.rationals import rational_outputs
from rigorous.proof.krawczyk import krawczyk, uniqueness_radius
from rigorous.proof.spectrum import Spectrum, spectrum
from rigorous.proof.words import complex_words

# The point and its eigenvalues are enclosed with this many bits to spare: series at the point amplify their widths.
SPARE_BITS = 64
SHOWN_POINTS = 12
_NEARBY = 2.0**-40  # the relative size of a box on which the equations that vanish identically are picked out


def displacement(model: Model, state: Array, derivative: bool = False) -> tuple[Array, Array | None]:
    """What vanishes at an equilibrium, f(x) or for a map f(x) − x, and its derivative if asked."""
    residual = model(state) - state if model.is_map else model(state)
    if not derivative:
        return residual, None
    return residual, model.jacobian(state) - state.field.eye(model.dimension) * int(model.is_map)


def is_exact(model: Model, state: Array) -> bool:
    """Lemma 1: whether these exact balls are an equilibrium, as ball or rational arithmetic shows with no error."""
    residual, _ = displacement(model, state)
    if not residual.is_finite().all() or residual.is_nonzero().any():
        return False
    images = rational_outputs(model.tape, state)
    targets = [x.endpoints()[0] if model.is_map else 0 for x in state]
    return all(ball.is_zero() or image == target for ball, image, target in zip(residual, images, targets, strict=True))


def zero_in_subspace(model: Model, guess: Array, free: np.ndarray) -> Array:
    """Lemma 2: an equilibrium near the guess whose coordinates are exactly 0, but for the `free` ones."""

    def embedded(x: Array) -> Array:
        state = x.field.zeros(model.dimension)
        state[free] = x
        return state

    nearby = embedded(guess[free].widened(guess[free] * _NEARBY))
    active = ~displacement(model, nearby)[0].is_zero() | free.all()
    require(active.sum() == free.sum() > 0, "the zero coordinates do not settle as many equations")

    def system(x: Array, derivative: bool) -> tuple[Array, Array | None]:
        residual, slope = displacement(model, embedded(x), derivative)
        return residual[active], None if slope is None else slope[active][:, free]

    state = embedded(krawczyk(system, guess[free], "the equilibrium"))
    require(displacement(model, state)[0][~active].is_zero(), "an equation that was left out does not vanish")
    return state


def _enclosed_zero(model: Model, guess: Array) -> Array:
    """An equilibrium near the guess: the guess itself if that is one, or else with its zero coordinates if possible."""
    if is_exact(model, guess):
        return guess
    if guess.is_zero().any():
        with suppress(NotProved):
            return zero_in_subspace(model, guess, ~guess.is_zero())
    return zero_in_subspace(model, guess, np.ones(model.dimension, dtype=bool))


def enclosed_zeros(equations: PointEquations, guesses: Sequence[Array], bits: int) -> Array:
    """A zero near each guess, in Arb with more than this many bits.

    Most are enclosed in one batch. A guess that may be exact, in whole or in some coordinates, is taken alone.
    """
    working = arb_field(max([bits + SPARE_BITS, *(guess.field.bits for guess in guesses)]))
    work = len(guesses) * point_work(equations.function.tape, working)
    require_work(work, f"a proof of {len(guesses)} points", "take fewer at a time, or lower the precision")
    if not guesses:
        return working.zeros(0, equations.dimension)
    points = stack([guess.as_exact(working) for guess in guesses])
    zeros = equations.enclosed(points)
    are_doubles = (points - working.from_doubles(points.estimate())).is_zero().all(-1)
    for row in np.flatnonzero(are_doubles | points.is_zero().any(-1) | ~zeros.is_finite().all(-1)):
        zeros[row] = _enclosed_zero(equations.lift_at(points[row]), points[row])
    return zeros


def spectra(model: Model, states: Array) -> list[Spectrum]:
    """The spectrum of Df at the equilibrium in each row."""
    if not len(states):
        return []
    require_analytic(model, states)
    return [_spectrum(model, *point) for point in zip(states, model.jacobian(states), strict=True)]


def _spectrum(model: Model, state: Array, jacobian: Array) -> Spectrum:
    rational_jacobian = np.full((model.dimension, model.dimension), None)
    if state.field.radius(state).is_zero().all():
        rational_jacobian.flat[:] = rational_outputs(model.jacobian_tape, state)
    return spectrum(jacobian, model.is_map, model.hamiltonian is not None, rational_jacobian)


def _isolation(equations: PointEquations, states: Array) -> dict[str, Finding]:
    """The finding that no other zero is near any of these, unless one of them is too nearly degenerate."""
    radii = [uniqueness_radius(equations.system, state) for state in states]
    least = min(radii, key=Array.endpoints)
    return {} if least.is_zero() else {"uniqueness_radius": unique_within(least)}


def _isolation_sentences(claims: Mapping[str, Any], noun: str, of: str) -> list[str]:
    if "uniqueness_radius" not in claims:
        return []
    radius = text(claims["uniqueness_radius"])
    return [f"There is no other {noun} in the box that reaches {radius} from {of} in each coordinate."]


def linear_type(growth: Sequence[tuple[Fraction, Fraction] | tuple[float, float]]) -> str:
    """Words for the eigenvalues whose growth rates lie between these ends."""
    counts = {
        "stable": sum(hi < 0 for _, hi in growth),
        "center": sum(lo == hi == 0 for lo, hi in growth),
        "unstable": sum(lo > 0 for lo, _ in growth),
    }
    counts["undecided"] = len(growth) - sum(counts.values())
    return ", ".join(f"{count} {name}" for name, count in counts.items() if count)


def _stability_sentences(growth: Sequence[Interval]) -> list[str]:
    """What the principle of linearized stability concludes, if anything."""
    if all(rate.hi < 0 for rate in growth):
        return ["The point is asymptotically stable."]
    if not any(rate.lo > 0 for rate in growth):
        return []
    if all(0 not in rate for rate in growth):
        return ["The point is hyperbolic and unstable."]
    return ["The point is unstable."]


@dataclass(frozen=True, eq=False)
class EquilibriumCandidate(Candidate):
    """A point near which an equilibrium is to be proved.

    The findings are `state`, `eigenvalues`, `growth`, `eigenvectors` unless eigenvalues repeat, and
    `uniqueness_radius` unless the point is degenerate.

    A complex number is a pair of its real and imaginary parts along the last axis.
    """

    kind: ClassVar[str] = "equilibrium"
    symbols: ClassVar[str] = "i"
    guess: Array

    def __post_init__(self) -> None:
        if self.guess.shape != (self.model.dimension,):
            raise InputError(f"an equilibrium of {self.model} has {self.model.dimension} components")

    def _working(self, bits: int) -> Field:
        return arb_field(max(bits + SPARE_BITS, self.guess.field.bits))

    def work(self, bits: int) -> int:
        return point_work(self.model.tape, self._working(bits))

    def enclose(self, bits: int) -> tuple[Array, Spectrum]:
        """The equilibrium and the spectrum of Df there, in Arb with more than this many bits."""
        require_work(self.work(bits), f"an equilibrium in {self.model.dimension} variables", "lower the precision")
        model = self.model
        guess = self.guess.as_exact(self._working(bits))
        state = _enclosed_zero(model, guess)
        require_analytic(model, state)
        return state, _spectrum(model, state, model.jacobian(state))

    def check(self, field: Field) -> Mapping[str, Finding]:
        state, linear = self.enclose(field.bits)
        linear = linear.to(field)
        findings = {"state": state.to(field), "growth": linear.growth, "eigenvalues": pairs(linear.values)}
        if linear.vectors is not None and linear.vectors.is_finite().all():
            findings["eigenvectors"] = pairs(linear.vectors)
        return {**findings, **_isolation(PointEquations(self.model), state[None])}

    def required(self, field: Field) -> Shapes:
        n = self.model.dimension
        return {"state": (n,), "eigenvalues": (n, 2), "growth": (n,)}

    def statement(self, claims: Mapping[str, Any]) -> str:
        is_map = self.model.is_map
        sentences = [f"By their {'moduli' if is_map else 'real parts'} they are: {linear_type(claims['growth'])}."]
        sentences += _stability_sentences(claims["growth"])
        if "eigenvectors" in claims:
            sentences.append("Each has a unit eigenvector in the certificate's intervals.")
        return "\n".join(
            [
                f"Theorem. {self.model} has {'a fixed point' if is_map else 'an equilibrium'} with",
                listing(self.model.variables, claims["state"]),
                "The eigenvalues of the derivative there, with multiplicity, are",
                *(f"  {complex_words(*value)}" for value in claims["eigenvalues"]),
                " ".join(sentences),
                *_isolation_sentences(claims, "fixed point" if is_map else "equilibrium", "it"),
            ]
        )


@dataclass(frozen=True, eq=False)
class EquilibriaCandidate(Candidate):
    """Several equilibria, or fixed points of a map's iterate `period`, proved to be distinct modulo the angles.

    The findings are `states`, `eigenvalues` and `growth`, by point. A `cover` shows that a box holds no others, and has
    a box in which each is the only one. Without it there is `uniqueness_radius`, unless a point is degenerate.
    """

    kind: ClassVar[str] = "equilibria"
    points: tuple[EquilibriumCandidate, ...]
    period: int = dataclasses.field(default=1, metadata=OPTIONAL)
    cover: Cover | None = dataclasses.field(default=None, metadata=OPTIONAL)

    def __post_init__(self) -> None:
        require_period(self.model, self.period)
        if self.cover is not None:
            self.cover.require_fit(self.model.dimension, len(self.points))

    def check(self, field: Field) -> Mapping[str, Finding]:
        count, n = len(self.points), self.model.dimension
        if self.cover is None and not 0 < count <= MAX_POINTS:
            raise InputError(f"a theorem is about 1 to {MAX_POINTS} equilibria, not {count}")
        equations = PointEquations(self.model, self.period)
        outside = () if self.cover is None else self.cover.outside
        zeros = enclosed_zeros(equations, [*(point.guess for point in self.points), *outside], field.bits)
        states = zeros[:count]
        findings: dict[str, Finding] = {"states": states.to(field)}
        if self.cover is None:
            require(~repeats(equations, states), "two enclosures overlap, and may hold one equilibrium")
            findings |= _isolation(equations, states)
        else:
            self.cover.check(equations, zeros)

        linear = [one.to(field) for one in spectra(equations.lift(), states)]
        findings["eigenvalues"] = stack([pairs(one.values) for one in linear]) if count else field.zeros(0, n, 2)
        findings["growth"] = stack([one.growth for one in linear]) if count else field.zeros(0, n)
        return findings

    def required(self, field: Field) -> Shapes:
        return dict.fromkeys(("states", "growth"), (len(self.points), self.model.dimension))

    def statement(self, claims: Mapping[str, Any]) -> str:
        noun, plural = ("fixed point", "fixed points") if self.model.is_map else ("equilibrium", "equilibria")
        article = "The" if claims["states"] else "the"
        subject = self.model if self.period == 1 else f"{article} iterate {self.period} of {self.model}"
        modulo = " modulo its angles" if self.model.angles else ""
        states = claims["states"]
        if self.cover is None:
            lines = [f"Theorem. {subject} has these distinct {plural}{modulo}, and perhaps others."]
        elif states:
            lines = [f"Theorem. {subject} has {counted(len(states), noun, f'distinct {plural}')}{modulo}."]
        else:
            lines = [f"Theorem. Consider {subject}."]
        for i, state in enumerate(states[:SHOWN_POINTS]):
            lines.append(f"{i + 1}. With eigenvalues {linear_type(claims['growth'][i])}:")
            lines.append(listing(self.model.variables, state))
        if len(states) > SHOWN_POINTS:
            lines.append(f"… and {len(states) - SHOWN_POINTS} more, in the certificate's intervals.")
        if self.cover is None:
            return "\n".join(lines + _isolation_sentences(claims, noun, "any of them"))
        return "\n".join(lines + self.cover.sentences(self.model, noun, states))

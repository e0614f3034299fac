"""A periodic orbit of a map, by Krawczyk's test on multiple shooting. docs/mathematics/cycles.md has the lemmas."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from rigorous.errors import InputError, NotProved
from rigorous.fields import Array, Field
from rigorous.fields.exact import text
from rigorous.flow.angles import are_distinct, check_turns, shift, turn_words
from rigorous.limits.cycles import check_period, require_cycle_affordable
from rigorous.models import Model
from rigorous.models.variations import partial_derivatives
from rigorous.progress import report
from rigorous.proof.analytic import require_analytic
from rigorous.proof.claims import Candidate, Claim, Doubt, Finding, Shapes, listing, require, unique_within
from rigorous.proof.krawczyk import krawczyk, uniqueness_radius
from rigorous.proof.orbits.floquet import floquet_words, product_findings
from rigorous.series.identity import vanishes
from rigorous.solve.shooting import Rows, Segments, iterated_map

Turns = tuple[tuple[int, ...], ...]  # for each point of a cycle, a whole number for each variable


@dataclass(frozen=True, eq=False, repr=False)
class CycleCandidate(Candidate):
    """An approximate periodic orbit of a map f.

    The image of `points[j]` is near the next point, moved by `turns[j]` periods of the angles. The last point is
    followed by the first.
    """

    kind: ClassVar[str] = "cycle"
    symbols: ClassVar[str] = "[iΛ]"
    points: Array
    turns: Turns

    def __post_init__(self) -> None:
        if not self.model.is_map:
            raise InputError("a cycle needs a map, and the model is a differential equation")
        if self.points.ndim != 2 or self.points.shape[1] != self.model.dimension or len(self.turns) != self.period:
            raise InputError("a cycle needs one state, and one list of turns, for each of its points")
        check_period(self.period, self.model.dimension)
        for turns in self.turns:
            check_turns(self.model, turns)

    def __repr__(self) -> str:
        return f"Data of an orbit of period {self.period} of {self.model} (estimate)"

    @property
    def period(self) -> int:
        """The number of its points."""
        return len(self.points)

    @property
    def winding(self) -> tuple[int, ...]:
        """For each variable, the whole turns that are taken off on the way round. Only an angle has any."""
        return tuple(map(sum, zip(*self.turns, strict=True)))

    def equations(self, unknowns: Array, derivative: bool) -> Rows:
        """The gaps f(x_j) − x_{j+1} less their turns, and their derivative if it is asked for."""
        segments = Segments.closed(self.period, self.model.dimension)
        gaps = segments.shoot(iterated_map(self.model), unknowns, derivative)
        return Rows(gaps.residual - shift(self.model, self.turns, unknowns.field).reshape(-1), gaps.jacobian)

    def enclosure(self, field: Field) -> Array:
        """Lemmas 1 and 2: balls around the points of a true orbit, whose least period is their number."""
        require_cycle_affordable(self.model.jacobian_tape, self.period, field)
        guess = self.points.as_exact(field).reshape(-1)
        subject = f"the orbit of period {self.period} (one in a family, or with a multiplier 1, cannot be proved)"
        points = krawczyk(self.equations, guess, subject).reshape(*self.points.shape)
        require_analytic(self.model, points)
        require_least_period(self.model, points)
        return points

    def check(self, field: Field) -> Mapping[str, Finding]:
        report(f"proving the orbit of period {self.period} in {field}")
        points = self.enclosure(field)
        radius = uniqueness_radius(self.equations, points.reshape(-1))
        findings: dict[str, Finding] = {
            "state": points[0],
            "points": points,
            "uniqueness_radius": unique_within(radius),
        }
        with suppress(NotProved):  # the orbit is proved all the same, and nothing is claimed of its stability
            findings |= product_findings(self.model, self.model.jacobian(points), preserves_area(self.model))
        return findings

    def required(self, field: Field) -> Shapes:
        return {"state": (self.model.dimension,), "points": self.points.shape}

    def doubts(self, claims: Mapping[str, Claim]) -> list[Doubt]:
        missing = [] if "multipliers" in claims else [Doubt("the multipliers are not enclosed")]
        return missing + super().doubts(claims)

    def existence_words(self, state: Claim) -> list[str]:
        """The first lines of a theorem about this orbit."""
        lines = [
            f"Theorem. The map {self.model} has an orbit of least period {self.period}, through a state with",
            listing(self.model.variables, state),
        ]
        if self.model.angles:
            lines.append(
                "It closes modulo the angles: the image of each point is the next one, moved by the certificate's "
                f"whole turns. These add up to {turn_words(self.model, self.winding)}."
            )
        return lines

    def statement(self, claims: Mapping[str, Claim]) -> str:
        lines = [*self.existence_words(claims["state"]), "Its points lie in the certificate's intervals."]
        radius = claims.get("uniqueness_radius")
        if isinstance(radius, Fraction) and radius > 0:
            turns = " and these turns" if self.model.angles else ""
            lines.append(
                f"No other orbit with this period{turns} stays within {text(radius)} of it, point by point and in each "
                "coordinate."
            )
        return "\n".join(lines + floquet_words(self.model, claims))


def proper_divisors(period: int) -> list[int]:
    """The periods that an orbit of this period may have instead, from the least."""
    return [divisor for divisor in range(1, period) if period % divisor == 0]


def require_least_period(model: Model, points: Array) -> None:
    """Lemma 2: for each proper divisor d of the period, some point differs from the one d steps later."""
    for divisor in proper_divisors(len(points)):
        later = points[np.roll(np.arange(len(points)), -divisor)]
        require(are_distinct(model, points, later).any(), f"f^{divisor}(x) ≠ x fails: the period may be {divisor}")


def preserves_area(model: Model) -> bool:
    """Whether this is a map of the plane whose Jacobian is shown to have the determinant 1 everywhere."""
    if model.dimension != 2:
        return False
    try:
        a, b, c, d = partial_derivatives(model.equations)
        return vanishes(a * d - b * c - 1)
    except InputError:  # the identity is too large to check
        return False

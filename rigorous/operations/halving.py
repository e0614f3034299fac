"""Halving the intervals of parameters until a proof succeeds on each piece. No guarantee rests on the choices here."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from rigorous import kinds
from rigorous.equilibria.points import nearby_equilibrium
from rigorous.errors import InputError, NoConvergence, NotProved
from rigorous.fields import Field
from rigorous.fields.decimals import Interval
from rigorous.models import Model
from rigorous.orbits.result import as_orbit
from rigorous.progress import report
from rigorous.proof.claims import Candidate, Claim, entries, intervals
from rigorous.proof.equilibria.equilibrium import EquilibriaCandidate, EquilibriumCandidate
from rigorous.proof.orbits.cycle import CycleCandidate
from rigorous.proof.orbits.orbit import OrbitCandidate
from rigorous.proof.pieces import MAX_HALVINGS, Piece, piece_of, require_one_statement, takes_pieces
from rigorous.proof.problems.boundary_value import BoundaryValueCandidate
from rigorous.solve.newton import newton
from rigorous.theorems.attempts import first_useful
from rigorous.theorems.doubts import doubts_of, outweigh_rounding
from rigorous.theorems.theorem import Theorem

# A piece that is proved, though not sharply, is halved only this far if its proof takes flights, which are dear.
_SHARPENING_HALVINGS = 3


def can_halve(candidate: Candidate, field: Field) -> bool:
    """Whether this proof may be done in pieces, and narrower intervals would help it."""
    is_of_iterate = isinstance(candidate, EquilibriaCandidate) and candidate.period != 1
    return takes_pieces(candidate) and not is_of_iterate and outweigh_rounding(candidate.model, field)


def proved_by_halving(candidate: Candidate, field: Field) -> Theorem:
    """The theorem for the whole intervals, from one proof if that is sharp, and otherwise from several."""
    try:
        whole = _proved(candidate, field)
    except NotProved:
        middle = _proved(_moved(candidate, candidate.model.middle, field), field)  # if this fails, so would every piece
        return _joined(candidate, field, sharpen=_is_sharp(middle))
    with suppress(NotProved):
        if not _is_sharp(whole) and _is_sharp(_proved(_moved(candidate, candidate.model.middle, field), field)):
            return _joined(candidate, field, sharpen=True)
    return whole


def _proved(candidate: Candidate, field: Field) -> Theorem:
    return first_useful(candidate, [field], kinds.theorem_class)


def _is_sharp(theorem: Theorem) -> bool:
    """Whether the theorem decides the type of each equilibrium in it, or if it has none, whether it is in no doubt."""
    if "growth" in theorem.claims:
        return not any(rate.width and 0 in rate for rate in intervals(theorem.claims["growth"]))
    return not doubts_of(theorem)


def _moved(candidate: Candidate, model: Model, field: Field) -> Candidate:
    """The candidate for nearby parameters. Its guess is corrected in floating point."""
    try:
        if isinstance(candidate, EquilibriumCandidate):
            return EquilibriumCandidate(model, nearby_equilibrium(model, candidate.guess, field.bits))
        if isinstance(candidate, EquilibriaCandidate):
            guesses = (nearby_equilibrium(model, point.guess, field.bits) for point in candidate.points)
            return EquilibriaCandidate(model, tuple(EquilibriumCandidate(model, guess) for guess in guesses))
        if isinstance(candidate, OrbitCandidate):
            return replace(as_orbit(candidate), model=model).refined(candidate.nodes.field)
        if isinstance(candidate, CycleCandidate):
            cycle = replace(candidate, model=model)
            points = newton(cycle.equations, cycle.points.reshape(-1))
            return replace(cycle, points=points.reshape(*cycle.points.shape))
        if isinstance(candidate, BoundaryValueCandidate):
            solution = replace(candidate, model=model)
            return replace(solution, guess=newton(solution.shooting, solution.guess))
    except (NoConvergence, InputError) as error:
        raise NotProved(f"the solution is lost on the way to {model}: {error}") from None
    return replace(candidate, model=model)


def _leaves(whole: Model, path: str, parent: Candidate, field: Field, sharpen: bool) -> dict[str, Theorem]:
    """Theorems, by their paths and in order, that cover the piece with this path."""
    candidate = _moved(parent, piece_of(whole, path), field)
    report(f"proving it for {' and '.join(map(str, candidate.model.intervals))}")
    try:
        theorem = _proved(candidate, field)
    except NotProved:
        if len(path) == MAX_HALVINGS:
            raise
    else:
        most = MAX_HALVINGS if "growth" in theorem.claims else _SHARPENING_HALVINGS
        if not sharpen or len(path) >= most or _is_sharp(theorem):
            return {path: theorem}
    return _leaves(whole, path + "0", candidate, field, sharpen) | _leaves(whole, path + "1", candidate, field, sharpen)


def _joined(candidate: Candidate, field: Field, sharpen: bool) -> Theorem:
    """The theorem with the hulls of the claims that every piece makes. Bounds, such as of uniqueness, are left out."""
    model = candidate.model
    theorems = _leaves(model, "0", candidate, field, sharpen) | _leaves(model, "1", candidate, field, sharpen)
    first, *others = (theorem.claims for theorem in theorems.values())
    shared = [name for name in first if intervals(first[name]) and all(name in other for other in others)]
    claims = {name: _hull([first[name], *(other[name] for other in others)]) for name in shared}
    pieces = tuple(Piece(path, theorem.candidate) for path, theorem in theorems.items())
    require_one_statement(candidate, pieces, field, claims)
    return kinds.theorem_class(candidate)(candidate, field, claims, pieces)


def _hull(claims: Sequence[Claim]) -> Claim:
    """The least claim of the same shape that each of these implies."""
    scalars = [claim for claim in claims if isinstance(claim, Interval)]
    if scalars:
        return Interval(min(claim.lo for claim in scalars), max(claim.hi for claim in scalars))
    return tuple(_hull(column) for column in zip(*map(entries, claims), strict=True))

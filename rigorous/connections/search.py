"""The search for connections between periodic orbits."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

from rigorous import fields
from rigorous.connections.legs import patch_of
from rigorous.connections.meetings import on_section
from rigorous.connections.options import checked_branches, checked_crossings, checked_limit, checked_section
from rigorous.connections.result import Connections, distinct
from rigorous.connections.short import short_connections
from rigorous.connections.symmetric import symmetric_connections
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Field
from rigorous.fields.exact import text
from rigorous.fields.inputs import FieldLike, Number
from rigorous.models import Model
from rigorous.orbits.levels import jacobi_constant
from rigorous.orbits.patches import WideManifold
from rigorous.orbits.periodic import periodic_orbit
from rigorous.orbits.result import PeriodicOrbit
from rigorous.proof.connections.connection import MAX_PATHS, check_ends, level_dimension, subspace
from rigorous.proof.orbits.manifold import ManifoldCandidate


class _Theorem(Protocol):
    """A theorem stands for the object that it is about."""

    @property
    def candidate(self) -> object: ...


_End = PeriodicOrbit | ManifoldCandidate
# A WideManifold is refused at run time: it is here because `manifold` may return one.
EndLike = PeriodicOrbit | ManifoldCandidate | WideManifold | _Theorem | str


def connections(
    subject: Model | EndLike,
    source: EndLike | None = None,
    target: EndLike | None = None,
    *,
    jacobi: Number | None = None,
    energy: Number | None = None,
    section: str | None = None,
    crossings: Sequence[int] | int | None = None,
    branches: Sequence[str | int | None] | str | int | None = None,
    limit: Number | None = None,
    short: bool = False,
    symmetric: bool = False,
    field: FieldLike = None,
) -> Connections:
    """Orbits that lead from one periodic orbit to another, or to itself. The list may be incomplete.

    Both manifolds are flown from the edges of their patches to a section. The curves there are intersected, and each
    intersection is refined by multiple shooting.

    Parameters
    ----------
    subject, source, target
        Two periodic orbits, or an unstable and a stable manifold. Or one orbit, for its homoclinic orbits. Or a model,
        and the names of one or two of its points, which stand for their planar Lyapunov orbits.
    jacobi, energy
        The level of orbits that are named by their points.
    section
        An equation in the model's variables. By default x = 1 − μ, or x = 0 in Hill's problem.
    crossings
        Which crossing of each manifold meets: one number for both, or a pair. By default the first for points on the
        default section, and otherwise the first of ten rising pairs that gives a result.
    branches
        "toward" or "away" from the section, "both", or the sign of σ, "+" or "-": one for both manifolds, or a pair.
        By default "toward", or "both" if the orbit reaches the section.
    limit
        The longest flight to the section. By default (4 + 2·crossings) periods + 12/|λ|.
    short
        Intersect the two patches themselves, and integrate nothing.
    symmetric
        Connect one orbit to its mirror image, through the fixed set of the model's reversor. In space that happens only
        at some energies, so the result is then at an energy near the orbit's.
    field
        The precision of the result. By default that of the orbits.

    Returns
    -------
    Connections
        Estimates of one or more connections, by decreasing speed at the section.

    Raises
    ------
    InputError
        If the request makes no sense, as for orbits of different energies or with a complex pair of multipliers.
    NoConvergence
        If none is found. One may exist all the same.

    Examples
    --------
    >>> import rigorous as rg
    >>> both = rg.connections(rg.CR3BP("0.01215058560962404"), "L1", "L2", jacobi="3.13")
    >>> both.points.shape
    (2, 6)
    """
    given = [end for end in (subject, source, target) if end is not None]
    first, second = _ends(given, jacobi_constant(jacobi, energy))
    precision = _precision(first, second, field)
    if short and (symmetric or any(option is not None for option in (section, crossings, branches, limit))):
        raise InputError("short connections take no section, crossings, branches, limit or symmetry")
    if symmetric and (first is not second or section is not None):
        raise InputError("a symmetric connection takes one orbit and no section: the reversor gives both")
    longest_flight = checked_limit(limit)
    sides = checked_branches(branches)
    counts = None if crossings is None else checked_crossings(crossings)

    if symmetric:
        unstable = _manifold(first, "unstable", precision)
        return symmetric_connections(unstable, counts, sides[0], longest_flight, precision)
    if short:
        unstable, stable = _surfaces(first, second, precision)
        meetings = short_connections(unstable, stable, precision)
        if not meetings:
            raise _none_found(unstable, stable, "between the patches", "larger patches, or a section")
        return distinct(meetings[:MAX_PATHS])

    if section is None and any(isinstance(end, str) for end in given):
        counts = counts or [1, 1]
        sides = [side or "toward" for side in sides]
    formula = checked_section(first.model, section)
    unstable, stable = _surfaces(first, second, FLOAT64)
    search = on_section(unstable, stable, formula, counts, sides, longest_flight)
    if not search.connections:
        advice = "other crossings" if unstable.jacobi is None else "other crossings, branches or another energy"
        raise _none_found(unstable, stable, search.place, advice)
    result = distinct(search.connections[:MAX_PATHS])
    if precision is FLOAT64:
        return result
    unstable, stable = _surfaces(first, second, precision)
    return replace(result, source=unstable, target=stable).refined(precision)


def _ends(given: Sequence[object], level: Fraction | None) -> tuple[_End, _End]:
    """The two orbits or manifolds that the user's arguments stand for. One that is given alone is both."""
    model = None
    if given and isinstance(given[0], Model):
        model, given = given[0], given[1:]
    if len(given) not in (1, 2):
        raise InputError("a connection needs one periodic orbit or two, or their manifolds")
    ends = [_checked_end(end) for end in given]

    for end in ends:
        if not isinstance(end, str):
            model = model or end.model
            level = end.jacobi if level is None else level
            if end.model.name != model.name:
                raise InputError("the two orbits belong to different models")
    names = dict.fromkeys(end for end in ends if isinstance(end, str))
    orbits = {name: _lyapunov_orbit(model, name, level) for name in names}
    first, second = (orbits[end] if isinstance(end, str) else end for end in (ends[0], ends[-1]))
    check_ends(first, second)
    if level is not None and first.jacobi != level:
        raise InputError(f"the orbits are not at C = {text(level)}: leave out the energy, or compute them at it")
    return first, second


def _checked_end(given: object) -> _End | str:
    end = getattr(given, "candidate", given)
    if not isinstance(end, PeriodicOrbit | ManifoldCandidate | str):
        raise InputError(f"{end!r:.40} is not a periodic orbit, its manifold or the name of a point")
    if not isinstance(end, str):
        end.require_plain_loop("connections")
    return end


def _lyapunov_orbit(model: Model | None, point: str, level: Fraction | None) -> PeriodicOrbit:
    if model is None or level is None:
        raise InputError("an orbit named by its point needs a model, and a Jacobi constant or an energy")
    return periodic_orbit(model, "lyapunov", point=point, jacobi=level)


def _precision(first: _End, second: _End, field: FieldLike) -> Field:
    """The floating-point field of the result: that asked for, or that of the ends."""
    if field is None:
        return _coarsest([first.field, second.field])
    asked = fields.field(field)
    manifolds = [end for end in (first, second) if isinstance(end, ManifoldCandidate)]
    coarser = [manifold.field for manifold in manifolds if manifold.field.bits < asked.bits]
    if coarser and not asked.encloses:
        raise InputError(f"a manifold in {coarser[0]} cannot give a connection in {asked}: give its orbit")
    return _coarsest([asked.plain, *coarser])


def _coarsest(candidates: list[Field]) -> Field:
    return min(candidates, key=lambda field: field.bits)


def _manifold(end: _End, side: str, field: Field) -> ManifoldCandidate:
    if isinstance(end, PeriodicOrbit):
        return patch_of(end, side, field=field)
    if end.side != side:
        raise InputError("a connection leads from an unstable manifold to a stable one: give both, or the orbits")
    return end


def _surfaces(first: _End, second: _End, field: Field) -> tuple[ManifoldCandidate, ManifoldCandidate]:
    """The unstable manifold of the first end and the stable one of the second. Those of orbits are made in `field`."""
    unstable = _manifold(first, "unstable", field)
    stable = _manifold(second, "stable", field)
    if level_dimension(subspace(unstable, stable)[0]) < 3:
        raise InputError("in two dimensions a manifold is an open set, and its connections are not isolated")
    return unstable, stable


def _none_found(unstable: ManifoldCandidate, stable: ManifoldCandidate, place: str, advice: str) -> NoConvergence:
    dimension = level_dimension(subspace(unstable, stable)[0])
    if dimension > 3:
        advice = f"symmetric=True, as two surfaces in {dimension} dimensions meet only by exception"
    return NoConvergence(f"no connection was found {place}; one may exist all the same: try {advice}")

"""A branch that was traced in doubles, at the precision of any floating-point field."""

from __future__ import annotations

from dataclasses import replace

from rigorous.branches.points import BifurcationPoint, bifurcation_point
from rigorous.branches.result import Branch, BranchBifurcation
from rigorous.branches.starts import at_value
from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, Field, stack
from rigorous.progress import report
from rigorous.solve.newton import newton

_SAME_POINT = 1e-5  # of the parameter's range. A branch locates its bifurcations far better than this


def refined(branch: Branch, field: Field) -> Branch:
    """The branch in this field. Its ends get the values of the parameter that the user chose."""
    equations = branch.problem.equations
    members = list(branch.unknowns.to(field))
    if field is not FLOAT64:
        for index, guess in enumerate(members):
            report(f"refining member {index + 1} of {len(members)} in {field}")
            members[index] = newton(equations.anchored(guess), guess)
    if branch.origin is None:
        members[0] = _at(branch, members[0], field.array(branch.model.constants[branch.parameter]))
    if branch.end is not None:
        members[-1] = _at(branch, members[-1], field.array(branch.end))
    bifurcations = tuple(_refined_point(point, field) for point in branch.bifurcations)
    return replace(branch, unknowns=stack(members), bifurcations=bifurcations)


def _at(branch: Branch, guess: Array, value: Array) -> Array:
    """The solution with this value of the parameter, which differs from that of the guess by a double's rounding."""
    zero = guess.copy() if guess.field is FLOAT64 else newton(at_value(branch.problem.equations, guess, value), guess)
    zero[-1] = value
    return zero


def exact_point(bifurcation: BranchBifurcation, field: Field) -> BifurcationPoint:
    """The same bifurcation as a zero of its extended system, to the precision of a field."""
    point = bifurcation_point(bifurcation.problem, bifurcation.kind, bifurcation.unknowns, field)
    low, high = bifurcation.window
    if abs(float(point.value) - float(bifurcation.value)) > _SAME_POINT * (high - low):
        raise NoConvergence(f"its extended system leads to another point, at {float(point.value):.9g}")
    return point


def _refined_point(point: BranchBifurcation, field: Field) -> BranchBifurcation:
    """A bifurcation in this field. One that has no regular extended system keeps the digits of a double."""
    if field is FLOAT64:
        return point
    try:
        unknowns = exact_point(point, field).unknowns
    except (InputError, NoConvergence) as error:
        warn(f"the {point.in_words} has only the accuracy of doubles: {error}")
        unknowns = point.unknowns.to(field)
    return replace(point, unknowns=unknowns)

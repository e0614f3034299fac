"""The finders that prove their result when they are given a ball field. finders.pyi says what each then returns."""

import inspect
from collections.abc import Callable
from functools import wraps

from rigorous.branches.search import branch as find_branch
from rigorous.connections.connecting_orbit import connecting_orbit as find_connecting_orbit
from rigorous.connections.search import connections as find_connections
from rigorous.curves.search import invariant_curve as find_invariant_curve
from rigorous.equilibria.points import equilibrium as find_equilibrium
from rigorous.fields import field as named_field
from rigorous.fields.inputs import FieldLike
from rigorous.operations.proving import prove
from rigorous.orbits.family import family as find_family
from rigorous.orbits.flows_and_maps import find_manifold, find_periodic_orbit
from rigorous.orbits.resonant import resonant_orbit as find_resonant_orbit
from rigorous.problems.boundary_value import boundary_value as find_boundary_value
from rigorous.problems.root import root as find_root
from rigorous.theorems.theorem import Theorem
from rigorous.tori.torus import torus as find_torus

_IN_A_BALL_FIELD = "In a ball field the result is the theorem about this, as `prove` gives it."


def _with_the_theorem(docstring: str) -> str:
    """A finder's docstring, with a last line in its section "Returns"."""
    before, heading, after = inspect.cleandoc(docstring).partition("Returns\n-------\n")
    returned, gap, rest = after.partition("\n\n")
    return f"{before}{heading}{returned}\n    {_IN_A_BALL_FIELD}{gap}{rest}"


def _proving(finder: Callable[..., object]) -> Callable[..., object]:
    """A finder that returns a theorem when it is given a ball field, and accepts a theorem for its first argument."""
    first_name = next(iter(inspect.signature(finder).parameters))

    @wraps(finder)
    def find(*arguments: object, field: FieldLike = None, **options: object) -> object:
        if not arguments and first_name in options:
            arguments = (options.pop(first_name),)
        if arguments and isinstance(theorem := arguments[0], Theorem):
            arguments = (theorem.candidate, *arguments[1:])
            field = theorem.field if field is None else field
        result = finder(*arguments, field=field, **options)
        return prove(result, field) if named_field(field).encloses else result

    find.__module__ = "rigorous"  # where pickle finds it, for a worker process
    find.__doc__ = _with_the_theorem(finder.__doc__ or "")
    return find


boundary_value = _proving(find_boundary_value)
connecting_orbit = _proving(find_connecting_orbit)
branch = _proving(find_branch)
connections = _proving(find_connections)
equilibrium = _proving(find_equilibrium)
family = _proving(find_family)
invariant_curve = _proving(find_invariant_curve)
manifold = _proving(find_manifold)
periodic_orbit = _proving(find_periodic_orbit)
resonant_orbit = _proving(find_resonant_orbit)
root = _proving(find_root)
torus = _proving(find_torus)

"""The commands for two-point boundary values, and for connections between equilibria."""

from functools import partial

import click

from rigorous.cli.checks import numbers_or_formulas
from rigorous.cli.options import Job, Point, computing, listed
from rigorous.cli.output import Outcome, Values, claimed_list
from rigorous.connections.connecting_orbit import ConnectingOrbit
from rigorous.connections.connecting_orbit import connecting_orbit as find_connection
from rigorous.operations import drawing
from rigorous.problems.boundary_value import BoundaryValue
from rigorous.problems.boundary_value import boundary_value as solve
from rigorous.theorems.theorem import Theorem


def _values(result: BoundaryValue | ConnectingOrbit, theorem: Theorem | None, keys: list[str]) -> Values:
    """These JSON keys, and the free parameters by name if there are any."""
    values: Values = {key: getattr(result, key) if theorem is None else theorem.claims[key] for key in keys}
    if names := result.problem.parameters:
        parameters = result.parameters if theorem is None else claimed_list(theorem, "parameters")
        values["parameters"] = dict(zip(names, parameters, strict=True))
    return values


def _point(words: str) -> Point:
    return words if words[:1].isalpha() else words.split(",")


@computing("boundary-value", tabular=True)
@click.option(
    "--state",
    metavar="GUESS",
    required=True,
    callback=numbers_or_formulas,
    help="The start. Its free components are guesses.",
)
@click.option("--free", metavar="NAMES", required=True, help="The unknowns: variables, parameters, or time.")
@click.option(
    "--time", metavar="T", required=True, callback=numbers_or_formulas, help="The duration, or its guess if it is free."
)
@click.option("--end", metavar="NAME=VALUE,...", required=True, help="One condition at the end for each unknown.")
@click.option("--start", metavar="T0", default="0", help="The time at the start, if the model depends on time.")
def boundary_value(job: Job, state: str, free: str, time: str, end: str, start: str) -> Outcome:
    """Solve a two-point boundary value problem.

    Both sides of a condition are formulas. They may use the variables at the end, the parameters, time for the
    duration, and x_start for a variable x at the start. The times and the components of the start may be formulas in
    the parameters, such as pi/2.
    """
    solution = solve(job.model, state.split(","), time, free=free, end=end, start=start, field=job.field)
    theorem = job.theorem(solution)
    values = _values(solution, theorem, ["state", "time", "end"])
    if theorem is not None:
        values["uniqueness_radius"] = theorem.claims.get("uniqueness_radius")
    return Outcome(
        title=f"Solution of a boundary value problem of {job.model}",
        values=values,
        field=job.field,
        result=solution,
        theorem=theorem,
        draw=partial(drawing.draw, solution),
    )


@computing("connecting-orbit", tabular=True)
@click.option("--from", "source", metavar="P", required=True, help="An equilibrium: a name, or a guess of its state.")
@click.option("--to", "target", metavar="P", help="The equilibrium to reach. By default the same one.")
@click.option("--free", metavar="NAMES", default="", help="The parameters to solve for. The model has their guesses.")
@click.option("--state", metavar="S", help="A guess of a state on the orbit, which chooses among several.")
def connecting_orbit(job: Job, source: str, target: str | None, free: str, state: str | None) -> Outcome:
    """Find a homoclinic or heteroclinic orbit between equilibria of a flow."""
    goal = None if target is None else _point(target)
    orbit = find_connection(job.model, _point(source), goal, free=free, state=listed(state), field=job.field)
    theorem = job.theorem(orbit)
    return Outcome(
        title=f"{'Homoclinic' if orbit.problem.is_homoclinic else 'Heteroclinic'} orbit of {job.model}",
        values=_values(orbit, theorem, ["state", "source", "target"]),
        field=job.field,
        result=orbit,
        theorem=theorem,
        draw=partial(drawing.draw, orbit),
    )

"""The command that finds a periodic orbit, and the options and JSON keys that other commands share with it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import click

from rigorous.cli.cycles import orbit_outcome
from rigorous.cli.digits import of_orbit
from rigorous.cli.options import Job, computing, level_options, listed, options, point_option
from rigorous.cli.output import Outcome, Values, as_complex
from rigorous.fields import Field
from rigorous.fields.decimals import Interval
from rigorous.operations import drawing
from rigorous.orbits.periodic import periodic_orbit
from rigorous.orbits.result import PeriodicOrbit
from rigorous.proof.claims import entries
from rigorous.proof.integrals import levels
from rigorous.proof.orbits.winding import Winding
from rigorous.theorems.theorem import Theorem

ORBIT_KEYS = ("period", "state", "jacobi", "unstable_multiplier", "multipliers", "stability", "stability_index")

orbit_options = options(
    click.option("--family", metavar="F", help="lyapunov, vertical, halo or axial."),
    point_option("The family's equilibrium", required=False),
    level_options,
    click.option("--state", metavar="S", help="A guess of a state, in place of a family."),
    click.option("--period", metavar="T", help="A guess of the period; for a forced model, by default the forcing's."),
    click.option(
        "--fix", metavar="NAMES", default="", help="What of the guess to keep exactly: period, or coordinates."
    ),
)


def find_orbit(job: Job, field: Field | None, state: str | None, **request: Any) -> PeriodicOrbit:
    return periodic_orbit(job.model, state=listed(state), field=field, **request)


@computing("orbit", tabular=True)
@orbit_options
def orbit(job: Job, **request: Any) -> Outcome:
    """Find a periodic orbit, in a family or from a guess."""
    if job.model.is_map:
        return orbit_outcome(job, **request)
    periodic = find_orbit(job, job.field, **request)
    theorem = job.theorem(periodic)
    values = orbit_values(periodic, theorem, ORBIT_KEYS) | closing_values(periodic)
    if periodic.further:
        values["integrals"] = _integral_values(periodic, theorem)
    if theorem is not None:
        values["uniqueness_radius"] = theorem.claims.get("uniqueness_radius")
    return Outcome(
        title=f"Periodic orbit of {job.model}{periodic.level_words}",
        values=values,
        field=job.field,
        result=periodic,
        theorem=theorem,
        summary=None if theorem else of_orbit(periodic, values),
        draw=partial(drawing.draw, periodic),
    )


def _integral_values(periodic: PeriodicOrbit, theorem: Theorem | None) -> Values:
    """The value of each independent first integral, by name."""
    names = [next(iter(periodic.model.integrals)), *periodic.further_names]
    if theorem is not None:
        return dict(zip(names, entries(theorem.claims["integrals"]), strict=True))
    orbit = periodic.autonomous
    return dict(zip(names, levels(orbit.model, orbit.state, orbit.further_names)[0], strict=True))


def closing_values(orbit: Winding) -> Values:
    """The JSON keys that say how an orbit closes, if its model has angles or is forced."""
    values: Values = {}
    if orbit.model.angles:
        values["winding"] = {orbit.model.variables[axis]: orbit.windings[axis] for axis in orbit.model.angles}
    if orbit.is_forced:
        values["forcing_periods"] = orbit.forcing_periods
    return values


def _estimate(periodic: PeriodicOrbit, name: str) -> object:
    value = getattr(periodic, name)
    if value is None:
        return None
    if name == "jacobi":
        return periodic.field.array(value)
    if name in ("multipliers", "stability"):
        return as_complex(value) if value.size else None
    return value


def orbit_values(periodic: PeriodicOrbit, theorem: Theorem | None, names: Sequence[str]) -> Values:
    """These JSON keys of an orbit. What the model lacks, or the theorem does not claim, is None."""
    if theorem is None:
        return {name: _estimate(periodic, name) for name in names}
    claims: Values = dict(theorem.claims)
    if periodic.level is not None:
        claims.setdefault("jacobi", Interval(periodic.level, periodic.level))
    return {name: claims.get(name) for name in names}

"""The command that finds a resonant orbit around an elliptic one."""

from functools import partial
from typing import Any

import click

from rigorous.cli.digits import of_orbit
from rigorous.cli.options import Job, computing
from rigorous.cli.orbits import ORBIT_KEYS, closing_values, find_orbit, orbit_options, orbit_values
from rigorous.cli.output import Outcome, Values
from rigorous.operations import drawing
from rigorous.orbits.resonant import KINDS, IslandKind, resonant_orbit
from rigorous.proof.words import on_level


@computing("resonant-orbit", tabular=True)
@orbit_options
@click.option("--ratio", metavar="P:Q", required=True, help="P turns around the orbit in Q turns along it.")
@click.option(
    "--kind", type=click.Choice(KINDS), default="elliptic", show_default=True, help="Which orbit of the island chain."
)
def resonant(job: Job, ratio: str, kind: IslandKind, **request: Any) -> Outcome:
    """Find a p:q resonant orbit around an elliptic periodic orbit, at the same energy."""
    center = find_orbit(job, None, **request)
    orbit = resonant_orbit(center, ratio, kind=kind, field=job.field)
    theorem = job.theorem(orbit)
    values = orbit_values(orbit, theorem, ORBIT_KEYS) | closing_values(orbit)
    chain: Values = {"ratio": f"{orbit.ratio.numerator}:{orbit.ratio.denominator}", "kind": kind}
    advice: Values = {"island": f"{orbit.place} (estimate); --kind {orbit.other_island} gives the other."}
    return Outcome(
        title=f"Resonant orbit of {job.model}{on_level(orbit.level, job.model)}",
        values=values | chain,
        field=job.field,
        result=orbit,
        theorem=theorem,
        summary=advice if theorem else of_orbit(orbit, values) | advice,
        details=["island"],
        draw=partial(drawing.draw, orbit),
    )

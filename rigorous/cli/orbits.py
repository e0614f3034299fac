"""Commands about the flow and periodic orbits."""

from typing import Any

import click

from rigorous.cli.options import Job, computing, level_options, options
from rigorous.cli.output import Outcome
from rigorous.fields import BALL64, Field, exact
from rigorous.flow import flow as fly
from rigorous.orbits.periodic import PeriodicOrbit, periodic_orbit
from rigorous.plot import figures
from rigorous.proof.arc import ArcCandidate
from rigorous.proof.orbit import on_level
from rigorous.theorem import prove

orbit_options = options(
    click.option("--family", help="lyapunov, vertical or halo."),
    click.option("--point", help="L1, L2 or L3."),
    level_options,
    click.option("--state", metavar="S", help="A guess of a state, in place of a family."),
    click.option("--period", metavar="T", help="A guess of the period."),
)


def find_orbit(job: Job, field: Field | None, state: str | None, **request: Any) -> PeriodicOrbit:
    return periodic_orbit(job.model, state=None if state is None else state.split(","), field=field, **request)


@computing("flow")
@click.option("--state", metavar="S", required=True, help="The start, comma-separated.")
@click.option("--time", metavar="T", required=True, help="The time of flight, of either sign.")
@click.option("--radius", metavar="R", help="Start from the box of this radius; the default field is then ball64.")
@click.option("--variations", is_flag=True, help="Give the Jacobian too.")
def flow(job: Job, state: str, time: str, radius: str | None, variations: bool) -> Outcome:
    """Fly a state for a time."""
    start = tuple(map(exact, state.split(",")))
    field = BALL64 if job.chosen is None and radius is not None else job.field
    theorem, values = None, dict[str, Any]()
    if job.proving:
        theorem = prove(ArcCandidate(job.model, start, exact(radius or 0), exact(time), variations), job.chosen)
        values.update(theorem.claims)
    else:
        arc = fly(job.model, start, time, field=field, variations=variations, radius=radius)
        values.update({name: value for name, value in vars(arc).items() if value is not None})
    return Outcome(
        f"Flow of {job.model} to t = {time}", values, field, theorem, lambda: figures.arc(job.model, start, time)
    )


@computing("orbit")
@orbit_options
def orbit(job: Job, **request: Any) -> Outcome:
    """Find a periodic orbit, in a family or from a guess."""
    found = find_orbit(job, job.field, **request)
    theorem = job.theorem(found)
    values = {
        name: getattr(found, name) if theorem is None else theorem.claims.get(name)
        for name in ("period", "state", "unstable_multiplier")
    }
    return Outcome(
        f"Periodic orbit of {job.model}{on_level(found.jacobi)}",
        values,
        job.field,
        theorem,
        lambda: figures.orbit(found),
    )

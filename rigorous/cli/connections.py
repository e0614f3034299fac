"""The command that finds connections between periodic orbits."""

from typing import Any

import click

from rigorous.cli.options import Job, computing, level_options
from rigorous.cli.output import Outcome
from rigorous.connections.lyapunov import connections
from rigorous.errors import InputError
from rigorous.plot import figures
from rigorous.proof.orbit import on_level


@computing("connection")
@click.option("--from", "source", metavar="POINT", required=True, help="The point of the Lyapunov orbit to leave.")
@click.option("--to", "target", metavar="POINT", required=True, help="The point of the Lyapunov orbit to reach.")
@level_options
@click.option(
    "--crossings", metavar="I,J", default="1,1", show_default=True, help="Which crossings of x = 1 - mu meet."
)
def connection(job: Job, source: str, target: str, crossings: str, **level: str | None) -> Outcome:
    """Find orbits that lead from one planar Lyapunov orbit to another."""
    try:
        counts = [int(count) for count in crossings.split(",")]
    except ValueError:
        raise InputError(f"--crossings takes two whole numbers, not {crossings!r:.40}") from None
    found = connections(job.model, source, target, crossings=counts, field=job.field, **level)
    theorem = job.theorem(found)
    points: Any = found.points if theorem is None else theorem.claims["points"]
    title = f"Connections from {source} to {target} in {job.model}{on_level(found.source.jacobi)}, on x = 1 − μ"
    return Outcome(
        title,
        {"connections": [{"point": point} for point in points]},
        job.field,
        theorem,
        lambda: figures.connections(found),
    )

"""The command that parameterizes the manifolds of periodic orbits."""

from typing import Any

import click

from rigorous.cli.options import Job, computing
from rigorous.cli.orbits import find_orbit, orbit_options
from rigorous.cli.output import Outcome
from rigorous.errors import InputError
from rigorous.fields import exact
from rigorous.orbits.manifold import manifold as parameterize
from rigorous.plot import figures
from rigorous.proof.orbit import on_level


@computing("manifold")
@orbit_options
@click.option("--stable", is_flag=True, help="The stable manifold.")
@click.option("--unstable", is_flag=True, help="The unstable manifold.")
@click.option("--basis", type=click.Choice(["chebyshev"]), default="chebyshev", help="The series in the phase.")
@click.option("--degree", type=int, help="The degree in sigma.")
@click.option("--scale", metavar="L", help="The length of dP/dsigma at phase 0, which sets the size of the patch.")
@click.option("--at", "places", metavar="PHASE,SIGMA", multiple=True, help="Give the point here. May be repeated.")
def manifold(
    job: Job,
    stable: bool,
    unstable: bool,
    basis: str,
    degree: int | None,
    scale: str | None,
    places: tuple[str, ...],
    **request: Any,
) -> Outcome:
    """Parameterize the stable or unstable manifold of a periodic orbit."""
    if stable == unstable:
        raise InputError("give one of --stable and --unstable")
    pairs = [[exact(number) for number in place.split(",")] for place in places]
    if any(len(pair) != 2 or abs(pair[1]) > 1 for pair in pairs):
        raise InputError("--at takes PHASE,SIGMA, with SIGMA in [-1, 1]")
    base = find_orbit(job, None, **request)
    found = parameterize(base, "stable" if stable else "unstable", degree=degree, scale=scale, field=job.field)
    theorem = job.theorem(found)
    values: dict[str, Any] = (
        {"period": found.period, "exponent": found.exponent} if theorem is None else dict(theorem.claims)
    )
    values["points"] = (theorem or found)(*zip(*pairs, strict=True)) if pairs else []
    title = f"Degree-{found.degree} {found.side} manifold of an orbit of {job.model}{on_level(found.jacobi)}"
    return Outcome(title, values, job.field, theorem, lambda: figures.manifold(found), ("points",))

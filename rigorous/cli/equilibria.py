"""Commands about equilibria."""

import click

from rigorous.cli.options import Job, computing
from rigorous.cli.output import Outcome
from rigorous.equilibria import center
from rigorous.plot import figures
from rigorous.theorem import prove


@computing("center-manifold")
@click.option("--point", required=True, help="L1, L2 or L3.")
@click.option("--degree", type=int, required=True, help="The degree of the Hamiltonian.")
@click.option("--method", default="lie", show_default=True, help="How to compute it.")
@click.option("--radius", metavar="R", help="The polydisc on which --prove bounds the defect.")
def center_manifold(job: Job, point: str, degree: int, method: str, radius: str | None) -> Outcome:
    """Reduce the Hamiltonian to the center manifold of a collinear point."""
    result = center.center_manifold(job.model, point, degree, method, job.field, radius)
    theorem = prove(result, job.chosen) if job.proving else None
    values = (
        [result.hamiltonian[powers] for powers in result.exponents]
        if theorem is None
        else theorem.claims["hamiltonian"]
    )
    assert isinstance(values, list | tuple)
    terms = [{"exponents": powers, "value": value} for powers, value in zip(result.exponents, values, strict=True)]
    bounds = {} if theorem is None else {"defect": theorem.defect, "radius": vars(theorem.candidate)["radius"]}
    title = f"Hamiltonian on the center manifold of {point}, in (q2, p2, q3, p3)"
    return Outcome(
        title, {"hamiltonian": terms, **bounds}, job.field, theorem, lambda: figures.growth(result.hamiltonian)
    )

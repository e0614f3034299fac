"""What the commands `orbit` and `manifold` do with a map."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, cast

from rigorous.cli.digits import summarized
from rigorous.cli.options import Job
from rigorous.cli.output import Outcome, Values, as_complex
from rigorous.errors import InputError
from rigorous.fields import Field, exact
from rigorous.operations import drawing
from rigorous.orbits.cycle import Cycle, cycle
from rigorous.orbits.cycle_manifold import cycle_manifold
from rigorous.storage.table_file import Table
from rigorous.tables.cycles import curve_points, curve_table
from rigorous.theorems.cycles import CycleManifoldTheorem

_CLAIMED = ("state", "points", "unstable_multiplier", "multipliers", "stability", "stability_index")
_SHOWN_POINTS = 20  # to a person
# The options for flows that are not given are empty, or have these values.
_UNSET = {"basis": "chebyshev", "crossing": 1, "dimension": 1}


def _refuse_others(request: Mapping[str, object]) -> None:
    for name, value in request.items():
        if value and value != _UNSET.get(name):
            raise InputError(f"--{name} is for the orbits of flows, and the model is a map")


def _found(job: Job, field: Field | None, state: str | None, period: str | None) -> Cycle:
    """--state is one state, or all the points in one list."""
    if state is None:
        raise InputError("an orbit of a map needs --state, and --period unless that lists all its points")
    numbers = state.split(",")
    n = job.model.dimension
    if len(numbers) == n or len(numbers) % n:
        return cycle(job.model, state=numbers, period=period, field=field)
    states = [numbers[first : first + n] for first in range(0, len(numbers), n)]
    return cycle(job.model, state=states, period=period, field=field)


def orbit_outcome(job: Job, state: str | None, period: str | None, **others: object) -> Outcome:
    """The command `orbit`."""
    _refuse_others(others)
    orbit = _found(job, job.field, state, period)
    theorem = job.theorem(orbit)
    values: Values = {"period": orbit.period, "winding": orbit.winding, "jacobi": None}
    if theorem is not None:
        values |= {name: theorem.claims.get(name) for name in (*_CLAIMED, "uniqueness_radius")}
    else:
        values |= {name: getattr(orbit, name) for name in _CLAIMED}
        values["stability"] = None if orbit.stability is None else as_complex(orbit.stability)

    summary = summarized({name: value for name, value in values.items() if value is not None})
    if not job.model.angles:
        del summary["winding"]
    if orbit.period > _SHOWN_POINTS:
        summary["points"] = f"{orbit.period}, which --json and --out give"
    return Outcome(
        title=f"Periodic orbit of {job.model}",
        values=values,
        field=job.field,
        result=orbit,
        theorem=theorem,
        summary=summary,
        draw=partial(drawing.draw, orbit),
    )


def _pairs(places: Sequence[str]) -> tuple[list[Fraction], list[Fraction]]:
    """The numbers of the points, and the values of σ, that --at gives."""
    rows = [[exact(number) for number in place.split(",")] for place in places]
    if any(len(row) != 2 for row in rows):
        raise InputError("for a map, --at takes the number of a point of the orbit, from 0, and SIGMA")
    return [row[0] for row in rows], [row[1] for row in rows]


def manifold_outcome(job: Job, side: str, places: Sequence[str], axes: str | None, **request: Any) -> Outcome:
    """The command `manifold`."""
    guess = {name: request.pop(name) for name in ("state", "period")}
    shape = {name: request.pop(name) for name in ("tolerance", "scale", "degree")}
    _refuse_others(request)
    points, sigmas = _pairs(places)
    curves = cycle_manifold(_found(job, job.field, **guess), side, **shape)
    theorem = cast(CycleManifoldTheorem | None, job.theorem(curves))

    values: Values = {"period": curves.period, "degree": curves.degree, "scale": float(curves.scale)}
    values["sign"] = curves.sign
    if theorem is not None:
        values |= theorem.claims
    else:
        values |= {"state": curves.coefficients[0, 0], "rate": curves.rate, "exponent": curves.exponent}
        values["conjugacy_error"] = curves.conjugacy_error()
    values["points"] = (theorem or curves)(points, sigmas) if places else []

    def table() -> Table:
        return curve_points(theorem or curves, points, sigmas) if places else curve_table(theorem or curves)

    return Outcome(
        title=f"Degree-{curves.degree} {side} manifold of an orbit of {job.model}",
        values=values,
        field=job.field,
        result=curves,
        theorem=theorem,
        summary=summarized(values),
        details=["scale", "points"],
        draw=partial(drawing.draw, curves, axes=axes),
        table=table,
    )

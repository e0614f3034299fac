"""The tables of periodic orbits, and of lists of them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.batch.entries import Catalog
from rigorous.errors import NoConvergence, NotProved, warn
from rigorous.fields import concatenate
from rigorous.flow import flow
from rigorous.models import CR3BP, Model
from rigorous.models.extension import with_clock
from rigorous.orbits.family import OrbitFamily
from rigorous.orbits.result import PeriodicOrbit
from rigorous.storage.orbit_table import OrbitRows
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import attributes, common_model, components
from rigorous.tables.flights import ENCLOSED_TIME_STEPS, time_steps
from rigorous.theorems.orbits import OrbitListTheorem, OrbitTheorem

_QUANTITIES = ("state", "period", "stability_index")  # of each orbit in a list


def orbit_table(orbit: PeriodicOrbit) -> Table:
    steps = time_steps(orbit.field)
    phases = orbit.field.array(np.arange(steps + 1)) / steps
    states = concatenate([orbit.state[None], orbit(phases[1:-1]), (orbit.state + orbit.shift(orbit.field))[None]])
    return [Column("time", phases * orbit.period), *components(orbit.model.variables, states)]


def proved_orbit(theorem: OrbitTheorem) -> Table:
    """Enclosures at even fractions of the true period. The second half is integrated backward, to keep them narrow."""
    model, field = theorem.model, theorem.field
    state, period = theorem.state, theorem.period
    steps = np.arange(1, ENCLOSED_TIME_STEPS)
    shorter_way = np.where(2 * steps > ENCLOSED_TIME_STEPS, steps - ENCLOSED_TIME_STEPS, steps)
    durations = period * field.array(shorter_way) / ENCLOSED_TIME_STEPS
    times = [field.zeros(1), period * field.array(steps) / ENCLOSED_TIME_STEPS, period[None]]
    shift = theorem.candidate.shift(field)
    start = state if model.time is None else concatenate([state, field.zeros(1)])
    try:
        ends = flow(with_clock(model), start.broadcast(len(steps), len(start)), durations).state
        between = ends[:, : model.dimension] + shift * (shorter_way < 0).astype(int)[:, None]
        states = [state[None], between, (state + shift)[None]]
    except (NotProved, NoConvergence) as error:
        warn(f"the table has only the two ends of the orbit, as the states between could not be enclosed: {error}")
        times, states = [times[0], times[-1]], [state[None], (state + shift)[None]]
    return [Column("time", concatenate(times)), *components(model.variables, concatenate(states))]


def orbit_list_table(orbits: Sequence[PeriodicOrbit]) -> OrbitRows:
    common_model([orbit.model for orbit in orbits])
    return OrbitRows(orbits)


def family_table(family: OrbitFamily) -> OrbitRows:
    return OrbitRows(family.members)


def _orbit_rows(model: Model, orbits: Sequence[dict[str, Any]], levels: Sequence[Fraction | None]) -> Table:
    """One row for each orbit, given by its estimates or its claims. `catalog` reads the estimates again."""
    table = components(model.variables, [orbit.get("state") for orbit in orbits])
    table += [Column(name, [orbit.get(name) for orbit in orbits]) for name in ("period", "stability_index")]
    if any(level is not None for level in levels):
        table.append(Column("jacobi", levels))
    if isinstance(model, CR3BP):
        table.append(Column("mass_ratio", [model.mu] * len(orbits)))
    return table


def catalog_table(catalog: Catalog) -> Table:
    orbits: list[dict[str, Any]] = []
    for entry in catalog:
        if entry.theorem is not None:
            orbits.append(dict(entry.theorem.claims))
        elif entry.orbit is not None:
            orbits.append({name: getattr(entry.orbit, name) for name in _QUANTITIES})
        else:
            orbits.append({})
    levels = [None if entry.orbit is None else entry.orbit.level for entry in catalog]
    return [
        *attributes(catalog.entries, "row"),
        *_orbit_rows(catalog.model, orbits, levels),
        *attributes(catalog.entries, "correction", "proved", "reason"),
    ]


def proved_orbits(theorem: OrbitListTheorem) -> Table:
    listed = theorem.candidate
    rows = listed.rows or range(1, len(listed.members) + 1)
    orbits = [{name: theorem.claims.get(f"{row}.{name}") for name in _QUANTITIES} for row in rows]
    return [Column("row", rows), *_orbit_rows(theorem.model, orbits, [orbit.level for orbit in listed.members])]

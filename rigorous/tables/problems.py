"""The tables of solutions of a user's own problems."""

from fractions import Fraction

import numpy as np

from rigorous.connections.connecting_orbit import ConnectingOrbit
from rigorous.fields.decimals import Interval
from rigorous.problems.boundary_value import BoundaryValue
from rigorous.problems.root import Root
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import components
from rigorous.tables.flights import time_steps
from rigorous.theorems.problems import BoundaryValueTheorem, ConnectingOrbitTheorem, RootTheorem


def boundary_value_table(solution: BoundaryValue) -> Table:
    steps = time_steps(solution.field)
    times = solution.time * solution.field.array(np.arange(steps + 1)) / steps
    return [Column("time", times), *components(solution.model.variables, solution(times))]


def proved_boundary_value(theorem: BoundaryValueTheorem) -> Table:
    """A row for the start, and one for the end."""
    claims = theorem.claims
    zero = Interval(Fraction(0), Fraction(0))
    parameters = components(theorem.candidate.problem.parameters, [claims.get("parameters")] * 2)
    states = components(theorem.model.variables, [claims["state"], claims["end"]])
    return [Column("time", [zero, claims["time"]]), *states, *parameters]


def root_table(zero: Root) -> Table:
    return components(zero.names, zero.root[None])


def proved_root(theorem: RootTheorem) -> Table:
    return components(theorem.candidate.function.unknowns, [theorem.claims["root"]])


def connecting_orbit_table(orbit: ConnectingOrbit) -> Table:
    times = orbit.field.array(np.linspace(*orbit.span, time_steps(orbit.field) + 1))
    return [Column("time", times), *components(orbit.model.variables, orbit(times))]


def proved_connecting_orbit(theorem: ConnectingOrbitTheorem) -> Table:
    """A row for the source, the state on the orbit, and the target."""
    claims = theorem.claims
    parameters = components(theorem.candidate.problem.parameters, [claims.get("parameters")] * 3)
    return [*components(theorem.model.variables, [claims[name] for name in ("source", "state", "target")]), *parameters]

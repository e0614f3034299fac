"""The tables of periodic orbits of maps, and of their manifolds."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rigorous.orbits.cycle import Cycle
from rigorous.orbits.cycle_manifold import CycleManifold
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import components
from rigorous.tables.manifolds import SIGMAS
from rigorous.theorems.cycles import CycleManifoldTheorem, CycleTheorem


def cycle_table(cycle: Cycle | CycleTheorem) -> Table:
    points = cycle.claims["points"] if isinstance(cycle, CycleTheorem) else cycle.points
    return [Column("point", np.arange(cycle.period)), *components(cycle.model.variables, points)]


def curve_points(
    curves: CycleManifold | CycleManifoldTheorem, points: Sequence[Fraction], sigmas: Sequence[Fraction]
) -> Table:
    """The states W_j(σ) at these pairs of j and σ."""
    states = components(curves.model.variables, curves(points, sigmas))
    return [Column("point", points), Column("sigma", sigmas), *states]


def curve_table(curves: CycleManifold | CycleManifoldTheorem) -> Table:
    period = curves.candidate.period if isinstance(curves, CycleManifoldTheorem) else curves.period
    return curve_points(curves, [Fraction(point) for point in range(period) for _ in SIGMAS], SIGMAS * period)

"""The tables of invariant curves of maps."""

import numpy as np

from rigorous.curves.circle import HyperbolicCircle
from rigorous.curves.driven import DrivenCurve
from rigorous.curves.rotational import RotationalCurve
from rigorous.fields import concatenate
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import components
from rigorous.theorems.curves import DrivenCurveTheorem

_ROWS = 256  # for each piece, evenly spaced in its angle


def driven_table(curve: DrivenCurve | DrivenCurveTheorem) -> Table:
    data = curve.candidate if isinstance(curve, DrivenCurveTheorem) else curve
    angles = curve.field.array(data.drive.period) * np.arange(_ROWS) / _ROWS
    states = concatenate([curve(angles, piece) for piece in range(data.period)])
    return [Column("piece", np.repeat(np.arange(data.period), _ROWS)), *components(curve.model.variables, states)]


def rotational_table(curve: RotationalCurve) -> Table:
    angles = curve.field.array(np.arange(_ROWS)) / _ROWS
    return [Column("phase", angles), *components(curve.model.variables, curve(angles))]


def circle_table(circle: HyperbolicCircle) -> Table:
    """The stored guess at its nodes, in doubles, and the inner dynamics."""
    graphs = circle.graphs
    values = circle.values.estimate()
    angles = graphs.grid(len(values))
    images = Column(f"next_{circle.angle}", graphs.dynamics(values, angles))
    return [*components(circle.model.variables, graphs.states(values, angles)), images]

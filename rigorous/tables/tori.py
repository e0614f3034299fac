"""The tables of tori, of their connections, and of an atlas."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from rigorous.fields import FLOAT64, Array
from rigorous.models import Model
from rigorous.proof.tori.torus import grid_basis
from rigorous.proof.tori.whisker import WhiskerCandidate
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import ANGLE_STEPS, attributes, common_model, components, counters, selected_rows
from rigorous.theorems.tori import TorusTheorem, WhiskerTheorem
from rigorous.tori.atlas import Atlas
from rigorous.tori.result import Torus, TorusConnection
from rigorous.tori.whiskers import rim


def _torus_points(model: Model, states: Array) -> Table:
    """From states on an even grid, whose axes belong to θ2, θ1 and the components."""
    curves, samples, dimension = states.shape
    first = [Fraction(sample, samples) for _ in range(curves) for sample in range(samples)]
    second = [Fraction(curve, curves) for curve in range(curves) for _ in range(samples)]
    angles = [Column("theta1", first), Column("theta2", second)]
    return angles + components(model.variables, states.reshape(-1, dimension))


def torus_table(torus: Torus) -> Table:
    return _torus_points(torus.model, torus.curves)


def whisker_table(whisker: WhiskerCandidate) -> Table:
    """Estimates of the torus and of the two rims, on a grid of the angles of the series."""
    turns = [Fraction(step, ANGLE_STEPS) for step in range(ANGLE_STEPS)]
    signs = -1, 0, 1
    states = FLOAT64.array(np.array([rim(whisker, sign, np.array(turns, float)) for sign in signs]))
    sigma, first, second = zip(*product([sign * whisker.reach for sign in signs], turns, turns), strict=True)
    places = [Column("theta1", list(first)), Column("theta2", list(second)), Column("sigma", list(sigma))]
    return places + components(whisker.model.variables, states.reshape(-1, whisker.model.dimension))


def proved_whisker(theorem: WhiskerTheorem) -> Table:
    return whisker_table(theorem.candidate)


def proved_torus(theorem: TorusTheorem) -> Table:
    """Estimates of the series whose defect is bounded. No true torus is claimed, so there is nothing to enclose."""
    coefficients = theorem.candidate.coefficients.to(FLOAT64)
    first, second = (grid_basis(FLOAT64, ANGLE_STEPS, size) for size in coefficients.shape[1:])
    return _torus_points(theorem.model, (second @ coefficients.moveaxis(1, 2) @ first.T).moveaxis(0, -1))


def torus_connections_table(connections: Sequence[TorusConnection]) -> Table:
    model = common_model([connection.source.model for connection in connections])
    points = components(model.variables, [connection.point for connection in connections])
    return points + attributes(connections, "gap")


def atlas_table(atlas: Atlas) -> Table:
    table = counters(["family", "torus"], (len(atlas), atlas.count))
    observables = atlas.observables
    table += [Column(name, values.reshape(-1)) for name, values in observables.items()]
    return selected_rows(table, np.isfinite(observables["rotation"]).reshape(-1))

"""The tables of trajectories, of crossings, and of bare arrays of states."""

from dataclasses import replace

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, Field, concatenate
from rigorous.flow import Arc
from rigorous.flow.poincare import Crossing, Strobe
from rigorous.models import Model
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import components, counters, no_table, numbered
from rigorous.theorems.flights import ArcTheorem, CrossingTheorem

TIME_STEPS = 1000  # along a trajectory or an orbit, in doubles
PRECISE_TIME_STEPS = 100  # in mp, where a row costs far more
ENCLOSED_TIME_STEPS = 20  # in balls, where each row takes a validated integration of its own


def time_steps(field: Field) -> int:
    if field.encloses:
        return ENCLOSED_TIME_STEPS
    return TIME_STEPS if field is FLOAT64 else PRECISE_TIME_STEPS


def trajectory_table(arc: Arc) -> Table:
    starts = arc.start.reshape(-1, arc.model.dimension)
    ends = arc.state.reshape(-1, arc.model.dimension)
    durations = arc.time.broadcast(len(starts))
    field = starts.field
    steps = time_steps(field)
    origins = (field.zeros() if arc.start_time is None else arc.start_time).broadcast(len(starts))
    times, clocks, states = [], [], []
    for start, end, duration, origin in zip(starts, ends, durations, origins, strict=True):
        on_the_way = duration * field.array(np.arange(1, steps)) / steps
        single = Arc(arc.model, start, duration, end, start_time=None if arc.start_time is None else origin)
        times += [field.zeros(1), on_the_way, duration[None]]
        clocks += [origin.broadcast(steps + 1)]
        states += [start[None], single(on_the_way), end[None]]
    table = [Column("time", concatenate(times)), *components(arc.model.variables, concatenate(states))]
    if arc.model.time not in (None, "time"):
        table.insert(1, Column(str(arc.model.time), concatenate(times) + concatenate(clocks)))
    if arc.start.ndim == 1:
        return table
    return [Column("orbit", np.repeat(np.arange(len(starts)), steps + 1)), *table]


def proved_trajectory(theorem: ArcTheorem) -> Table:
    return trajectory_table(replace(theorem.candidate, variations=False).arc(theorem.field))


def crossing_table(crossing: Crossing) -> Table:
    states = crossing.state.reshape(-1, crossing.model.dimension)
    return [Column("time", crossing.time.reshape(-1)), *components(crossing.model.variables, states)]


def strobe_table(strobe: Strobe) -> Table:
    """All the iterates if they were kept, and else the last."""
    if strobe.iterates is None:
        return crossing_table(strobe)
    iterates = strobe.iterates.moveaxis(0, -2)
    indices = counters(["orbit", "iterate"][3 - iterates.ndim :], iterates.shape[:-1])
    return indices + components(strobe.model.variables, iterates.reshape(-1, strobe.model.dimension))


def proved_crossing(theorem: CrossingTheorem) -> Table:
    claims = theorem.claims
    return [Column("time", [claims["time"]]), *components(theorem.model.variables, [claims["state"]])]


def states_table(states: Array | np.ndarray, model: Model | None = None) -> Table:
    """One state, a state in each row, or orbits of states as in a tube."""
    is_real = not states.field.is_complex if isinstance(states, Array) else states.dtype.kind in "iuf"
    if not (is_real and 1 <= states.ndim <= 3 and states.size):
        raise no_table("an array that is empty, is not real, or has not from 1 to 3 axes")
    dimension = states.shape[-1]
    if model is not None and dimension != model.dimension:
        raise InputError(f"the states of {model} have {model.dimension} components, and not {dimension}")
    names = numbered("x", dimension) if model is None else model.variables
    indices = counters(["orbit", "sample"], states.shape[:2]) if states.ndim == 3 else []
    return indices + components(names, states.reshape(-1, dimension))

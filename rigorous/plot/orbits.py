"""The pictures of periodic orbits, and of lists of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rigorous.batch.entries import Catalog
from rigorous.errors import InputError
from rigorous.models.extension import with_clock
from rigorous.orbits.result import as_orbit
from rigorous.plot.drawing import DISC, scene, trajectories
from rigorous.plot.picture import Curve, Picture, Request, Sketch, coordinates
from rigorous.proof.orbits.orbit import OrbitCandidate
from rigorous.proof.orbits.orbit_list import OrbitListCandidate
from rigorous.proof.words import on_level

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def loop(orbit: OrbitCandidate) -> np.ndarray:
    """States all round the orbit. An angle in which it winds is not reduced."""
    autonomous = orbit.autonomous
    states = trajectories(autonomous.model, autonomous.nodes, orbit.durations(orbit.period))
    return states[:, : orbit.model.dimension]


def stroboscopic_marks(states: np.ndarray) -> Curve:
    """Marks for the states of a forced orbit at the multiples of the forcing's period."""
    return Curve(
        states, DISC | {"color": "black", "markersize": 4, "zorder": 3, "label": "at whole periods of the forcing"}
    )


def against_time(sketch: Callable[[Any], Sketch]) -> Callable[[Any, Request], Figure | None]:
    """The figure of results of a forced model with time as an axis, if that is named or there is only one variable."""

    def figure(result: Any, request: Request) -> Figure | None:
        model = result.model
        if model.time is None or not all(isinstance(other, type(result)) for other in request.results):
            return None
        clocked = with_clock(model)
        shown = [1, 0] if request.axes is None else coordinates(clocked, request.axes)
        if model.dimension not in shown or (request.axes is None and model.dimension > 1):
            return None
        sketches = [sketch(other.autonomous) for other in request.results]  # type: ignore[attr-defined]
        return scene(clocked, sketches[0].title, [curve for one in sketches for curve in one.curves], shown)

    return figure


def _orbit(orbit: OrbitCandidate) -> Sketch:
    curves = [Curve(loop(orbit), {})]
    if orbit.is_forced:
        phases = np.arange(orbit.forcing_periods) / orbit.forcing_periods
        curves.append(stroboscopic_marks(as_orbit(orbit)(phases).estimate()))
    return Sketch(f"Periodic orbit{on_level(orbit.level, orbit.model)}", curves)


def _several(orbits: Sequence[OrbitCandidate]) -> Sketch:
    return Sketch(f"Periodic orbits: {len(orbits)}", [Curve(loop(orbit), {"linewidth": 0.7}) for orbit in orbits])


def members_sketch(orbits: OrbitListCandidate) -> Sketch:
    return _several(orbits.members)


def _catalog(catalog: Catalog) -> Sketch:
    orbits = [entry.orbit for entry in catalog if entry.orbit is not None]
    if not orbits:
        raise InputError("no row of the catalogue has an orbit to draw")
    return _several(orbits)


ORBIT = Picture(_orbit, figure=against_time(_orbit))
ORBIT_LIST = Picture(members_sketch)
CATALOG = Picture(_catalog)

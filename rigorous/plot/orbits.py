"""Figures of a flight and of a periodic orbit."""

from typing import Any

from rigorous.fields import FLOAT64
from rigorous.models import Model
from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.plot.drawing import flight_path, scene
from rigorous.proof.orbit import on_level


def arc(model: Model, start: Any, time: Any) -> Any:
    states = flight_path(model, FLOAT64.array([start]), FLOAT64.array([time]))
    return scene(
        model, f"Flow to t = {time}", [(states, {}), (states[:1], {"marker": "x", "linestyle": "", "label": "start"})]
    )


def orbit(found: PeriodicOrbit) -> Any:
    states = flight_path(found.model, found.nodes, found.durations(found.period))
    return scene(found.model, f"Periodic orbit{on_level(found.level, found.model)}", [(states, {})])

"""A figure of the orbits of a catalogue."""

from collections.abc import Sequence
from typing import Any

from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.plot.drawing import flight_path, scene


def orbits(found: Sequence[PeriodicOrbit]) -> Any:
    flights = [flight_path(orbit.model, orbit.nodes, orbit.durations(orbit.period)) for orbit in found]
    return scene(found[0].model, f"Periodic orbits: {len(found)}", [(x, {"linewidth": 0.7}) for x in flights])

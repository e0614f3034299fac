"""The finders of periodic orbits and of their manifolds, which hand a map on to those of cycles."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from rigorous.errors import InputError
from rigorous.models import Model
from rigorous.orbits.cycle import cycle
from rigorous.orbits.cycle_manifold import cycle_manifold
from rigorous.orbits.manifold import manifold
from rigorous.orbits.periodic import periodic_orbit
from rigorous.proof.orbits.cycle import CycleCandidate

_ON_CYCLES = """\
For a map the result is a `Cycle`, and only `state`, `period` and `field` apply. The period is a whole number.
The state is one point, or a list of all the points, and then the period may be left out."""
_ON_THEIR_MANIFOLDS = """\
For a `Cycle` of a map the result is a `CycleManifold`: a curve through each point, tangent to the strongest
multiplier on that side. Only `tolerance`, `scale`, `degree` and `field` apply."""


def _is_unset(name: str, value: object, usual: Mapping[str, inspect.Parameter]) -> bool:
    default = usual[name].default
    is_default = type(value) is type(default) and value == default
    return is_default or (name == "dimension" and value == 1)


def _or_for_maps(
    for_flows: Callable[..., object], for_maps: Callable[..., object], is_of_a_map: Callable[[object], bool], note: str
) -> Callable[..., object]:
    """A finder with the signature of the first. It refuses by name an option that the second lacks."""
    signature = inspect.signature(for_flows)
    subject = next(iter(signature.parameters))
    supported = inspect.signature(for_maps).parameters

    @wraps(for_flows)
    def find(*arguments: object, **options: Any) -> object:
        if not is_of_a_map(arguments[0] if arguments else options.get(subject)):
            return for_flows(*arguments, **options)
        given = signature.bind(*arguments, **options).arguments
        for name, value in given.items():
            if name not in supported and not _is_unset(name, value, signature.parameters):
                raise InputError(f"`{name}` is for the orbits of flows, and the model is a map")
        return for_maps(**{name: value for name, value in given.items() if name in supported})

    find.__doc__ = inspect.cleandoc(for_flows.__doc__ or "").replace("Parameters\n", f"{note}\n\nParameters\n", 1)
    return find


find_periodic_orbit = _or_for_maps(
    periodic_orbit, cycle, lambda model: isinstance(model, Model) and model.is_map, _ON_CYCLES
)
find_manifold = _or_for_maps(
    manifold, cycle_manifold, lambda orbit: isinstance(orbit, CycleCandidate), _ON_THEIR_MANIFOLDS
)

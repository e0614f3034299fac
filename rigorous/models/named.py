"""The names of the built-in models, as the command line and stored files write them."""

from typing import NamedTuple

from rigorous.errors import InputError
from rigorous.models.built_in import BuiltIn
from rigorous.models.cr3bp import CR3BP
from rigorous.models.lorenz import Lorenz
from rigorous.models.model import Model
from rigorous.models.parameters import is_interval
from rigorous.models.rotating import CRFBP, Hill


class _Kind(NamedTuple):
    make: type[BuiltIn]
    parameters: tuple[str, ...]
    has_defaults: bool = False


_MASS_RATIOS = {"earth-moon": "0.01215058560962404", "sun-earth": "3.0404233984441761e-6", "sun-jupiter": "0.0009537"}
_KINDS = {
    "cr3bp": _Kind(CR3BP, ("mu",)),
    "crfbp": _Kind(CRFBP, ("m1", "m2", "m3")),
    "hill": _Kind(Hill, ()),
    "lorenz": _Kind(Lorenz, ("sigma", "rho", "beta"), has_defaults=True),
}
NAMES = f"{', '.join(_MASS_RATIOS)}, cr3bp:MU, crfbp:M1,M2,M3, hill, lorenz, lorenz:SIGMA,RHO,BETA"


def is_named(name: str) -> bool:
    """Whether this text is meant as the name of a built-in model."""
    return name in _MASS_RATIOS or name.partition(":")[0] in _KINDS


def named_model(name: str) -> Model:
    """The built-in model with one of the NAMES."""
    if name in _MASS_RATIOS:
        return CR3BP(_MASS_RATIOS[name])
    kind, colon, rest = name.partition(":")
    values = rest.split(",") if colon else []
    known = _KINDS.get(kind)
    if known is None or (len(values) != len(known.parameters) and (values or not known.has_defaults)):
        raise InputError(f"unknown model {name!r:.60}: use one of {NAMES}")
    parameters = dict(zip(known.parameters, values, strict=False))
    if any(map(is_interval, values)):
        return known.make._of(parameters)
    return known.make._exactly(parameters)

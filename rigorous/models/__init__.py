"""Differential equations as expression graphs, and the named systems."""

from rigorous.errors import InputError
from rigorous.models.cr3bp import CR3BP
from rigorous.models.lorenz import Lorenz
from rigorous.models.model import Model

__all__ = ["CR3BP", "Lorenz", "Model", "named_model"]

_MASS_RATIOS = {"earth-moon": "0.01215058560962404", "sun-earth": "3.0404233984441761e-6", "sun-jupiter": "0.0009537"}


def named_model(name: str) -> Model:
    """The model called `earth-moon`, `sun-earth`, `sun-jupiter`, `cr3bp:MU`, `lorenz` or `lorenz:SIGMA,RHO,BETA`."""
    kind, colon, rest = name.partition(":")
    if name in _MASS_RATIOS:
        return CR3BP(_MASS_RATIOS[name])
    if kind == "cr3bp" and colon:
        return CR3BP(rest)
    if kind == "lorenz" and (not colon or rest.count(",") == 2):
        return Lorenz(*(rest.split(",") if colon else ()))
    known = ", ".join(_MASS_RATIOS)
    raise InputError(f"unknown model {name!r:.60}: use {known}, cr3bp:MU, lorenz or lorenz:SIGMA,RHO,BETA")

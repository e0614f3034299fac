"""Comparing results bit for bit, by way of their attributes and not of the stored format."""

import dataclasses
import inspect
import struct
from contextlib import suppress
from fractions import Fraction

import numpy as np
from flint import arb

import rigorous as rg
from rigorous import kinds
from rigorous.fields import Array, Field
from rigorous.series.graded import Graded
from rigorous.series.spectral import Spectral
from rigorous.storage import certificate
from rigorous.theorems.theorem import Theorem

# Fields that differ between a computed result and a loaded one, and what takes a search to compute.
_CACHES = {"series", "stored_end", "stored_inverse", "stored_parameterization", "stored_resonant"}
_SEARCHES = {"default_fields"}
_NOT_STORED = {"fit_scale", "fit_degree", "request", "is_shrunk", "stands_for"}


def read_certificate(path):
    """The candidate, field and claims in a file, unchecked."""
    return certificate.decode(certificate.read(path).body, kinds.CHECKERS)


def _number(x):
    if isinstance(x, arb):
        return [part.man_exp() if part.is_finite() else str(float(part)) for part in (x.mid(), x.rad())]
    return x._mpf_, x.context.prec


def fingerprint(x):
    """Nested lists that hold every bit of a result's fields or, if one is a cache, of its public attributes."""
    if isinstance(x, Array):
        return [x.field.name, *map(fingerprint, x.parts)]
    if isinstance(x, np.ndarray):
        return [x.shape, x.dtype.str, list(map(_number, x.flat)) if x.dtype == object else x.tobytes()]
    if isinstance(x, float):
        return struct.pack("d", x)
    if x is None or isinstance(x, int | str | Fraction | Field | np.integer | np.bool_):
        return x
    if isinstance(x, rg.Model):
        return [type(x), x.source]
    if isinstance(x, Theorem):
        return [str(x), dict(x.claims)]
    if isinstance(x, list | tuple):
        return [type(x), *map(fingerprint, x)]
    if isinstance(x, dict):
        return {key: fingerprint(value) for key, value in x.items()}
    if isinstance(x, Graded | Spectral):
        return [type(x), fingerprint(x.parts if isinstance(x, Graded) else [x.coefficients, x.tail])]
    names = {member.name for member in dataclasses.fields(x)} - _NOT_STORED
    if names & _CACHES:
        names = {name for name in dir(x) if not name.startswith("_")} - _CACHES - _SEARCHES
    found = {}
    for name in names:
        with suppress(rg.InputError):  # such as the Hamiltonian of a model that has none
            if not inspect.ismethod(value := getattr(x, name)):
                found[name] = None if name == "iterations" else fingerprint(value)
    return found

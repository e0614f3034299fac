"""The unknowns of the flow-map method: invariant curves on a torus, and their stable bundle."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, concatenate
from rigorous.flow import transport
from rigorous.models import Model
from rigorous.series.expression import dot, gradient, variables
from rigorous.tori import angles

_FUNCTIONS = ("curves", "stable", "normals")


def require_hamiltonian(model: Model) -> None:
    if not isinstance(model, Model) or model.hamiltonian is None or model.dimension != 6:
        raise InputError(f"tori need a Hamiltonian model with three degrees of freedom, and {model!r:.60} is none")


@lru_cache(maxsize=32)
def symplectic_form(model: Model, field: Field) -> tuple[Array, Array]:
    """Ω, with Ω f = ∇H, and its inverse."""
    canonical = field.array(model.canonical)
    form = canonical.T @ field.array(np.kron(np.eye(3), [[0.0, -1.0], [1.0, 0.0]])) @ canonical
    return form, field.solve(form, field.eye(6))


@lru_cache(maxsize=32)
def tangent_model(model: Model) -> Model:
    """x′ = f(x) and v′ = Df(x) v."""
    vector = variables(12)[6:]
    slopes = [dot(gradient(equation, 6), vector) for equation in model.equations]
    return Model(model.name, model.variables * 2, [*model.equations, *slopes])


def carry(model: Model, states: Array, vectors: Array, times: Array) -> tuple[Array, Array]:
    """φ and Dφ·vector, for states along the last axis. It costs a third of the whole Jacobian."""
    starts = concatenate([states, vectors], -1)
    flat = starts.reshape(-1, 12)
    ends = transport(tangent_model(model), flat, times.broadcast(*starts.shape[:-1]).reshape(-1), False)[0]
    ends = ends.reshape(*starts.shape)
    return ends[..., :6], ends[..., 6:]


def action(model: Model, loop: Array) -> Array:
    """∮ p dq along a closed curve that is sampled evenly."""
    form = symplectic_form(model, loop.field)[0]
    return angles.mean(((loop @ form) * angles.derivative(loop[None])[0]).sum(), 1) / 2


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """K_i(θ) and W_i(θ), of shape (m, N, 6), meant to solve φ_{T/m}(K) = K⁺ and Dφ_{T/m}(K) W = λW⁺ with 0 < λ < 1.

    `normals`, of shape (m, N, 6, 3), approximates the other half of their frame.
    """

    model: Model
    rotation: Fraction
    flight_time: Array
    curves: Array
    stable: Array
    contraction: Array
    normals: Array

    @property
    def field(self) -> Field:
        return self.curves.field

    @property
    def members(self) -> tuple[Model, Fraction, Array, Array, Array, Array, Array]:
        """The arguments with which a subclass starts."""
        return self.model, self.rotation, self.flight_time, self.curves, self.stable, self.contraction, self.normals

    @property
    def segments(self) -> int:
        return len(self.curves)

    @property
    def samples(self) -> int:
        return self.curves.shape[1]

    @property
    def shift(self) -> angles.Shift:
        return angles.shift(self.field, self.rotation, self.segments, self.samples)

    @cached_property
    def energy(self) -> Array:
        """The mean of H on the first curve."""
        return angles.mean(self.model.level(self.curves[0])[0], 1) / -2

    def parameter(self, name: str) -> Array:
        """`energy`, `flight_time`, `rotation`, or `action`: the Calabi invariant with its sign."""
        return action(self.model, self.curves[0]) if name == "action" else self.field.array(getattr(self, name))

    def fly(self, variations: bool) -> tuple[Array, Any]:
        """φ_{T/m}(K), and its Jacobian if asked for."""
        starts, shape = self.curves.reshape(-1, 6), self.curves.shape
        times = (self.flight_time / self.segments).broadcast(len(starts))
        ends, jacobians = transport(self.model, starts, times, variations)
        return ends.reshape(*shape), None if jacobians is None else jacobians.reshape(*shape, 6)

    def resampled(self, samples: int) -> Self:
        """On a grid of this size, with the modes that it keeps."""
        arrays: Any = {name: angles.resampled(getattr(self, name), samples) for name in _FUNCTIONS}
        return replace(self, **arrays)

    def to(self, field: Field) -> Self:
        """Rounded, not refined."""
        arrays: Any = {name: getattr(self, name).to(field) for name in ("flight_time", "contraction", *_FUNCTIONS)}
        return replace(self, **arrays)

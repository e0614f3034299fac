"""An autonomous differential equation or a map, recorded once as an expression graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rigorous.errors import InputError
from rigorous.fields import Array, Field, stack
from rigorous.fields.tape import ArrayRing, Expansion, Tape
from rigorous.series.expression import (
    Expression,
    differentiate,
    dot,
    expression,
    gradient,
    poles,
    record,
    substitute,
    variables,
)


def run(tape: Tape, state: Array) -> Array:
    """The outputs of a tape along the last axis, for inputs along the last axis."""
    if not isinstance(state, Array) or state.shape[-1:] != (tape.inputs,):
        raise InputError(f"a state must be an array of a field, with {tape.inputs} components along its last axis")
    inputs = list(state.moveaxis(-1, 0))
    return stack(Expansion(tape, ArrayRing(inputs[0])).push(inputs), -1)


class Model:
    """x′ = f(x), or the map x ↦ f(x), with exact parameters. Users make one with `from_function` or `from_hamiltonian`.

    The constructor checks nothing of `integral`, `reversor` and `canonical`, so `prove` reads the model again from
    `source`: the name of a built-in model, or the tables of a model file. A Hamiltonian model has the Hamiltonian
    −integral/2, and `canonical` is the matrix that takes its state to (q1, p1, q2, p2, …).
    """

    def __init__(
        self,
        name: str,
        names: Sequence[str],
        equations: Sequence[Any],
        integral: Expression | None = None,
        *,
        reversor: Sequence[Expression] | None = None,
        canonical: Sequence[Sequence[Fraction]] | None = None,
        is_map: bool = False,
        source: Mapping[str, Any] | None = None,
    ) -> None:
        self.name, self.variables, self.integral = name, tuple(names), integral
        self.reversor, self.canonical, self.is_map, self.source = reversor, canonical, is_map, source or name
        self.equations = [expression(equation) for equation in equations]
        self.dimension = len(self.variables)
        if not 0 < self.dimension == len(self.equations):  # the compiled kernels check no bounds
            raise InputError(f"{name} needs one equation for each variable, and at least one variable")
        self._restrictions: dict[tuple[int, ...], Model] = {}

    @staticmethod
    def from_function(
        function: Callable[..., Any],
        variables: Sequence[str] | str,
        parameters: Mapping[str, Any] | None = None,
        *,
        integral: Callable[..., Any] | None = None,
        reversor: Callable[..., Any] | None = None,
        kind: str = "flow",
    ) -> Model:
        """The flow, or with kind="map" the map, whose components `function(*variables, **parameters)` returns.

        `integral` and `reversor` take the same arguments, and are proved to be what they claim.
        """
        from rigorous.models.description import traced

        return traced(variables, parameters, kind, equations=function, integral=integral, reversor=reversor)

    @staticmethod
    def from_hamiltonian(
        hamiltonian: Callable[..., Any],
        variables: Sequence[str] | str,
        parameters: Mapping[str, Any] | None = None,
        *,
        reversor: Callable[..., Any] | None = None,
    ) -> Model:
        """Hamilton's equations of `hamiltonian(*variables, **parameters)`: positions first, then momenta."""
        from rigorous.models.description import traced

        return traced(variables, parameters, "flow", hamiltonian=hamiltonian, reversor=reversor)

    @property
    def hamiltonian(self) -> Expression | None:
        return None if self.canonical is None or self.integral is None else self.integral / -2

    @property
    def points(self) -> dict[str, Sequence[float]]:
        """Guesses of the equilibria that have names."""
        return {}

    @cached_property
    def integral_is_regular(self) -> bool:
        """Whether the integral stays defined along every solution on which it starts defined, as f has its poles."""

        def guards(outputs: Sequence[Expression]) -> set[Expression]:
            return {node if node.detail == "tan" else node.arguments[0] for node in poles(outputs)}

        return self.integral is None or guards([self.integral]) <= guards(self.equations)

    def require_flow(self) -> None:
        if self.is_map:
            raise InputError("this needs a differential equation, and the model is a map")

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process reads the model again from its source."""
        from rigorous.models.description import from_source, require_genuine

        try:
            require_genuine(self)
        except InputError:
            raise InputError("only a built-in model, or one from a file or a function, can change process") from None
        return from_source, (self.source,)

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def tape(self) -> Tape:
        return record(self.equations, self.dimension)

    @cached_property
    def _partials(self) -> list[Expression]:
        """Df, row by row."""
        columns = [differentiate(self.equations, j) for j in range(self.dimension)]
        return [entry for row in zip(*columns, strict=True) for entry in row]

    @cached_property
    def jacobian_tape(self) -> Tape:
        return record(self._partials, self.dimension)

    @cached_property
    def _variational(self) -> list[Expression]:
        n = self.dimension
        matrix = variables(n + n * n)[n:]
        slopes = [dot(self._partials[i * n : (i + 1) * n], matrix[j::n]) for i in range(n) for j in range(n)]
        return [*self.equations, *slopes]

    @cached_property
    def variational_tape(self) -> Tape:
        """x′ = f(x), V′ = Df(x)V, with V stored row by row after x."""
        return record(self._variational, len(self._variational))

    @cached_property
    def second_variational_tape(self) -> Tape:
        """The same, followed by the equations of ∂V_ij/∂x_k for each i and each j ≤ k."""
        n, (rows, columns) = self.dimension, np.triu_indices(self.dimension)
        first = n + n * n
        symbols = variables(first + n * len(rows))
        matrix, second = symbols[n:first], symbols[first:]
        curvatures = [differentiate(self._partials, m) for m in range(n)]
        changes = [[dot(entry, matrix[k::n]) for entry in zip(*curvatures, strict=True)] for k in range(n)]
        slopes = [
            dot(self._partials[i * n : (i + 1) * n], second[pair :: len(rows)])
            + dot(changes[k][i * n : (i + 1) * n], matrix[j::n])
            for i in range(n)
            for pair, (j, k) in enumerate(zip(rows, columns, strict=True))
        ]
        return record([*self._variational, *slopes], len(symbols))

    def tape_of(self, variations: int) -> Tape:
        return self.second_variational_tape if variations == 2 else self.variational_tape if variations else self.tape

    @cached_property
    def _integral_tape(self) -> Tape:
        if self.integral is None:
            raise InputError(f"{self} has no first integral")
        return record([self.integral, *gradient(self.integral, self.dimension)], self.dimension)

    def __call__(self, state: Array) -> Array:
        """f, for states along the last axis."""
        return run(self.tape, state)

    def jacobian(self, state: Array) -> Array:
        return run(self.jacobian_tape, state).reshape(*state.shape, self.dimension)

    def level(self, state: Array) -> tuple[Array, Array]:
        """The first integral and its gradient."""
        values = run(self._integral_tape, state)
        return values[..., 0], values[..., 1:]

    def singularity(self, state: np.ndarray) -> str:
        """Words for a state at or near which f is undefined."""
        return "infinity" if np.abs(state).max() > 1e6 else "a singularity of the equations"

    def state(self, values: Any, field: Field, defined: bool = True) -> Array:
        """A user's state, or batch of states, in the field. Its shape is checked, and with `defined` that f is."""
        state = field.array(values)
        if state.ndim not in (1, 2) or state.shape[-1] != self.dimension or not state.size:
            raise InputError(
                f"a state of {self} has {self.dimension} components ({', '.join(self.variables)}), "
                f"and this has shape {state.shape}"
            )
        if not state.is_finite().all():
            raise InputError(f"a state is not finite in {field}")
        if defined and not (regular := self(state).is_finite().all(-1)).all():
            raise InputError(f"the state lies on {self.singularity(state.estimate()[~regular][0])}")
        return state

    def restricted(self, states: Array) -> tuple[Model, list[int]]:
        """The model on a coordinate subspace that holds `states` and is invariant, and the coordinates that it keeps.

        The subspace is invariant because the equations of the dropped coordinates simplify to 0 on it. It is not
        used if that would simplify a singularity away, as in z′ = z/x.
        """
        n = self.dimension
        dropped = set(np.flatnonzero(states.is_zero().reshape(-1, n).all(0)).tolist())
        while True:
            kept = [i for i in range(n) if i not in dropped]
            inputs = [variables(len(kept))[kept.index(i)] if i in kept else 0 for i in range(n)]
            equations = substitute(self.equations, inputs)
            moving = {i for i in dropped if equations[i].rational != 0}
            if not moving:
                break
            dropped -= moving
        if not dropped or not kept or poles(substitute(list(poles(self.equations)), inputs)) - poles(equations):
            return self, list(range(n))
        if tuple(kept) not in self._restrictions:
            integral = None if self.integral is None else substitute([self.integral], inputs)[0]
            names = [self.variables[i] for i in kept]
            self._restrictions[tuple(kept)] = Model(
                self.name, names, [equations[i] for i in kept], integral, is_map=self.is_map
            )
        return self._restrictions[tuple(kept)], kept

    def embed(self, states: Array, kept: Sequence[int], axis: int = -1) -> Array:
        """States of a restriction as states of this model."""
        states = states.moveaxis(axis, -1)
        full = states.field.zeros(*states.shape[:-1], self.dimension)
        full[..., kept] = states
        return full.moveaxis(-1, axis)

"""Finding a zero of a Python function that is built from formulas and flows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from rigorous.errors import InputError
from rigorous.fields import FLOAT64, Array, Field
from rigorous.fields.inputs import FieldLike, Numbers
from rigorous.printing import shortened, status
from rigorous.printing.flights import number
from rigorous.problems.arguments import real_field
from rigorous.problems.iterates import Point
from rigorous.problems.search import refined, solved
from rigorous.problems.tracing import traced
from rigorous.proof.problems.root import RootCandidate

_SHOWN_UNKNOWNS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Root(RootCandidate):
    """An estimate of a zero of a function, as `root` returns it.

    Attributes
    ----------
    root : Array
        The values of the unknowns.
    names : tuple of str
        Their names.
    field : Field

    Examples
    --------
    >>> import rigorous as rg
    >>> rg.root(lambda x: rg.cos(x) - x, 1)
    Zero of a function (estimate, float64)
      x = 0.739085133
    """

    @property
    def field(self) -> Field:
        return self.guess.field

    @property
    def names(self) -> tuple[str, ...]:
        return self.function.unknowns

    @property
    def root(self) -> Array:
        return self.guess[: len(self.names)].copy()

    def __repr__(self) -> str:
        values = [f"{name} = {number(value)}" for name, value in zip(self.names, self.root, strict=True)]
        return "\n  ".join([f"Zero of a function {status(self.field)}", *shortened(values, _SHOWN_UNKNOWNS)])

    def prepared(self, field: Field) -> Root:
        return replace(self, guess=refined(Point(self.shooting, self.guess), field).x)


def root(function: Callable[..., object], guess: Numbers, *, field: FieldLike = None) -> Root:
    """A zero of a function that is built from formulas, flows and maps.

    The function is called once, with symbols, and is kept as formulas and models. So a certificate holds no code.
    Each flight is cut into segments, which lets unstable ones be solved and proved.

    Parameters
    ----------
    function
        It takes an argument for each unknown, or one vector of several, and returns as many values. It may use
        `+ - * / **` and functions such as `rigorous.sin`. It may call `rigorous.flow(model, state, time).state`,
        `model.with_parameters(…)`, `model(state)`, `model.jacobi(state)` and `model.energy(state)` with symbols, any
        number of times. It cannot branch on an unknown. Text such as "0.1" is exact, and a float is its binary value.
    guess
        A number for each unknown.
    field
        The field of the result, by default float64.

    Returns
    -------
    Root
        With the values of the unknowns as `root`.

    Raises
    ------
    InputError
        If the function cannot be recorded, or does not return one value for each unknown.
    NoConvergence
        If no zero is found from the guess.

    Examples
    --------
    >>> import rigorous as rg
    >>> spring = rg.Model.from_function(lambda x, v: (v, -x), "x v")
    >>> rg.root(lambda time: rg.flow(spring, [0, 1], time).state[0], 3)
    Zero of a function (estimate, float64)
      time = 3.14159265
    """
    field = real_field(field)
    if not callable(function):
        raise InputError(f"`root` needs a Python function, not {function!r:.40}")
    start = FLOAT64.array(guess.estimate() if isinstance(guess, Array) else guess)
    if start.ndim > 1 or not start.size or not start.is_finite().all():
        raise InputError("the guess must be one finite number for each unknown")
    written = traced(function, start.size)
    zero = solved(written.function(), start.reshape(-1))
    return Root(written.first_model(), written, zero.shooting.meshes, zero.x).prepared(field)

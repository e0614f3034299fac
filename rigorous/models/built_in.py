"""What the built-in models share: their formulas are a function of their parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from rigorous.errors import InputError
from rigorous.models.formulas import Formulas
from rigorous.models.model import Model, Recipe
from rigorous.models.parameters import constant_text, interval_constant, interval_ends
from rigorous.series.expression import Expression, expression, variables


class BuiltIn(Model):
    """A differential equation whose constructor takes its parameters, by their names and in their order."""

    def __init__(self, kind: str, values: Mapping[str, Fraction | Expression]) -> None:
        constants = {name: expression(value) for name, value in values.items()}
        parameters = {name: constant_text(value) for name, value in constants.items()}
        name = f"{kind}:{','.join(parameters.values())}" if parameters else kind
        self._adopt(name, replace(self._formulas(constants), constants=constants), name, parameters)
        self._kind = kind

    @classmethod
    def _of(cls, values: Mapping[str, str]) -> Model:
        """The model with these parameters, each a rational formula or an interval."""
        ends = {}
        for name, value in values.items():
            try:
                ends[name] = interval_ends(value)
            except InputError as error:
                raise InputError(f"the parameter {name}: {error}") from None
        middle = cls._exactly({name: (lo + hi) / 2 for name, (lo, hi) in ends.items()})
        if all(lo == hi for lo, hi in ends.values()):
            return middle
        for corner in product(*ends.values()):  # the values that a constructor allows form a convex set
            cls._exactly(dict(zip(ends, corner, strict=True)))
        return middle._with_intervals({name: interval_constant(name, *pair) for name, pair in ends.items()})

    @classmethod
    def _exactly(cls, values: Mapping[str, Fraction | str]) -> "BuiltIn":
        return cls(**values)  # type: ignore[arg-type]

    def _with_intervals(self, constants: Mapping[str, Expression]) -> Model:
        return Ranging(self, constants)

    def _formulas(self, constants: Mapping[str, Expression]) -> Formulas:
        """The model for these parameters, each a constant or a variable. The first integral is one for all values."""
        raise NotImplementedError

    def _recipe(self) -> Recipe:
        return type(self), tuple(self.parameters.values())

    def _changed(self, texts: Mapping[str, str]) -> Model:
        return self._of({**self.parameters, **texts})

    def _free_constants(self, symbols: Mapping[str, Expression]) -> dict[str, Expression]:
        """The parameters, when some of them are variables."""
        return {**self.constants, **symbols}

    def _freed(self, names: tuple[str, ...]) -> Formulas:
        symbols = variables(self.dimension + len(names))[self.dimension :]
        constants = self._free_constants(dict(zip(names, symbols, strict=True)))
        formulas = self._formulas(constants)
        equations = [*formulas.equations, *[expression(0)] * len(names)]
        return Formulas([*formulas.names, *names], equations, integrals=formulas.integrals, constants=constants)


class Ranging(BuiltIn):
    """A built-in model some of whose parameters are intervals, of which `middle` has the middles.

    It is not of the class of `middle`, so that no formula for one exact value, such as `CR3BP.mu`, can be used on it.
    """

    def __init__(self, middle: BuiltIn, constants: Mapping[str, Expression]) -> None:
        self._middle = middle
        super().__init__(middle._kind, constants)

    @property
    def points(self) -> dict[str, Sequence[float]]:
        return self._middle.points

    def _formulas(self, constants: Mapping[str, Expression]) -> Formulas:
        return self._middle._formulas(constants)

    def _recipe(self) -> Recipe:
        return self._middle._of, (dict(self.parameters),)

    def _changed(self, texts: Mapping[str, str]) -> Model:
        return self._middle._of({**self.parameters, **texts})

"""What the built-in models share: their formulas are a function of their parameters."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from rigorous.fields.exact import text
from rigorous.models.formulas import Formulas
from rigorous.models.model import Model, Recipe
from rigorous.series.expression import Expression, expression, variables


class BuiltIn(Model):
    """A differential equation whose constructor takes its parameters, by their names and in their order."""

    def __init__(self, kind: str, values: Mapping[str, Fraction]) -> None:
        parameters = {name: text(value) for name, value in values.items()}
        constants = {name: expression(value) for name, value in values.items()}
        name = f"{kind}:{','.join(parameters.values())}" if parameters else kind
        self._adopt(name, replace(self._formulas(constants), constants=constants), name, parameters)

    def _formulas(self, constants: Mapping[str, Expression]) -> Formulas:
        """The model for these parameters, each a constant or a variable. The first integral is one for all values."""
        raise NotImplementedError

    def _recipe(self) -> Recipe:
        return type(self), tuple(self.parameters.values())

    def _changed(self, texts: Mapping[str, str]) -> Model:
        make, _ = self._recipe()
        return make(**{**self.parameters, **texts})

    def _free_constants(self, symbols: Mapping[str, Expression]) -> dict[str, Expression]:
        """The parameters, when some of them are variables."""
        return {**self.constants, **symbols}

    def _freed(self, names: tuple[str, ...]) -> Formulas:
        symbols = variables(self.dimension + len(names))[self.dimension :]
        constants = self._free_constants(dict(zip(names, symbols, strict=True)))
        formulas = self._formulas(constants)
        equations = [*formulas.equations, *[expression(0)] * len(names)]
        return Formulas([*formulas.names, *names], equations, integrals=formulas.integrals, constants=constants)

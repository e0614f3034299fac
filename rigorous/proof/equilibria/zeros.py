"""All the zeros of a function in a box. See docs/mathematics/zeros.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from rigorous.errors import InputError
from rigorous.fields import Array, Field
from rigorous.models import Model
from rigorous.printing import counted, shortened
from rigorous.proof.claims import Candidate, Finding, Shapes
from rigorous.proof.equilibria.cover import Cover
from rigorous.proof.equilibria.equations import PointEquations
from rigorous.proof.equilibria.equilibrium import SHOWN_POINTS, enclosed_zeros
from rigorous.series.notation import unparse


def function_words(model: Model) -> str:
    """The function whose components are the equations of a model."""
    definitions, formulas = unparse(model.equations, model.variables)
    values = ", ".join(formulas) if len(formulas) == 1 else f"({', '.join(formulas)})"
    parts = [f"F({', '.join(model.variables)}) = {values}", *(f"{name} = {part}" for name, part in definitions.items())]
    return f"{{{'; '.join(parts)}}}"


@dataclass(frozen=True, eq=False)
class AllZerosCandidate(Candidate):
    """Guesses of the zeros in a box of the function F, which is held as the vector field of `model`.

    The finding is `zeros`, with a row for each.
    """

    kind: ClassVar[str] = "zeros"
    symbols: ClassVar[str] = "F"
    guesses: tuple[Array, ...]
    cover: Cover

    def __post_init__(self) -> None:
        n = self.model.dimension
        if self.model.is_map or self.model.angles or self.model.time is not None:
            raise InputError("a function is held as an autonomous vector field without angles")
        if any(guess.shape != (n,) for guess in self.guesses):
            raise InputError(f"a zero of this function has {n} components")
        self.cover.require_fit(n, len(self.guesses))

    def check(self, field: Field) -> Mapping[str, Finding]:
        equations = PointEquations(self.model)
        zeros = enclosed_zeros(equations, [*self.guesses, *self.cover.outside], field.bits)
        self.cover.check(equations, zeros)
        return {"zeros": zeros[: len(self.guesses)].to(field)}

    def required(self, field: Field) -> Shapes:
        return {"zeros": (len(self.guesses), self.model.dimension)}

    def statement(self, claims: Mapping[str, Any]) -> str:
        zeros = claims["zeros"]
        heading = f"Theorem. Let {function_words(self.model)}."
        if zeros:
            heading += f" It has {counted(len(zeros), 'zero', 'distinct zeros')}:"
        rows = [
            f"{row}. " + ", ".join(f"{name} = {x}" for name, x in zip(self.model.variables, zero, strict=True))
            for row, zero in enumerate(zeros, 1)
        ]
        return "\n".join([heading, *shortened(rows, SHOWN_POINTS), *self.cover.sentences(self.model, "zero", zeros)])

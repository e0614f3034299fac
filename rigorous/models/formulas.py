"""What a model says, as expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from rigorous.series.expression import Expression, substitute, variables


@dataclass(frozen=True)
class Formulas:
    """The expressions of a model. `Model` explains the fields. `constants` holds the values of the parameters."""

    names: Sequence[str]
    equations: Sequence[Expression]
    is_map: bool = False
    integrals: Mapping[str, Expression] = field(default_factory=dict)
    reversor: Sequence[Expression] | None = None
    canonical: Sequence[Sequence[Fraction]] | None = None
    time: str | None = None
    forcing_period: Expression | None = None
    angles: Mapping[int, Expression] = field(default_factory=dict)
    action: Expression | None = None
    constants: Mapping[str, Expression] = field(default_factory=dict)

    @property
    def periods(self) -> list[Expression]:
        """Those of the angles, and then that of the forcing."""
        forcing = [] if self.forcing_period is None else [self.forcing_period]
        return [*self.angles.values(), *forcing]

    def in_variables(self, kept: Sequence[int]) -> Formulas:
        """The formulas in these variables, in this order, with the others set to 0.

        The reversor, the action and the canonical form are left out. The caller answers for the domain.
        """
        *coordinates, time = variables(len(kept) + 1)
        new = dict(zip(kept, coordinates, strict=True))
        inputs = [*(new.get(i, 0) for i in range(len(self.names))), time]

        def moved(formula: Expression) -> Expression:
            return substitute([formula], inputs)[0]

        return Formulas(
            names=[self.names[i] for i in kept],
            equations=substitute([self.equations[i] for i in kept], inputs),
            is_map=self.is_map,
            integrals={name: moved(integral) for name, integral in self.integrals.items()},
            time=self.time,
            forcing_period=None if self.forcing_period is None else moved(self.forcing_period),
            angles={place: moved(self.angles[i]) for place, i in enumerate(kept) if i in self.angles},
            constants={name: moved(value) for name, value in self.constants.items()},
        )

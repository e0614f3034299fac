"""Lorenz's equations."""

from collections.abc import Sequence
from typing import Any

from rigorous.errors import InputError
from rigorous.fields.exact import exact, text
from rigorous.models.model import Model
from rigorous.series.expression import variables

MAX_PARAMETER = 10**100


class Lorenz(Model):
    """x′ = σ(y − x), y′ = x(ρ − z) − y, z′ = xy − βz."""

    def __init__(self, sigma: Any = 10, rho: Any = 28, beta: Any = "8/3") -> None:
        self.sigma, self.rho, self.beta = parameters = tuple(map(exact, (sigma, rho, beta)))
        if max(map(abs, parameters)) > MAX_PARAMETER:
            raise InputError("σ, ρ and β must be at most 1e100 in size")
        x, y, z = variables(3)
        equations = [self.sigma * (y - x), x * (self.rho - z) - y, x * y - self.beta * z]
        super().__init__("lorenz:" + ",".join(map(text, parameters)), ("x", "y", "z"), equations)

    @property
    def points(self) -> dict[str, Sequence[float]]:
        square, height = float(self.beta * (self.rho - 1)), float(self.rho - 1)
        signs = {"C+": 1, "C-": -1} if square > 0 else {}
        return {"origin": [0, 0, 0]} | {name: [sign * square**0.5] * 2 + [height] for name, sign in signs.items()}

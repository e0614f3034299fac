"""Lorenz's equations."""

from collections.abc import Mapping, Sequence

from rigorous.errors import InputError
from rigorous.fields.exact import exact
from rigorous.fields.inputs import Number
from rigorous.models.built_in import BuiltIn
from rigorous.models.formulas import Formulas
from rigorous.series.expression import Expression, variables

MAX_PARAMETER = 10**100  # so that a product of two parameters fits in a double


class Lorenz(BuiltIn):
    """Lorenz's equations x′ = σ(y − x), y′ = x(ρ − z) − y, z′ = xy − βz.

    Parameters
    ----------
    sigma, rho, beta
        σ, ρ and β. Text is exact, and a float is its binary value.

    Attributes
    ----------
    sigma, rho, beta : Fraction
        The parameters, exactly.

    Raises
    ------
    InputError
        If a parameter is no rational number of size at most 1e100.

    Examples
    --------
    >>> import rigorous as rg
    >>> rg.Lorenz(rho="24.5")
    lorenz:10,24.5,8/3 in (x, y, z)
    """

    def __init__(self, sigma: Number = 10, rho: Number = 28, beta: Number = "8/3") -> None:
        parameters = exact(sigma), exact(rho), exact(beta)
        self.sigma, self.rho, self.beta = parameters
        if max(map(abs, parameters)) > MAX_PARAMETER:
            raise InputError("σ, ρ and β must be at most 1e100 in size")
        super().__init__("lorenz", {"sigma": self.sigma, "rho": self.rho, "beta": self.beta})

    def _formulas(self, constants: Mapping[str, Expression]) -> Formulas:
        sigma, rho, beta = constants.values()
        x, y, z = variables(3)
        return Formulas(("x", "y", "z"), [sigma * (y - x), x * (rho - z) - y, x * y - beta * z])

    @property
    def points(self) -> dict[str, Sequence[float]]:
        points: dict[str, Sequence[float]] = {"origin": [0, 0, 0]}
        square = float(self.beta * (self.rho - 1))
        if square > 0:
            offset, height = square**0.5, float(self.rho - 1)
            points["C+"] = [offset, offset, height]
            points["C-"] = [-offset, -offset, height]
        return points

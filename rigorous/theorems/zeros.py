"""The theorem about all the zeros in a box."""

from fractions import Fraction

from rigorous.fields import Array
from rigorous.proof.equilibria.cover import Box
from rigorous.proof.equilibria.equilibrium import EquilibriaCandidate
from rigorous.proof.equilibria.zeros import AllZerosCandidate
from rigorous.theorems.theorem import Theorem


class ListTheorem(Theorem):
    """What the theorems about a list of points share."""

    candidate: EquilibriaCandidate | AllZerosCandidate

    @property
    def complete(self) -> bool:
        """Whether the theorem is about a box, and says that it holds no other point."""
        return self.candidate.cover is not None and not self.undecided

    @property
    def undecided(self) -> tuple[Box, ...]:
        """The boxes of which the theorem says nothing."""
        cover = self.candidate.cover
        return () if cover is None else cover.undecided

    @property
    def isolating(self) -> tuple[Box | None, ...]:
        """For each point of a box, a box in which it is the only one, or None if it is degenerate."""
        cover = self.candidate.cover
        return () if cover is None else cover.isolating[: len(cover.isolating) - len(cover.outside)]

    def _attribute(self, name: str) -> Array | Fraction:
        if self.claims[name] == ():  # the list is empty
            field = self.field.complex if name in self._complex_claims else self.field
            return field.zeros(0, self.model.dimension)
        return super()._attribute(name)


class ZerosTheorem(ListTheorem):
    """A function has these distinct zeros, and a box holds no others outside the undecided boxes.

    A box is a tuple with an `Interval` for each variable.

    Attributes
    ----------
    zeros : Array
        A row for each zero.
    complete : bool
        Whether there is no undecided box.
    undecided : tuple
        The boxes of which the theorem says nothing.
    isolating : tuple
        For each zero a box in which it is the only one, or None if it is degenerate.

    Examples
    --------
    >>> import rigorous as rg
    >>> theorem = rg.prove(rg.zeros(lambda x: x**3 - x, (0, 2)))
    >>> theorem.claims["zeros"], theorem.complete
    (((0,), (1,)), True)
    """

    candidate: AllZerosCandidate
    zeros: Array

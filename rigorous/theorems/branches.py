"""The theorem about a branch."""

from typing import Any

from rigorous.fields import Array
from rigorous.proof.branches.branch import BranchCandidate, claims_of_point
from rigorous.theorems.theorem import Theorem


class BranchTheorem(Theorem):
    """A continuous curve of solutions leads from one value of a parameter to another, through its bifurcations.

    There are several curves only if the branch passes a point at which another crosses it. The claims about the
    bifurcations are those of a `BifurcationTheorem`, after their numbers from 1, as in `claims["1.value"]`.

    Attributes
    ----------
    states : Array
        For each curve, the states of its first and of its last solution.
    periods : Array
        The same for the periods, if the solutions are periodic orbits of a flow.

    Examples
    --------
    >>> import rigorous as rg
    >>> from fractions import Fraction
    >>> theorem = rg.prove(rg.branch(rg.Lorenz(), "rho", 20, "C+"))
    >>> [(kind, Fraction(470, 19) in claims["value"]) for kind, claims in theorem.bifurcations]
    [('hopf', True)]
    """

    candidate: BranchCandidate
    states: Array
    periods: Array

    @property
    def bifurcations(self) -> list[tuple[str, dict[str, Any]]]:
        """The kind of each bifurcation in order along the branch, and the claims about it."""
        points = enumerate(self.candidate.points, 1)
        return [(point.bifurcation, claims_of_point(self.claims, number)) for number, point in points]

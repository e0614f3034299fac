"""The theorems about single bifurcation points."""

from rigorous.fields import Array
from rigorous.proof.bifurcations.symmetry_breaking import SymmetryBreakingCandidate
from rigorous.theorems.theorem import Theorem


class SymmetryBreakingTheorem(Theorem):
    """A family of periodic orbits branches off a planar family, out of its plane, as halo orbits do.

    Attributes
    ----------
    jacobi, energy : Array
        C and −C/2 on the planar orbit at which it branches off.
    period : Array
        The least period of that orbit.
    state : Array
        A state of it that the reversor fixes.
    period_slope : Array
        The derivative of the period by C along the planar family, at that orbit.

    Examples
    --------
    >>> import rigorous as rg
    >>> planar = rg.family(rg.model("earth-moon"), "lyapunov", "L1", to_jacobi="3.17")
    >>> print(rg.prove(planar.bifurcations[0]).energy.estimate().round(9))
    -1.587175977
    """

    candidate: SymmetryBreakingCandidate
    jacobi: Array
    energy: Array
    period: Array
    state: Array
    period_slope: Array

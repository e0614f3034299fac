"""The theorems about single bifurcation points."""

from rigorous.fields import Array
from rigorous.proof.bifurcations.point import PointCandidate
from rigorous.proof.bifurcations.symmetry_breaking import SymmetryBreakingCandidate
from rigorous.theorems.theorem import Theorem


class BifurcationTheorem(Theorem):
    """A fold, a branch point, a Hopf point, a period doubling or a Neimark-Sacker point exists, and is nondegenerate.

    An eigenvalue is that of the equilibrium, or a multiplier of the cycle or the orbit. Eigenvectors have length 1.

    Attributes
    ----------
    value : Array
        The parameter λ.
    state : Array
        The equilibrium, or a state of the cycle or the orbit.
    period : Array
        A period of the orbit of a flow.
    frequency : Array
        ω, where the critical eigenvalues are ±iω or exp(±iω).
    speed : Array
        The derivative by λ of a simple critical eigenvalue, or of the real part or the modulus of a pair.
    curvature : Array
        λ″ by the arc length of the state, along the curve through a fold or that of the doubled solutions.
    cubic : Array
        c in the normal form s ↦ −s + c s³ of a period doubling, if it is proved not to be 0. Positive is supercritical.
    lyapunov : Array
        The first Lyapunov coefficient of a pair, if it is proved not to be 0. Negative is supercritical.
    unstable : Array
        The number of unstable eigenvalues, if no other than the critical ones is neutral.

    Examples
    --------
    >>> import rigorous as rg
    >>> (hopf,) = rg.branch(rg.Lorenz(), "rho", 10, "C+").bifurcations
    >>> theorem = rg.prove(hopf)
    >>> print((19 * theorem.value).estimate().round(9), theorem.lyapunov > 0)
    470.0 True
    """

    candidate: PointCandidate
    value: Array
    state: Array
    period: Array
    frequency: Array
    speed: Array
    curvature: Array
    cubic: Array
    lyapunov: Array
    unstable: Array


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

"""The bound of how far a computed torus, or its whisker, is from being invariant."""

from fractions import Fraction

from rigorous.fields import Array
from rigorous.proof.tori.torus import TorusCandidate
from rigorous.proof.tori.whisker import WhiskerCandidate
from rigorous.theorems.theorem import Theorem


class TorusTheorem(Theorem):
    """Bounds over the whole of a computed torus. They do not say that a true invariant torus exists.

    Attributes
    ----------
    defect : Fraction
        A bound of how far an orbit from the torus strays from its prescribed motion, along one segment.
    residual : Fraction
        A bound of the invariance equation's residual.
    energy_error : Fraction
        A bound of the distance of the Hamiltonian from the torus's energy.
    calabi : Array
        The Calabi invariant of the computed torus's curve.

    Examples
    --------
    >>> import rigorous as rg
    >>> torus = rg.torus(rg.model("earth-moon"), "L1", rotation="0.0309", energy="-1.59")
    >>> rg.prove(torus).defect < 1e-6
    True
    """

    candidate: TorusCandidate
    defect: Fraction
    residual: Fraction
    energy_error: Fraction
    calabi: Array


class WhiskerTheorem(Theorem):
    """Bounds over the whole of a torus's computed local whisker. They do not say that a true one exists.

    Attributes
    ----------
    defect : Fraction
        A bound of how far an orbit from the whisker strays from its prescribed motion, over a segment toward the torus.
    residual : Fraction
        A bound of the invariance equation's residual.
    energy_error : Fraction
        A bound of the distance of the Hamiltonian from the torus's energy.

    Examples
    --------
    >>> import rigorous as rg
    >>> torus = rg.torus(rg.model("earth-moon"), "L1", rotation="0.0293", energy="-1.5938")
    >>> rg.prove(torus.local_whisker("unstable", degree=3)).defect < 1e-8
    True
    """

    candidate: WhiskerCandidate
    defect: Fraction
    residual: Fraction
    energy_error: Fraction

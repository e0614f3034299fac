"""The theorems about a user's own problems."""

from fractions import Fraction

from rigorous.fields import Array
from rigorous.proof.connections.connecting_orbit import ConnectingOrbitCandidate
from rigorous.proof.problems.boundary_value import BoundaryValueCandidate
from rigorous.proof.problems.root import RootCandidate
from rigorous.theorems.theorem import Theorem


class BoundaryValueTheorem(Theorem):
    """A boundary value problem has a solution. If `uniqueness_radius` is claimed, it has no other one nearby.

    Attributes
    ----------
    state, end : Array
        The states at the start and at the end.
    time : Array
        The duration.
    parameters : Array
        The values of the free parameters, if there are any.
    uniqueness_radius : Fraction
        Any other solution differs from this one by more than that, in some unknown. A proof in pieces has none.

    Examples
    --------
    >>> import rigorous as rg
    >>> throw = rg.Model.from_function(lambda h, v: (v, -1), "h v")
    >>> 2 in rg.prove(rg.boundary_value(throw, [0, 1], 4, free="v", end={"h": 0})).claims["state"][1]
    True
    """

    candidate: BoundaryValueCandidate
    state: Array
    end: Array
    time: Array
    parameters: Array
    uniqueness_radius: Fraction


class RootTheorem(Theorem):
    """A function that is built from formulas and flows has a zero, and no other one nearby.

    Attributes
    ----------
    root : Array
        The values of the unknowns.
    uniqueness_radius : Fraction
        Any other zero differs from this one by more than that, in some unknown.

    Examples
    --------
    >>> import rigorous as rg
    >>> 3 in rg.prove(rg.root(lambda x: x * x - 9, 2)).claims["root"][0]
    True
    """

    candidate: RootCandidate
    root: Array
    uniqueness_radius: Fraction


class ConnectingOrbitTheorem(Theorem):
    """A flow has an orbit that is not constant, and tends to an equilibrium in each direction of time.

    Attributes
    ----------
    state : Array
        A state on the orbit.
    source, target : Array
        The equilibria to which it tends backward and forward in time.
    parameters : Array
        The values of the free parameters, if there are any.

    Examples
    --------
    >>> import rigorous as rg
    >>> logistic = rg.Model.from_function(lambda x: [x * (1 - x)], "x")
    >>> 1 in rg.prove(rg.connecting_orbit(logistic, [0], [1])).claims["target"][0]
    True
    """

    candidate: ConnectingOrbitCandidate
    state: Array
    source: Array
    target: Array
    parameters: Array

"""The theorems about periodic orbits of maps, and about their manifolds."""

from fractions import Fraction

from rigorous.fields import Array
from rigorous.fields.inputs import Numbers
from rigorous.proof.orbits.cycle import CycleCandidate
from rigorous.proof.orbits.cycle_manifold import CycleManifoldCandidate
from rigorous.theorems.theorem import Theorem


class CycleTheorem(Theorem):
    """A map has an orbit through `points`, whose least period is their number.

    The last four attributes are claimed as far as they could be enclosed: see `claims` for those that were.

    Attributes
    ----------
    state : Array
        The first point.
    points : Array
        A state in each row.
    uniqueness_radius : Fraction
        No other orbit of this period, with the same turns, has each point so near to this one's. A proof in
        pieces has none.
    multipliers : Array
        Complex balls.
    unstable_multiplier : Array
    stability : Array
        Λ + 1/Λ, for a map of the plane that preserves area.
    stability_index : Array
        (r + 1/r)/2, where r is the largest of 1 and the moduli of the multipliers.

    Examples
    --------
    >>> import rigorous as rg
    >>> logistic = rg.Model.from_function(lambda x: ["3.2" * x * (1 - x)], "x", kind="map")
    >>> theorem = rg.prove(rg.periodic_orbit(logistic, state=[0.5], period=2))
    >>> theorem.period, theorem.multipliers.estimate().real.round(9)
    (2, array([0.16]))
    """

    candidate: CycleCandidate
    state: Array
    points: Array
    uniqueness_radius: Fraction
    multipliers: Array
    unstable_multiplier: Array
    stability: Array
    stability_index: Array

    _complex_claims = ("multipliers", "stability")

    @property
    def period(self) -> int:
        """The least period."""
        return self.candidate.period


class CycleManifoldTheorem(Theorem):
    """A cycle has true stable or unstable curves V_j within `error_bound` of the computed ones. Call it for V_j(σ).

    Attributes
    ----------
    state : Array
        The first point of the cycle.
    rate : Array
        The factor λ by which the map multiplies σ.
    exponent : Array
        log λ.
    error_bound : Fraction
        A bound of each component of V_j − W_j, for every point j and every σ in [−1, 1].

    Examples
    --------
    >>> import rigorous as rg
    >>> squaring = rg.Model.from_function(lambda x: [x * x], "x", kind="map")
    >>> theorem = rg.prove(rg.manifold(rg.periodic_orbit(squaring, state=[1], period=1), "unstable"))
    >>> 2 in theorem.claims["rate"] and theorem.error_bound < 1e-12
    True
    """

    candidate: CycleManifoldCandidate
    state: Array
    rate: Array
    exponent: Array
    error_bound: Fraction

    def __call__(self, point: Numbers, sigma: Numbers) -> Array:
        """Balls around the true V_j(σ).

        Parameters
        ----------
        point
            The number j of a point of the cycle, from 0.
        sigma
            A number in [−1, 1]. Arrays of j and of σ are broadcast.

        Returns
        -------
        Array
            A state along the last axis.

        Raises
        ------
        InputError
            If there is no such point, or σ is outside [−1, 1].

        Examples
        --------
        >>> import rigorous as rg
        >>> squaring = rg.Model.from_function(lambda x: [x * x], "x", kind="map")
        >>> curve = rg.manifold(rg.periodic_orbit(squaring, state=[1], period=1), "unstable", scale="1/2")
        >>> rg.prove(curve)(0, 1).estimate().round(9)  # V(σ) = exp(σ/2)
        array([1.64872127])
        """
        return self.candidate.evaluate(point, sigma, self.field).widened(self.field.array(self.error_bound))

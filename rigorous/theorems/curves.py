"""The theorem about an invariant curve of a driven map."""

from fractions import Fraction

from rigorous.curves.driven import evaluate
from rigorous.fields import Array
from rigorous.fields.inputs import Numbers
from rigorous.proof.curves.driven import DrivenCurveCandidate
from rigorous.theorems.theorem import Theorem


class DrivenCurveTheorem(Theorem):
    """A driven map has a hyperbolic invariant curve within `error_bound` of the computed one. Call it for its states.

    Attributes
    ----------
    state : Array
        The state of piece 0 at which the driving angle is 0.
    error_bound : Fraction
        A bound of the distance between the two curves, in each variable and at every angle.

    Examples
    --------
    >>> import rigorous as rg
    >>> model = rg.Model.from_function(lambda z, t: (2 * z + rg.cos(t), t + 1), "z t", kind="map", angles={"t": "2*pi"})
    >>> rg.prove(rg.invariant_curve(model, [0, 0])).error_bound < 1e-13
    True
    """

    candidate: DrivenCurveCandidate
    state: Array
    error_bound: Fraction

    def __call__(self, angle: Numbers, piece: int = 0) -> Array:
        """Enclose states of the true curve.

        Parameters
        ----------
        angle
            Values of the driving angle.
        piece
            The number of a piece, from 0.

        Returns
        -------
        Array
            Balls, with a whole state along a new last axis.

        Raises
        ------
        InputError
            If there is no such piece.

        Examples
        --------
        >>> import rigorous as rg
        >>> model = rg.Model.from_function(lambda z, t: (z / 2 + 1, t + 1), "z t", kind="map", angles={"t": "2*pi"})
        >>> rg.invariant_curve(model, [0, 0], field="ball64")(3).estimate().round(9)
        array([2., 3.])
        """
        return evaluate(self.candidate, angle, piece, self.field, self.field.array(self.error_bound))

"""The theorems about a trajectory, and about a crossing of a section."""

from rigorous.fields import Array
from rigorous.proof.flow.arc import ArcCandidate
from rigorous.proof.flow.crossing import CrossingCandidate
from rigorous.proof.flow.stroboscope import StrobeCandidate
from rigorous.theorems.theorem import Theorem


class ArcTheorem(Theorem):
    """Every solution from a box of states exists until a time, and ends in `state`.

    Attributes
    ----------
    state : Array
        The state at the end.
    jacobian : Array
        Its derivative by the start, if `flow` was asked for variations.
    hull : Array
        Every state from the duration `since` to the end, if `flow` was given that.

    Examples
    --------
    >>> import rigorous as rg
    >>> decay = rg.Model.from_function(lambda x: [-x], "x")
    >>> rg.prove(rg.flow(decay, [1], 1)).state.estimate().round(6)
    array([0.367879])
    """

    candidate: ArcCandidate
    state: Array
    jacobian: Array
    hull: Array

    @property
    def end_time(self) -> Array | None:
        """The time at the end, if the model has a time. An integration that goes on from this theorem starts then."""
        return None if self.model.time is None else self.field.array(self.candidate.start_time + self.candidate.time)


class CrossingTheorem(Theorem):
    """Every solution from a box of states makes a given crossing of a section, transversally.

    For a stroboscopic map, it exists for so many periods of the forcing.

    Attributes
    ----------
    state : Array
        The state on the section.
    time : Array
        The time of the crossing.
    jacobian : Array
        The derivative of the Poincaré map, if `poincare` was asked for variations.

    Examples
    --------
    >>> import rigorous as rg
    >>> rotation = rg.Model.from_function(lambda x, y: [-y, x], "x y")
    >>> print(rg.prove(rg.poincare(rotation, [1, 0], "x")).time.estimate().round(6))
    1.570796
    """

    candidate: CrossingCandidate | StrobeCandidate
    state: Array
    time: Array
    jacobian: Array

    @property
    def end_time(self) -> Array | None:
        """The time at the crossing, if the model has a time. An integration that goes on from here starts then."""
        return None if self.model.time is None else self.time + self.field.array(self.candidate.start_time)

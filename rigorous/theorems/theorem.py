"""What all theorems have: a statement, claims, and a certificate."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

from rigorous.fields import Array, Field, stack
from rigorous.fields.decimals import Interval
from rigorous.fields.exact import text
from rigorous.fields.inputs import PathLike
from rigorous.models import Model
from rigorous.proof.claims import Candidate, Claim
from rigorous.proof.pieces import Piece
from rigorous.proof.verification import established
from rigorous.storage import certificate


class Theorem:
    """What `prove` and `verify` return. Printing it gives the statement. Nothing in it can be changed.

    Each claim is also an attribute, which gives intervals as balls of `field`, and a bound as a `Fraction`. The
    subclass for each kind of theorem lists these attributes.

    Attributes
    ----------
    claims : mapping
        By name, an exact `Interval`, nested tuples of them, or a bound.
    field : Field
        The ball field in which it was proved.
    candidate
        The approximate object that it is about. `prove`, `save` and `draw` take it.

    Examples
    --------
    >>> import rigorous as rg
    >>> theorem = rg.prove(rg.equilibrium(rg.Lorenz(), "C+"))
    >>> sorted(theorem.claims)
    ['eigenvalues', 'eigenvectors', 'growth', 'state', 'uniqueness_radius']
    >>> 27 in theorem.claims["state"][2]
    True
    """

    candidate: Candidate
    field: Field
    claims: Mapping[str, Any]  # each is a `Claim`, whose nesting depends on its name
    pieces: tuple[Piece, ...]  # if intervals of parameters were halved, the data for each piece
    _statement: str

    # These claims hold each complex number as a pair. As attributes they are complex, like those of finders' results.
    _complex_claims: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self, candidate: Candidate, field: Field, claims: Mapping[str, Claim], pieces: tuple[Piece, ...] = ()
    ) -> None:
        readable = {name: _Decimal(one) if isinstance(one, Fraction) else one for name, one in claims.items()}
        vars(self).update(
            candidate=_with_arrays(candidate, _read_only),
            field=field,
            claims=MappingProxyType(readable),
            pieces=tuple(Piece(path, _with_arrays(part, _read_only)) for path, part in pieces),
            _statement=candidate.statement(claims) + _note_on_intervals(candidate.model) + _note_on_symbols(candidate),
        )

    @classmethod
    def _proved(cls, candidate: Candidate, field: Field) -> Self:
        """Run the proof on a copy of the candidate, so that it sees the data and no cache."""
        candidate = _with_arrays(candidate, Array.copy)
        field = candidate.field_used(field)
        return cls(candidate, field, established(candidate, field))

    def _repeated(self, original: Candidate, finer: Field) -> Self:
        """The theorem with more bits. `original` is the result from which this one's candidate was prepared."""
        return self._proved(original.prepared(finer), finer)

    def __repr__(self) -> str:
        return self._statement

    def __reduce__(self) -> tuple[type[Self], tuple[Candidate, Field, dict[str, Claim], tuple[Piece, ...]]]:
        """A worker process can return a theorem."""
        return type(self), (self.candidate, self.field, dict(self.claims), self.pieces)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(name for name in self.claims if name.isidentifier())]

    if not TYPE_CHECKING:  # a type checker that saw these would accept any misspelt attribute

        def __getattr__(self, name: str) -> Array | Fraction:
            claims = vars(self).get("claims", {})
            if name not in claims:
                raise AttributeError(f"this theorem claims nothing called {name!r}, only {', '.join(claims):.300}")
            return self._attribute(name)

        def __setattr__(self, name: str, value: object) -> None:
            raise AttributeError("a theorem cannot be changed")

    @property
    def model(self) -> Model:
        """The model that it is about, with its exact parameters."""
        return self.candidate.model

    def save(self, path: PathLike) -> None:
        """Write the certificate, from which `verify` proves the theorem again.

        Parameters
        ----------
        path
            The file, which gets JSON whatever its name.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> import rigorous as rg
        >>> import tempfile
        >>> theorem = rg.prove(rg.equilibrium(rg.Lorenz(), "C+"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     theorem.save(f"{folder}/proof.json")
        ...     rg.verify(f"{folder}/proof.json").claims == theorem.claims
        True
        """
        certificate.write(path, self.candidate, self.field, self.claims, self.pieces)

    def _attribute(self, name: str) -> Array | Fraction:
        claimed = self.claims[name]
        if isinstance(claimed, Fraction):
            return claimed
        balls = self._balls(claimed)
        quantity = name.rpartition(".")[2]  # in a list of orbits a name starts with a number, as in "7.multipliers"
        if quantity not in self._complex_claims:
            return balls
        values = self.field.complex.join(balls[..., 0], balls[..., 1])
        return values.real if quantity == "stability" and values.imag.is_zero().all() else values

    def _balls(self, claimed: Claim) -> Array:
        if isinstance(claimed, Interval):
            return claimed.ball(self.field)
        assert not isinstance(claimed, Fraction), "a bound is no entry of an array"
        return stack([self._balls(entry) for entry in claimed])


class _Decimal(Fraction):
    """A rational that prints as 1.3e-15, not as a quotient."""

    __slots__ = ()

    def __str__(self) -> str:
        return text(self)

    __repr__ = __str__

    def __format__(self, specification: str) -> str:
        if not specification:
            return str(self)
        return format(Decimal(self.numerator) / self.denominator, specification)


def _note_on_intervals(model: Model) -> str:
    """A further line, if some parameters are intervals."""
    if not model.intervals:
        return ""
    return f"\nThis holds for every {' and every '.join(map(str, model.intervals))}, each taken as a constant."


def _note_on_symbols(candidate: Candidate) -> str:
    """A last line, if the model uses a letter to which the statement gives another meaning."""
    names = list(candidate.model.variables)
    source = candidate.model.source
    if not isinstance(source, str):
        names += [*source.get("parameters", {}), *source.get("definitions", {})]
    shared = [name for name in names if re.fullmatch(candidate.symbols, name)]
    if not shared:
        return ""
    return (
        f"\nThe model has its own {', '.join(shared)}, meant only inside its braces, in the components of a state, and "
        "in the equation of a section or subspace."
    )


def _with_arrays(data: Any, change: Callable[[Array], Array]) -> Any:
    """A candidate, or a part of one, made anew with nothing cached and with each of its arrays changed."""
    if isinstance(data, Array):
        return change(data)
    if type(data) is tuple:
        return tuple(_with_arrays(member, change) for member in data)
    if dataclasses.is_dataclass(data) and not isinstance(data, type):
        names = [member.name for member in dataclasses.fields(data) if member.init]
        return dataclasses.replace(data, **{name: _with_arrays(getattr(data, name), change) for name in names})
    return data


def _read_only(array: Array) -> Array:
    copy = array.copy()
    for part in copy.parts:
        part.flags.writeable = False
    return copy

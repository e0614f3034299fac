"""From a certificate to its theorem. docs/guide/trust.md says what this rests on."""

from typing import cast

from rigorous import kinds
from rigorous.errors import NotProved
from rigorous.fields.inputs import PathLike
from rigorous.proof.pieces import confirm_in_pieces
from rigorous.proof.verification import confirm
from rigorous.storage import certificate
from rigorous.storage.files import Document
from rigorous.theorems.doubts import warn_of_doubts
from rigorous.theorems.theorem import Theorem
from rigorous.theorems.unknown import AnyTheorem


def verify(path: PathLike) -> AnyTheorem:
    """Prove a certificate's claims again from its data.

    It trusts no stored bound, searches for nothing, and runs no code from the file.

    Parameters
    ----------
    path
        A file that `Theorem.save`, `save` or a command's `--out` wrote for a theorem.

    Returns
    -------
    Theorem
        Of the subclass for the certificate's kind, such as `OrbitTheorem`.

    Raises
    ------
    NotProved
        If the certificate is rejected.
    InputError
        If the file cannot be read, or is no certificate.

    Examples
    --------
    >>> import rigorous as rg
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rg.prove(rg.equilibrium(rg.Lorenz(), "C+")).save(f"{folder}/proof.json")
    ...     theorem = rg.verify(f"{folder}/proof.json")
    >>> 27 in theorem.claims["state"][2]
    True
    """
    return cast(AnyTheorem, verified(certificate.read(path)))


def verified(document: Document) -> Theorem:
    """The theorem of a certificate that has been read, or else `NotProved`."""
    try:
        candidate, field, claims = certificate.decode(document.body, kinds.CHECKERS)
        field = candidate.field_used(field)
        pieces = certificate.decode_pieces(document.body, candidate)
        if pieces:
            confirm_in_pieces(candidate, pieces, field, claims)
        else:
            confirm(candidate, field, claims)
        theorem = kinds.theorem_class(candidate)(candidate, field, claims, pieces)
    except NotProved as error:
        raise error.prefixed(f"{document.path} is rejected") from None
    warn_of_doubts(theorem)
    return theorem

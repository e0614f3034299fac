"""Several periodic orbits of one model, as one theorem. docs/catalog.md describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from rigorous import fields
from rigorous.errors import InputError, NotProved
from rigorous.fields import Field
from rigorous.proof.claims import Candidate, Claim, Finding
from rigorous.proof.orbit import OrbitCandidate


@dataclass(frozen=True, eq=False)
class Listed:
    """An orbit, its row, and the name of the field in which to check it."""

    row: int
    field: str
    orbit: OrbitCandidate


@dataclass(frozen=True, eq=False)
class CatalogCandidate(Candidate):
    """Each orbit is checked in a field of its own. A claim's name starts with its row, as in "7.period"."""

    kind: ClassVar[str] = "catalog"
    orbits: tuple[Listed, ...]

    def __post_init__(self) -> None:
        if not self.orbits or len({listed.row for listed in self.orbits}) < len(self.orbits):
            raise InputError("a catalogue needs at least one orbit, and a row of its own for each")
        if not all(fields.field(listed.field).encloses for listed in self.orbits):
            raise InputError("each orbit of a catalogue needs a field that encloses")

    def check(self, field: Field) -> Mapping[str, Finding]:
        findings = {}
        for listed in self.orbits:
            try:
                found = listed.orbit.check(fields.field(listed.field))
            except NotProved as error:
                raise NotProved(f"row {listed.row}: {error}") from None
            findings.update({f"{listed.row}.{name}": finding for name, finding in found.items()})
        return findings

    def statement(self, claims: Mapping[str, Claim]) -> str:
        by_row: dict[str, dict[str, Claim]] = {}
        for key, claim in claims.items():
            row, _, name = key.partition(".")
            by_row.setdefault(row, {})[name] = claim
        return "\n".join(f"Row {x.row}. {x.orbit.statement(by_row.get(str(x.row), {}))}" for x in self.orbits)

"""Several periodic orbits of one model as one theorem. Nothing is claimed of the curve between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from rigorous.errors import InputError, NotProved
from rigorous.fields import Field, arb_field, stack
from rigorous.proof.claims import Candidate, Finding
from rigorous.proof.orbit import OrbitCandidate


@dataclass(frozen=True, eq=False)
class FamilyCandidate(Candidate):
    """Approximate periodic orbits. One held with more bits than the field of the proof is proved with its own bits."""

    kind: ClassVar[str] = "periodic-orbits"
    members: tuple[OrbitCandidate, ...]

    def __post_init__(self) -> None:
        if not self.members or any(orbit.model is not self.model or orbit.free_level for orbit in self.members):
            raise InputError("a family needs one or more orbits of its model, each on a fixed level")

    def check(self, field: Field) -> Mapping[str, Finding]:
        findings: list[Any] = []
        for index, orbit in enumerate(self.members):
            bits = orbit.nodes.field.bits
            try:
                findings.append(orbit.check(arb_field(bits) if bits > field.bits else field))
            except NotProved as error:
                raise NotProved(f"member {index + 1}: {error}") from None
        finest = max((found["period"].field for found in findings), key=lambda used: used.bits)
        return {f"{name}s": stack([found[name].to(finest) for found in findings]) for name in ("period", "state")}

    def statement(self, claims: Mapping[str, Any]) -> str:
        rows = zip(self.members, claims["periods"], claims["states"], strict=True)
        return "\n".join(orbit.statement({"period": period, "state": state}) for orbit, period, state in rows)

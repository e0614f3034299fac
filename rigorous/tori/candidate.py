"""The data from which the defect of a torus is bounded."""

from fractions import Fraction

from rigorous.errors import InputError, NoConvergence, warn
from rigorous.fields import FLOAT64, Array, Field
from rigorous.proof.tori.torus import MAX_BITS, TorusCandidate
from rigorous.tori import series, surface
from rigorous.tori.curves import Curves
from rigorous.tori.newton import polished, refine


def as_candidate(torus: Curves, energy: Fraction, field: Field) -> TorusCandidate:
    """The torus as a series in both angles, as accurate as the field allows; or else, with a warning, as doubles do."""
    if field.bits > FLOAT64.bits:
        try:
            return _candidate(torus, energy, *_precise_series(torus, energy, field.plain))
        except (InputError, NoConvergence) as error:
            warn(f"the torus is bounded in double precision only, as it could not be refined: {error}")
    torus = polished(torus.to(FLOAT64), energy)
    return _candidate(torus, energy, torus.flight_time, FLOAT64.array(series.coefficients(torus)))


def _precise_series(torus: Curves, energy: Fraction, field: Field) -> tuple[Array, Array]:
    """The flight time and the coefficients."""
    if field.bits > MAX_BITS:
        raise InputError(f"a torus is computed with at most {MAX_BITS} bits, not {field.bits}")
    unknowns = refine(torus, field, "energy", energy, bundles=()).unknowns
    coefficients = series.trimmed(unknowns.torus, 2.0**-field.bits)
    return field.convert(unknowns.flight_time), field.convert(coefficients)


def _candidate(torus: Curves, energy: Fraction, flight_time: Array, coefficients: Array) -> TorusCandidate:
    return TorusCandidate(
        model=torus.model,
        energy=energy,
        rotation=torus.rotation,
        winding=surface.winding(torus),
        segments=torus.segments,
        flight_time=flight_time,
        coefficients=coefficients,
    )

"""Quick refusals of a bifurcation point, in doubles, before anything is enclosed. No guarantee rests on them."""

from rigorous.errors import NoConvergence, NotProved, Remedy
from rigorous.fields import FLOAT64, Array, Field
from rigorous.limits.orbits import MAX_MATRIX_BYTES, require_affordable
from rigorous.proof.claims import require
from rigorous.proof.krawczyk import System

_LARGEST_GAP = 1 / 64  # of the size of the unknowns; Krawczyk's test would take long to fail on data this far off


def require_small_matrix(unknowns: int, field: Field) -> None:
    """Raise InputError if the dense matrices of Krawczyk's test would take too much memory."""
    require_affordable(
        f"a system of {unknowns} equations in {field}",
        "use fewer nodes",
        size=unknowns**2 * field.coarse.number_bytes,
        most_bytes=MAX_MATRIX_BYTES,
    )


def require_nearly_solved(system: System, guess: Array, subject: str) -> None:
    """Refuse stored data that are nowhere near a zero of the system."""
    guess = guess.midpoint().to(FLOAT64)
    try:
        residual, _ = system(guess, False)
    except NoConvergence as error:
        raise NotProved(str(error)) from None
    gap = residual.largest()
    require(gap.is_finite(), "the equations are undefined on the data, or a number overflows")
    require(
        ((1 + guess.largest()) * _LARGEST_GAP - gap).is_positive(),
        f"the data miss the equations of {subject} by {float(gap):.1e}: no proof is tried from so far off",
        Remedy.BETTER_GUESS,
    )

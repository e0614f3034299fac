"""The limits of the proof of a branch. No guarantee rests on them."""

MAX_SPLINE_NUMBERS = 1_000_000  # in its vertices: with their bends, normals and radii, they fit in a certificate
MAX_PIECES = 50_000
MAX_FLIGHTS = 100_000  # each with second derivatives


def most_pieces(unknowns: int, flights: int) -> int:
    """For a branch with this many unknowns, and this many flights in each evaluation of its equations."""
    return min(MAX_PIECES, MAX_SPLINE_NUMBERS // unknowns, MAX_FLIGHTS // max(1, flights))

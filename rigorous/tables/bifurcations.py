"""The table of a theorem about a bifurcation point."""

from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import components
from rigorous.theorems.theorem import Theorem


def proved_point(theorem: Theorem) -> Table:
    """One row, with the state and then every other claim."""
    scalars = [Column(name, [claimed]) for name, claimed in theorem.claims.items() if name != "state"]
    return [*components(theorem.model.variables, [theorem.claims["state"]]), *scalars]

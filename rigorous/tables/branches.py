"""The tables of a branch, and of the theorem about one."""

from rigorous.branches.result import Branch, BranchMember
from rigorous.fields.decimals import Interval
from rigorous.storage.table_file import Column, Table
from rigorous.tables.columns import attributes, components
from rigorous.theorems.branches import BranchTheorem


def branch_table(branch: Branch) -> Table:
    """A row for each member and each bifurcation, in order along the branch."""
    rows: list[BranchMember] = list(branch.members)
    for bifurcation in reversed(branch.bifurcations):
        rows.insert(bifurcation.index, bifurcation)
    return [
        Column(branch.parameter, [row.value for row in rows]),
        *components(branch.model.variables, [row.state for row in rows]),
        *attributes(rows, "period", "unstable"),
        Column("bifurcation", [getattr(row, "kind", None) for row in rows]),
    ]


def proved_branch(theorem: BranchTheorem) -> Table:
    """A row for each end and each bifurcation of each curve."""
    claims = theorem.claims
    bifurcations = iter(theorem.bifurcations)
    rows = []
    for index, arc in enumerate(theorem.candidate.arcs):
        periods = claims["periods"][index] if "periods" in claims else (None, None)
        first, last = (
            {"value": Interval(end.value, end.value), "state": state, "period": period}
            for end, state, period in zip((arc.first, arc.last), claims["states"][index], periods, strict=True)
        )
        on_arc = [("start", first), *(next(bifurcations) for _ in arc.marks), ("end", last)]
        rows += [(index + 1, kind, own) for kind, own in on_arc]
    return [
        Column("curve", [number for number, _, _ in rows]),
        Column("kind", [kind for _, kind, _ in rows]),
        Column(theorem.candidate.problem.parameter, [own["value"] for _, _, own in rows]),
        *components(theorem.model.variables, [own["state"] for _, _, own in rows]),
        Column("period", [own.get("period") for _, _, own in rows]),
    ]

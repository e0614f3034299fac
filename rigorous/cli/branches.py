"""The command that follows solutions in a parameter."""

from functools import partial

import click

from rigorous.branches.result import Branch, BranchBifurcation, BranchMember
from rigorous.branches.search import branch as find_branch
from rigorous.cli.checks import numbers_or_formulas
from rigorous.cli.options import Job, computing, level_options, listed
from rigorous.cli.output import Outcome, Values
from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64
from rigorous.fields.decimals import Interval
from rigorous.operations import drawing
from rigorous.operations.proving import prove
from rigorous.theorems.branches import BranchTheorem

_BIRTHS = ("branch", "hopf", "period-doubling")  # the kinds at which another branch starts
_MOST_SHOWN = 12  # members, in the table for a person


@computing("branch", tabular=True)
@click.option("--parameter", metavar="NAME", required=True, help="The parameter. It starts at the model's own value.")
@click.option("--to", metavar="VALUE", required=True, help="The value at which the branch ends.")
@click.option(
    "--state",
    metavar="S",
    required=True,
    callback=numbers_or_formulas,
    help="A guess of the first state, or the name of an equilibrium.",
)
@click.option("--period", metavar="T", help="A guess of an orbit's period, or the period of a map's cycle.")
@level_options
@click.option(
    "--switch",
    "switches",
    metavar="WHERE",
    multiple=True,
    help="Go on along the branch that is born at a bifurcation: its number from 1, or the first of the kind branch, "
    "hopf or period-doubling. A minus sign before it takes the other half. It may be repeated.",
)
@click.option("--show", metavar="NAME", help="What --plot draws upward: a variable, or period.")
def branch(
    job: Job, parameter: str, to: str, state: str, switches: tuple[str, ...], show: str | None, **guess: str | None
) -> Outcome:
    """Follow an equilibrium, a cycle or a periodic orbit in a parameter, and find its bifurcations."""
    for switch in switches:
        if not (switch.removeprefix("-") in _BIRTHS or switch.removeprefix("-").isdecimal()):
            raise InputError(f"--switch takes the number of a bifurcation or one of {', '.join(_BIRTHS)}")
    if show not in (None, "period", *job.model.variables):
        raise InputError(f"--show takes period or one of the variables {', '.join(job.model.variables):.200}")
    start = state if state[:1].isalpha() and "," not in state else listed(state)
    branches = [find_branch(job.model, parameter, to, start, **guess, side=1, field=job.field)]
    for switch in switches:
        origin = _chosen(branches[-1], switch.removeprefix("-"))
        branches.append(find_branch(origin, side=-1 if switch.startswith("-") else 1, field=job.field))

    *parents, last = branches
    values = _values(last) | {"parents": [_values(parent) for parent in parents]}
    theorem = None
    if job.proving or job.field.encloses:
        theorem = prove(last, job.chosen)
        values |= _proved(theorem, last)
    return Outcome(
        title=last.title,
        values=values,
        field=job.field,
        result=last,
        theorem=theorem,
        summary=None if theorem else _summary(last, parents),
        draw=partial(drawing.draw, branches, axes=show),
    )


def _chosen(branch: Branch, where: str) -> BranchBifurcation:
    for number, bifurcation in enumerate(branch.bifurcations, 1):
        if where in (str(number), bifurcation.kind):
            return bifurcation
    found = ", ".join(bifurcation.in_words for bifurcation in branch.bifurcations) or "none"
    raise NoConvergence(f"--switch {where:.40} names no bifurcation of the branch, which has {found:.400}")


def _solution(member: BranchMember) -> Values:
    return {"value": member.value, "state": member.state, "period": member.period}


def _member(member: BranchMember) -> Values:
    spectrum = FLOAT64.complex.join(FLOAT64.array(member.spectrum.real), FLOAT64.array(member.spectrum.imag))
    return _solution(member) | {"stable": member.stable, "unstable": member.unstable, "spectrum": spectrum}


def _values(branch: Branch) -> Values:
    return {
        "parameter": branch.parameter,
        "reached": branch.reached,
        "ending": branch.ending,
        "members": [_member(member) for member in branch.members],
        "bifurcations": [{"kind": point.kind} | _solution(point) for point in branch.bifurcations],
    }


def _proved(theorem: BranchTheorem, branch: Branch) -> Values:
    """The keys that a theorem changes or adds. The members stay estimates."""
    claims = theorem.claims
    curves = [
        {
            "values": [Interval(end.value, end.value) for end in (arc.first, arc.last)],
            "states": claims["states"][index],
            "periods": claims["periods"][index] if "periods" in claims else None,
        }
        for index, arc in enumerate(theorem.candidate.arcs)
    ]
    period = branch.members[0].period if branch.model.is_map else None  # that of an orbit is among the claims
    return {
        "bifurcations": [{"kind": kind, "period": period} | own for kind, own in theorem.bifurcations],
        "unproved": [{"kind": point.kind} | _solution(point) for point in _left_out(theorem, branch)],
        "curves": curves,
        "continuous": len(curves) == 1,
    }


def _left_out(theorem: BranchTheorem, branch: Branch) -> list[BranchBifurcation]:
    """The bifurcations that were found, and of which the theorem says nothing."""
    left = list(branch.bifurcations)
    for kind, claims in theorem.bifurcations:
        distances = [abs(float(point.value) - float(claims["value"].lo)) for point in left]
        del left[min((point.kind != kind, distances[index], index) for index, point in enumerate(left))[-1]]
    return left


def _summary(branch: Branch, parents: list[Branch]) -> Values:
    """A few members, evenly chosen, and all the bifurcations."""

    def row(member: BranchMember, of: Branch = branch) -> Values:
        period = {} if of.members[0].period is None else {"period": member.period}  # orbits may end at a Hopf point
        return {branch.parameter: member.value, **period, "state": member.state}

    def listing(one: Branch) -> list[Values]:
        points = enumerate(one.bifurcations, 1)
        return [{"number": number, "kind": point.kind} | row(point, one) for number, point in points]

    members = branch.members
    shown = sorted({round(index * (len(members) - 1) / (_MOST_SHOWN - 1)) for index in range(_MOST_SHOWN)})
    rows = [{"stable": "yes" if members[index].stable else "no"} | row(members[index]) for index in shown]
    summary: Values = {f"bifurcations of branch {number}": listing(one) for number, one in enumerate(parents, 1)}
    return summary | {f"{len(rows)} of the {len(members)} members": rows, "bifurcations": listing(branch) or None}

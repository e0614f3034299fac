"""Families of periodic orbits, with their stability and bifurcations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from rigorous import fields
from rigorous.errors import InputError, NoConvergence, warn, whole_number
from rigorous.fields import FLOAT64, Array, Field, exact, stack
from rigorous.fields.inputs import FieldLike, Number, StateLike
from rigorous.models import Model
from rigorous.orbits.bifurcations import Event, bifurcations, switched
from rigorous.orbits.births import NODES, named_family, require_integral
from rigorous.orbits.checks import extent, require_closed
from rigorous.orbits.curve import Curve
from rigorous.orbits.levels import jacobi_constant
from rigorous.orbits.result import PeriodicOrbit, as_orbit, from_samples
from rigorous.orbits.walk import LONGEST_STEP, Walk
from rigorous.printing import counted, justified, shortened, status
from rigorous.proof.orbits.orbit import OrbitCandidate
from rigorous.proof.orbits.orbit_list import OrbitListCandidate
from rigorous.solve.continuation import Member, correct
from rigorous.solve.newton import kernel

MOST_CORRECTION = 1e-5  # of a member in one step, in parts of its size: more might lead to another family
MOST_FOLDS = 100
SHORTEST_STEP = Fraction(1, 1000)
FIRST_REACH = 0.1  # of the correction from an orbit to the first member of its family
BIFURCATIONS_SHOWN = 9
ENERGY_ERROR = 1e-11  # the least relative error of the energy of a bifurcation,
ENERGY_ROUNDING = 1e-15  # and the least absolute one


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation:
    """An orbit of a family at which a pair of multipliers passes through 1 or −1. It is an estimate in doubles.

    `family(bifurcation)` follows the family that branches off. If that leaves the plane z = 0, `prove` shows that it
    exists.

    Attributes
    ----------
    kind
        "branch", "period-doubling" or "fold".
    name
        "halo" or "axial" if that family branches off, and otherwise None.
    index
        How many members of the family come before it.
    orbit
        The periodic orbit there.

    Examples
    --------
    >>> import rigorous as rg
    >>> planar = rg.family(rg.CR3BP("0.01215058560962404"), "lyapunov", "L1", to_jacobi="3.17")
    >>> halo = planar.bifurcations[0]
    >>> halo.kind, halo.name, round(halo.jacobi, 6)
    ('branch', 'halo', 3.174352)
    """

    kind: str
    name: str | None
    index: int
    orbit: PeriodicOrbit
    _error: float  # of the Jacobi constant
    _parent: str
    _curve: Curve
    _member: Member

    def __repr__(self) -> str:
        error = max(self._error, ENERGY_ERROR * abs(self.energy), ENERGY_ROUNDING)
        name = f" ({self.name})" if self.name else ""
        energy = justified(exact(self.energy), exact(error))
        return f"{self.kind.capitalize()}{name} at energy {energy} {status(FLOAT64)}"

    @property
    def jacobi(self) -> float:
        """The value C of the first integral."""
        return float(self.orbit.jacobi or 0)

    @property
    def energy(self) -> float:
        """−C/2."""
        return -self.jacobi / 2

    @property
    def state(self) -> Array:
        """The state of the orbit at phase 0."""
        return self.orbit.state

    def _branch(self) -> Walk:
        """The walk along the family that branches off."""
        if self.kind == "fold":
            raise InputError("no family branches off at a fold: the family only turns back in energy there")
        title = f"the {self.name or 'new'} family that leaves {self._parent} at C = {self.jacobi:.9g}"
        birth = switched(self._curve, self._member, self.kind, self.name)
        return Walk(birth.curve, birth.first, title, born=True)


@dataclass(frozen=True, eq=False, repr=False)
class OrbitFamily(OrbitListCandidate):
    """Approximate periodic orbits along a family.

    Attributes
    ----------
    model
        The system.
    members
        The orbits, in the order in which they were reached.
    bifurcations
        Those between the first member and the last, in order.
    reached
        False if the family ended before the energy that was asked for.
    end
        Words for why it stops.

    Examples
    --------
    >>> import rigorous as rg
    >>> planar = rg.family(rg.CR3BP("0.01215058560962404"), "lyapunov", "L1", to_jacobi="3.18")
    >>> planar.reached, float(planar.jacobis[-1])
    (True, 3.18)
    """

    members: tuple[PeriodicOrbit, ...]
    bifurcations: tuple[Bifurcation, ...]
    title: str
    reached: bool
    end: str

    def __repr__(self) -> str:
        first, last = self.energies.estimate()[[0, -1]]
        title = f"{counted(len(self.members), 'orbit')} of {self.title} in {self.model}"
        head = f"{title}, from energy {first:.9g} to {last:.9g} {status(self.field)}"
        rows = [repr(bifurcation) for bifurcation in self.bifurcations]
        return "\n  ".join([head, *shortened(rows, BIFURCATIONS_SHOWN), self.end])

    @property
    def field(self) -> Field:
        """The precision of the members."""
        return self.members[0].field

    @property
    def jacobis(self) -> Array:
        """The value C of the first integral on each member."""
        return self.field.array([orbit.jacobi for orbit in self.members])

    @property
    def energies(self) -> Array:
        """−C/2 for each member."""
        return self.jacobis / -2

    @property
    def periods(self) -> Array:
        """The period of each member."""
        return stack([orbit.period for orbit in self.members])

    @property
    def states(self) -> Array:
        """A row for each member: its state at phase 0."""
        return stack([orbit.state for orbit in self.members])

    @cached_property
    def stability(self) -> Array | None:
        """A row of stability parameters for each member, if the model is Hamiltonian; complex only if one is."""
        rows = [row for orbit in self.members if (row := orbit.stability) is not None]
        if any(row.field.is_complex for row in rows):
            rows = [row.to(self.field.complex) for row in rows]
        return stack(rows) if rows else None

    def prepared(self, field: Field) -> OrbitFamily:
        self.require_affordable(field)
        return replace(self, members=tuple(orbit.prepared(field) for orbit in self.members))


def family(
    source: Model | OrbitCandidate | Bifurcation,
    name: str | None = None,
    point: StateLike | None = None,
    *,
    frequency: Number | None = None,
    to_energy: Number | None = None,
    to_jacobi: Number | None = None,
    folds: int = 0,
    side: int = 1,
    step: Number = LONGEST_STEP,
    field: FieldLike = None,
) -> OrbitFamily:
    """A family of periodic orbits of a model with a first integral, with its stability and its bifurcations.

    Parameters
    ----------
    source
        A model, an orbit whose family is meant, or a bifurcation at which it branches off.
    name, point
        For a model: "lyapunov", "vertical", "halo" or "axial", and the name or the state of an equilibrium.
    frequency
        Chooses among the Lyapunov families of the point: that of the eigenvalues ±iω with ω nearest to this.
    to_energy, to_jacobi
        Where to stop. With neither, the family is followed to its end.
    folds
        How many times the family must turn back in energy before it may stop.
    side
        With −1 it leaves the other way, as for southern halos.
    step
        The largest relative change from one member to the next, from 0.001 to 1.
    field
        The precision of the members. Bifurcations are located in doubles.

    Returns
    -------
    OrbitFamily
        Estimates. Each member closes when the model is integrated again.

    Raises
    ------
    InputError
        If the request makes no sense, as when the family grows away from the energy asked for.
    NoConvergence
        If not even its first orbit is found.

    Warns
    -----
    RigorousWarning
        If the family ends before the energy asked for.

    Examples
    --------
    >>> import rigorous as rg
    >>> planar = rg.family(rg.CR3BP("0.01215058560962404"), "lyapunov", "L1", to_jacobi="3.17")
    >>> [bifurcation.name for bifurcation in planar.bifurcations]
    ['halo']
    """
    precision = fields.field(field).plain
    level = jacobi_constant(to_jacobi, to_energy)
    folds = whole_number("folds", folds, 0, MOST_FOLDS)
    longest = exact(step)
    if not isinstance(side, int) or side not in (1, -1):
        raise InputError(f"side must be 1 or -1, not {side!r:.40}")
    if not SHORTEST_STEP <= longest <= 1:
        raise InputError(f"step must lie between {float(SHORTEST_STEP)} and 1")
    if folds and level is None:
        raise InputError("folds counts the turns before an energy, so it needs an energy or a Jacobi constant")

    walk = _walk_from(source, name, point, frequency, level)
    walk.longest = float(longest)
    if side < 0:
        walk.reverse()
    result = _collect(walk, level, folds).prepared(precision)
    if not result.reached:
        warn(result.end)
    return result


def _walk_from(
    source: object, name: str | None, point: StateLike | None, frequency: Number | None, level: Fraction | None
) -> Walk:
    """The walk that the user's arguments name. Where it could go either way, it heads for the level."""
    if isinstance(source, Model):
        if name is None or point is None:
            raise InputError("a family of a model needs a name and a point; or else give an orbit in its place")
        return named_family(source, point, name, frequency)
    if not isinstance(source, OrbitCandidate | Bifurcation):
        raise InputError(f"a family starts from a model, an orbit or a bifurcation, not {type(source).__name__}")
    if name is not None or point is not None or frequency is not None:
        raise InputError("the family of an orbit or of a bifurcation takes no name, point or frequency")
    walk = source._branch() if isinstance(source, Bifurcation) else _through(as_orbit(source))
    walk.head(level)
    return walk


def _through(orbit: PeriodicOrbit) -> Walk:
    """The walk that starts at this orbit."""
    model = orbit.model
    if orbit.is_forced:
        raise InputError("families in the energy are not supported for a forced model: follow its orbit in a parameter")
    require_integral(model)
    orbit = replace(orbit, nodes=orbit.nodes.to(FLOAT64), period=orbit.period.to(FLOAT64))
    states = _calm_nodes(orbit)
    nodes = states.estimate()
    time = float(orbit.period) / len(nodes)
    kept = tuple(orbit.restricted(states)[1])
    curve = Curve(model, origin=nodes.mean(0), unit=extent(states) / 2, tick=time, kept=kept, winding=orbit.winding)
    point = curve.pack(nodes, time)
    tangent = kernel(curve, Array(FLOAT64, point), 1)[0]
    first = correct(curve, Member(point, tangent), FIRST_REACH)
    return Walk(curve, first, f"the family of the orbit with C = {float(orbit.jacobi or 0):.9g}", born=False)


def _calm_nodes(orbit: PeriodicOrbit) -> Array:
    """An even number of nodes, equally spaced in time. Of a few counts, the least that keeps off close approaches."""
    fewest_pairs = min(max(NODES, len(orbit.nodes) // 6), 4 * NODES)
    counts = [2 * pairs for pairs in range(fewest_pairs, fewest_pairs + 4)]
    choices = [orbit((np.arange(count) + 0.5) / count) for count in counts]

    def stiffness(nodes: Array) -> int:
        return int(np.log(np.abs(orbit.model.jacobian(nodes).estimate()).max()))

    return min(choices, key=stiffness)


def _orbit(walk: Walk, member: Member, level: Fraction | None = None) -> PeriodicOrbit:
    """No Newton's method is applied, as that at a fixed energy is singular at a bifurcation."""
    states, period = walk.curve.samples(member)
    jacobi = exact(repr(walk.jacobi(member))) if level is None else level
    return from_samples(walk.curve.model, jacobi, states, period, walk.curve.winding)


def _closed(orbit: PeriodicOrbit) -> PeriodicOrbit:
    """The orbit, checked. If the continuation's few nodes have left it a gap, it is corrected on its own finer mesh."""
    try:
        require_closed(orbit)
    except NoConvergence:
        orbit = orbit.refined(FLOAT64, reach=MOST_CORRECTION * extent(orbit.nodes))
        require_closed(orbit)
    return orbit


def _collect(walk: Walk, level: Fraction | None, folds: int) -> OrbitFamily:
    """Take the walk, and make a result of it. It is cut short before a member that does not close."""
    members = list(walk.until(level, folds))
    goal = members[-1] if walk.reached else None
    orbits: dict[int, PeriodicOrbit] = {}  # by their places among the members
    for place in _listed_places(walk, members, goal):
        try:
            orbits[place] = _closed(_orbit(walk, members[place], level if members[place] is goal else None))
        except NoConvergence as error:
            if not orbits:
                raise
            members = members[: max(orbits) + 1]
            walk.cut(members, f"its next member fails the check that it closes ({error})")
            break

    fell_short = level is not None and not walk.reached
    return OrbitFamily(
        model=walk.curve.model,
        members=tuple(orbits.values()),
        bifurcations=tuple(_bifurcation(walk, event, list(orbits)) for event in bifurcations(walk, members)),
        title=str(walk),
        reached=not fell_short,
        end=walk.shortfall(level, folds) if level is not None and fell_short else walk.end,
    )


def _listed_places(walk: Walk, members: list[Member], goal: Member | None) -> list[int]:
    """The members that a result lists, each once: the goal, and all that are no birth, fold or junction."""
    singular = [*walk.folds, walk.junction, members[0] if walk.born else None]
    followers = [*members[1:], None]
    return [
        place
        for place, (member, follower) in enumerate(zip(members, followers, strict=True))
        if member is not follower and (member is goal or member not in singular)
    ]


def _bifurcation(walk: Walk, event: Event, listed_places: list[int]) -> Bifurcation:
    return Bifurcation(
        kind=event.kind,
        name=event.name,
        index=int(np.searchsorted(listed_places, event.place)),
        orbit=_orbit(walk, event.member),
        _error=event.error,
        _parent=str(walk),
        _curve=walk.curve,
        _member=event.member,
    )

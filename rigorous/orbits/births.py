"""Where the named families of periodic orbits are born, at an equilibrium or on a planar family. In doubles."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rigorous.errors import InputError, NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.fields.exact import exact
from rigorous.fields.inputs import Number, StateLike
from rigorous.models import CR3BP, Hill, Model
from rigorous.models.rotating import Rotating
from rigorous.orbits.curve import Curve, flow_jacobians
from rigorous.orbits.walk import Walk
from rigorous.solve.continuation import Member, locate
from rigorous.solve.newton import newton

X, Y, Z, VX, VY, VZ = range(6)
NODES = 4  # on a symmetric arc, and twice as many on a closed orbit
ROUNDING = 1e-14  # a relative size in doubles that stands for 0
IMAGINARY = 1e7  # an eigenvalue is ±iω if its imaginary part is this many times its real part
MOVING = 1e-3  # a coordinate moves in a mode if it has this share of the unit eigenvector

# The signs of the reversors that reflect in the plane y = 0 and in the x-axis.
PLANE = np.array([1, -1, 1, -1, 1, -1])
AXIS = np.array([1, -1, -1, -1, 1, 1])

# At a collinear point, the reversors that fix the start and the end of each family's arc.
FAMILIES = {"lyapunov": (PLANE, PLANE), "vertical": (AXIS, PLANE), "halo": (PLANE, PLANE), "axial": (AXIS, AXIS)}
OFF_PLANE = ("halo", "axial")  # these branch off the Lyapunov family


class Birth(NamedTuple):
    """The equations of a family, and the member from which it grows."""

    curve: Curve
    first: Member


class _Mode(NamedTuple):
    """ω and an eigenvector of iω."""

    frequency: float
    vector: np.ndarray


def named_family(model: Model, point: StateLike, name: str, frequency: Number | None = None) -> Walk:
    """The walk along a named family of an equilibrium, which is given by its name or by a state near it.

    Halo and axial families need a collinear point. A Lyapunov family is born at any pair of eigenvalues ±iω: that with
    ω nearest to `frequency`, or else the fastest that is not vertical.
    """
    require_integral(model)
    check_family_name(name)
    state = _equilibrium(model, point)
    collinear = isinstance(model.middle, CR3BP | Hill) and state[Y] == 0
    if name in OFF_PLANE and not collinear:
        raise InputError(f"{name} families need a collinear point of the three-body problem or of Hill's")
    if frequency is not None and name != "lyapunov":
        raise InputError(f"a frequency chooses among Lyapunov families, and means nothing for the {name} family")
    if name in OFF_PLANE:
        birth = _off_plane(named_family(model, point, "lyapunov"), name)
    else:
        birth = _from_equilibrium(model, state, _mode(model, state, name, frequency), collinear)
    return Walk(birth.curve, birth.first, _title(name, point, state), born=True)


def check_family_name(name: object) -> None:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"unknown family {name!r:.40}: use {', '.join(FAMILIES)}")


def require_integral(model: Model) -> None:
    model.require_flow()
    model.require_autonomous()
    model.require_single_integral("a family of periodic orbits")
    if model.integral is None:
        raise InputError(f"{model} has no first integral, so its periodic orbits do not come in families")


def _title(name: str, point: StateLike, state: np.ndarray) -> str:
    family = f"{'Lyapunov' if name == 'lyapunov' else name} family"
    if isinstance(point, str):
        return f"the {point} {family}"
    return f"the {family} of ({', '.join(f'{x:.6g}' for x in state)})"


def _equilibrium(model: Model, point: StateLike) -> np.ndarray:
    """The equilibrium of this name, or near this state."""
    if isinstance(point, str):
        if point not in model.points:
            known = f"use {', '.join(model.points)} or" if model.points else "give"
            raise InputError(f"{model} has no point called {point!r:.40}: {known} the state of an equilibrium")
        point = model.points[point]
    point = getattr(point, "state", point)
    guess = model.state(point.midpoint().to(FLOAT64) if isinstance(point, Array) else point, FLOAT64)
    if guess.ndim != 1:
        raise InputError("a point is the name or the state of one equilibrium")
    if model(guess).largest() < ROUNDING * guess.largest():
        return guess.estimate()
    restricted, kept = model.restricted(guess)
    reach = 0.1 * (1 + float(guess.largest()))
    try:
        state = newton(lambda x, _: (restricted(x), restricted.jacobian(x)), guess[kept], iterations=30, reach=reach)
    except NoConvergence:
        raise NoConvergence("no equilibrium was found near the state given as the point") from None
    return model.embed(state, kept).estimate()


def _uncoupled_blocks(model: Model, name: str, frequency: Number | None) -> list[list[int]]:
    """The groups of coordinates in which the mode of a family is looked for."""
    if not isinstance(model, Rotating):
        if name == "vertical":
            raise InputError(f"{model} has no vertical direction: choose a Lyapunov family by its frequency")
        return [list(range(model.dimension))]
    planar, vertical = [X, Y, VX, VY], [Z, VZ]
    if name == "vertical":
        return [vertical]
    return [planar] if frequency is None else [planar, vertical]


def _mode(model: Model, state: np.ndarray, name: str, frequency: Number | None) -> _Mode:
    """The linear oscillation nearest to this frequency, or else the fastest."""
    jacobian = model.jacobian(Array(FLOAT64, state)).estimate()
    modes = []
    for block in _uncoupled_blocks(model, name, frequency):
        values, vectors = np.linalg.eig(jacobian[np.ix_(block, block)])
        for value, vector in zip(values, vectors.T, strict=True):
            if value.imag > IMAGINARY * abs(value.real):
                modes.append(_Mode(float(value.imag), vector @ np.eye(len(state))[block]))
    if not modes:
        raise InputError("the equilibrium has no such pair of eigenvalues ±iω, so no Lyapunov family is born there")
    if frequency is None:
        return max(modes, key=lambda mode: mode.frequency)
    target = float(FLOAT64.array(exact(frequency)))
    return min(modes, key=lambda mode: abs(mode.frequency - target))


def _from_equilibrium(model: Model, state: np.ndarray, mode: _Mode, collinear: bool) -> Birth:
    """The start has vz > 0, or else the first coordinate that moves is at its extreme away from the last primary."""
    lead = int(np.argmax(np.abs(mode.vector) > MOVING))
    is_vertical = isinstance(model, Rotating) and lead == Z
    unit = max(1.0, np.abs(state).max()) / 4
    side = 1.0
    if isinstance(model, Rotating):
        from_primaries = state[:3] - np.array(list(model.primaries.values()))
        unit = np.linalg.norm(from_primaries, axis=1).min()
        if is_vertical:
            lead = VZ
        else:
            side = np.copysign(1, from_primaries[-1, X])

    if collinear:
        mirrors: tuple[np.ndarray, ...] = FAMILIES["vertical" if is_vertical else "lyapunov"]
        count = NODES
        share_of_orbit = 0.25 if is_vertical else 0.5
    else:
        mirrors = ()
        count = 2 * NODES
        share_of_orbit = 1.0
    angle = 2 * np.pi * share_of_orbit / count  # from one node to the next
    rotations = np.exp(1j * angle * (np.arange(count)[:, None] + 0.5))
    node_rates = (rotations * mode.vector / mode.vector[lead] * side).real
    node_rates[:, np.abs(mode.vector) < ROUNDING] = 0

    kept = model.restricted(Array(FLOAT64, np.vstack([state, node_rates])))[1]
    curve = Curve(model, state, float(unit), angle / mode.frequency, tuple(kept), mirrors)
    tangent = np.append(node_rates[:, kept], 0.0)
    at_rest = np.append(np.zeros(len(tangent) - 1), 1.0)  # all nodes at the origin, and one tick between them
    return Birth(curve, Member(at_rest, tangent / np.linalg.norm(tangent)))


def lift(planar: Curve, member: Member, name: str) -> float:
    """A function on a collinear point's Lyapunov family that vanishes where halo or axial orbits branch off.

    For halos a small z comes back after half a period with vz = 0, and for axial orbits a small vz with z = 0.
    """
    half_period = NODES * planar.unpack(member.point)[1]
    jacobian = flow_jacobians(planar.model, planar.start(member)[None], half_period)[0]
    return float(jacobian[VZ, Z] if name == "halo" else jacobian[Z, VZ])


def lifted(planar: Curve, member: Member, name: str) -> Birth:
    """The birth of the family at a zero of `lift`, heading for z > 0 or vz > 0."""
    curve = replace(planar, kept=tuple(range(6)), mirrors=FAMILIES[name])
    nodes, time = planar.unpack(member.point)
    starts = np.tile(planar.start(member), (NODES, 1))
    jacobians = flow_jacobians(curve.model, starts, time * (np.arange(NODES) + 0.5))
    tangent = np.append(jacobians[..., Z if name == "halo" else VZ], 0.0)
    return Birth(curve, Member(curve.pack(nodes, time), tangent / np.linalg.norm(tangent)))


def _off_plane(parent: Walk, name: str) -> Birth:
    """At the first zero of `lift` along a Lyapunov family."""
    event = partial(lift, parent.curve, name=name)
    values = ((member, event(member)) for member in parent.members())
    for (before, old), (after, new) in pairwise(values):
        if old * new <= 0:
            return lifted(parent.curve, locate(parent.curve, before, after, event), name)
    raise NoConvergence(f"no {name} bifurcation was found along {parent} before {parent.end}")

"""What the finders of finders.py return, for type checkers and editors.

The field decides between a result and a theorem. A type checker can tell which from the usual names of fields. For any
other name, or a variable, it accepts the attributes of both, and still catches one that neither has.
"""

# The last overload of each finder returns a subclass of what the earlier ones do, and the two bases share some names.
# mypy: disable-error-code="overload-overlap, misc, override"

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias, TypedDict, Unpack, overload

from rigorous.branches.result import Branch, BranchBifurcation
from rigorous.connections.connecting_orbit import ConnectingOrbit
from rigorous.connections.result import Connections
from rigorous.curves.circle import HyperbolicCircle
from rigorous.curves.driven import DrivenCurve
from rigorous.curves.rotational import RotationalCurve
from rigorous.equilibria.points import Equilibrium
from rigorous.fields.inputs import FieldLike, Number, Numbers, Operand, StateLike
from rigorous.models import Model
from rigorous.orbits.family import Bifurcation, OrbitFamily
from rigorous.orbits.patches import Manifold
from rigorous.orbits.resonant import IslandKind, ResonantOrbit
from rigorous.orbits.result import PeriodicOrbit
from rigorous.problems.boundary_value import BoundaryValue
from rigorous.problems.root import Root
from rigorous.theorems.branches import BranchTheorem
from rigorous.theorems.curves import DrivenCurveTheorem
from rigorous.theorems.equilibria import EquilibriumTheorem
from rigorous.theorems.orbits import ConnectionTheorem, ManifoldTheorem, OrbitListTheorem, OrbitTheorem
from rigorous.theorems.problems import BoundaryValueTheorem, ConnectingOrbitTheorem, RootTheorem
from rigorous.theorems.tori import TorusTheorem
from rigorous.tori.result import Torus

_Floating: TypeAlias = Literal["float64", "mp:64", "mp:100", "mp:128", "mp:200", "mp:256", "mp:512", "mp:1024"] | None
_Balls: TypeAlias = Literal["ball64", "arb:64", "arb:100", "arb:128", "arb:200", "arb:256", "arb:512", "arb:1024"]

_Point: TypeAlias = str | StateLike
_Orbit: TypeAlias = PeriodicOrbit | OrbitTheorem
_End: TypeAlias = _Point | _Orbit | Manifold | ManifoldTheorem

class _EquilibriumOrTheorem(Equilibrium, EquilibriumTheorem): ...

@overload
def equilibrium(model: Model, point: _Point, *, field: _Floating = None) -> Equilibrium: ...
@overload
def equilibrium(model: Model, point: _Point, *, field: _Balls) -> EquilibriumTheorem: ...
@overload
def equilibrium(model: Model, point: _Point, *, field: FieldLike) -> _EquilibriumOrTheorem: ...

class _BoundaryValueOrTheorem(BoundaryValue, BoundaryValueTheorem): ...

@overload
def boundary_value(
    model: Model,
    state: StateLike,
    time: Operand,
    *,
    free: Sequence[str] | str,
    end: Mapping[str, Operand] | str,
    start: Operand = 0,
    field: _Floating = None,
) -> BoundaryValue: ...
@overload
def boundary_value(
    model: Model,
    state: StateLike,
    time: Operand,
    *,
    free: Sequence[str] | str,
    end: Mapping[str, Operand] | str,
    start: Operand = 0,
    field: _Balls,
) -> BoundaryValueTheorem: ...
@overload
def boundary_value(
    model: Model,
    state: StateLike,
    time: Operand,
    *,
    free: Sequence[str] | str,
    end: Mapping[str, Operand] | str,
    start: Operand = 0,
    field: FieldLike,
) -> _BoundaryValueOrTheorem: ...

class _RootOrTheorem(Root, RootTheorem): ...

@overload
def root(function: Callable[..., object], guess: Numbers, *, field: _Floating = None) -> Root: ...
@overload
def root(function: Callable[..., object], guess: Numbers, *, field: _Balls) -> RootTheorem: ...
@overload
def root(function: Callable[..., object], guess: Numbers, *, field: FieldLike) -> _RootOrTheorem: ...

class _Graph(DrivenCurve, HyperbolicCircle): ...
class _GraphOrTheorem(_Graph, DrivenCurveTheorem): ...

@overload
def invariant_curve(
    model: Model, state: StateLike, *, period: int = 1, rotation: Number, field: FieldLike = None
) -> RotationalCurve: ...
@overload
def invariant_curve(
    model: Model, state: StateLike, *, period: int = 1, rotation: None = None, field: _Floating = None
) -> _Graph: ...
@overload
def invariant_curve(
    model: Model, state: StateLike, *, period: int = 1, rotation: None = None, field: _Balls
) -> DrivenCurveTheorem: ...
@overload
def invariant_curve(
    model: Model, state: StateLike, *, period: int = 1, rotation: None = None, field: FieldLike
) -> _GraphOrTheorem: ...

class _ConnectingOrbitOrTheorem(ConnectingOrbit, ConnectingOrbitTheorem): ...

@overload
def connecting_orbit(
    model: Model,
    source: _Point,
    target: _Point | None = None,
    *,
    free: Sequence[str] | str = (),
    state: StateLike | None = None,
    field: _Floating = None,
) -> ConnectingOrbit: ...
@overload
def connecting_orbit(
    model: Model,
    source: _Point,
    target: _Point | None = None,
    *,
    free: Sequence[str] | str = (),
    state: StateLike | None = None,
    field: _Balls,
) -> ConnectingOrbitTheorem: ...
@overload
def connecting_orbit(
    model: Model,
    source: _Point,
    target: _Point | None = None,
    *,
    free: Sequence[str] | str = (),
    state: StateLike | None = None,
    field: FieldLike,
) -> _ConnectingOrbitOrTheorem: ...

class _PeriodicOrbitOptions(TypedDict, total=False):
    jacobi: Number | None
    energy: Number | None
    state: StateLike | None
    period: Number | None
    fix: Sequence[str] | str

class _PeriodicOrbitOrTheorem(PeriodicOrbit, OrbitTheorem): ...

@overload
def periodic_orbit(
    model: Model,
    family: str | None = None,
    point: _Point | None = None,
    *,
    field: _Floating = None,
    **options: Unpack[_PeriodicOrbitOptions],
) -> PeriodicOrbit: ...
@overload
def periodic_orbit(
    model: Model,
    family: str | None = None,
    point: _Point | None = None,
    *,
    field: _Balls,
    **options: Unpack[_PeriodicOrbitOptions],
) -> OrbitTheorem: ...
@overload
def periodic_orbit(
    model: Model,
    family: str | None = None,
    point: _Point | None = None,
    *,
    field: FieldLike,
    **options: Unpack[_PeriodicOrbitOptions],
) -> _PeriodicOrbitOrTheorem: ...

class _ResonantOrbitOrTheorem(ResonantOrbit, OrbitTheorem): ...

@overload
def resonant_orbit(
    orbit: PeriodicOrbit, ratio: str | Fraction, *, kind: IslandKind = "elliptic", field: _Floating = None
) -> ResonantOrbit: ...
@overload
def resonant_orbit(
    orbit: _Orbit, ratio: str | Fraction, *, kind: IslandKind = "elliptic", field: _Balls
) -> OrbitTheorem: ...
@overload
def resonant_orbit(
    orbit: _Orbit, ratio: str | Fraction, *, kind: IslandKind = "elliptic", field: FieldLike = None
) -> _ResonantOrbitOrTheorem: ...

class _OrbitFamilyOptions(TypedDict, total=False):
    frequency: Number | None
    to_energy: Number | None
    to_jacobi: Number | None
    folds: int
    side: int
    step: Number

class _OrbitFamilyOrTheorem(OrbitFamily, OrbitListTheorem): ...

@overload
def family(
    source: Model | PeriodicOrbit | Bifurcation,
    name: str | None = None,
    point: _Point | None = None,
    *,
    field: _Floating = None,
    **options: Unpack[_OrbitFamilyOptions],
) -> OrbitFamily: ...
@overload
def family(
    source: Model | PeriodicOrbit | Bifurcation,
    name: str | None = None,
    point: _Point | None = None,
    *,
    field: _Balls,
    **options: Unpack[_OrbitFamilyOptions],
) -> OrbitListTheorem: ...
@overload
def family(
    source: OrbitTheorem, *, field: _Balls | None = None, **options: Unpack[_OrbitFamilyOptions]
) -> OrbitListTheorem: ...
@overload
def family(
    source: Model | PeriodicOrbit | Bifurcation | OrbitTheorem,
    name: str | None = None,
    point: _Point | None = None,
    *,
    field: FieldLike,
    **options: Unpack[_OrbitFamilyOptions],
) -> _OrbitFamilyOrTheorem: ...

class _ManifoldOptions(TypedDict, total=False):
    basis: str
    dimension: int | None
    tolerance: Number | None
    reach: Number | None
    scale: Number | None
    degree: int | None
    mesh: Numbers | None
    modes: int | None

class _ManifoldOrTheorem(Manifold, ManifoldTheorem): ...

@overload
def manifold(
    orbit: PeriodicOrbit, side: str, *, field: _Floating = None, **options: Unpack[_ManifoldOptions]
) -> Manifold: ...
@overload
def manifold(
    orbit: PeriodicOrbit, side: str, *, field: _Balls, **options: Unpack[_ManifoldOptions]
) -> ManifoldTheorem: ...
@overload
def manifold(
    orbit: OrbitTheorem, side: str, *, field: _Balls | None = None, **options: Unpack[_ManifoldOptions]
) -> ManifoldTheorem: ...
@overload
def manifold(
    orbit: PeriodicOrbit | OrbitTheorem, side: str, *, field: FieldLike, **options: Unpack[_ManifoldOptions]
) -> _ManifoldOrTheorem: ...

class _ConnectionsOptions(TypedDict, total=False):
    jacobi: Number | None
    energy: Number | None
    section: str | None
    crossings: Sequence[int] | int | None
    branches: Sequence[str | int] | str | int | None
    limit: Number | None
    short: bool
    symmetric: bool

class _ConnectionsOrTheorem(Connections, ConnectionTheorem): ...

@overload
def connections(
    subject: Model | PeriodicOrbit | Manifold,
    source: _End | None = None,
    target: _End | None = None,
    *,
    field: _Floating = None,
    **options: Unpack[_ConnectionsOptions],
) -> Connections: ...
@overload
def connections(
    subject: Model | PeriodicOrbit | Manifold,
    source: _End | None = None,
    target: _End | None = None,
    *,
    field: _Balls,
    **options: Unpack[_ConnectionsOptions],
) -> ConnectionTheorem: ...
@overload
def connections(
    subject: OrbitTheorem | ManifoldTheorem,
    source: _End | None = None,
    target: _End | None = None,
    *,
    field: _Balls | None = None,
    **options: Unpack[_ConnectionsOptions],
) -> ConnectionTheorem: ...
@overload
def connections(
    subject: Model | PeriodicOrbit | Manifold | OrbitTheorem | ManifoldTheorem,
    source: _End | None = None,
    target: _End | None = None,
    *,
    field: FieldLike,
    **options: Unpack[_ConnectionsOptions],
) -> _ConnectionsOrTheorem: ...

class _TorusOptions(TypedDict, total=False):
    rotation: Number | None
    noble: Number | None
    energy: Number | None
    jacobi: Number | None
    family: str | None
    across: bool
    curve: Numbers | None
    flight_time: Number | None
    samples: int | None
    segments: int | None

class _TorusOrTheorem(Torus, TorusTheorem): ...

@overload
def torus(
    model: Model | PeriodicOrbit,
    point: _Point | None = None,
    *,
    field: _Floating = None,
    **options: Unpack[_TorusOptions],
) -> Torus: ...
@overload
def torus(
    model: Model | PeriodicOrbit, point: _Point | None = None, *, field: _Balls, **options: Unpack[_TorusOptions]
) -> TorusTheorem: ...
@overload
def torus(model: OrbitTheorem, *, field: _Balls | None = None, **options: Unpack[_TorusOptions]) -> TorusTheorem: ...
@overload
def torus(
    model: Model | PeriodicOrbit | OrbitTheorem,
    point: _Point | None = None,
    *,
    field: FieldLike,
    **options: Unpack[_TorusOptions],
) -> _TorusOrTheorem: ...

class _BranchOptions(TypedDict, total=False):
    jacobi: Number | None
    energy: Number | None
    side: int

class _BranchOrTheorem(Branch, BranchTheorem): ...

@overload
def branch(
    model: Model | BranchBifurcation,
    parameter: str | None = None,
    to: Number | None = None,
    state: _Point | None = None,
    period: Number | None = None,
    *,
    field: _Floating = None,
    **options: Unpack[_BranchOptions],
) -> Branch: ...
@overload
def branch(
    model: Model | BranchBifurcation,
    parameter: str | None = None,
    to: Number | None = None,
    state: _Point | None = None,
    period: Number | None = None,
    *,
    field: _Balls,
    **options: Unpack[_BranchOptions],
) -> BranchTheorem: ...
@overload
def branch(
    model: Model | BranchBifurcation,
    parameter: str | None = None,
    to: Number | None = None,
    state: _Point | None = None,
    period: Number | None = None,
    *,
    field: FieldLike,
    **options: Unpack[_BranchOptions],
) -> _BranchOrTheorem: ...

"""The stored forms of the results that are not plain data. A form keeps the mathematics, and drops the working state.

Each is a dataclass whose fields are the result's attributes of those names, unless `taken` gives them. `restored` makes
the result again. What a form leaves out is computed anew if it is ever needed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from rigorous import fields
from rigorous.connections.family import MAX_STEPS, ConnectionFamily
from rigorous.connections.result import Connections
from rigorous.equilibria.center import CenterManifold
from rigorous.equilibria.charts import located
from rigorous.equilibria.normal_form import ForcedNormalForm, NormalForm
from rigorous.equilibria.parameterized import InvariantManifold
from rigorous.equilibria.points import Equilibrium
from rigorous.errors import InputError, NoConvergence, whole_number
from rigorous.fields import Array, Field
from rigorous.fields.base import GUARD_BITS
from rigorous.fields.monomials import count_below
from rigorous.models import Model
from rigorous.orbits.bifurcations import MULTIPLIERS
from rigorous.orbits.curve import Curve
from rigorous.orbits.family import Bifurcation
from rigorous.orbits.patches import WideManifold
from rigorous.orbits.periodic import PeriodicOrbit
from rigorous.proof.center_manifold import CenterCandidate
from rigorous.proof.center_reduction import CenterReduction
from rigorous.proof.chart import Chart, ChartCandidate
from rigorous.proof.frame import Frame
from rigorous.proof.invariant_manifold import InvariantCandidate
from rigorous.proof.normal_form import Birkhoff, NormalFormCandidate, Resonances
from rigorous.proof.parameterization import Parameterization, Resonance
from rigorous.series.actions import CENTER, FOCUS, SADDLE
from rigorous.series.chebyshev import Chebyshev
from rigorous.series.fourier import Fourier
from rigorous.series.graded import Graded
from rigorous.series.memory import require_memory
from rigorous.series.multivariate import MAX_DEGREE, MAX_VARIABLES, Series
from rigorous.series.periodic import BASES
from rigorous.series.spectral import Spectral, SpectralRing
from rigorous.solve.continuation import Member
from rigorous.storage.atlas import check_family, check_request
from rigorous.storage.codec import declared
from rigorous.tori.atlas import Atlas
from rigorous.tori.family import Family


class Form:
    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        return {}

    def restored(self) -> Any:
        raise NotImplementedError

    def _own(self, cls: type) -> dict[str, Any]:
        """The fields that this form shares with a result."""
        return {name: getattr(self, name) for name in declared(cls) if name in vars(self)}


def _require(holds: Any, failure: str) -> None:
    if not holds:
        raise InputError(failure)


def _require_series(series: Sequence[Series] | None, count: int, variables: int, degree: int, field: Field) -> None:
    found = [(x.dimension, x.degree, x.field) for x in series or ()]
    fits = series is None or found == [(variables, degree, field)] * count
    _require(fits and not field.is_complex, f"expected {count} real series of degree {degree} in {variables} variables")


def _require_resonances(shifts: Resonances, size: int) -> None:
    _require(all(len(shift) == size and any(shift) for shift in shifts), f"a resonance has {size} entries, not all 0")


def _resumed(cls: type, compute: Callable[[], Any] | None, later: dict[str, Callable[[], Any]], **known: Any) -> Any:
    """A working object of this class, made without its computation.

    It has the attributes that are `known` and not None, and those in `later` when they are first used. Any other comes
    from the object that `compute` makes.
    """
    whole, known = compute and cache(compute), {name: value for name, value in known.items() if value is not None}

    def missing(_: Any, name: str) -> Any:
        if whole is None or name.startswith("__"):
            raise AttributeError(name)
        return getattr(whole(), name)

    def lazy(make: Callable[[], Any]) -> Any:
        return cached_property(lambda _: make())

    # As attributes of a subclass, these take the place of properties.
    attributes = {name: lazy(make) for name, make in later.items()} | known | {"__getattr__": missing}
    working: Any = object.__new__(type(cls.__name__, (cls,), attributes))
    vars(working).update(known)
    return working


# Series


@dataclass(frozen=True)
class SeriesForm(Form):
    dimension: int
    degree: int
    coefficients: Array

    def restored(self) -> Series:
        n = whole_number("the number of variables", self.dimension, 1, MAX_VARIABLES)
        size = count_below(n, whole_number("the degree", self.degree, 0, MAX_DEGREE) + 1)
        _require(self.coefficients.shape == (size,), "a series needs one coefficient for each monomial")
        require_memory(n, self.degree, self.coefficients.field, 1)
        ends = [count_below(n, k) for k in range(self.degree + 2)]
        return Series(n, [self.coefficients[ends[k] : ends[k + 1]] for k in range(self.degree + 1)])


@dataclass(frozen=True)
class ChebyshevForm(Form):
    coefficients: Array
    tail: Array

    def restored(self) -> Spectral:
        return Chebyshev(self.coefficients, self.tail)


@dataclass(frozen=True)
class FourierForm(ChebyshevForm):
    def restored(self) -> Spectral:
        return Fourier(self.coefficients, self.tail)


@dataclass(frozen=True)
class TaylorForm(Form):
    parts: tuple[Spectral, ...]

    def restored(self) -> Graded[Any]:
        _require(len({(type(x), x.field) for x in self.parts}) == 1, "the parts must be series of one basis and field")
        return Graded(self.parts[0].field, SpectralRing(self.parts[0]), self.parts)


# At equilibria


def _chart(place: ChartCandidate, compute: Callable[[], Chart]) -> Chart:
    whole = cache(compute)
    return _resumed(Chart, whole, {"collinear": lambda: whole().collinear}, model=place.model, kinds=place.kinds)


@dataclass(frozen=True, eq=False)
class CenterForm(CenterCandidate, Form):
    fit_radius: bool
    hamiltonian: Series
    parameterization: tuple[Series, ...] | None

    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        return {"parameterization": vars(result.reduction).get("parameterization")}

    def restored(self) -> CenterManifold:
        field, centers = self.hamiltonian.field, self.kinds.count(CENTER)
        _require_series([self.hamiltonian], 1, 2 * centers, self.degree, field)
        _require_series(self.parameterization, self.model.dimension, 2 * centers, self.degree - 1, field)
        chart = _chart(self, partial(self.enclosed_chart, field))
        reduction = _resumed(
            CenterReduction, None, {}, chart=chart, hamiltonian=self.hamiltonian, parameterization=self.parameterization
        )
        return CenterManifold(**self._own(CenterManifold), reduction=reduction)


@dataclass(frozen=True, eq=False)
class NormalFormForm(NormalFormCandidate, Form):
    working_bits: int | None
    hamiltonian: Series
    resonances: Resonances
    resonant: Series | None
    parameterization: tuple[Series, ...] | None
    inverse: tuple[Series, ...] | None

    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        transform, bits = result.transform, result.transform.working.bits
        return {
            "working_bits": None if bits == result.field.kernels.bits else bits - GUARD_BITS,
            "resonances": transform.resonances,
            "resonant": transform.resonant if transform.resonances else None,
            **{name: vars(transform).get(name) for name in ("parameterization", "inverse")},
        }

    def restored(self) -> NormalForm:
        field, n = self.hamiltonian.field, self.model.dimension
        working = field if self.working_bits is None else fields.field(f"mp:{self.working_bits}")
        _require(working is field or not field.encloses, "balls are computed in their own field")
        _require_series([self.hamiltonian], 1, n // 2, self.degree // 2, field)
        _require_series([] if self.resonant is None else [self.resonant], bool(self.resonances), n, self.degree, field)
        for series in self.parameterization, self.inverse:
            _require_series(series, n, n, self.degree - 1, field)
        _require_resonances(self.resonances, n // 2)

        def chart() -> Chart:
            if working is field:
                return self.enclosed_chart(field)
            return located(self.model, self.point or self.guess, self.degree, working)[0]

        transform = _resumed(
            Birkhoff,
            lambda: Birkhoff(chart(), self.degree, field, self.kept, working=working),
            {"resonant": lambda: Series.variables(n, 1, field)[0].with_degree(self.degree) * 0},
            chart=_chart(self, chart),
            degree=self.degree,
            field=field,
            working=working.kernels.complex,
            actions=self.hamiltonian,
            resonances=self.resonances,
            resonant=self.resonant,
            parameterization=self.parameterization,
            inverse=self.inverse,
        )
        return NormalForm(**self._own(NormalForm), transform=transform)


@dataclass(frozen=True)
class ForcedForm(Form):
    """The forcing is a user's function, and is not kept. So nothing is left to be computed later."""

    model: Model
    kinds: tuple[str, ...]
    frequency: Fraction
    amplitude: Fraction
    origin: Array
    coordinates: Array
    hamiltonian: Series
    resonances: Resonances
    resonant: Series
    parameterization: tuple[Series, ...]
    inverse: tuple[Series, ...]

    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        transform, chart = result.transform, result.transform.chart
        return {
            "model": chart.model,
            "origin": result.field.convert(chart.origin),
            "coordinates": result.field.convert(chart.inverse),
            "hamiltonian": transform.actions,
            **{name: getattr(transform, name) for name in ("resonances", "resonant", "parameterization", "inverse")},
        }

    def restored(self) -> ForcedNormalForm:
        field, n, degree = self.origin.field, self.model.dimension, self.resonant.degree
        _require(2 * len(self.kinds) == n and set(self.kinds) <= {SADDLE, FOCUS, CENTER}, "`kinds` does not fit")
        _require(self.frequency > 0 <= self.amplitude, "the frequency is positive, and the amplitude not negative")
        _require_series([self.hamiltonian], 1, n // 2 + 1, degree // 2, field)
        _require_series([self.resonant], 1, n + 2, degree, field)
        _require_series([*self.parameterization], n, n + 2, degree - 1, field)
        _require_series([*self.inverse], n, n + 2, degree - 1, field)
        _require_resonances(self.resonances, n // 2 + 1)
        kinds = (*self.kinds, CENTER)
        transform = _resumed(
            Birkhoff,
            None,
            {},
            chart=_resumed(
                Chart, None, {}, model=self.model, kinds=kinds, origin=self.origin, inverse=self.coordinates
            ),
            degree=degree,
            field=field,
            actions=self.hamiltonian,
            **{name: getattr(self, name) for name in ("resonances", "resonant", "parameterization", "inverse")},
        )
        return ForcedNormalForm(**self._own(ForcedNormalForm), transform=transform)


@dataclass(frozen=True, eq=False)
class InvariantForm(InvariantCandidate, Form):
    equilibrium: Equilibrium
    which: str
    fit_radius: bool
    eigenvalues: Array
    parameterization: tuple[Series, ...]
    dynamics: tuple[Series, ...]
    resonances: tuple[tuple[tuple[int, ...], int], ...]

    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        return {"resonances": tuple((one.exponents, one.target) for one in result.resonances)}

    def restored(self) -> InvariantManifold:
        field, size = self.eigenvalues.field.real, len(self.tangent)
        _require_series(self.parameterization, self.model.dimension, size, self.degree, field)
        _require_series(self.dynamics, size, size, self.degree, field)
        _require_resonances(tuple(powers for powers, _ in self.resonances), size)
        solved = cache(lambda: self.solve(field))
        solution = _resumed(
            Parameterization,
            solved,
            {},
            model=self.model,
            degree=self.degree,
            field=field,
            frame=_resumed(Frame, lambda: solved().frame, {}, values=self.eigenvalues),
            manifold=self.parameterization,
            dynamics=self.dynamics,
            resonances=[Resonance(*one, self.model.is_map) for one in self.resonances],
        )
        return InvariantManifold(**self._own(InvariantManifold), solution=solution)


# Of periodic orbits and tori


@dataclass(frozen=True, eq=False, repr=False)
class WideForm(WideManifold, Form):
    def restored(self) -> WideManifold:
        size = count_below(len(self.rates), whole_number("the degree", self.degree, 1, MAX_DEGREE) + 1)
        _require(self.basis in BASES and len(self.coefficients) in (size, 2 * size), "the basis or the degree is wrong")
        return WideManifold(**self._own(WideManifold))


@dataclass(frozen=True)
class BifurcationForm(Form):
    kind: str
    name: str | None
    index: int
    orbit: PeriodicOrbit
    error: float
    parent: str
    origin: np.ndarray
    unit: float
    tick: float
    kept: tuple[int, ...]
    mirrors: tuple[tuple[int, ...], ...]
    point: np.ndarray
    tangent: np.ndarray

    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        return {
            **{name: getattr(result, f"_{name}") for name in ("error", "parent")},
            **{name: getattr(result._curve, name) for name in ("origin", "unit", "tick", "kept")},
            **{name: getattr(result._member, name) for name in ("point", "tangent")},
            "mirrors": [list(signs) for signs in result._curve.mirrors],
        }

    def restored(self) -> Bifurcation:
        model, kept = self.orbit.model, list(self.kept)
        _require(self.kind in (*MULTIPLIERS, "fold") and self.name in (None, "halo", "axial"), "unknown bifurcation")
        _require(self.origin.shape == (model.dimension,) and 0 < self.unit * self.tick < np.inf, "the scales are wrong")
        _require(kept == sorted(set(kept) & set(range(model.dimension))), "`kept` must number coordinates, rising")
        _require(len(self.point) % len(kept) == 1 % len(kept) < len(self.point), "`point` must hold nodes and a time")
        fits = [len(signs) == model.dimension and set(signs) <= {1, -1} for signs in self.mirrors]
        _require(fits == [True, True] or not (fits or self.name), "`mirrors` must be two rows of signs")
        curve = Curve(model, self.origin, self.unit, self.tick, self.kept, tuple(map(np.array, self.mirrors)))
        member = Member(self.point, self.tangent)
        return Bifurcation(self.kind, self.name, self.index, self.orbit, self.error, self.parent, curve, member)


@dataclass(frozen=True)
class ConnectionFamilyForm(Form):
    start: Connections
    level: Fraction
    fold_indices: tuple[int, ...]
    jacobi: Array
    points: Array
    sections: list[str]
    end: Connections | None

    @staticmethod
    def taken(result: Any) -> dict[str, Any]:
        try:
            return {"end": result.end}
        except NoConvergence:
            return {"end": None}

    def restored(self) -> ConnectionFamily:
        model, count, levels = self.start.model, len(self.sections), self.jacobi.estimate()
        _require(count > 1 and self.points.shape == (count, model.dimension), "each member needs a point and a section")
        _require(all(0 <= index < count for index in self.fold_indices), "a fold must be one of the members")
        _require(self.end is None or self.end.model is model, "the two ends belong to different models")
        away = bool((levels[1] - levels[0]) * (float(self.level) - levels[0]) < 0)
        again = cache(lambda: self.start.continued(jacobi=self.level, away=away, steps=min(2 * count, MAX_STEPS)))
        later = {"end": lambda: again().end, "at": lambda: again().at}
        return _resumed(_Followed, again, later, **vars(self))


class _Followed(ConnectionFamily):
    def __len__(self) -> int:
        return len(self.sections)


@dataclass(frozen=True, eq=False)
class TorusFamilyForm(Family, Form):
    def restored(self) -> Family:
        check_family(family := Family(**self._own(Family)))
        return family


@dataclass(frozen=True)
class AtlasForm(Form):
    model: Model
    point: str | list[float]
    count: int
    families: tuple[Family, ...]

    def restored(self) -> Atlas:
        check_request(self.model, self.count, [family.rotation for family in self.families])
        for family in self.families:
            check_family(family, self.count)
        return Atlas(**self._own(Atlas))

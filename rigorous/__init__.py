"""Compute the skeleton of a dynamical system, and prove what was computed."""

from rigorous.connections import lyapunov as _lyapunov
from rigorous.equilibria.center import center_manifold
from rigorous.errors import InputError, NoConvergence, NotProved, RigorousError
from rigorous.fields import field
from rigorous.flow import flow
from rigorous.models import CR3BP, Lorenz
from rigorous.orbits import manifold as _manifold
from rigorous.orbits import periodic as _periodic
from rigorous.progress import progress
from rigorous.series.chebyshev import Chebyshev
from rigorous.series.fourier import Fourier
from rigorous.series.multivariate import Series
from rigorous.theorem import prove, verify
from rigorous.theorem import validating as _validating

periodic_orbit = _validating(_periodic.periodic_orbit)
manifold = _validating(_manifold.manifold)
connections = _validating(_lyapunov.connections)

__all__ = [
    "CR3BP",
    "Chebyshev",
    "Fourier",
    "InputError",
    "Lorenz",
    "NoConvergence",
    "NotProved",
    "RigorousError",
    "Series",
    "center_manifold",
    "connections",
    "field",
    "flow",
    "manifold",
    "periodic_orbit",
    "progress",
    "prove",
    "verify",
]

"""Compute the skeleton of a dynamical system, and prove what was computed.

The names in `__all__` are public, as docs/api.md describes them. The submodules are not.
"""

from rigorous.catalogs import catalog
from rigorous.connections.search import connections as _connections
from rigorous.equilibria.center import center_manifold
from rigorous.equilibria.normal_form import forced_normal_form, normal_form
from rigorous.equilibria.parameterized import invariant_manifold
from rigorous.equilibria.points import equilibria
from rigorous.equilibria.points import equilibrium as _equilibrium
from rigorous.errors import InputError, NoConvergence, NotProved, RigorousError
from rigorous.fields import field
from rigorous.flow import flow
from rigorous.flow.poincare import poincare
from rigorous.functions import atan, cos, cosh, exp, log, pi, sin, sinh, sqrt, tan, tanh
from rigorous.models import CR3BP, CRFBP, Hill, Lorenz, Model
from rigorous.models.embedding import polynomial_embedding
from rigorous.orbits.family import family as _family
from rigorous.orbits.manifold import manifold as _manifold
from rigorous.orbits.periodic import periodic_orbit as _periodic_orbit
from rigorous.plot import draw
from rigorous.progress import progress
from rigorous.results import load, save
from rigorous.series.chebyshev import Chebyshev
from rigorous.series.fourier import Fourier
from rigorous.series.multivariate import Series
from rigorous.storage.atlas import atlas
from rigorous.storage.model_file import model
from rigorous.theorem import prove, verify
from rigorous.theorem import validating as _validating
from rigorous.tori.torus import torus as _torus

__version__ = "1.0.0"

periodic_orbit = _validating(_periodic_orbit)
equilibrium = _validating(_equilibrium)
family = _validating(_family)
manifold = _validating(_manifold)
connections = _validating(_connections)
torus = _validating(_torus)

__all__ = [
    "CR3BP",
    "CRFBP",
    "Chebyshev",
    "Fourier",
    "Hill",
    "InputError",
    "Lorenz",
    "Model",
    "NoConvergence",
    "NotProved",
    "RigorousError",
    "Series",
    "atan",
    "atlas",
    "catalog",
    "center_manifold",
    "connections",
    "cos",
    "cosh",
    "draw",
    "equilibria",
    "equilibrium",
    "exp",
    "family",
    "field",
    "flow",
    "forced_normal_form",
    "invariant_manifold",
    "load",
    "log",
    "manifold",
    "model",
    "normal_form",
    "periodic_orbit",
    "pi",
    "poincare",
    "polynomial_embedding",
    "progress",
    "prove",
    "save",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
    "torus",
    "verify",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Units in which a periodic orbit is of ordinary size in every variable.

The search for an orbit measures gaps and steps with one norm for all variables. That fails if one is in nanometres and
another in kilometres. The units here are powers of two, so changing to them and back is exact.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rigorous.fields import FLOAT64
from rigorous.models import Model
from rigorous.models.formulas import Formulas
from rigorous.orbits.result import PeriodicOrbit
from rigorous.proof.orbits.winding import has_clock
from rigorous.series.expression import substitute, variables

ORDINARY = 1e4  # sizes within this factor of 1, or of each other, need no other units
# The sizes are read from this share of the guess's period, before an unstable orbit has thrown it far off.
SHARE = 0.25
MOST_STEPS = 2000


def natural_units(guess: PeriodicOrbit) -> np.ndarray:
    """A unit for each variable, and last one for time. Each is 1 unless the model's own would hinder the search."""
    sizes = np.append(_sizes(guess), _unless_ordinary(float(guess.period)))
    if has_clock(guess.model):
        sizes[-2] = sizes[-1]
    return np.asarray(2.0 ** np.round(np.log2(sizes)))


def _unless_ordinary(size: float) -> float:
    return size if size > ORDINARY or 0 < size < 1 / ORDINARY else 1.0


@np.errstate(all="ignore")
def _sizes(guess: PeriodicOrbit) -> np.ndarray:
    model = guess.model
    path, left = FLOAT64.advance(model.tape, guess.nodes[:1], guess.period[None] * SHARE, MOST_STEPS, 1.0)
    if not left[-1, 0].is_zero():  # the sizes of a solution that escapes are not those of the orbit
        return np.ones(model.dimension)
    states = path[:, 0]
    extents = np.ptp(states.estimate(), axis=0)
    extents = np.where(extents > 0, extents, np.abs(states.estimate()[0]))
    extents = np.where(extents > 0, extents, 1)

    # A variable may be small only because the orbit is nearly planar. Then its own unit would not shrink Df.
    couplings = np.abs(model.jacobian(states).estimate()).max(0)
    if (couplings * extents / extents[:, None]).max() * ORDINARY < couplings.max():
        return extents
    without_clock = states[:, :-1] if has_clock(model) and model.dimension > 1 else states
    return np.full(model.dimension, _unless_ordinary(float(without_clock.largest())))


class _Scaled(Model):
    """What `model_in` returns."""

    def __init__(self, name: str, formulas: Formulas) -> None:
        self._adopt(name, formulas, name, {})


def model_in(model: Model, units: np.ndarray) -> Model:
    """The model of the variables and the time divided by their units."""
    *factors, time_unit = map(Fraction, units)
    originals = [variable * factor for variable, factor in zip(variables(model.dimension), factors, strict=True)]
    slopes = substitute(model.equations, originals)
    equations = [slope * (time_unit / factor) for slope, factor in zip(slopes, factors, strict=True)]
    integrals = dict(zip(model.integrals, substitute(list(model.integrals.values()), originals), strict=True))
    angles = {axis: period / factors[axis] for axis, period in model.angles.items()}
    return _Scaled(model.name, Formulas(names=model.variables, equations=equations, integrals=integrals, angles=angles))


def orbit_in(orbit: PeriodicOrbit, model: Model, units: np.ndarray) -> PeriodicOrbit:
    """An orbit in doubles as one of `model`, whose variables and time are the orbit's divided by `units`."""
    factors = map(Fraction, units)  # the last held value is the period
    held = tuple(None if value is None else value / factor for value, factor in zip(orbit.held, factors, strict=False))
    return replace(orbit, model=model, nodes=orbit.nodes / units[:-1], period=orbit.period / units[-1], held=held)

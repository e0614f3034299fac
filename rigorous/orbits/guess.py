"""From a rough state and period to nodes from which Newton's method converges, in doubles."""

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.models import Model
from rigorous.orbits.mesh import sample
from rigorous.proof.orbit_limits import MAX_STEPS
from rigorous.solve.newton import System


def _flight(model: Model, start: Array, time: float, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The fractions of `time` and the states after each step, for as far as the solution gets."""
    states, lefts = (
        x.estimate()[:, 0] for x in FLOAT64.advance(model.tape, start[None], FLOAT64.array([time]), steps, 1.0)
    )
    fractions, first = np.unique(1 - lefts / time, return_index=True)
    finite = np.isfinite(states[first]).all(-1)
    return fractions[finite], states[first][finite]


def spliced(model: Model, start: Array, period: float) -> tuple[np.ndarray, Array, float]:
    """A mesh and nodes flown forward and backward from `start`, joined where they are nearest, and the gap there.

    Each flight takes about half of an unstable orbit's growth.
    """
    ahead, forward = _flight(model, start, period, MAX_STEPS)
    behind, backward = _flight(model, start, -period, 4 * len(ahead))
    behind, backward = 1 - behind[::-1], backward[::-1]
    shared = behind <= ahead[-1]
    if not shared.any():
        if len(ahead) > MAX_STEPS or (ahead[-1] < 2.0**-30 and model(start).is_finite().all()):
            raise NoConvergence(f"one period of the guess takes more than {MAX_STEPS} steps")
        place = model.singularity(forward[-1])
        raise NoConvergence(f"at t = {ahead[-1] * period:.9g} the guess runs into {place}")
    arrivals = sample(model, np.append(ahead, 2), *map(FLOAT64.array, (forward, period, behind[shared])))
    gaps = np.abs(arrivals.estimate() - backward[shared]).max(-1)
    joint = int(np.argmin(gaps))
    early = (ahead < behind[joint]) | (ahead == 0)
    joint += behind[joint] == 0
    nodes = FLOAT64.array(np.vstack([forward[early], backward[joint:-1]]))
    return np.append(ahead[early], behind[joint:]), nodes, float(gaps.min())


def attracted(model: Model, start: Array, period: float) -> tuple[Array, float]:
    """The state nearest to `start` on the cycle that its solution settles on, and about that cycle's period."""
    settled = FLOAT64.array(_flight(model, start, 30 * period, 10 * MAX_STEPS)[1][-1])
    fractions, states = _flight(model, settled, 8 * period, MAX_STEPS)
    offsets = states - states[0]
    side = offsets @ model(settled).estimate()
    near = np.abs(offsets).max(-1) < np.abs(offsets).max() / 2
    returns = np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0) & (near[:-1] | near[1:]))
    if not len(returns):
        raise NoConvergence("the solution from the guess settles on no cycle")
    step = slice(returns[0], returns[0] + 2)
    nearest = states[np.argmin(np.linalg.norm(states - start.estimate(), axis=-1))]
    return FLOAT64.array(nearest), float(np.interp(0, side[step], fractions[step])) * 8 * period


def descend(system: System, x: Array, tolerance: float) -> Array:
    """Levenberg and Marquardt's descent of |F|, until that is below `tolerance` or no longer falls."""
    residual, jacobian = map(np.asarray, system(x, True))
    damping, sizes = 1.0, [np.inf] * 20
    for _ in range(80):
        size = np.linalg.norm(residual)
        sizes.append(float(size))
        if not tolerance < size < 0.9 * sizes[-21] or damping > 1e8:
            break
        normal = jacobian.T @ jacobian + np.eye(len(x)) * damping * size / (1 + float(x.largest()))
        try:
            trial = x - FLOAT64.array(np.linalg.solve(normal, jacobian.T @ residual))
            after = tuple(map(np.asarray, system(trial, True)))
            better = np.linalg.norm(after[0]) < size
        except (NoConvergence, ValueError):
            better = False
        if better:
            x, (residual, jacobian) = trial, after
        damping *= 0.2 if better else 8
    return x

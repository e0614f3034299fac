"""Pseudo-arclength continuation of a curve F(x) = 0, where F has one equation fewer than unknowns, in doubles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rigorous.errors import NoConvergence
from rigorous.fields import FLOAT64, Array
from rigorous.solve.newton import System, newton


@dataclass(frozen=True, eq=False)
class Member:
    """A point of the curve, and the unit tangent in the direction of travel."""

    point: np.ndarray
    tangent: np.ndarray


def step(system: System, member: Member, length: float) -> Member:
    """The member whose offset from `member`, measured along its tangent, is `length`."""
    if length == 0:
        return member
    bordered = np.empty(0)

    def constrained(x: Array, _: bool) -> tuple[Array, Array]:
        nonlocal bordered
        residual, jacobian = system(x, True)
        bordered = np.vstack([np.asarray(jacobian), member.tangent])
        offset = (x.estimate() - member.point) @ member.tangent - length
        return Array(FLOAT64, np.append(residual, offset)), Array(FLOAT64, bordered)

    guess = FLOAT64.array(member.point + length * member.tangent)
    point = newton(constrained, guess, 8, reach=max(abs(length), 1e-3)).estimate()
    tangent = np.linalg.lstsq(bordered, np.eye(len(point))[-1])[0]
    return Member(point, tangent / np.linalg.norm(tangent))


def follow(system: System, member: Member, length: float, longest: float, steps: int) -> Iterator[Member]:
    """Members along the curve, starting with `member`. It ends after `steps` tries, or where the step vanishes."""
    yield member
    for _ in range(steps):
        try:
            ahead = step(system, member, length)
            chord = (ahead.point - member.point) / np.linalg.norm(ahead.point - member.point)
            turn = 1 - min(ahead.tangent @ member.tangent, chord @ member.tangent)
        except NoConvergence:
            turn = np.inf
        if turn < 0.02:
            yield ahead
            member, length = ahead, min(longest, length * (2 if turn < 0.002 else 1))
        elif (length := length / 2) < 1e-7 * longest:
            return


def locate(system: System, before: Member, after: Member, event: Callable[[Member], float]) -> Member:
    """The member between two neighbours at which `event`, of opposite signs at the two, vanishes."""
    from scipy.optimize import brentq

    length = (after.point - before.point) @ before.tangent
    ends = {0.0: before, length: after}
    found = brentq(
        lambda s: event(ends.get(s) or step(system, before, s)), 0.0, length, xtol=1e-13 * length, disp=False
    )
    return step(system, before, found)

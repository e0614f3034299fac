"""Two models of 20,000 operations, against scipy's DOP853 on the same Python function."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from timing import cpu_times, judge  # isort: skip

import numpy as np
from scipy.integrate import solve_ivp

import rigorous as rg

DURATION = 2
ENCLOSED_DURATION = 0.25


def oscillators(state: Sequence[Any], sin: Callable[[Any], Any]) -> list[Any]:
    """Kuramoto's model, in which each of 100 phases pulls on every other."""
    n = len(state)
    pulls: list[Any] = [0] * n
    for i in range(n):
        for j in range(i):
            pull = sin(state[j] - state[i])
            pulls[i] += pull
            pulls[j] -= pull
    return [(i + pull) / n for i, pull in enumerate(pulls)]


def lumpy_field(state: Sequence[Any], _: object) -> list[Any]:
    """A particle in the plane, among 1,700 softened masses on a spiral."""
    x, y, vx, vy = state
    ax, ay = 0, 0
    for k in range(1700):
        dx, dy = x - k / 1024 * math.cos(k), y - k / 1024 * math.sin(k)
        weight = (dx * dx + dy * dy + 1) ** -1.5
        ax, ay = ax - dx * weight, ay - dy * weight
    return [vx, vy, ax / 1024, ay / 1024]


def timed(label: str, work: Callable[[], Any]) -> Any:
    start = time.process_time()
    result = work()
    print(f"  {label}: {time.process_time() - start:.2f} s", flush=True)
    return result


def measure(function: Callable[..., list[Any]], start: list[float]) -> bool:
    print(function.__name__)
    names = [f"x{i}" for i in range(len(start))]
    model = timed("recording", lambda: rg.Model.from_function(lambda *state: function(state, rg.sin), names))
    print(f"  nodes: {len(model.tape.nodes)}")

    def ours() -> Any:
        return rg.flow(model, start, DURATION).state

    def theirs() -> Any:
        def slope(_: float, state: Any) -> list[float]:
            return function(state.tolist(), math.sin)

        return solve_ivp(slope, (0, DURATION), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    print(f"  difference from scipy: {np.abs(np.asarray(timed('first flight', ours)) - theirs()).max():.1e}")
    our_time, their_time = cpu_times(ours, theirs, rounds=3)
    print(f"  later flights: {our_time:.3f} s, and scipy's: {their_time:.3f} s")
    for label in "first", "later":
        timed(f"{label} flight with the Jacobian", lambda: rg.flow(model, start, DURATION, variations=1))
    enclosure = timed("enclosure in ball64", lambda: rg.flow(model, start, ENCLOSED_DURATION, field="ball64"))
    print(f"  its radius: {enclosure.state.parts[1].max():.1e}")
    return judge("  scipy's time over ours", their_time / our_time, at_least=1)


if __name__ == "__main__":
    cases = [(lumpy_field, [1.0, 0.0, 0.0, 0.5]), (oscillators, [i * i / 64 % 6 for i in range(100)])]
    raise SystemExit(not all([measure(*case) for case in cases]))

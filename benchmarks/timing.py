"""What the benchmarks share. Import it before numpy, so that libraries start with one thread."""

import math
import os
import time
from collections.abc import Callable
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

MU = "0.01215058560962404"
TEST_ARC, TEST_TIME = [0.8234, 0.0, 0.0224, 0.0, 0.1343, 0.0], 2.75


def cpu_times(*works: Callable[[], Any], rounds: int = 25) -> list[float]:
    """The best time of each. They take turns, so that a drift in the machine's speed hits all alike."""
    best = [math.inf] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            best[i] = min(best[i], time.process_time() - start)
    return best


def yardstick() -> Any:
    """The unit of time where no peer runs from Python: scipy's DOP853 on the test arc, with a plain Python field."""
    from scipy.integrate import solve_ivp

    mu = float(MU)

    def field(_: float, state: Any) -> list[float]:
        x, y, z, vx, vy, vz = state
        a = (1 - mu) / ((x + mu) ** 2 + y * y + z * z) ** 1.5
        b = mu / ((x - 1 + mu) ** 2 + y * y + z * z) ** 1.5
        return [vx, vy, vz, x + 2 * vy - a * (x + mu) - b * (x - 1 + mu), y - 2 * vx - (a + b) * y, -(a + b) * z]

    return solve_ivp(field, (0, TEST_TIME), TEST_ARC, "DOP853", rtol=1e-13, atol=1e-13)


def judge(label: str, figure: float, at_least: float = -math.inf, at_most: float = math.inf) -> bool:
    """Print a figure with its target, and say whether it meets it."""
    met = at_least <= figure <= at_most
    target = f"at most {at_most:g}" if at_most < math.inf else f"at least {at_least:g}"
    print(f"{label}: {figure:.3g} (target: {target}){'' if met else '  MISSED'}", flush=True)
    return met

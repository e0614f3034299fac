"""The truncated product of dense series, against DACE. Needs the `bench` extra. Exits with 1 if a target is missed."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from daceypy import DA

from rigorous.series.multivariate import Series

# Variables, degree, and the least ratio of speeds that passes.
CASES = [(4, 30, 2.0), (6, 16, 1.0)]


def cpu_times(*works: Callable[[], Any]) -> list[float]:
    """The best time of each. They take turns, so that a drift in the machine's speed hits all alike."""
    best = [math.inf] * len(works)
    for _ in range(25):
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            best[i] = min(best[i], time.process_time() - start)
    return best


def dense_factors(x: Any) -> tuple[Any, Any]:
    return 1 / (1 - sum(x) * 0.3), 1 / (2 - sum(variable * (0.1 * i + 0.2) for i, variable in enumerate(x)))


def measure(dimension: int, degree: int, target: float) -> bool:
    DA.init(degree, dimension)
    DA.setEps(0)
    peer_a, peer_b = dense_factors([DA(i + 1) for i in range(dimension)])
    a, b = dense_factors(Series.variables(dimension, degree))
    point = [0.2 + 0.05 * i for i in range(dimension)]
    if not math.isclose(float((a * b)(point)), (peer_a * peer_b).eval(point), rel_tol=1e-10):
        sys.exit("the two products differ")
    ball_a, ball_b = dense_factors(Series.variables(dimension, degree, "ball64"))

    peer, ours, ball = cpu_times(lambda: peer_a * peer_b, lambda: a * b, lambda: ball_a * ball_b)
    operations = math.comb(2 * dimension + degree, degree)
    print(f"{dimension} variables, degree {degree}: {operations:,} multiply-adds")
    print(f"  DACE     {peer * 1e3:6.1f} ms")
    print(f"  float64  {ours * 1e3:6.1f} ms  {peer / ours:5.1f} times DACE's speed (target {target:g})")
    print(f"  ball64   {ball * 1e3:6.1f} ms  {peer / ball:5.1f} times DACE's speed, {ours / ball:.2f} of float64's")
    return peer / ours >= target


if __name__ == "__main__":
    sys.exit(not all([measure(*case) for case in CASES]))

"""The parameterization method's center manifold, in DACE products. Needs the `bench` extra. Exits with 1 on a miss.

With the argument `memory` it computes degree 60 instead, and reports the peak memory.
"""

from timing import MU, cpu_times  # isort: skip

import resource
import sys

import rigorous as rg

MOON = rg.CR3BP(MU)


def speed(target: float = 15) -> bool:
    from daceypy import DA

    DA.init(30, 4)
    DA.setEps(0)
    dense = 1 / (1 - sum(DA(i + 1) * (0.1 * i + 0.2) for i in range(4)))
    peer, ours = cpu_times(
        lambda: dense * dense, lambda: rg.center_manifold(MOON, "L1", 30, method="parameterization"), rounds=8
    )
    print(f"DACE product, 4 variables, degree 30  {peer * 1e3:6.1f} ms")
    print(f"center manifold, degree 30            {ours * 1e3:6.1f} ms  {ours / peer:.1f} products (target {target:g})")
    return ours / peer <= target


def memory(target: float = 4) -> bool:
    with rg.progress():
        (time,) = cpu_times(lambda: rg.center_manifold(MOON, "L1", 60, method="parameterization"), rounds=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(f"center manifold, degree 60  {time:.1f} s  {peak:.2f} GB (target {target:g})")
    return peak <= target


if __name__ == "__main__":
    sys.exit(not (memory() if sys.argv[1:] == ["memory"] else speed()))

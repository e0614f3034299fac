"""Finding and proving the Earth-Moon connections at C = 3.13, in yardsticks. Exits with 1 if a target is missed."""

import sys

from timing import MU, cpu_times, yardstick

import rigorous as rg


def find():
    return rg.connections(rg.CR3BP(MU), "L1", "L2", jacobi="3.13")


missed = False
for name, work, target, rounds in [
    ("finding both", find, 500, 5),
    ("proving one from nothing", lambda: rg.prove(find()[0]), 10_000, 2),
]:
    *units, seconds = cpu_times(*[yardstick] * 5, work, rounds=rounds)
    print(f"{name}: {seconds:.2f} s, {seconds / min(units):.0f} yardsticks (target {target})")
    missed |= seconds > target * min(units)
sys.exit(missed)

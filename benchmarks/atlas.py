"""An atlas on one process and on two, by the clock: run it on a quiet machine. Its argument is the number of families.

Given the folder of an atlas in its place, it compares interpolated tori with corrected ones at random points inside.
"""

import sys
import time

from timing import MU

import rigorous as rg


def scaling(families):
    spent = []
    for workers in 1, 2:
        start = time.perf_counter()
        found = rg.atlas(rg.CR3BP(MU), "L1", f"0.055:0.087:{families}", workers=workers)
        spent.append(time.perf_counter() - start)
        print(f"{workers} workers: {spent[-1]:.1f} s for {found.tori} tori")
    print(f"speed-up {spent[0] / spent[1]:.2f} (goal: at least 1.7)")


def accuracy(folder):
    import numpy as np

    found, generator, grid = rg.atlas(folder), np.random.default_rng(0), np.arange(101) / 101
    print("rotation  energy     share  estimate  error    bundle error")
    for index in np.linspace(0, len(found) - 2, 40).astype(int):
        pair, (weight, share) = found.families[index : index + 2], generator.uniform([0.2, 0.03], [0.8, 0.97])
        rotation, born, dies = [weight, 1 - weight] @ np.array([[f.rotation, f.born, f.dies] for f in pair], float)
        energy = born + share * (dies - born)
        try:
            torus = found.torus(rotation=rotation, energy=energy)
            true = torus.corrected()
        except rg.RigorousError as error:
            print(f"{rotation:.6f}  {energy:.6f}  {error}")
            continue
        slips = [(torus.bundle(side, grid) - true.bundle(side, grid)).largest() for side in ("stable", "unstable")]
        errors = (torus(grid) - true(grid)).largest(), max(slips)
        print(f"{rotation:.6f}  {energy:.6f}  {share:.2f}   {torus.error:.1e}   {errors[0]:.1e}  {errors[1]:.1e}")


if __name__ == "__main__":
    argument = sys.argv[1] if len(sys.argv) > 1 else "32"
    scaling(int(argument)) if argument.isdecimal() else accuracy(argument)

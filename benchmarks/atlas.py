"""An atlas on one process and on two, by the clock: run it on a quiet machine. Its argument is the number of families.

Given the folder of an atlas in its place, it compares interpolated tori with corrected ones at random points inside.
"""

import sys
import time

import numpy as np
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


def errors(torus, true):
    """Of the curves and of the bundles, on every curve."""
    grid = np.arange(101) / 101, np.arange(true.segments)[:, None] / true.segments
    slips = [(torus.bundle(side, *grid) - true.bundle(side, *grid)).largest() for side in ("stable", "unstable")]
    return float((torus(*grid) - true(*grid)).largest()), float(max(slips))


def accuracy(folder, points=40, seed=0):
    found, generator, rows = rg.atlas(folder), np.random.default_rng(seed), []
    print(f"{found}\n{'':27}interpolated: estimates, errors       by default: errors")
    print("rotation  energy     share curves  bundles curves  bundles    curves  bundles")
    for index in np.linspace(0, len(found) - 2, points).astype(int):
        pair, (weight, share) = found.families[index : index + 2], generator.uniform([0.2, 0.03], [0.8, 0.97])
        rotation, born, dies = [weight, 1 - weight] @ np.array([[f.rotation, f.born, f.dies] for f in pair], float)
        energy = born + share * (dies - born)
        try:
            plain = found.torus(rotation=rotation, energy=energy, tolerance=None)
            default = found.torus(rotation=rotation, energy=energy)
            true = default.corrected()
        except rg.RigorousError as error:
            print(f"{rotation:.6f}  {energy:.6f}  {error}")
            continue
        rows.append([plain.error, plain.bundle_error, *errors(plain, true), *errors(default, true)])
        figures = "{:.1e} {:.1e} {:.1e} {:.1e}    {:.1e} {:.1e}".format(*rows[-1])
        print(f"{rotation:.6f}  {energy:.6f}  {share:.2f}  {figures}{'  corrected' * default.was_corrected}")
    names = [f"{way} {part}" for way in ("interpolated", "default") for part in ("curves", "bundles")]
    for name, column in zip(names, np.transpose(rows)[2:], strict=True):
        print(f"{name}: {(column <= 1e-6).sum()} of {points} within 1e-6, at worst {column.max():.1e}")


if __name__ == "__main__":
    argument = sys.argv[1] if len(sys.argv) > 1 else "32"
    scaling(int(argument)) if argument.isdecimal() else accuracy(argument)

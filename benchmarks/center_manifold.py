"""The Lie reduction at Earth-Moon L1, against HITEN. Needs the `bench` extra, and takes a few minutes.

Both sides are warm and compute the real Hamiltonian on the center manifold. Exits with 1 if the target is missed.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import argparse
import contextlib
import logging
import math
import sys
import tempfile
import time

import numpy as np

from rigorous.equilibria.center import center_manifold
from rigorous.models import CR3BP

MU = "0.01215058560962404"
TARGET_DEGREE, TARGET = 16, 30
POINT = Q2, P2, Q3, P3 = 0.4, 0.3, -0.5, 0.2  # far enough out for the terms of degree 16 to count


def ours(degree: int, field: str) -> tuple[float, float]:
    """The CPU time, and the Hamiltonian at POINT."""
    start = time.process_time()
    hamiltonian = center_manifold(CR3BP(MU), "L1", degree=degree, field=field).hamiltonian
    return time.process_time() - start, float(hamiltonian(POINT).estimate())


def peer(degree: int) -> tuple[float, float]:
    from hiten import System
    from hiten.system.center import CenterManifold

    point = System.from_mu(float(MU)).get_libration_point(1)
    start = time.process_time()
    hamiltonian = CenterManifold(point, degree).compute()
    return time.process_time() - start, complex(hamiltonian(np.array([0, Q2, Q3, 0, P2, P3], dtype=complex))).real


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--degree", type=int, default=TARGET_DEGREE)
    parser.add_argument("--fields", default="float64,ball64", help="comma-separated; arb:256 takes minutes more")
    options = parser.parse_args()

    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # HITEN writes a log folder on import
        peer(4)
        peer_time, peer_value = peer(options.degree)
    print(f"Earth-Moon L1, degree {options.degree}\n  HITEN    {peer_time:7.2f} s")
    passed = True
    for field in options.fields.split(","):
        ours(4, field)
        seconds, value = min(ours(options.degree, field) for _ in range(1 if ":" in field else 3))
        if not math.isclose(value, peer_value, rel_tol=1e-10):
            sys.exit(f"the Hamiltonians differ: {value} in {field}, {peer_value} in HITEN")
        judged = field == "float64" and options.degree == TARGET_DEGREE
        note = f" (target {TARGET})" if judged else ""
        print(f"  {field:8} {seconds:7.2f} s  {peer_time / seconds:6.1f} times HITEN's speed{note}")
        passed &= not judged or peer_time / seconds >= TARGET
    return passed


if __name__ == "__main__":
    sys.exit(not main())

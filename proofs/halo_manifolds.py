"""Both manifolds of the Earth-Moon L1 halo orbit at C = 3.13, in both bases, which agree within their bounds."""

from fractions import Fraction

import numpy as np

import rigorous as rg

orbit = rg.periodic_orbit(rg.CR3BP("0.01215058560962404"), "halo", point="L1", jacobi="3.13")
phases, sigmas, fine = np.arange(37)[:, None] / 37, [-1, -0.5, 0, 0.5, 1], rg.field("arb:96")

for side in "unstable", "stable":
    theorems = []
    for basis in "chebyshev", "fourier":
        with rg.progress():
            theorem = rg.prove(rg.manifold(orbit, side, basis=basis))
        print(theorem)
        assert theorem.error_bound < Fraction("1e-10") and theorem.reach > Fraction("1e-2")
        theorem.save(f"halo_manifolds_{side}_{basis}.json")
        theorems.append(theorem)

    first, second = (theorem.candidate.value(phases, sigmas, fine) for theorem in theorems)
    gap = ((first - second) ** 2).sum().largest().sqrt().endpoints()[1]
    print(f"The two series differ by at most {float(gap):.1e} on a grid.")
    assert gap <= sum(theorem.error_bound for theorem in theorems)

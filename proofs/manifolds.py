"""The Earth-Moon Lyapunov orbits at C = 3.13, the unstable manifold of L1's and the stable manifold of L2's."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

for point, side in ("L1", "unstable"), ("L2", "stable"):
    with rg.progress():
        orbit = rg.periodic_orbit(moon, "lyapunov", point=point, jacobi="3.13")
        theorem = rg.prove(rg.manifold(orbit, side))

    print(f"{point}:", theorem, sep="\n")
    assert theorem.error_bound < Fraction("1e-10") and theorem.reach > Fraction("1e-2")
    theorem.save(f"manifolds_{point}_{side}.json")

"""Halo and axial orbits branch off the planar Lyapunov families of the Earth-Moon L1 and L2 points."""

from fractions import Fraction

import rigorous as rg

for point in "L1", "L2":
    planar = rg.family(rg.model("earth-moon"), "lyapunov", point, to_jacobi="3")
    for bifurcation in planar.bifurcations:
        theorem = rg.prove(bifurcation, "arb:128")
        print(f"{point}, {bifurcation.name}:", theorem, sep="\n")
        theorem.save(f"halo_bifurcation_{point}_{bifurcation.name}.json")
        if (point, bifurcation.name) == ("L1", "halo"):
            assert all(abs(end + Fraction("1.587175977039")) < Fraction("5e-13") for end in theorem.claims["energy"])

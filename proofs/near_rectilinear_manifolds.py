"""Both manifolds of a southern L2 near-rectilinear halo orbit, out to 1e-3 from it. `prove` finds the precision."""

from fractions import Fraction

import rigorous as rg

state = [1.0218735284784, 0, -0.1819945991813, 0, -0.1029337697651, 0]
orbit = rg.periodic_orbit(rg.CR3BP("0.01215058560962404"), state=state, period=1.509160634847)

for side in "unstable", "stable":
    with rg.progress():
        theorem = rg.prove(rg.manifold(orbit, side, reach="1e-3"))
    print(theorem)
    assert theorem.error_bound < Fraction("1e-8") and theorem.reach >= Fraction("1e-3")
    theorem.save(f"near_rectilinear_manifolds_{side}.json")

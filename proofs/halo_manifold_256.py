"""The unstable manifold of the Earth-Moon L1 halo orbit at C = 3.13, to 25 digits in arb:256."""

from fractions import Fraction

import rigorous as rg

with rg.progress():
    orbit = rg.periodic_orbit(rg.CR3BP("0.01215058560962404"), "halo", point="L1", jacobi="3.13")
    theorem = rg.manifold(orbit, "unstable", tolerance="1e-26", reach="0.01", field="arb:256")

print(theorem)
assert theorem.error_bound < Fraction("1e-25") and theorem.reach > Fraction("0.005")
theorem.save("halo_manifold_256.json")

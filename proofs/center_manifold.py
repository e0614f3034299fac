"""The Hamiltonian on the center manifold of the Earth-Moon L1 point to degree 12, and a bound on its defect."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

with rg.progress():
    center = rg.center_manifold(moon, "L1", degree=12, radius="0.1")
    theorem = rg.prove(center, field="arb:256")

print(theorem)
assert all(coefficient.width < Fraction("1e-40") for coefficient in theorem.claims["hamiltonian"])
theorem.save("center_manifold.json")

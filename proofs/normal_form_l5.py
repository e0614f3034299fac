"""The Birkhoff normal form at the Earth-Moon L5 point, to degree 4 in the actions, with Jorba's mass ratio."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.012150581623433623")

with rg.progress():
    theorem = rg.prove(rg.normal_form(moon, "L5", degree=8), field="arb:128")

print(theorem)
assert all(coefficient.width < Fraction("1e-20") for coefficient in theorem.claims["terms"])
theorem.save("normal_form_l5.json")

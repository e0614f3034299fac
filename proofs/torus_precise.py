"""Bounds of the defect of an Earth-Moon L1 Lissajous torus at 160 and 256 bits. They do not prove existence."""

from fractions import Fraction

import rigorous as rg

torus = rg.torus(rg.model("earth-moon"), "L1", rotation="0.03162751992599581", energy="-1.59")

for bits, goal in (160, "1e-40"), (256, "1e-65"):
    with rg.progress():
        bound = rg.prove(torus, f"arb:{bits}")
    print(bound)
    assert bound.defect < Fraction(goal)
    bound.save(f"torus_{bits}.json")

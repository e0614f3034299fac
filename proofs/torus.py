"""A bound of the invariance defect of an Earth-Moon L1 Lissajous torus, for all angles. It does not prove existence."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

with rg.progress():
    bound = rg.prove(rg.torus(moon, "L1", rotation="0.0618033988749895", energy="-1.565"))

print(bound)
assert bound.defect < Fraction("1e-10")
bound.save("torus.json")

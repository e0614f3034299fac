"""Bounds of the defects of a Lissajous torus's whiskers, as Fourier-Taylor series. They do not prove existence."""

from fractions import Fraction

import rigorous as rg

torus = rg.torus(rg.model("earth-moon"), "L1", rotation="0.03162751992599581", energy="-1.59")

for side in "stable", "unstable":
    with rg.progress():
        bound = rg.prove(torus.local_whisker(side, degree=12))
    print(bound)
    assert bound.defect < Fraction("1e-8")
    bound.save(f"torus_{side}_whisker.json")

"""Both manifolds of a Lyapunov orbit of the four-body problem, opposite the small primaries. Its exponent is 0.054.

Errors compound from order to order when the exponent is small. So the large patch in doubles gets a bound of its
defect, and the theorems are about a small patch in doubles and a larger one with more bits.
"""

from fractions import Fraction

import rigorous as rg

model = rg.CRFBP("0.9987", "0.001", "0.0003")
orbit = rg.periodic_orbit(model, state=["-1.1065", 0, 0, 0, "0.207", 0], period="6.277", jacobi="2.99")

for side in "unstable", "stable":
    with rg.progress():
        large = rg.manifold(orbit, side)
        defect = large.defect()
        small = rg.prove(rg.manifold(orbit, side, degree=16, scale="0.002"))
        fine = rg.manifold(orbit, side, degree=26, scale="0.02", field="arb:112")

    print(f"The default patch, of scale {float(large.scale):.2g}, has a defect of at most {float(defect):.1e}.")
    print(small, fine, sep="\n")
    assert defect < Fraction("1e-11") and max(small.error_bound, fine.error_bound) < Fraction("1e-8")
    assert abs(fine.claims["exponent"].lo) < Fraction("0.06") and fine.reach > Fraction("0.01")
    small.save(f"four_body_manifolds_{side}_small.json")
    fine.save(f"four_body_manifolds_{side}.json")

"""Both manifolds of a Lyapunov orbit of the four-body problem, opposite the small primaries. Its exponent is 0.054."""

from fractions import Fraction

import rigorous as rg

model = rg.CRFBP("0.9987", "0.001", "0.0003")
orbit = rg.periodic_orbit(model, state=["-1.1065", 0, 0, 0, "0.207", 0], period="6.277", jacobi="2.99")

for side in "unstable", "stable":
    with rg.progress():
        theorem = rg.prove(rg.manifold(orbit, side, degree=16, scale="0.003"))

    print(theorem)
    assert theorem.error_bound < Fraction("1e-8")
    theorem.save(f"four_body_manifolds_{side}.json")

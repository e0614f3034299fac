"""Two transversal connections from the L1 to the L2 Lyapunov orbit of the Earth-Moon system at C = 3.13."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

with rg.progress():
    theorem = rg.prove(rg.connections(moon, "L1", "L2", jacobi="3.13"))

print(theorem)
points = theorem.claims["points"]
assert len(points) == 2 and all(interval.width < Fraction("1e-9") for point in points for interval in point)
assert (theorem.crossings == 1).all()
theorem.save("connections.json")

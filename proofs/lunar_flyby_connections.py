"""Two connections from the L1 to the L2 Lyapunov orbit that circle the Moon on the way, for μ = 0.0123."""

from fractions import Fraction

import rigorous as rg

with rg.progress():
    theorem = rg.prove(rg.connections(rg.CR3BP("0.0123"), "L1", "L2", jacobi="3.15785129", crossings=(2, 2)))

print(theorem)
points = theorem.claims["points"]
assert len(points) == 2 and all(interval.width < Fraction("1e-9") for point in points for interval in point)
assert (theorem.crossings == 2).all()
theorem.save("lunar_flyby_connections.json")

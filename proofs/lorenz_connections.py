"""Lorenz's equations: a transversal connection from the orbit ABB to the orbit AB, and a short one.

A short connection lies wholly in the two patches, so it is found with no integration, as in Mireles James and Murray's
paper. The guesses of the orbits are from Viswanath, Nonlinearity 16 (2003).
"""

from fractions import Fraction

import numpy as np

import rigorous as rg

lorenz = rg.Lorenz()
ABB = rg.periodic_orbit(lorenz, state=["-14.426408025035", "-21.111230056994", 27], period="2.3059072639398")
AB = rg.periodic_orbit(lorenz, state=["-13.763610682134", "-19.578751942452", 27], period="1.5586522107162")
patches = rg.manifold(ABB, "unstable", degree=60, scale=7), rg.manifold(AB, "stable", degree=20, scale=1)

short = rg.connections(*patches, short=True)[0]
before, after = short.trajectory([-0.1, 0.1])[0]
miss = float((rg.flow(lorenz, before, 0.2).state - after).largest())
print(f"Short {short}\nThe flow from one patch to the other agrees with their conjugacies to {miss:.0e} (estimate).")
assert np.all(short.flight_times == 0) and miss < 1e-10

with rg.progress():
    theorem = rg.prove(rg.connections(*patches, section="z = 27"))

print(theorem)
assert all(interval.width < Fraction("1e-9") for point in theorem.claims["points"] for interval in point)
theorem.save("lorenz_connections.json")

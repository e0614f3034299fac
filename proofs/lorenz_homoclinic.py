"""Lorenz's equations: the homoclinic orbit of the origin, and its value of ρ to 30 digits, from the guess ρ = 14."""

import rigorous as rg

loop = rg.connecting_orbit(rg.Lorenz(rho=14), "origin", free="rho")
theorem = rg.prove(loop, "arb:128")

print(theorem)
assert theorem.claims["parameters"][0].width < 1e-30
theorem.save("lorenz_homoclinic.json")

"""The stable manifold of Lorenz's origin with its tail, and the Earth-Moon L1 center manifold as a graph."""

from fractions import Fraction

import rigorous as rg

with rg.progress():
    stable = rg.prove(rg.invariant_manifold(rg.Lorenz(), "origin", "stable", degree=40, radius=8), field="ball64")
    moon = rg.CR3BP("0.01215058560962404")
    center = rg.prove(rg.center_manifold(moon, "L1", degree=8, method="parameterization", radius="0.1"), "arb:128")

print(stable, center, sep="\n\n")
assert stable.error_bound < Fraction("1e-12")
assert all(coefficient.width < Fraction("1e-25") for row in center.claims["parameterization"] for coefficient in row)
stable.save("equilibrium_manifolds_lorenz.json")
center.save("equilibrium_manifolds_center.json")

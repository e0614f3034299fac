"""The unstable manifold of Rössler's shortest orbit, a Möbius strip, at its default size."""

from fractions import Fraction

import rigorous as rg

rossler = rg.Model.from_function(lambda x, y, z: (-y - z, x + y / 5, "0.2" + z * (x - "5.7")), "x y z")
with rg.progress():
    patch = rg.manifold(rg.periodic_orbit(rossler, state=[0, -8.38, 0.0296], period=5.881), "unstable")
    theorem = rg.prove(patch)

print(theorem)
assert theorem.error_bound < Fraction("1e-8") and abs(theorem.candidate.scale - patch.scale) < Fraction("1e-10")
theorem.save("rossler_manifold.json")

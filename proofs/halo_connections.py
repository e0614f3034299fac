"""An Earth-Moon L1 halo orbit with a homoclinic orbit around the Earth. Such halos are isolated in their family."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

with rg.progress():
    halo = rg.periodic_orbit(moon, "halo", point="L1", jacobi="3.13")
    theorem = rg.prove(rg.connections(halo, symmetric=True))

print(theorem)
assert all(interval.width < Fraction("1e-9") for interval in (theorem.claims["jacobi"], *theorem.claims["points"][0]))
assert abs(theorem.points[0, 2]) > Fraction("0.01")
theorem.save("halo_connections.json")

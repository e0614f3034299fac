"""A family of homoclinic orbits of the Earth-Moon L1 Lyapunov orbits, from h = −1.560 through a fold to h = −1.522.

The family is an estimate, and its last member is proved.
"""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

with rg.progress():
    found = rg.connections(moon, "L1", energy="-1.560", section="x = 0", crossings=(2, 1))
    family = found[3].continued(energy="-1.522", away=True)
    theorem = rg.prove(family.end)

print(family, theorem, sep="\n")
(fold,) = family.folds / -2
assert abs(fold + 1.5758818666) < 1e-9 and theorem.orbit_distance == 0
assert all(interval.width < Fraction("1e-9") for interval in theorem.claims["points"][0])
theorem.save("homoclinic_family.json")

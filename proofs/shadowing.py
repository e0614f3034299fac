"""True orbits follow those on the Earth-Moon L1 center manifold for over one revolution, by both methods."""

from fractions import Fraction

import rigorous as rg

moon = rg.CR3BP("0.01215058560962404")

for method in "lie", "parameterization":
    with rg.progress():
        center = rg.center_manifold(moon, "L1", degree=10, method=method, radius="0.02")
        theorem = rg.prove(center.shadowing(time=3), field="arb:128")
    print(theorem, end="\n\n")
    assert theorem.distance < Fraction("1e-10")
    theorem.save(f"shadowing_{method}.json")

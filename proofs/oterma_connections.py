"""Comet Oterma: connections both ways between the Sun-Jupiter Lyapunov orbits, and a homoclinic orbit of each.

The setting is Wilczak and Zgliczyński's. Their C = 3.03 includes the term μ(1 − μ).
"""

from fractions import Fraction

import rigorous as rg

jupiter = rg.CR3BP("0.0009537")
L1, L2 = (rg.periodic_orbit(jupiter, "lyapunov", point=point, jacobi="3.02904720954369") for point in ("L1", "L2"))
around_the_sun = {"section": "x = 0", "crossings": (2, 1)}

with rg.progress():
    cases = {
        "L1_L2": rg.connections(L1, L2, crossings=(1, 1)),
        "L2_L1": rg.connections(L2, L1, crossings=(1, 1)),
        "interior": rg.connections(L1, branches="toward", **around_the_sun)[0],
        "exterior": rg.connections(L2, branches="away", **around_the_sun)[0],
    }

for name, found in cases.items():
    with rg.progress():
        theorem = rg.prove(found)

    print(f"{name}:", theorem, sep="\n")
    points = theorem.claims["points"]
    assert all(interval.width < Fraction("1e-9") for point in points for interval in point)
    if name.startswith("L"):
        assert len(points) == 2
    else:  # it passes the Sun inside Jupiter's orbit, or outside it
        assert theorem.orbit_distance == 0 and (abs(theorem.points[0, 1]) < 1) == (name == "interior")
    theorem.save(f"oterma_connections_{name}.json")

"""A Hénon orbit of period 100, its two multipliers to 40 digits, and its stable and unstable manifolds."""

import rigorous as rg

henon = rg.Model.from_function(lambda x, y: (1 - "1.4" * x**2 + y, "0.3" * x), "x y", kind="map")
cycle = rg.periodic_orbit(henon, state=["-0.5", "0.3"], period=100)
theorem = rg.prove(cycle, "arb:200")
print(theorem)
large, small = theorem.multipliers.real
assert (large * small / theorem.field.array("0.3") ** 100 - 1).magnitude() < 1e-40  # the determinant is −0.3
theorem.save("henon_cycle.json")
for side in "stable", "unstable":
    curves = rg.prove(rg.manifold(cycle, side))
    print(curves)
    assert curves.error_bound < 1e-11
    curves.save(f"henon_cycle_{side}.json")

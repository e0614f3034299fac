"""Hénon's map has exactly 64, 104 and 248 fixed points of its iterates 8, 10 and 12 in the box [−2, 2]²."""

import rigorous as rg

henon = rg.Model.from_function(lambda x, y: (1 - "1.4" * x * x + y, "0.3" * x), "x y", kind="map")

for period, count in (8, 64), (10, 104), (12, 248):
    theorem = rg.prove(rg.equilibria(henon, box=[(-2, 2), (-2, 2)], period=period))
    assert theorem.complete and len(theorem.states) == count

print(theorem)
theorem.save("henon_periodic_points.json")

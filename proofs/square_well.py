"""The equation tan √(2E) + √(E/(3π² − E)) = 0 has two roots in [1, 20], apart from tiny intervals at its two poles."""

import warnings

import rigorous as rg

with warnings.catch_warnings(action="ignore", category=rg.RigorousWarning):  # of the poles, which the theorem names
    levels = rg.zeros(lambda E: rg.tan(rg.sqrt(2 * E)) + rg.sqrt(E / (3 * rg.pi**2 - E)), (1, 20))
theorem = rg.prove(levels, "arb:128")

print(theorem)
assert [round(level, 10) for level in levels] == [3.8446421166, 15.0645620028]
assert len(theorem.undecided) == 2 and all(side.width < 1e-11 for (side,) in theorem.undecided)
theorem.save("square_well.json")

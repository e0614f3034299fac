import warnings

import rigorous as rg

with warnings.catch_warnings(action="ignore", category=rg.RigorousWarning):  # of the poles, which the theorem names
    roots = rg.zeros(lambda E: rg.tan(rg.sqrt(2 * E)) + rg.sqrt(E / (3 * rg.pi**2 - E)), (1, 20))
print(rg.prove(roots))

rg.draw(roots, "zeros_and_poles.png")

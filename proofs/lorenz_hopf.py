"""Lorenz's equilibria C± lose their stability at ρ = 470/19, in a subcritical Hopf bifurcation."""

from fractions import Fraction

import rigorous as rg

(hopf,) = rg.branch(rg.Lorenz(), "rho", 10, "C+").bifurcations
theorem = rg.prove(hopf, "arb:256")
print(theorem)
assert Fraction(470, 19) in theorem.claims["value"] and theorem.claims["value"].width < 1e-70
assert theorem.lyapunov > 0
theorem.save("lorenz_hopf.json")

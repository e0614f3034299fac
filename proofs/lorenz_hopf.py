"""Lorenz's equilibria C± lose their stability at ρ = 470/19, in a subcritical Hopf bifurcation."""

from fractions import Fraction

import rigorous as rg
from rigorous.branches.points import Problem, bifurcation_point

rough = rg.field().array([8, 8, 24, 25])
theorem = rg.prove(bifurcation_point(Problem(rg.Lorenz(), "rho", "equilibrium"), "hopf", rough), "arb:256")
print(theorem)
assert Fraction(470, 19) in theorem.claims["value"] and theorem.claims["value"].width < 1e-70
assert theorem.lyapunov > 0
theorem.save("lorenz_hopf.json")

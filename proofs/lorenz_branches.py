"""Lorenz's origin through its pitchfork at ρ = 1, and the equilibria C+ from there through their Hopf point."""

from fractions import Fraction

import rigorous as rg

origin = rg.branch(rg.Lorenz().with_parameters(rho="0.5"), "rho", 28, "origin")
for name, branch, value in ("origin", origin, 1), ("wing", rg.branch(origin.bifurcations[0]), Fraction(470, 19)):
    theorem = rg.prove(branch, "arb:128")
    print(theorem)
    assert len(theorem.candidate.arcs) == 1 and value in theorem.claims["1.value"]
    assert theorem.claims["1.value"].width < 1e-30
    theorem.save(f"lorenz_{name}_branch.json")

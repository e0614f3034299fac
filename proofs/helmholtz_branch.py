"""The response of the forced Helmholtz oscillator is one curve from ω = 0.81 to 1.2, through two folds."""

import rigorous as rg


def helmholtz(x, v, t, w):
    return v, x - x**2 - v / 10 + "0.06" * rg.sin(w * t)


model = rg.Model.from_function(helmholtz, "x v", {"w": "0.81"}, time="t", forcing_period="2*pi/w")
with rg.progress():
    theorem = rg.prove(rg.branch(model, "w", "1.2", [0.929247, 0.135437]))
print(theorem)
assert len(theorem.candidate.arcs) == 1
assert [kind for kind, _ in theorem.bifurcations] == ["fold", "fold", "period-doubling", "period-doubling"]
theorem.save("helmholtz_branch.json")

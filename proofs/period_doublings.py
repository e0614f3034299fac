"""The first period doublings of Rössler's system and of the forced Duffing oscillator are supercritical."""

import rigorous as rg

rossler = rg.Model.from_function(lambda x, y, z, c: (-y - z, x + y / 5, "0.2" + z * (x - c)), "x y z", {"c": "2.8"})
duffing = rg.Model.from_function(
    lambda q, p, t, g: (p, q - q**3 - "0.3" * p + g * rg.cos("1.2" * t)),
    "q p",
    {"g": "0.26"},
    time="t",
    forcing_period="2*pi/1.2",
)
branches = {
    "rossler": rg.branch(rossler, "c", "2.9", [5.1, -1.8, 0.66], period="5.77"),
    "duffing": rg.branch(duffing, "g", "0.27", [0.4, 0.3]),
}
for name, branch in branches.items():
    theorem = rg.prove(branch.bifurcations[0])
    print(theorem)
    assert theorem.cubic > 0 and theorem.claims["value"].width < 1e-10
    theorem.save(f"{name}_period_doubling.json")

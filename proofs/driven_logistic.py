"""The attracting curve of period 2 of the driven logistic map, before and after its multiplier first vanishes."""

import rigorous as rg


def logistic(z, theta, a):
    return a * (1 + rg.cos(2 * rg.pi * theta) / 10) * z * (1 - z), theta + (rg.sqrt(5) - 1) / 2


for a in "3.15", "3.25", "3.265":
    model = rg.Model.from_function(logistic, "z theta", {"a": a}, kind="map", angles={"theta": 1})
    theorem = rg.prove(rg.invariant_curve(model, [0.65, 0], period=2))
    print(theorem)
    assert theorem.error_bound < 1e-8
    theorem.save(f"driven_logistic_{a}.json")

"""The saddle curve of the driven standard map, up to the verge of its breakdown."""

import rigorous as rg


def standard(x, y, theta, epsilon):
    kicked = y - "1.3" * rg.sin(2 * rg.pi * x) / (2 * rg.pi) - epsilon * rg.sin(2 * rg.pi * theta)
    return x + kicked, kicked, theta + (rg.sqrt(5) - 1) / 2


for epsilon in "0.5", "1.2", "1.235":
    model = rg.Model.from_function(standard, "x y theta", {"epsilon": epsilon}, kind="map", angles={"x": 1, "theta": 1})
    theorem = rg.prove(rg.invariant_curve(model, [0.7, 0.4, 0.25]))
    print(theorem)
    assert theorem.error_bound < 1e-7
    theorem.save(f"driven_standard_{epsilon}.json")

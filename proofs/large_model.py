"""A flight of a model of 20,000 operations: a particle among 1,700 softened masses."""

import math

import rigorous as rg

MASSES = [(round(1024 * k * math.cos(k)), round(1024 * k * math.sin(k))) for k in range(1700)]  # on a spiral


def among_masses(x, y, vx, vy):
    offsets = [(x - a / 2**20, y - b / 2**20) for a, b in MASSES]
    pulls = [(dx, dy, (dx**2 + dy**2 + 1) ** -1.5) for dx, dy in offsets]
    return vx, vy, -sum(dx * pull for dx, _, pull in pulls) / 1024, -sum(dy * pull for _, dy, pull in pulls) / 1024


model = rg.Model.from_function(among_masses, "x y vx vy")
theorem = rg.prove(rg.flow(model, [1, 0, 0, "0.5"], "0.5", field="ball64"))
print(f"{len(model.tape.nodes)} nodes, and the end {theorem.claims['state']}")
theorem.save("large_model.json")

"""Hénon-Heiles: the momenta that lead from q = (1, 0) to q = (0, 1) in time 1, to 70 digits."""

import rigorous as rg

model = rg.Model.from_hamiltonian(
    lambda q1, q2, p1, p2: (p1**2 + p2**2 + q1**2 + q2**2) / 2 + q1**2 * q2 - q2**3 / 3, "q1 q2 p1 p2"
)
theorem = rg.boundary_value(model, [1, 0, 0, 0], 1, free="p1 p2", end={"q1": 0, "q2": 1}, field="arb:256")

print(theorem)
assert all(interval.width < 1e-70 for interval in theorem.claims["state"])
theorem.save("henon_heiles_boundary_value.json")

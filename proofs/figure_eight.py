"""Three equal masses have a periodic orbit through the state of the figure eight, in all twelve variables."""

import rigorous as rg


def energy(x1, y1, x2, y2, x3, y3, *momenta):
    sides = (x1 - x2, y1 - y2), (x2 - x3, y2 - y3), (x3 - x1, y3 - y1)
    return sum(p * p for p in momenta) / 2 - sum(1 / rg.sqrt(x * x + y * y) for x, y in sides)


integrals = {
    "Px": lambda *s: sum(s[6::2]),
    "Py": lambda *s: sum(s[7::2]),
    "L": lambda *s: sum(s[i] * s[i + 7] - s[i + 1] * s[i + 6] for i in (0, 2, 4)),
}
bodies = rg.Model.from_hamiltonian(energy, "x1 y1 x2 y2 x3 y3 u1 v1 u2 v2 u3 v3", integrals=integrals)
x, y, u, v = 0.97000436, -0.24308753, 0.466203685, 0.43236573
orbit = rg.periodic_orbit(bodies, state=[x, y, -x, -y, 0, 0, u, v, u, v, -2 * u, -2 * v], period=6.33)
theorem = rg.prove(orbit, field="ball64")  # without a field it goes on to arb:128, for sharper multipliers
print(theorem)
assert abs(theorem.period.estimate() - 6.325914) < 1e-6
theorem.save("figure_eight.json")

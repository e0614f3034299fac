"""The orbit that replaces L1 in the bicircular problem, with its multiplier 4.287e8 and its unstable manifold."""

import rigorous as rg

PARAMETERS = {"mu": "0.012150581623433623", "sun": "328900.55", "a": "388.81114", "w": "0.925195985"}


def hamiltonian(x, y, px, py, t, mu, sun, a, w):
    c, s = rg.cos(w * t), -rg.sin(w * t)
    bodies = (1 - mu, -mu, 0), (mu, 1 - mu, 0), (sun, a * c, a * s)
    potential = sum(mass / rg.sqrt((x - x0) ** 2 + (y - y0) ** 2) for mass, x0, y0 in bodies)
    return (px**2 + py**2) / 2 + y * px - x * py - potential + sun * (x * c + y * s) / a**2


model = rg.Model.from_hamiltonian(hamiltonian, "x y px py", PARAMETERS, time="t", forcing_period="2*pi/w")
orbit = rg.periodic_orbit(model, state=[0.8369, 0, 0, 0.8369])
theorem = rg.prove(orbit)
print(theorem, rg.prove(rg.manifold(orbit, "unstable", degree=8)), sep="\n")
assert all(abs(end - 0.837595409) < 1e-9 for end in theorem.claims["state"][0])
assert all(abs(end - 428738874) < 10 for end in theorem.claims["unstable_multiplier"])
theorem.save("bicircular.json")

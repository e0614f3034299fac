"""The Kuramoto-Sivashinsky equation with ν = 0.127, cut to 10 and to 16 modes, has an attracting periodic orbit."""

import rigorous as rg


def galerkin(*modes, nu):
    a = dict(enumerate(modes, 1))
    lower = {k: sum(a[n] * a[k - n] for n in range(1, k)) for k in a}
    higher = {k: sum(a[n] * a[n + k] for n in a if n + k in a) for k in a}
    return [k * k * (1 - nu * k * k) * a[k] - k * lower[k] + 2 * k * higher[k] for k in a]


guess = [0, 1.1655, 0.5791, -0.2769, -0.1258, 0.013, 0.0168, 0.0007, -0.0015, -0.0003]
for count in 10, 16:
    model = rg.Model.from_function(galerkin, [f"a{k + 1}" for k in range(count)], {"nu": "0.127"})
    theorem = rg.prove(rg.periodic_orbit(model, state=guess + [0] * (count - 10), period=2.24))
    print(theorem)
    assert "asymptotically stable" in str(theorem)
    theorem.save(f"kuramoto_sivashinsky_{count}.json")

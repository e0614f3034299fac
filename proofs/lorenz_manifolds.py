"""The stable manifold of Lorenz's orbit AB and the unstable manifold of ABB, on patches that reach beyond 1.

The guesses are from Viswanath, Nonlinearity 16 (2003).
"""

from fractions import Fraction

import rigorous as rg

lorenz = rg.Lorenz()
CASES = [
    ("AB", ["-13.763610682134", "-19.578751942452", 27], "1.5586522107162", "stable", 3),
    ("ABB", ["-14.426408025035", "-21.111230056994", 27], "2.3059072639398", "unstable", "1.05"),
]

for word, state, period, side, reach in CASES:
    with rg.progress():
        orbit = rg.periodic_orbit(lorenz, state=state, period=period)
        theorem = rg.prove(rg.manifold(orbit, side, reach=reach))

    print(f"{word}:", theorem, sep="\n")
    assert theorem.error_bound < Fraction("1e-8") and theorem.reach >= 1
    theorem.save(f"lorenz_manifolds_{word}_{side}.json")

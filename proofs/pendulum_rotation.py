"""The pendulum's rotation through (0, 3), whose period is (4/3) K(m = 4/9), to 50 digits."""

from fractions import Fraction

import mpmath

import rigorous as rg

pendulum = rg.Model.from_hamiltonian(lambda q, p: p**2 / 2 - rg.cos(q), "q p", angles={"q": "2*pi"})
theorem = rg.prove(rg.periodic_orbit(pendulum, state=[0, 3], period=2.4), "arb:200")
print(theorem)
with mpmath.workdps(80):
    period = Fraction(str(mpmath.ellipk(mpmath.mpf(4) / 9) * 4 / 3))
assert period in theorem.claims["period"] and theorem.claims["period"].width < 1e-50
theorem.save("pendulum_rotation.json")

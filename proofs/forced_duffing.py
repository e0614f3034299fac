"""Ueda's oscillator has attracting orbits of one, two and three periods of its forcing, all at the same parameters."""

import rigorous as rg

ueda = rg.Model.from_function(
    lambda x, v, t: (v, "0.2" * rg.cos(t) - "0.08" * v - x**3), "x v", time="t", forcing_period="2*pi"
)
for periods, state in (1, [-0.21, 0.02]), (2, [-0.67, 0.02]), (3, [-0.36, -0.08]):
    theorem = rg.prove(rg.periodic_orbit(ueda, state=state, period=6.28 * periods))
    print(theorem)
    assert theorem.candidate.forcing_periods == periods and "asymptotically stable" in str(theorem)
    theorem.save(f"forced_duffing_{periods}.json")

"""One theorem for a halo orbit of every mass ratio within 1e-7 of the Earth's and the Moon's."""

import rigorous as rg

moon = rg.model("earth-moon")
uncertain = moon.with_parameters(mu=f"{moon.parameters['mu']} ± 1e-7")
theorem = rg.prove(rg.periodic_orbit(uncertain, "halo", point="L1", jacobi="3.13"))
print(theorem)

ends = [moon.with_parameters(mu=end) for end in uncertain.parameters["mu"].split(":")]
first, last = (float(rg.periodic_orbit(model, "halo", point="L1", jacobi="3.13").period) for model in ends)
period = theorem.claims["period"]
assert first in period and last in period and period.width < 2 * abs(first - last)
theorem.save("halo_mass_interval.json")

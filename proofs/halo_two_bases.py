"""The unstable manifold of the Earth-Moon L1 halo orbit at C = 3.13, by two solvers that agree to 40 digits.

One works on Chebyshev pieces, and the other in Fourier space. They share the orbit and nothing else that is precise.
"""

from fractions import Fraction

import numpy as np

import rigorous as rg

orbit = rg.periodic_orbit(rg.CR3BP("0.01215058560962404"), "halo", point="L1", jacobi="3.13", field="mp:200")
options = {"scale": "1e-4", "tolerance": "1e-44"}

with rg.progress():
    fourier = rg.manifold(orbit, "unstable", basis="fourier", **options)
    chebyshev = rg.manifold(orbit, "unstable", basis="chebyshev", **options)
phases, sigmas = np.arange(37)[:, None] / 37, [-1, -0.5, 0, 0.5, 1]
gap = (fourier(phases, sigmas) - chebyshev(phases, sigmas)).largest()
print(f"The two series differ by at most {float(gap):.1e} on a grid.", flush=True)
assert gap < 1e-40

with rg.progress():
    theorem = rg.prove(fourier)
print(theorem)
assert theorem.error_bound < Fraction("1e-40")
theorem.save("halo_two_bases.json")

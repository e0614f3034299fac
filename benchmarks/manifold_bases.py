"""Chebyshev-Taylor against Fourier-Taylor manifolds, on short and long orbits of the Lorenz attractor."""

from functools import partial

from timing import cpu_times

import rigorous as rg

# x and y on z = 27, and the period. The first two are from Viswanath, Nonlinearity 16 (2003).
# The others began as close returns of one long trajectory.
ORBITS = {
    "AB": (-13.763610682134, -19.578751942452, 1.5586522107162),
    "AAABB": (-12.231406596273, -16.182730598894, 3.8202541634368),
    "11 loops": (11.769381545849518, 15.198305121341395, 8.26169104993221),
    "23 loops": (-14.235207263695587, -20.66449051112827, 17.566589088248676),
}


def compare(word, orbit):
    patches = {}
    for basis in "chebyshev", "fourier":
        solve = partial(rg.manifold, orbit, "stable", basis=basis, degree=20, scale=1)
        patch = patches[basis] = solve()
        (seconds,) = cpu_times(solve, rounds=1)
        _, pieces, _, modes = patch.coefficients.shape
        error = float(patch.conjugacy_error(0.1))
        print(f"{word}, T = {float(orbit.period):.2f}, {basis}: {pieces} × {modes}, {seconds:.2f} s, error {error:.0e}")
    phases = [k / 37 for k in range(37)]
    gap = (patches["chebyshev"](phases, 1) - patches["fourier"](phases, 1)).largest()
    print(f"  The two differ by {float(gap):.0e}.", flush=True)


if __name__ == "__main__":
    for word, (x, y, period) in ORBITS.items():
        compare(word, rg.periodic_orbit(rg.Lorenz(), state=[x, y, 27], period=period, fix="z"))

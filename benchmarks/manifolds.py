"""The time to compute and to prove a manifold of the L1 Lyapunov orbit, and how both grow with the mesh."""

import sys

from timing import MU, cpu_times, judge, yardstick

import rigorous as rg

ORBIT = rg.periodic_orbit(rg.CR3BP(MU), "lyapunov", point="L1", jacobi="3.13")


def compute(**options):
    return rg.manifold(ORBIT, "unstable", degree=20, **options)


def speed():
    patch = compute()
    unit, own = cpu_times(yardstick, compute, rounds=8)
    met = judge(f"Degree-20 manifold, in yardsticks of {unit * 1e3:.1f} ms", own / unit, at_most=100)
    for field in "ball64", "arb:96":
        unit, own = cpu_times(yardstick, lambda field=field: rg.prove(patch, field), rounds=3)
        print(f"Its proof in {field}, in yardsticks: {own / unit:.0f}")
    return [met]


def growth():
    usual = compute()
    pieces = [(len(usual.mesh) - 1) * factor for factor in (1, 10)]
    makers = [lambda count=count: compute(mesh=count, scale=usual.scale) for count in pieces]
    provers = [lambda patch=patch: rg.prove(patch) for patch in [make() for make in makers]]
    results = []
    for label, works in ("Computing", makers), ("Proving", provers):
        few, many = cpu_times(*works, rounds=2)
        results.append(judge(f"{label} on {pieces[1]} pieces over {pieces[0]}", many / few, at_most=12))
    return results


if __name__ == "__main__":
    sys.exit(not all([*speed(), *growth()]))

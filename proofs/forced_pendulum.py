"""All the states of x″ = sin t − sin x from (1, 2) at t = 4, for t in [7, 8]. They lie well inside CAPD's intervals."""

import rigorous as rg

CAPD = (-1.371, -0.448), (-1.676, 0.057)

pendulum = rg.Model.from_function(lambda x, v, t: (v, rg.sin(t) - rg.sin(x)), "x v", time="t")
theorem = rg.prove(rg.flow(pendulum, [1, 2], 4, start=4, since=3))
print(theorem)
assert all(lo < hull.lo and hull.hi < hi for hull, (lo, hi) in zip(theorem.claims["hull"], CAPD, strict=True))
theorem.save("forced_pendulum.json")

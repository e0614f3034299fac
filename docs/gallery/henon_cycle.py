import rigorous as rg

henon = rg.Model.from_function(lambda x, y: (1 - "1.4" * x**2 + y, "0.3" * x), "x y", kind="map")
cycle = rg.periodic_orbit(henon, state=[-0.5, 0.3], period=100)
manifolds = [rg.manifold(cycle, side) for side in ("unstable", "stable")]
rg.draw(manifolds, title="A Hénon orbit of period 100 and its manifolds").savefig("henon_cycle.png", dpi=90)

import rigorous as rg

henon = rg.Model.from_function(lambda x, y, a: (1 - a * x**2 + y, "0.3" * x), "x y", {"a": "0.2"}, kind="map")

branches = [rg.branch(henon, "a", "1.1", [1, 0.3])]
for _ in range(3):
    branches.append(rg.branch(branches[-1].bifurcations[0]))
rg.draw(branches, title="Period doublings of Hénon's map").savefig("henon_cascade.png", dpi=100)

import rigorous as rg

henon = rg.Model.from_function(lambda x, y: (1 - "1.4" * x * x + y, "0.3" * x), "x y", kind="map")
points = rg.equilibria(henon, box=[("-1.5", "1.5"), ("-0.5", "0.5")], period=8)
print(len(points), "points; complete:", rg.prove(points).complete)

rg.draw(points, "henon_points.png")

import rigorous as rg


def arnold(x, y, z):
    return x + "0.1" + "0.750396" * (y + z / 2 + rg.sin(x)), "0.3" * (y + rg.sin(x)), "2.4" * (y + z + rg.sin(x))


model = rg.Model.from_function(arnold, "x y z", kind="map", angles={"x": "2*pi"})
circle = rg.invariant_curve(model, [2, 0.4, -2])
rg.draw(circle, title="The saddle circle of the fattened Arnold map").savefig("arnold_circle.png", dpi=80)

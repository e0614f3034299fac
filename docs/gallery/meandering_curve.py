import rigorous as rg


def nontwist(x, y):
    kicked = y - "0.45" * rg.sin(2 * rg.pi * x) / (2 * rg.pi)
    return x + (kicked + "0.1") * (kicked - "0.2"), kicked


model = rg.Model.from_function(nontwist, "x y", kind="map", angles={"x": 1})
curve = rg.invariant_curve(model, [0, 0.41], rotation="(sqrt(5) - 1)/32")
rg.draw(curve, title="A meandering curve of a map without twist").savefig("meandering_curve.png", dpi=90)

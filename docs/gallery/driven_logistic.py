import rigorous as rg


def logistic(z, theta):
    return "3.25" * (1 + rg.cos(2 * rg.pi * theta) / 10) * z * (1 - z), theta + (rg.sqrt(5) - 1) / 2


model = rg.Model.from_function(logistic, "z theta", kind="map", angles={"theta": 1})
curve = rg.invariant_curve(model, [0.65, 0], period=2)
rg.draw(curve, title="The curve of period 2 of the driven logistic map").savefig("driven_logistic.png", dpi=90)

import rigorous as rg


def duffing(x, v, t):
    return v, x - x**3 - v / 4 + "0.3" * rg.cos(t)


model = rg.Model.from_function(duffing, "x v", time="t", forcing_period="2*pi")
saddle = rg.periodic_orbit(model, state=[-0.15, 0.02])
print(rg.prove(saddle))

stable, unstable = (rg.manifold(saddle, side) for side in ("stable", "unstable"))
curves = [stable, *stable.stroboscopic(7), unstable, *unstable.stroboscopic(15)]
rg.draw(curves, "duffing_tangle.png", title="Duffing's oscillator at whole periods of the forcing")

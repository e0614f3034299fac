import numpy as np
from matplotlib import pyplot

import rigorous as rg


def standard(x, y, theta):
    kicked = y - rg.sin(2 * rg.pi * x) / (2 * rg.pi) * ("2.5" + rg.cos(2 * rg.pi * theta) / 2)
    return x + kicked, kicked, theta + (rg.sqrt(5) - 1) / 2


model = rg.Model.from_function(standard, "x y theta", kind="map", angles={"x": 1, "theta": 1})
saddle = rg.invariant_curve(model, [0.5, 0.5, 0], period=2)

figure, frames = pyplot.subplots(1, 2, figsize=(9, 4.2), sharey=True, layout="constrained")
for frame, theta in zip(frames, (0, 0.5), strict=True):
    for piece in 0, 1:
        for side, color in ("stable", "tab:green"), ("unstable", "tab:red"):
            x, y, _ = saddle.manifold(side, theta, np.linspace(-1.5, 1.5, 600), piece).estimate().T
            for turn in -1, 0, 1:
                frame.plot(x + turn, y, color=color, linewidth=0.8)
    frame.plot([0, 0.5, 1], [0.5] * 3, "ko")
    frame.set(xlim=(0, 1), xlabel="x", title=f"θ = {theta}")
frames[0].set_ylabel("y")
figure.suptitle("Stable (green) and unstable (red) manifolds of a driven saddle of period 2")
figure.savefig("driven_saddle.png", dpi=80)

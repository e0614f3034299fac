"""The maps of Haro's lectures, and a way to write others."""

from rigorous.models.model import from_description

GOLDEN = "(sqrt(5) - 1)/2"


def map_of(angles, **equations):
    return from_description({"kind": "map", "variables": list(equations), "equations": equations, "angles": angles})


def driven(**equations):
    return map_of({"t": "1"}, **equations, t=f"t + {GOLDEN}")


def logistic(a):
    return driven(z=f"{a}*(1 + cos(2*pi*t)/10)*z*(1 - z)")


def forced_standard(kick):
    return map_of({"x": "1", "t": "1"}, x=f"x + y - ({kick})", y=f"y - ({kick})", t=f"t + {GOLDEN}")


def standard(kappa, advance="{}"):
    y = f"(y - {kappa}*sin(2*pi*x)/(2*pi))"
    return map_of({"x": "1"}, x="x + " + advance.replace("{}", y), y=y)


def arnold(epsilon):
    x = f"x + 0.1 + {epsilon}*(y + z/2 + sin(x))"
    return map_of({"x": "2*pi"}, x=x, y="0.3*(y + sin(x))", z="2.4*(y + z + sin(x))")

"""Random models from the formula grammar. Each formula is built twice: as text, and as a plain numpy function.

The functions work in natural units, where states and times are near 1. The text is in other units, which may be huge or
tiny. So the library meets hard scales and the oracle does not. Every formula is defined for all real states.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.special import ellipj

import rigorous as rg

# Of pulses and switches, in natural units of time. The oracle's steps are shorter.
NARROWEST = 0.04


class Term(NamedTuple):
    text: str  # it binds as tightly as a name does
    value: Callable[[np.ndarray], np.ndarray]  # of states, with the variable as the first axis


def number(value):
    return Term(f"({value})", lambda state: value + 0 * state[0])


def combine(template, function, *terms):
    text = template.format(*(term.text for term in terms))
    return Term(f"({text})", lambda state: function(*[term.value(state) for term in terms]))


def _stepped(function, slope):
    """A real function, with the first-order imaginary part that complex-step differentiation needs."""
    return lambda a: function(a.real) + 1j * a.imag * slope(a.real) if np.iscomplexobj(a) else function(a)


def _jacobi(index, m):
    def slope(a):
        sn, cn, dn, _ = ellipj(a, m)
        return (cn * dn, -sn * dn, -m * sn * cn)[index]

    return _stepped(lambda a: ellipj(a, m)[index], slope)


# These grow at most as fast as their argument, so most solutions exist for all time.
UNARY = {
    "-{0}": lambda a: -a,
    "sin({0})": np.sin,
    "cos(pi*{0})": lambda a: np.cos(np.pi * a),
    "tan(sin({0}))": lambda a: np.tan(np.sin(a)),
    "atan(3*{0})": lambda a: np.arctan(3 * a),
    "tanh({0})": np.tanh,
    "asin(0.9*sin({0}))": lambda a: np.arcsin(0.9 * np.sin(a)),
    "acos(tanh({0})/2)": lambda a: np.pi / 2 - np.arcsin(np.tanh(a) / 2),
    "sn({0}, 0.8)": _jacobi(0, 0.8),
    "cn(2*{0}, 0.99)": lambda a: _jacobi(1, 0.99)(2 * a),
    "dn({0}, 1/2)": _jacobi(2, 0.5),
    "sinh(cos({0}))": lambda a: np.sinh(np.cos(a)),
    "1/cosh({0})": lambda a: 1 / np.cosh(a),
    "exp(-{0}^2)": lambda a: np.exp(-(a**2)),
    "log(1/2 + {0}**2)": lambda a: np.log(0.5 + a**2),
    "sqrt(.1 + {0}^2)": lambda a: np.sqrt(0.1 + a**2),
    "(1 + {0}^2)^(1/3)": lambda a: (1 + a**2) ** (1 / 3),
    "(1 + {0}^2)^-1.5": lambda a: (1 + a**2) ** -1.5,
    "2^sin({0})": lambda a: 2 ** np.sin(a),
    "sin({0})^25": lambda a: np.sin(a) ** 25,
    "1/(1 + {0}^12)": lambda a: 1 / (1 + a**12),
}
BINARY = {
    "{0} + {1}": lambda a, b: a + b,
    "{0} - {1}/2": lambda a, b: a - b / 2,
    "atan2(1.2 + sin({0}), {1})": lambda a, b: np.pi / 2 - np.arctan(b / (1.2 + np.sin(a))),
    "{0}*cos({1})": lambda a, b: a * np.cos(b),
    "{0}*{1}/(1 + {1}^2)": lambda a, b: a * b / (1 + b**2),
    "(2 + sin({0}))^cos({1})": lambda a, b: (2 + np.sin(a)) ** np.cos(b),
}
PULSES = {
    "exp(-{0}^2)": lambda a: np.exp(-(a**2)),
    "{0}*exp(-{0}^4)": lambda a: a * np.exp(-(a**4)),
    "1/cosh({0})^2": lambda a: 1 / np.cosh(a) ** 2,
    "(1 + {0}^2/9)^-9": lambda a: (1 + a**2 / 9) ** -9,
    "tanh({0} + 1) - tanh({0} - 1)": lambda a: np.tanh(a + 1) - np.tanh(a - 1),
    "1/(1 + exp(-{0}))": lambda a: 1 / (1 + np.exp(-a)),
}


def pick(random, table, *terms):
    template = random.choice(list(table))
    return combine(template, table[template], *terms)


def coefficient(random, low, high):
    return number(round(random.uniform(low, high), 3))


def times(a, b):
    return combine("{0}*{1}", np.multiply, a, b)


def plus(a, b):
    return combine("{0} + {1}", np.add, a, b)


def smooth(random, variables, depth):
    """A random tree of operators and functions."""
    if depth == 0:
        return times(coefficient(random, -1.5, 1.5), random.choice(variables))
    if random.random() < 0.55:
        return pick(random, UNARY, smooth(random, variables, depth - 1))
    return pick(random, BINARY, smooth(random, variables, depth - 1), smooth(random, variables, depth - 1))


def polynomial(random, variables, own):
    """It leaves the step control nothing to watch."""
    power = random.choice([1, 1, 3, 9])
    drive = times(coefficient(random, -2, 2), random.choice(variables))
    return combine(f"{{0}} - {{1}}^{power}/4", lambda a, b: a - b**power / 4, drive, own)


def forcing(random, clock, duration):
    """A pulse, a flat start or a wave, as the clock goes from 0 to `duration`."""
    kind = random.choice(["pulse", "pulse", "flat", "bump", "wave"])
    power = random.choice([7, 19, 20, 21, 30, 60])
    share = combine(f"{{0}}/{duration}", lambda s: s / duration, clock)
    if kind == "flat":
        return combine(f"{{0}}^{power}", lambda a: a**power, share)
    if kind == "bump":
        return combine(f"(4*{{0}}*(1 - {{0}}))^{power}", lambda a: (4 * a * (1 - a)) ** power, share)
    if kind == "wave":
        return combine("sin({0})", np.sin, times(coefficient(random, -9, 9), clock))
    center, width = coefficient(random, 0.3 * duration, 0.9 * duration), coefficient(random, NARROWEST, 0.2)
    return pick(random, PULSES, combine("({0} - {1})/{2}", lambda s, c, w: (s - c) / w, clock, center, width))


@dataclass
class Units:
    """The size in the text of one natural unit of each variable, and of time."""

    names: list[str]
    sizes: np.ndarray
    time: float

    @classmethod
    def draw(cls, random, names, exponents, time_units):
        def unit():
            return float(f"1e{random.choice(exponents)}")

        style = random.choice(["plain", "common", "mixed"])
        if style == "plain":
            return cls(names, np.ones(len(names)), 1.0)
        sizes = [unit()] * len(names) if style == "common" else [unit() for _ in names]
        return cls(names, np.array(sizes), random.choice(time_units))

    @property
    def variables(self):
        return [
            Term(f"({name}/{size})" if size != 1 else name, lambda state, i=i: state[i])
            for i, (name, size) in enumerate(zip(self.names, self.sizes, strict=True))
        ]


@dataclass
class System:
    units: Units
    text: str  # of a model file
    slope: Callable[[np.ndarray], np.ndarray]  # in natural units

    @classmethod
    def of_equations(cls, units, terms):
        rows = zip(units.names, units.sizes, terms, strict=True)
        lines = [f'{name} = "{size}/{units.time}*{term.text}"' for name, size, term in rows]
        text = "\n".join([f"variables = {units.names}", "[equations]", *lines])
        return cls(units, text, lambda state: np.array([term.value(state) for term in terms]))

    @classmethod
    def of_hamiltonian(cls, units, energy):
        def slope(state):
            """Hamilton's equations, by complex-step differentiation."""
            q, p = state
            return np.array([energy.value([q, p + 1e-30j]).imag, -energy.value([q + 1e-30j, p]).imag]) * 1e30

        action = "*".join(map(str, units.sizes))
        return cls(units, f'variables = {units.names}\nhamiltonian = "{action}/{units.time}*{energy.text}"', slope)

    def model(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "random.toml"
            path.write_text(self.text, encoding="utf-8")
            return rg.model(str(path))


def driven_system(random: Random, duration: int) -> System:
    """One to three variables, and a clock as the last one."""
    names = [*"xyz"[: random.randint(1, 3)], "s"]
    units = Units.draw(random, names, [-100, -30, -12, -6, 0, 0, 6, 30, 100], [1.0, 1.0, 1e-20, 1e-6, 1e5, 1e20])
    units.time *= random.choice([1, 1, 1, -1])  # the library then flies backward
    *variables, clock = units.variables
    terms = []
    for own in variables:
        if random.random() < 0.4:
            term = polynomial(random, variables, own)
        else:
            term = smooth(random, [*variables, *variables, clock], random.randint(1, 3))
        if random.random() < 0.6:
            force = forcing(random, clock, duration)
            term = random.choice([force, plus(term, force), plus(term, force), times(term, force)])
        terms.append(term)
    return System.of_equations(units, [*terms, number(1)])


def oscillator(random: Random) -> tuple[System, Term | None]:
    """A perturbed system with orbits near the circle x² + y² = 1, of period near 2π, and its energy if it has one."""
    units = Units.draw(random, ["x", "y"], [-9, -3, 0, 3, 9], [1.0, 1.0, 1e-6, 1e5])
    x, y = units.variables

    def perturbed(term):
        return plus(term, times(coefficient(random, 0.005, 0.04), smooth(random, [x, y], 2)))

    kind = random.choice(["Hopf", "van der Pol", "pendulum"])
    if kind == "pendulum":
        energy = perturbed(combine("{1}^2/2 - cos({0})", lambda q, p: p**2 / 2 - np.cos(q), x, y))
        return System.of_hamiltonian(units, energy), energy
    if kind == "Hopf":
        first = combine("{0}*(1 - {0}^2 - {1}^2) + {1}", lambda x, y: x * (1 - x**2 - y**2) + y, x, y)
        second = combine("{1}*(1 - {0}^2 - {1}^2) - {0}", lambda x, y: y * (1 - x**2 - y**2) - x, x, y)
    else:
        first, second = y, combine("(1 - 4*{0}^2)*{1}/3 - {0}", lambda x, y: (1 - 4 * x**2) * y / 3 - x, x, y)
    return System.of_equations(units, [perturbed(first), perturbed(second)]), None

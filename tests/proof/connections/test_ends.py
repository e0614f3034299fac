"""The local manifolds at the ends of a connection between equilibria, and the checks of its theorem."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.models.extension import with_free_parameters
from rigorous.problems.iterates import Path, Point
from rigorous.problems.search import corrected
from rigorous.proof.connections.connecting_orbit import ConnectingOrbitCandidate, Symmetry
from rigorous.proof.connections.ends import End, local_manifold

# The stable manifold of the origin is y = −k x²/3.
BENT = rg.Model.from_function(lambda x, y, k: (-x, y + k * x * x), "x y", {"k": 3})
NAGUMO = rg.Model.from_function(lambda u, v, c: (v, -c * v - u * (1 - u) * (u - "1/4")), "u v", {"c": "0.3"})
RADIUS = Fraction(1, 100)
NONE = BALL64.zeros(0)


def at_origin(model, dimension=1, parameters=NONE, time=1):
    end = End(Fraction(time), FLOAT64.eye(2), dimension, RADIUS)
    return local_manifold(model, end, BALL64.zeros(2), parameters)


def test_the_height_bounds_the_manifold_for_every_parameter():
    manifold = at_origin(with_free_parameters(BENT, ["k"]), parameters=BALL64.array(["0 ± 3"]))
    # ε = √2 · 2k · 2R, as the equilibrium may be R from the center, and α = 1.
    assert manifold.height.endpoints()[1] > (RADIUS / 2) ** 2
    assert float(manifold.height.estimate()) == pytest.approx(2**0.5 * 12e-4)


@pytest.mark.parametrize(
    ("field", "dimension", "time"),
    [
        (lambda x, y: (-x, y + 5 * x * x), 1, 1),  # ε = 0.28
        (lambda x, y: (-x, y), 1, -1),
        (lambda x, y: (-x, y), 2, 1),
        (lambda x, y: (-x + 3 * y, -y), 2, 1),  # a sink at which the norm may grow
        (lambda x, y: (-x + y, y), 1, 1),
    ],
)
def test_coordinates_that_do_not_split_are_refused(field, dimension, time):
    with pytest.raises(rg.NotProved, match="4ε < α"):
        at_origin(rg.Model.from_function(field, "x y"), dimension, time=time)


def test_the_equations_must_be_defined_near_the_equilibrium():
    with pytest.raises(rg.NotProved, match="defined near an equilibrium"):
        at_origin(rg.Model.from_function(lambda x, y: (-x, y + 0 * rg.log(x + "0.015")), "x y"))


@pytest.mark.parametrize(
    ("point", "k", "state", "words"),
    [("0.011", 1, "0.011", "leaves the box"), (0, "1.2", 0, "leaves the box"), (0, 1, "0.0051", "R/2")],
)
def test_an_orbit_must_arrive_where_the_lemma_holds(point, k, state, words):
    manifold = at_origin(with_free_parameters(BENT, ["k"]), parameters=BALL64.array(["1 ± 0.1"]))
    manifold.require_arrival(BALL64.array(["0.009", 0]), BALL64.array(["1.09"]), BALL64.array(["0.0139", 0]))
    with pytest.raises(rg.NotProved, match=words):
        manifold.require_arrival(BALL64.array([point, 0]), BALL64.array([k]), BALL64.array([state, 0]))


@cache
def front():
    return rg.connecting_orbit(NAGUMO, [1, 0], [0, 0], free="c")


def solved(model, problem, unknowns, paths):
    point = corrected(Point.of(problem.function(model), unknowns, paths))
    return ConnectingOrbitCandidate(model, problem, point.shooting.meshes, point.x)


def cut_short(orbit, depth, **changes):
    """The same connection, with flights that end about this far from the equilibria."""
    ends, paths = [], []
    point = Point(orbit.shooting, orbit.guess)
    for end, path, center in zip(
        (orbit.problem.source, orbit.problem.target), point.paths, (orbit.source, orbit.target), strict=True
    ):
        times = np.linspace(0, float(end.time), 200)
        distances = np.abs(((orbit(times) - center) @ end.coordinates.T).estimate()).max(-1)
        time = times[np.argmax(distances < depth)]
        mesh = FLOAT64.array(np.linspace(0, 1, 9))
        nodes = path.nodes[[0] * 9]
        nodes[:, :2] = orbit(mesh * time)
        paths.append(Path(FLOAT64.array(time), mesh, nodes))
        ends.append(replace(end, time=Fraction(time), radius=Fraction(3 * depth)))
    problem = replace(orbit.problem, source=ends[0], target=ends[1], **changes)
    return solved(orbit.model, problem, point.unknowns, paths)


def test_the_error_of_a_short_orbit_is_enclosed():
    candidate = cut_short(front(), 1e-4, margins=(Fraction(1, 10**4),))
    (speed,) = candidate.check(BALL64)["parameters"]
    lo, hi = speed.endpoints()
    assert abs(float(candidate.guess[2]) - 8**-0.5) > 1e-13  # the cut makes an error that rounding does not hide
    assert lo**2 < Fraction(1, 8) < hi**2 and hi - lo < 1e-6


def test_the_theorem_checks_the_arrival():
    orbit = front()
    near = replace(orbit.problem.target, radius=orbit.problem.target.radius / 1000)
    with pytest.raises(rg.NotProved, match="R/2"):
        replace(orbit, problem=replace(orbit.problem, target=near)).check(BALL64)


def test_a_constant_orbit_is_refused():
    """With no pin, and the equations η = 0 at both ends of a saddle, only the equilibrium is left."""
    model = rg.Model.from_function(lambda x, y: (-x, y), "x y")
    source = End(Fraction(-1), FLOAT64.array([[0, 1], [1, 0]]), 1, RADIUS)
    target = End(Fraction(1), FLOAT64.eye(2), 1, RADIUS)
    changes = {"parameters": (), "margins": (), "pinned": (None, None), "symmetry": Symmetry.identity(2)}
    problem = replace(front().problem, source=source, target=target, **changes)
    paths = [Path(FLOAT64.array(time), FLOAT64.array([0, 1]), FLOAT64.zeros(2, 2)) for time in (-1, 1)]
    with pytest.raises(rg.NotProved, match="may be constant"):
        solved(model, problem, FLOAT64.zeros(4), paths).check(BALL64)


def test_a_homoclinic_orbit_is_not_called_heteroclinic():
    model = rg.Model.from_function(lambda x, y, b: (y, b * y + x * x - x * y - 1), "x y", {"b": "-0.7"})
    orbit = rg.connecting_orbit(model, [1, 0], free="b")
    point = Point(orbit.shooting, orbit.guess)
    unknowns = point.unknowns[[0, 1, 2, 3, 4, 3, 4]]
    with pytest.raises(rg.NotProved, match="not shown to differ"):
        solved(model, replace(orbit.problem, symmetry=None), unknowns, point.paths).check(BALL64)


def pendulum(extra=lambda q, p: 0, integral=None):
    def field(q, p):
        return p, -rg.sin(q) - extra(q, p)

    return rg.Model.from_function(field, "q p", integral=integral or (lambda q, p: p * p / 2 - rg.cos(q)))


@cache
def separatrix():
    return rg.connecting_orbit(pendulum(), [-3, 0], [3, 0])


def test_a_gap_between_two_levels_is_not_closed():
    """The shift by 2π keeps the equations of a pendulum with a torque, and changes its energy."""
    torque = Fraction(1, 10**20)
    model = pendulum(lambda q, p: torque, lambda q, p: p * p / 2 - rg.cos(q) + torque * q)
    with pytest.raises(rg.NotProved, match="one level"):
        replace(separatrix(), model=model).check(BALL64)


def test_a_symmetry_must_keep_the_equilibria():
    model = rg.Model.from_function(lambda x, y: (x - 1, 0), "x y", integral=lambda x, y: y)
    assert not Symmetry((1, 1), ("1", "0")).keeps_equilibria(model)
    assert Symmetry((-1, 1), ("2", "0")).keeps_equilibria(model)


@pytest.mark.parametrize(
    ("integral", "words"),
    [
        (lambda q, p: 1 / (p * p / 2 - rg.cos(q) - 1), "singular at an equilibrium"),
        (lambda q, p: p * p / 2 - rg.cos(q) + 0 * rg.log("0.99" - rg.cos(q)), "along the orbit"),
        (lambda q, p: (p * p / 2 - rg.cos(q) - 1) ** 2, "gap is not shown to close"),
    ],
)
def test_the_integral_must_be_regular_along_the_orbit(integral, words):
    with pytest.raises(rg.NotProved, match=words):
        replace(separatrix(), model=pendulum(integral=integral)).check(BALL64)

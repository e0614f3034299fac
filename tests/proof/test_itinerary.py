from dataclasses import replace

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import stack
from rigorous.flow.section import Section
from rigorous.proof.itinerary import count_crossings, require_clear, require_one_orbit
from rigorous.proof.manifold import Patch

BALL = rg.field("ball64")


def test_crossings_of_a_rotation_are_counted():
    spring = rg.Model.from_function(lambda x, y: (y, -x), "x y")
    for turns, sign in (0, 1), (1, -1), (4, 1):
        times = BALL.pi * (turns + 0.5) * sign * np.arange(9) / 8
        nodes = stack([times.apply("cos"), -times.apply("sin")], -1)
        assert count_crossings(Section(spring, "x"), nodes, times[1:] - times[:-1]) == turns + 1
    with pytest.raises(rg.NotProved, match="dg/dt"):
        count_crossings(Section(spring, "x = -1"), nodes, times[1:] - times[:-1])


def test_a_crossing_just_after_the_start_is_counted():
    spring = rg.Model.from_function(lambda x, y: (y, -x), "x y")
    section, angle = Section(spring, "x"), BALL.array("1e-9")
    for sign, count in (1, 1), (-1, 2):
        nodes = stack([stack([(angle * sign).apply("sin"), angle.apply("cos")]), BALL.array([0, -1])])
        assert count_crossings(section, nodes, (BALL.pi - angle * sign)[None]) == count
    nodes[0] = BALL.array([0, 1]).widened(angle)
    with pytest.raises(rg.NotProved, match="at the start"):
        count_crossings(section, nodes, BALL.pi[None])


def test_an_uncertain_time_hides_no_crossing_and_adds_none():
    spring = rg.Model.from_function(lambda x, y: (y, -x), "x y")
    section, nodes = Section(spring, "x"), BALL.array([[1, 0], [0, -1]])
    for shift in -0.19, 0.19:
        assert count_crossings(section, nodes, (BALL.pi / 2 + shift).widened(0.2)[None]) == 1
    with pytest.raises(rg.NotProved, match="too uncertain"):
        count_crossings(section, nodes, BALL.array([1]).widened(1.01))


@pytest.mark.parametrize("basis", ["chebyshev", "fourier"])
def test_a_patch_that_touches_the_section_is_not_clear(moon, basis):
    orbit = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.17")
    stored, zero = rg.manifold(orbit, "unstable", degree=6, scale="0.003", basis=basis), BALL.zeros()
    patch = Patch(zero, zero, zero, BALL.zeros(7, len(stored.mesh) - 1, 6), BALL.zeros(6))
    farthest = float(stored(np.arange(200) / 200, 0.5)[:, 0].largest())
    require_clear(Section(moon, f"x = {farthest + 2e-3}"), stored, patch, BALL.array(0.5))
    with pytest.raises(rg.NotProved, match="on the patch"):
        require_clear(Section(moon, f"x = {farthest - 1e-9}"), stored, patch, BALL.array(0.5))


def test_only_an_isolated_orbit_is_one_with_its_neighbor():
    zero, kept, angle = BALL.zeros(), [0, 1], BALL.array("1e-9")
    first = Patch(BALL.array([1, 0]), 2 * BALL.pi, zero, zero, zero)
    cycle = rg.Model.from_function(lambda x, y: (y + x * (1 - x * x - y * y), y * (1 - x * x - y * y) - x), "x y")
    later = replace(first, state=BALL.array([angle.apply("cos"), -angle.apply("sin")]))
    require_one_orbit(cycle, kept, first, later)
    spring = rg.Model.from_function(lambda x, y: (y, -x), "x y")  # every circle is an orbit
    with pytest.raises(rg.NotProved, match="isolated"):
        require_one_orbit(spring, kept, first, replace(first, state=BALL.array(["1.000000000001", 0])))

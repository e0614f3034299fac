"""Results print alike."""

import pytest

import rigorous as rg
from rigorous.printing import counted, shortened
from tests.test_api import SAMPLES

ESTIMATES = (
    "atlas center-manifold collocation connection-family connections crossing cut equilibria errors forced-normal-form "
    "interpolated-torus manifold wide-manifold normal-form orbit-family periodic-orbit section "
    "torus torus-connection"
)


@pytest.mark.parametrize("name", ESTIMATES.split())
def test_the_first_line_has_a_capital_and_ends_with_the_field(name):
    first = repr(rg.load(SAMPLES / "results" / f"{name}.json")).splitlines()[0]
    assert not first[0].islower() and first.endswith(("(estimate, float64)", "(estimate, mp:100)"))


def test_one_is_singular():
    assert [counted(n, "orbit") for n in range(3)] == ["0 orbits", "1 orbit", "2 orbits"]
    assert "1 family, 2 tori" in repr(rg.load(SAMPLES / "results" / "atlas.json"))


def test_a_long_list_says_what_is_left_out():
    assert shortened("abc", 3) == ["a", "b", "c"] and shortened("abcde", 3) == ["a", "b", "c", "… and 2 more"]

"""The commands for cycles of maps, for models with time, and for hulls."""

from math import cos, pi
from pathlib import Path

import pytest

import rigorous as rg

CHEBYSHEV = 'kind = "map"\nvariables = ["x"]\n[equations]\nx = "2*x^2 - 1"\n'
ROTOR = """variables = ["q", "p"]
time = "t"
forcing_period = "2*pi"
[angles]
q = "2*pi"
[equations]
q = "p"
p = "cos(t)"
"""


@pytest.fixture
def run(run):
    Path("map.toml").write_text(CHEBYSHEV)
    Path("rotor.toml").write_text(ROTOR)
    return run


def middle(value):
    return (float(value["lo"]) + float(value["hi"])) / 2 if isinstance(value, dict) else float(value)


@pytest.mark.parametrize("options", ["", "--prove", "--field mp:100"])
def test_an_orbit_and_its_manifold(run, options):
    _, orbit, _ = run(f"orbit map.toml --state 0.6,-0.2,-0.9 --json --out orbit.json {options}")
    assert orbit["period"] == 3 == rg.load("orbit.json").period
    assert middle(orbit["state"][0]) == pytest.approx(cos(2 * pi / 7))
    assert middle(orbit["unstable_multiplier"]) == pytest.approx(8)

    line = f"manifold map.toml --state 0.6 --period 3 --unstable --at 1,0 {options}"
    _, curves, _ = run(f"{line} --json")
    assert [middle(curves["rate"]), middle(curves["points"][0][0])] == pytest.approx([2, cos(4 * pi / 7)])
    assert run(f"{line} --out curves.csv")[0] == 0 and Path("curves.csv").read_text().startswith("point,sigma,x")


@pytest.mark.parametrize("options", ["", "--prove"])
def test_time_in_flights(run, options):
    _, arc, _ = run(f"flow rotor.toml --state 0,0 --start 1 --time 2 --since 0 --json {options}")
    assert float(arc["hull"][1]["hi"]) == pytest.approx(1 - 0.8414709848, abs=1e-6)  # p = sin t − sin 1
    _, crossing, _ = run(f'poincare rotor.toml --state 0,0 --start 1 --section "t = 3" --json {options}')
    assert list(map(middle, crossing["state"])) == pytest.approx(list(map(middle, arc["state"])))
    assert run(f'poincare rotor.toml --state 0,0 --start 1 --section "p" {options}')[0] == 0

    _, strobe, _ = run(f"poincare rotor.toml --state 0,1.25 --crossings 3 --json --out strobe.csv {options}")
    assert middle(strobe["state"][0]) == pytest.approx(-pi / 2) and strobe["winding"] == [4, 0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("orbit map.toml --state 0.6 --period 3 --jacobi 3", "--jacobi is for the orbits of flows"),
        ("manifold map.toml --state 0.6 --period 3 --unstable --at 3,0", "numbered from 0 to 2"),
        ("flow rotor.toml --state 0,0 --time 2 --since 1 --field float64", "cannot give"),
        ("poincare lorenz --state 1,1,1", "give a section"),
    ],
)
def test_bad_input(run, line, message):
    status, _, error = run(line)
    assert status == 2 and message in " ".join(error.split())

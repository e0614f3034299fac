"""The commands boundary-value and connecting-orbit."""

from fractions import Fraction
from math import pi, sin
from pathlib import Path

import pytest

SPRING = 'variables = ["u", "v"]\n[parameters]\nk = "2"\n[equations]\nu = "v"\nv = "-k*u"\n'


@pytest.fixture
def run(run):
    Path("spring.toml").write_text(SPRING)
    return run


def test_a_boundary_value(run):
    line = "boundary-value spring.toml --set k=1 --state 0,1 --free v --time 1 --end u=sqrt(2)"
    status, values, _ = run(f"{line} --json --out table.csv")
    assert status == 0 and values["state"] == [0, pytest.approx(2**0.5 / sin(1), abs=1e-14)]
    assert Path("table.csv").read_text().startswith("time,u,v\n")


def test_the_time_and_the_state_may_be_formulas(run):
    status, values, _ = run("boundary-value spring.toml --state 1/k,1 --free v --time pi/2/sqrt(k) --end u=1 --json")
    assert status == 0 and values["state"] == [0.5, pytest.approx(2**0.5, abs=1e-14)]


def test_a_proved_eigenvalue(run):
    line = "boundary-value spring.toml --set k=8 --state 0,1 --free k --time 1 --end u=0"
    status, values, _ = run(f"{line} --prove --json --out proof.json --plot mode.png")
    k = values["parameters"]["k"]
    assert status == 0 and pi**2 - 1e-12 < Fraction(k["lo"]) < pi**2 < Fraction(k["hi"]) < pi**2 + 1e-12
    assert run("verify proof.json")[0] == 0 and Path("mode.png").stat().st_size > 1000


def test_a_homoclinic_orbit(run):
    status, values, _ = run("connecting-orbit lorenz --set rho=14 --from origin --free rho --json --plot loop.png")
    assert status == 0 and values["parameters"]["rho"] == pytest.approx(13.9265574075, abs=5e-11)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("boundary-value spring.toml --state 0,1 --free u,v --time 1 --end u=0", 2, "1 condition for 2 names"),
        ("boundary-value spring.toml --state 0,1 --free v --time 1 --end u^2=-1", 1, "no solution was found"),
        ("boundary-value spring.toml --state 0,1 --free v --time tau --end u=1", 2, "the time, in 'tau'"),
        ("boundary-value spring.toml --state 0,1 --free v --time 1e200 --end u=1", 2, "larger than 1e100"),
        ("connecting-orbit lorenz --from origin", 2, "needs 1 free parameter"),
    ],
)
def test_failures(run, line, status, words):
    code, _, error = run(line)
    assert code == status and words in error

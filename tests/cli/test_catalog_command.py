import json
from fractions import Fraction
from pathlib import Path

import pytest

# Viswanath's orbit AB, to fewer digits.
TABLE, PERIOD = "word;x;y;z;T\nAB;-13,7636;-19,5788;27;1,55865\n", 1.5586522107162


def test_estimates_and_a_bad_row(run):
    Path("a.csv").write_text(TABLE + "AAB;;;;\n")
    status, out, err = run("catalog a.csv --model lorenz --json --out a.json --plot a.png")
    good, bad = out["orbits"]
    assert status == 1 and err.endswith("row 2: x is missing\n") and Path("a.png").exists()
    assert good["period"] == pytest.approx(PERIOD, abs=1e-12) and not good["proved"] and good["reason"] is None
    assert (bad["period"], bad["proved"]) == (None, False)
    assert json.loads(Path("a.json").read_text())["orbits"] == out["orbits"]


def test_proofs_are_verified(run):
    Path("a.csv").write_text(TABLE)
    status, out, _ = run("catalog a.csv --model lorenz --prove --out a.json")
    assert status == 0 and "1 refined and 1 proved" in out and "1.558652210716" in out
    assert run("verify a.json")[0] == 0


@pytest.mark.parametrize("options", ["--model lorenz --workers 0", "--model lorenz --prove --field mp:99", ""])
def test_bad_input(run, options):
    Path("a.csv").write_text(TABLE)
    status, out, err = run(f"catalog a.csv {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_orbit_at_a_fixed_period(run):
    line = "orbit earth-moon --state 0.8234,0,0.0224,0,0.1343,0 --period 2.75 --fix period --json"
    plain, proved = run(line)[1], run(line + " --prove")[1]
    assert plain["period"] == 2.75 and plain["multipliers"][4:] == [[1, 0]] * 2
    for estimate, ends in (plain["jacobi"], proved["jacobi"]), (plain["stability"][1][0], proved["stability"][1][0]):
        assert estimate - 1e-4 < Fraction(ends["lo"]) < estimate < Fraction(ends["hi"]) < estimate + 1e-4

import csv
from pathlib import Path

import pytest


def test_bifurcations_table_and_plot(run):
    line = "family earth-moon --family lyapunov --point L1 --to-energy -1.47 --json --out l1.csv --plot l1.png"
    status, out, _ = run(line)
    energies = [-1.587175977039, -1.510696064644, -1.474637595668]  # computed independently
    assert status == 0 and [b["energy"] for b in out["bifurcations"]] == pytest.approx(energies, abs=1e-9, rel=0)
    assert Path("l1.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(Path("l1.csv").read_text().splitlines()))
    assert [float(row["Period (TU) "]) for row in rows] == [member["period"] for member in out["members"]]
    last = {name.strip(): float(value) for name, value in rows[-1].items()}
    assert (last["Mass ratio"], last["Jacobi constant (LU2/TU2)"]) == (0.01215058560962404, 2.94)
    days = 2.9043358512556146e1 / 6.5521377850897169  # from a row of JPL's
    assert last["Period (days)"] / last["Period (TU)"] == pytest.approx(days, rel=1e-13)
    assert last["Stability index"] == pytest.approx(out["members"][-1]["unstable_multiplier"] / 2, rel=1e-3)
    status, again, _ = run("catalog l1.csv --json")
    periods = [member["period"] for member in out["members"]]
    assert status == 0 and [orbit["period"] for orbit in again["orbits"]] == pytest.approx(periods, abs=1e-10, rel=0)


def test_a_family_that_ends_too_soon_is_printed_and_fails(run):
    status, out, err = run("family hill --family halo --point L2 --to-jacobi 1")
    assert status == 1 and "fold" in out and "turns at C = 1.069" in err and "collision" in err


def test_switching_from_a_guess(run):
    start = "--state 0.8116,0,0,0,0.2549,0 --period 2.94 --jacobi 3.13"
    status, out, _ = run(f"family earth-moon {start} --branch 1 --to-jacobi 3.02 --json")
    assert status == 0 and out["members"][0]["jacobi"] == pytest.approx(3.02139, abs=1e-4)
    assert abs(out["members"][-1]["state"][5]) > 0.05


def test_proved_members_make_one_certificate(run):
    status, out, _ = run("family hill --family vertical --point L1 --to-jacobi 4.326 --prove --json --out all.json")
    assert status == 0 and all(member["proved"] for member in out["members"])
    assert all(0 < float(member["period"]["hi"]) - float(member["period"]["lo"]) < 1e-8 for member in out["members"])
    status, text, _ = run("verify all.json")
    assert status == 0 and text.count("Theorem.") == len(out["members"])


@pytest.mark.parametrize("options", ["", "--family halo", "--family halo --point L1 --jacobi 3", "--state 1,0,0,0,0,0"])
def test_incomplete_requests(run, options):
    status, _, err = run(f"family earth-moon {options}")
    assert status == 2 and "give either" in err

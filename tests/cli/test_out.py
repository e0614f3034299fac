"""`rg.load` opens what --out writes, and the file has the keys of --json."""

import json
from pathlib import Path

import pytest

import rigorous as rg

CIRCLE = Path(__file__).parents[1] / "storage" / "samples" / "model.toml"
CYCLE = f"'{CIRCLE}' --state 1,0 --period 6.28"
FAMILY = "family earth-moon --family lyapunov --point L1 --to-jacobi 3.1883"


@pytest.mark.parametrize(
    ("line", "in_json", "in_result"),
    [
        ("flow lorenz --state 1,2,3 --time 0.1", lambda x: x["state"], lambda x: x.state.tolist()),
        (f"orbit {CYCLE}", lambda x: x["period"], lambda x: float(x.period)),
        ("equilibria lorenz", lambda x: x["equilibria"][1]["state"], lambda x: x[1].state.tolist()),
        (
            "center-manifold hill --point L1 --degree 3",
            lambda x: x["hamiltonian"][0]["value"],
            lambda x: float(x.hamiltonian[2, 0, 0, 0]),
        ),
        ("normal-form earth-moon --point L5 --degree 2", lambda x: x["terms"][0]["value"], lambda x: float(x.terms[0])),
        (
            "invariant-manifold lorenz --point origin --which unstable --degree 2",
            lambda x: x["eigenvalues"][0][0],
            lambda x: float(x.eigenvalues[0].real),
        ),
        (
            "center-section earth-moon --point L1 --energy -1.593 --degree 4 --starts 1 --returns 1",
            lambda x: [x["energy_error"], x["orbits"][0]["period"]],
            lambda x: [x[0].energy_error, x[1][0].period],
        ),
        (f"manifold {CYCLE} --stable --degree 2", lambda x: x["exponent"], lambda x: float(x.exponent)),
        (FAMILY, lambda x: [one["period"] for one in x["members"]], lambda x: x.periods.tolist()),
        (
            "torus earth-moon --point L1 --rotation 0.0618033988749895 --energy -1.565",
            lambda x: x["flight_time"],
            lambda x: float(x.flight_time),
        ),
        (
            f"catalog rows.csv --model '{CIRCLE}'",
            lambda x: x["orbits"][0]["period"],
            lambda x: float(x[0].orbit.period),
        ),
    ],
    ids=lambda x: x.split()[0] if isinstance(x, str) else "",
)
def test_a_result(run, line, in_json, in_result):
    Path("rows.csv").write_text("x,y,period\n1,0,6.2832\n")
    status, printed, _ = run(f"{line} --json --out found.json")
    document = json.loads(Path("found.json").read_text())
    assert status == 0 and document.keys() - printed.keys() == {"format", "version", "command", "result"}
    assert printed.items() <= document.items() and in_result(rg.load("found.json")) == in_json(printed)


def test_a_certificate_and_a_table(run):
    assert run("flow lorenz --state 1,2,3 --time 0.1 --prove --out flight.json")[0] == 0
    assert str(rg.load("flight.json")).startswith("Theorem")
    members = run(f"{FAMILY} --json --out family.csv")[1]["members"]
    periods = [float(entry.orbit.period) for entry in rg.load("family.csv")]
    assert periods == pytest.approx([member["period"] for member in members], rel=1e-9)


def test_the_highest_precision(run):
    Path("line.toml").write_text('variables = ["x"]\n[equations]\nx = "2 - x^2"\n')
    status, printed, _ = run("equilibria line.toml --point 1.4 --field mp:16384 --json --out root.json")
    assert status == 0 and len(printed["equilibria"][0]["state"][0]) > 4900
    assert abs(rg.load("root.json")[0].state[0] ** 2 - 2) < "1e-4900"

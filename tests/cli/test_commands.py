import json
from fractions import Fraction
from pathlib import Path

import pytest

LYAPUNOV = "earth-moon --family lyapunov --point L1 --jacobi 3.13"
PERIOD = Fraction("2.943064649467577593586485195376705593607922")  # by Newton's method on a 256-bit integration


def holds(enclosure, value, width):
    lo, hi = Fraction(enclosure["lo"]), Fraction(enclosure["hi"])
    return lo <= Fraction(value) <= hi and hi - lo < width


def test_each_field_has_its_json_form(run):
    line = "flow lorenz --state -1,2,3 --time 0.5 --variations --json --field "
    double, precise, ball = (run(line + field)[1] for field in ("float64", "mp:128", "ball64"))
    assert isinstance(double["state"][0], float) and len(precise["jacobian"][2][1]) > 35
    assert double["jacobian"][2][1] == pytest.approx(float(precise["jacobian"][2][1]), rel=1e-13)
    assert holds(ball["jacobian"][2][1], precise["jacobian"][2][1], 1e-9)


def test_a_box_is_flown_and_certified(run):
    status, out, _ = run("flow lorenz --state=-1,2,3 --time 0.5 --radius 1e-6 --prove --out box.json --json")
    corner = run("flow lorenz --state=-0.999999,2.000001,3 --time 0.5 --json")[1]
    assert status == 0 and all(map(holds, out["state"], corner["state"], [1e-3] * 3))
    assert run("verify box.json --json")[1]["verified"] is True


def test_center_manifold(run):
    terms = run("center-manifold earth-moon --point L1 --degree 4 --json")[1]["hamiltonian"]
    values = {tuple(term["exponents"]): term["value"] for term in terms}
    assert values[2, 1, 0, 0] == pytest.approx(0.49555225627676436, abs=1e-13)  # as HITEN gives it
    proved = run("center-manifold earth-moon --point L1 --degree 4 --prove --json")[1]
    assert all(holds(b["value"], a["value"], 1e-12) for a, b in zip(terms, proved["hamiltonian"], strict=True))


def test_orbit_certificate_is_verified_until_it_is_altered(run):
    status, out, _ = run(f"orbit {LYAPUNOV} --prove --out orbit.json --json")
    assert status == 0 and holds(out["period"], PERIOD, 1e-10)
    status, words, _ = run("verify orbit.json")
    assert status == 0 and "of least period" in words
    certificate = Path("orbit.json").read_text()
    Path("other.json").write_text(certificate.replace("0.01215058560962404", "0.01215058561"))
    status, out, err = run("verify orbit.json other.json --json")
    assert (status, out["verified"]) == (1, False) and "other.json is rejected" in err


def test_manifold_points_are_enclosed(run):
    line = f"manifold {LYAPUNOV} --stable --degree 10 --at 0.25,-1 --at=-0.1,0.5 --json"
    estimate, proved = run(line)[1], run(line + " --field ball64")[1]
    assert estimate["exponent"] < 0 and float(proved["error_bound"]) < 1e-10
    assert all(map(holds, proved["points"][1], estimate["points"][1], [1e-10] * 6))


def test_connection_result_and_plot(run):
    status, words, _ = run("connection earth-moon --from L1 --to L2 --energy -1.565 --out c.json --plot c.png")
    assert status == 0 and "(estimate, float64)" in words and "-0.021257368," in words
    result = json.loads(Path("c.json").read_text())
    assert (result["format"], result["version"], len(result["connections"])) == ("rigorous-result", 1, 2)
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line",
    [
        "flow lorenz --state 1,2,3 --time 1",
        "center-manifold earth-moon --point L2 --degree 4",
        f"orbit {LYAPUNOV}",
        "manifold earth-moon --family halo --point L1 --jacobi 3.13 --unstable --degree 4",
    ],
)
def test_plots(run, line):
    assert run(line + " --plot figure.svg")[0] == 0
    assert "<svg" in Path("figure.svg").read_text()


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("flow cr3bp:0.7 --state 1,0,0,0,0,0 --time 1", 2, ", 1/2]"),
        ("flow cr3bp:0 --state 1,0,0,0,0,0 --time 1", 2, ", 1/2]"),
        ("flow cr3bp:0.1 --state 0.9,0,0,0,0,0 --time 1", 2, "small primary"),
        ("flow cr3bp:0.1 --state -0.1,0,0,0,1,0 --time 1 --field arb:64", 2, "large primary"),
        ("flow cr3bp:0.1 --state 0.9,0,0.001,0,0,0 --time 1 --field float32", 2, "unknown field"),
        ("flow cr3bp:0.5 --state 0.501,0,0,0,-0.001,0 --time 1", 1, "stops at t = "),
        ("flow lorenz --state 1,2,nan --time 1", 2, "not a finite number"),
        ("flow lorenz --state 1,2 --time 1", 2, "3 components"),
        ("flow lorenz --state 1,2,3", 2, "--time"),
        ("flow lorenz --state 1,2,3 --time 1 --prove --field mp:100", 2, "encloses"),
        ("flow lorenz --state 1,2,3 --time 1 --out missing/a.json", 2, "folder missing"),
        ("flow lorenz --state 1,2,3 --time 1 --plot a.txt", 2, ".png"),
        ("flow pluto --state 1 --time 1", 2, "unknown model"),
        ("orbit earth-moon --family lyapunov --point L1 --jacobi 3.5", 2, "no orbit"),
        ("orbit lorenz --family halo --point L1 --jacobi 3", 2, "do not come in families"),
        (f"manifold {LYAPUNOV}", 2, "--stable"),
        (f"manifold {LYAPUNOV} --stable --at 0,2", 2, "[-1, 1]"),
        ("connection earth-moon --from L1 --to L2 --jacobi 3.13 --crossings 0,1", 2, "crossings"),
        ("verify absent.json", 2, "cannot read"),
    ],
)
def test_errors_are_one_line_that_names_the_cause(run, line, status, cause):
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (status, "", 1) and cause in err

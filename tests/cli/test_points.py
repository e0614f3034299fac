"""The commands about equilibria, their manifolds and sections."""

from pathlib import Path

import pytest


def test_equilibria_are_listed_proved_and_drawn(run):
    status, result, _ = run("equilibria lorenz --json --plot points.png")
    assert (status, [row["name"] for row in result["equilibria"]]) == (0, ["origin", "C+", "C-"])
    assert result["equilibria"][1]["state"] == pytest.approx([72**0.5, 72**0.5, 27])
    assert Path("points.png").stat().st_size > 1000
    status, result, _ = run("equilibria lorenz --box -10,10,1,10,0,30 --prove --json --out points.json")
    (row,) = result["equilibria"]
    assert float(row["state"][2]["lo"]) <= 27 <= float(row["state"][2]["hi"])
    assert run("verify points.json")[0] == 0


def test_a_box_is_proved_to_hold_no_other_points(run):
    Path("map.toml").write_text('kind = "map"\nvariables = ["x"]\n[equations]\nx = "x^2 - 1"\n')
    status, result, _ = run("equilibria map.toml --box -2,1 --period 2 --prove --json --out p.json --plot p.png")
    assert (status, result["complete"], result["undecided"]) == (0, True, [])
    assert [row["period"] for row in result["equilibria"]] == [2, 1, 2]  # −1, (1 − √5)/2 and 0
    assert run("verify p.json")[0] == 0
    assert run("equilibria map.toml --box 3,4 --prove --json")[1]["complete"]
    assert run("equilibria map.toml --box 3,4")[0] == 1
    status, result, _ = run("equilibria map.toml --box -2,1 --period 2 --budget 1 --prove --json")
    assert (status, result["complete"], len(result["equilibria"])) == (0, False, 3)
    assert set(result["undecided"][0][0]) == {"lo", "hi"}


def test_a_manifold_is_printed_proved_and_drawn(run):
    line = "invariant-manifold lorenz --point 0,0,0 --which stable --degree 12 --json"
    status, result, _ = run(f"{line} --plot surface.png")
    assert status == 0
    assert result["dynamics"][1] == {"exponents": [0, 1], "value": [0, -8 / 3]}
    assert Path("surface.png").stat().st_size > 1000
    assert float(run(f"{line} --prove --out surface.json")[1]["error_bound"]) < 1e-9
    assert run("verify surface.json")[0] == 0


def test_a_section_has_its_orbits(run):
    line = "center-section earth-moon --point L1 --energy -1.58 --degree 10 --starts 3 --returns 2"
    status, result, _ = run(f"{line} --json --plot section.png")
    assert (status, [row["family"] for row in result["orbits"]]) == (0, ["planar", "vertical", "halo", "halo"])
    assert [len(orbit) for orbit in result["points"]] == [3, 3, 3]
    assert Path("section.png").stat().st_size > 1000


@pytest.mark.parametrize(
    "line",
    [
        "equilibria lorenz --point L1",
        "equilibria lorenz --box 0,1,2",
        "invariant-manifold lorenz --point origin --which center",
        "center-section earth-moon --point L1",
        "center-section earth-moon --point L1 --energy -1.58 --prove",
    ],
)
def test_bad_input_is_one_line(run, line):
    status, _, error = run(line)
    assert (status, error.count("\n")) == (2, 1)

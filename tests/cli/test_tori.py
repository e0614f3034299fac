from pathlib import Path

import pytest

GOLDEN = "torus earth-moon --point L1 --rotation 0.0618033988749895 --energy -1.565"


def test_torus(run):
    status, found, _ = run(f"{GOLDEN} --json --plot torus.png --whisker unstable")
    values = [found[key] for key in ("flight_time", "unstable_multiplier", "calabi")]
    assert status == 0 and found["defect"] < 1e-10 and Path("torus.png").exists()
    assert values == pytest.approx([3.00058441916, 1940.57622934, 0.00591642239813], rel=1e-9)  # computed independently


def test_torus_with_a_bound(run):
    status, found, _ = run(f"{GOLDEN} --prove --json --out torus.json")
    assert status == 0 and float(found["defect"]) < 1e-8 and set(found["calabi"]) == {"lo", "hi"}
    assert found["estimates"] == ["flight_time", "unstable_multiplier"] and run("verify torus.json")[0] == 0


def test_atlas(run):
    line = "atlas earth-moon --point L1 --rotations 0.087:0.1:2 --tori 2 --workers 1 --out maps"
    status, found, _ = run(f"{line} --json --plot maps/atlas.png")
    assert (status, found["families"], found["tori"], found["failed"]) == (0, 2, 2, 1)
    assert "no such family" in run(line)[1] and Path("maps/atlas.png").exists()
    assert run(f"{line} --field mp:100")[0] == 2
    assert run("atlas earth-moon --point L1 --rotations 0.2:0.2:1 --out none")[0] == 1


def test_a_whisker_as_a_series(run):
    line = "torus earth-moon --point L1 --rotation 0.0293 --energy -1.5938 --degree 3"
    status, found, _ = run(f"{line} --whisker stable --prove --json --out whisker.json")
    assert (status, found["side"], found["degree"]) == (0, "stable", 3) and float(found["defect"]) < 1e-8
    assert run("verify whisker.json")[0] == 0 and run(line)[0] == 2

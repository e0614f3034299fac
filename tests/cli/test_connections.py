import pytest

from rigorous.cli import connections

LORENZ = "connection lorenz --from=-14.4264,-21.1112,27@2.306 --to=-13.7636,-19.5788,27@1.559"
INNER = "connection earth-moon --from L1 --energy -1.560 --section x=0 --crossings 2,1"


def test_a_short_connection_between_guessed_orbits(run):
    status, result, _ = run(f"{LORENZ} --degree 60 --scale 7,1 --short --json")
    (row,) = result["connections"]
    assert status == 0 and row["flight_time"] == 0 and row["point"][2] == pytest.approx(float(row["section"][4:]))


def test_a_family_and_its_plot(run, tmp_path):
    status, result, _ = run(f"{INNER} --index 4 --to-energy -1.558 --json --plot family.png")
    assert (status, result["jacobi"], result["folds"]) == (0, 3.116, [])
    assert result["members"][-1]["point"] == pytest.approx(result["connections"][0]["point"], abs=1e-9)
    assert (tmp_path / "family.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("line", "cause"),
    [(LORENZ, "give a section"), (f"{INNER} --away", "--away"), (f"{INNER} --scale 1,2,3", "--scale")],
)
def test_bad_requests(run, line, cause):
    status, _, message = run(line)
    assert status == 2 and cause in message


@pytest.mark.parametrize(("option", "cause"), [("--to-energy 1e30", "out of reach"), ("--scale 1,1e-999", "the scale")])
def test_absurd_numbers_are_refused_before_any_search(run, monkeypatch, option, cause):
    for name in "periodic_orbit", "connections":
        monkeypatch.setattr(connections, name, None)
    status, _, message = run(f"{INNER} {option}")
    assert status == 2 and cause in message

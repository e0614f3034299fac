from fractions import Fraction

import pytest

import rigorous as rg

LORENZ = "branch lorenz --set rho=0.5 --parameter rho --to 25 --state 0,0,0"


def test_switching_proving_and_verifying(run):
    status, values, _ = run(f"{LORENZ} --switch -branch --prove --json --out proof.json")
    (hopf,) = values["bifurcations"]
    assert status == 0 and values["continuous"] and hopf["kind"] == "hopf"
    assert Fraction(hopf["value"]["lo"]) < Fraction(470, 19) < Fraction(hopf["value"]["hi"])
    assert values["members"][-1]["state"] == pytest.approx([-8, -8, 24])
    assert values["parents"][0]["bifurcations"][0]["value"] == pytest.approx(1)
    assert "one continuous curve" in str(rg.verify("proof.json"))


def test_a_person_reads_the_bifurcations(run):
    status, out, _ = run(LORENZ)
    assert status == 0 and out.split("bifurcations:")[1].split()[4:6] == ["1", "branch"]


@pytest.mark.parametrize(("options", "expected"), [("--switch hopf", 1), ("--switch fold", 2), ("--show w", 2)])
def test_errors(run, options, expected):
    status, _, err = run(f"{LORENZ} {options}")
    assert status == expected and options.split()[0] in err


def test_orbits_that_pass_a_fold_and_end_at_a_hopf_point_are_listed(run, tmp_path):
    growth = "(p + (x^2 + y^2) - (x^2 + y^2)^2)"
    equations = f'x = "{growth}*x - y"\ny = "x + {growth}*y"'
    (tmp_path / "m.toml").write_text(f'variables = ["x", "y"]\n[parameters]\np = "-0.2"\n[equations]\n{equations}\n')
    status, out, err = run("branch m.toml --parameter p --to -1 --state 0.85,0 --period 6.3")
    assert status == 0 and "fold" in out and "hopf" in out and "shrink" in err

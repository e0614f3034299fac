"""Options and kinds of model that are used together, on problems with closed forms."""

import json
from math import pi

import pytest

from rigorous.cli import main

LOGISTIC = 'variables = ["x"]\nkind = "map"\n[parameters]\nr = "0.8"\n[equations]\nx = "r*x*(1 - x)"\n'
ROTOR = 'variables = ["q"]\n[angles]\nq = "2*pi"\n[equations]\nq = "5/4 - 3*sin(q)/4"\n'  # a turn takes 2π


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, model, options, status=0):
        path = tmp_path / "model.toml"
        path.write_text(model, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main([name, str(path), *options.split(), "--json"])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out)

    return command


@pytest.mark.filterwarnings("ignore::rigorous.RigorousWarning")
def test_a_proved_branch_lists_the_bifurcations_that_it_leaves_out(run):
    branch = run("branch", LOGISTIC, "--parameter r --to 3.2 --state -0.25 --prove")
    (doubling,), (crossing,) = branch["bifurcations"], branch["unproved"]
    assert doubling["kind"] == "period-doubling" and doubling["period"] == 1
    assert 3 - 1e-12 < float(doubling["value"]["lo"]) <= 3 <= float(doubling["value"]["hi"]) < 3 + 1e-12
    assert crossing["kind"] == "branch" and crossing["value"] == pytest.approx(1)


def test_a_section_in_an_angle_is_met_once_and_the_error_names_one_that_repeats(run):
    assert "sin(q/2)" in run("poincare", ROTOR, "--state 0 --section q", status=1)
    assert run("poincare", ROTOR, "--state 0 --section sin(q/2) --crossings 2")["time"] == pytest.approx(4 * pi)

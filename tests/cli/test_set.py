"""The option --set."""

import click
import pytest

from rigorous import cli
from rigorous.kernels.llvm import Function


def test_every_command_that_takes_a_model_takes_set():
    (group,) = (value for value in vars(cli).values() if isinstance(value, click.Group))
    for name, command in group.commands.items():
        names = {parameter.name for parameter in command.params}
        assert ("model" in names) == ("settings" in names), name


def test_it_is_the_model_with_those_values(run):
    _, named, _ = run("flow lorenz:9,20,8/3 --state 1,2,3 --time 1 --json")
    assert run("flow lorenz --set rho=20 --set sigma=9 --state 1,2,3 --time 1 --json")[1] == named
    assert run("flow lorenz --set rho=20,sigma=9 --state 1,2,3 --time 1 --json")[1] == named
    assert run("equilibria earth-moon --set mu=1/4 --point L4 --json")[1]["equilibria"][0]["state"][0] == pytest.approx(
        0.25
    )


def test_an_interval_is_proved_unasked(run):
    status, result, _ = run("equilibria lorenz --set rho=19.999:20.001 --point C+ --json --out proof.json")
    height = result["equilibria"][0]["state"][2]
    assert status == 0 and 18.998 < float(height["lo"]) <= 18.999 and 19.001 <= float(height["hi"]) < 19.002
    assert "for every rho in [19.999, 20.001]" in run("verify proof.json")[1]


def test_a_wide_interval_is_reported_by_its_claims(run, tmp_path):
    (tmp_path / "m.toml").write_text('variables=["x"]\n[parameters]\na=1\n[equations]\nx="a - x^2"')
    status, result, _ = run("equilibria m.toml --set a=0.25:4 --point 1 --json")
    (point,) = result["equilibria"]
    assert status == 0 and point["type"] == "1 stable"
    assert 0.2 < float(point["state"][0]["lo"]) <= 0.5 and 2 <= float(point["state"][0]["hi"]) < 2.5


def test_a_new_value_compiles_nothing(run, tmp_path, monkeypatch):
    (tmp_path / "m.toml").write_text('variables=["x"]\n[parameters]\na=5\n[equations]\nx="a*sin(x)*x + a - x*x*x*x*x"')
    compiled = []
    compile_function = Function.compile
    monkeypatch.setattr(Function, "compile", lambda self: compiled.append(self) or compile_function(self))

    def compilations(*values):
        compiled.clear()
        for value in values:
            assert run(f"flow m.toml --set a={value} --state 1 --time 0.1 --prove")[0] == 0
        return len(compiled)

    first = compilations("5")
    assert first > 0 and compilations("0.3", "-7/3", "1e-9", "17") == 0
    # These simplify the formulas, which then have another shape.
    assert compilations("0", "1") <= 2 * first and compilations("0.0", "2/2", "0.31") == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("flow lorenz --set r=1", "no parameter 'r': it has sigma, rho, beta"),
        ("flow lorenz --set rho", "--set takes NAME=VALUE"),
        ("flow lorenz --set rho=1,5", "with a decimal point"),
        ("flow lorenz --set rho=1 --set rho=2", "gives rho twice"),
        ("flow lorenz --set rho=abc", "the parameter rho: unknown name 'abc'"),
        ("flow lorenz --set rho=1:2 --field float64", "rho in [1, 2] needs a field that encloses"),
    ],
)
def test_bad_values(run, line, words):
    status, _, errors = run(f"{line} --state 1,2,3 --time 1")
    assert status == 2 and words in " ".join(errors.split())

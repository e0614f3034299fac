"""Wide intervals of parameters, proved in pieces."""

import json
import math

import pytest

import rigorous as rg
from rigorous.errors import NotProved
from rigorous.proof.pieces import piece_of

FOLD = rg.Model.from_function(lambda x, a: [a - x**2], "x", {"a": "0.25:4"})
BLOW_UP = rg.Model.from_function(lambda x, a: [a * x**2], "x", {"a": "-2:0.5"})


def rejected(theorem, tmp_path, change, words):
    path = tmp_path / "proof.json"
    rg.save(theorem, path)
    assert str(rg.verify(path)) == str(theorem)
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(NotProved, match=words):
        rg.verify(path)


@pytest.fixture(scope="module")
def equilibrium():
    return rg.prove(rg.equilibrium(FOLD, [1]))


@pytest.fixture(scope="module")
def flight():
    return rg.prove(rg.flow(BLOW_UP, [1], 1))


def test_an_equilibrium(equilibrium):
    lo, hi = equilibrium.claims["state"][0]
    assert equilibrium.pieces and 0.2 < lo <= 0.5 and 2 <= hi < 2.5
    assert "asymptotically stable" in str(equilibrium) and "no other" not in str(equilibrium)


def test_pieces_decide_a_stability_that_one_enclosure_leaves_open():
    theorem = rg.prove(rg.equilibrium(rg.Lorenz().with_parameters(rho="27:27.1"), "C+"))
    assert theorem.pieces and "1 stable, 2 unstable" in str(theorem)


def test_a_flight(flight):
    lo, hi = flight.claims["state"][0]
    assert flight.pieces and 0.1 < lo <= 1 / 3 and 2 <= hi < 3


def test_an_orbit():
    model = rg.Model.from_function(lambda x, a: [a + rg.sin(x)], "x", {"a": "1.5:3"}, angles={"x": "2*pi"})
    theorem = rg.prove(rg.periodic_orbit(model, state=[0], period=3.1))
    lo, hi = theorem.claims["period"]
    assert theorem.pieces and 1.4 < lo <= math.tau / math.sqrt(8) and math.tau / math.sqrt(1.25) <= hi < 7


def test_several_intervals_are_halved_in_turn():
    model = rg.model("lorenz:0:8,28,16:32")
    assert piece_of(model, "011").name == "lorenz:2:4,28,24:32"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["pieces"].pop(min(d["pieces"])), "do not cover"),
        (lambda d: d["pieces"].pop(max(d["pieces"])), "do not cover"),
        (lambda d: d["pieces"].update({"2": d["data"]}), "halvings of the model's intervals"),
        (lambda d: d["pieces"].update({"0" * 8: d["data"]}), "halvings of the model's intervals"),
        (lambda d: d.update(pieces=[]), "pieces is not of the type"),
        (lambda d: d["model"]["parameters"].update(a="1"), "halvings of the model's intervals"),
        (lambda d: d["claims"]["state"][0].update(hi="1.99"), "does not follow"),
        (lambda d: d["claims"]["state"][0].update(lo="0.51"), "does not follow"),
        (lambda d: d["claims"].update(uniqueness_radius="1e-9"), "no claim of uniqueness"),
    ],
)
def test_a_changed_certificate_is_rejected(equilibrium, tmp_path, change, words):
    rejected(equilibrium, tmp_path, change, words)


def test_the_pieces_must_prove_the_statement_of_the_whole(flight, tmp_path):
    rejected(flight, tmp_path, lambda d: d["data"].update(time="2"), "proves another statement")


def test_a_stored_series_is_not_proved_in_pieces(tmp_path):
    model = rg.Model.from_function(lambda x, y, a: (x, a * x**2 - y), "x y", {"a": "3 ± 0.003"})
    theorem = rg.prove(rg.invariant_manifold(model, [0, 0], "unstable", degree=3))
    rejected(theorem, tmp_path, lambda d: d.update(pieces=dict.fromkeys("01", d["data"])), "not proved in pieces")

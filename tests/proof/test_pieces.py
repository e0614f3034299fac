"""Wide intervals of parameters, proved in pieces."""

import json
import math
from dataclasses import replace

import pytest

import rigorous as rg
from rigorous.errors import NotProved
from rigorous.proof.pieces import Piece, confirm_in_pieces, piece_of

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


def test_a_cycle(tmp_path):
    logistic = rg.Model.from_function(lambda x, r: [r * x * (1 - x)], "x", {"r": "3.1:3.4"}, kind="map")
    theorem = rg.prove(rg.periodic_orbit(logistic, state=[0.5], period=2))
    least, most = ((r + 1 - math.sqrt((r + 1) * (r - 3))) / (2 * r) for r in (3.4, 3.1))
    lo, hi = theorem.claims["state"][0]
    assert theorem.pieces and least - 0.05 < lo <= least and most <= hi < most + 0.05
    rejected(theorem, tmp_path, lambda document: document["pieces"].popitem(), "do not cover")


def test_the_pieces_of_a_cycle_have_the_turns_of_the_whole():
    circle = rg.Model.from_function(
        lambda x, k: [x + rg.pi + k * rg.sin(2 * x)], "x", {"k": "0.1:0.101"}, kind="map", angles={"x": "2*pi"}
    )
    theorem = rg.prove(rg.periodic_orbit(circle, state=[0], period=2))
    cycle = theorem.candidate
    pieces = [Piece(path, replace(cycle, model=piece_of(circle, path))) for path in "01"]
    claims = {name: theorem.claims[name] for name in ("state", "points")}
    confirm_in_pieces(cycle, pieces, theorem.field, claims)
    with pytest.raises(NotProved, match="other turns"):
        confirm_in_pieces(replace(cycle, turns=cycle.turns[::-1]), pieces, theorem.field, claims)


def test_a_boundary_value_problem(tmp_path):
    model = BLOW_UP.with_parameters(a="-0.2:0.2")
    theorem = rg.prove(rg.boundary_value(model, [1], 1, free="x", end="x = 1"))  # it starts at 1/(1 + a)
    lo, hi = theorem.claims["state"][0]
    assert theorem.pieces and 0.6 < lo <= 1 / 1.2 and 1.25 <= hi < 1.4
    rejected(theorem, tmp_path, lambda document: document["pieces"].popitem(), "do not cover")

"""Families that leave a plane of symmetry, against a closed form and against the orbits that branch off."""

import json
import shlex
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

import rigorous as rg
from rigorous.cli import rigorous as command
from rigorous.proof.bifurcations.symmetry_breaking import SymmetryBreakingCandidate

DOUBLES, BALLS, ARB = map(rg.field, ("float64", "ball64", "arb:200"))


def circles(planar=lambda action: action + action**2 / 2, stiffness=lambda action: 3 + action, extra=lambda x, y: 0):
    """Circles of the action I turn at the rate 1 + I, and y oscillates at the rate √(3 + I). They agree at I = 1."""

    def energy(x, y, p, q):
        action = (x * x + p * p) / 2
        return planar(action) + (q * q + stiffness(action) * y * y) / 2 + extra(x, y)

    return rg.Model.from_hamiltonian(energy, "x y p q")


def data(model, turns=1, radius=2**0.5):
    angles = np.linspace(0, turns * np.pi, 4 * turns + 1)
    nodes = np.stack([radius * np.cos(angles), np.cos(angles), -radius * np.sin(angles), -2 * np.sin(angles)], -1)
    arrays = map(DOUBLES.array, (angles / angles[-1], nodes, turns * np.pi / 2))
    return SymmetryBreakingCandidate(model, (1, -1, 1, -1), (1, 1, -1, -1), (1, 1, -1, -1), 1, *arrays)


@cache
def lyapunov():
    return rg.family(rg.model("earth-moon"), "lyapunov", "L1", to_jacobi="2.94")


def test_the_closed_form():
    theorem = rg.prove(data(circles()), BALLS)
    pi = Fraction(ARB.pi.endpoints()[0])
    for name, value in {"energy": Fraction(3, 2), "jacobi": -3, "period": pi, "period_slope": pi / 8}.items():
        assert value in theorem.claims[name] and theorem.claims[name].width < 1e-10
    x, *others = theorem.claims["state"]
    assert x.lo**2 < 2 < x.hi**2 and others == [(0, 0)] * 3


def test_halo_orbits_branch_off_where_the_theorem_says():
    """Their Jacobi constant is even in z, so two small ones extrapolate to the branch point."""
    halo = lyapunov().bifurcations[0]
    theorem = rg.prove(halo)
    assert all(abs(end + Fraction("1.587175977039")) < 1e-12 for end in theorem.claims["energy"])
    assert "z = s and y = vx = vz = 0" in str(theorem)
    orbits = [rg.periodic_orbit(theorem.model, "halo", point="L1", jacobi=level) for level in ("3.17435", "3.174348")]
    squares = [float(orbit.state[2]) ** 2 for orbit in orbits]
    limit = np.polyfit(squares, [float(orbit.jacobi) for orbit in orbits], 1)[1]
    assert abs(limit - theorem.jacobi.estimate()) < 1e-9


@pytest.mark.parametrize(("number", "parameter", "words"), [(1, 2, "vz = s and y = z = vx"), (2, -2, "tends to 2T")])
def test_axial_orbits_and_a_period_doubling(number, parameter, words):
    theorem = rg.prove(lyapunov().bifurcations[number], BALLS)
    assert words in str(theorem) and theorem.claims["energy"].width < 1e-11
    arc = rg.flow(theorem.model, theorem.state.estimate(), float(theorem.period.estimate()), variations=1)
    assert abs(arc.jacobian[2, 2] + arc.jacobian[5, 5] - parameter) < 1e-7


def test_more_bits_give_more_digits():
    halo = lyapunov().bifurcations[0]
    coarse, fine = (rg.prove(halo, field).claims["energy"] for field in ("ball64", "arb:96"))
    assert fine.width < 1e-23 and all(end in coarse for end in fine)


def test_a_slightly_false_claim_is_refused(tmp_path):
    path = tmp_path / "proof.json"
    rg.prove(data(circles()), BALLS).save(path)
    document = json.loads(path.read_text())
    document["claims"]["energy"] = {"lo": "1.500000000001", "hi": "1.6"}
    path.write_text(json.dumps(document))
    with pytest.raises(rg.NotProved, match="'energy' does not follow"):
        rg.verify(path)


def test_a_broken_symmetry_is_refused():
    """The term y³ changes nothing in the linearized model."""
    with pytest.raises(rg.NotProved, match="signs of y, p is not shown to reverse time"):
        data(circles(extra=lambda x, y: y**3)).check(BALLS)


def test_a_crossing_without_speed_is_refused():
    with pytest.raises(rg.NotProved, match="transversal"):
        data(circles(stiffness=lambda action: (1 + action) ** 2)).check(BALLS)


def test_a_singularity_that_the_linearized_model_loses_is_refused():
    with pytest.raises(rg.NotProved, match=r"not enclosed|singular"):
        data(circles(extra=lambda x, y: y**4 * rg.sqrt((x + "0.44") ** 2 - "1e-4"))).check(BALLS)


def test_an_orbit_that_is_run_through_three_times_is_refused():
    with pytest.raises(rg.NotProved, match="multiple of the least"):
        data(circles(), turns=3).check(BALLS)


def test_a_negative_period_is_refused():
    point = data(circles())
    with pytest.raises(rg.NotProved, match="T > 0"):
        replace(point, nodes=point.nodes * point.start, half_period=-point.half_period).check(BALLS)


@pytest.mark.parametrize(
    "change", [{"lead": 0}, {"lead": 3}, {"end": (-1, 1, 1, -1)}, {"start": (1, -1, 1, -1)}, {"reflection": (1,) * 4}]
)
def test_signs_that_make_no_sense_are_refused(change):
    with pytest.raises(rg.InputError):
        replace(data(circles()), **change)


def test_other_bifurcations_are_refused_by_name():
    with pytest.raises(rg.InputError, match="this fold of a family cannot be proved"):
        rg.prove(replace(lyapunov().bifurcations[0], kind="fold"))
    with pytest.raises(rg.InputError, match="this branch of a family cannot be proved"):
        rg.prove(replace(lyapunov().bifurcations[0], orbit=lyapunov().members[0]))


def test_the_command(tmp_path):
    words = shlex.split("family earth-moon --family lyapunov --point L2 --to-jacobi 3.15 --json --bifurcation")
    path = tmp_path / "halo.json"
    estimate = json.loads(CliRunner().invoke(command, [*words, "1"]).stdout)
    proved = json.loads(CliRunner().invoke(command, [*words, "1", "--prove", "--out", str(path)]).stdout)
    energy = rg.verify(path).claims["energy"]
    assert proved["proved"] and proved["family"] == "halo" and Fraction(proved["energy"]["lo"]) <= energy.lo
    assert abs(estimate["energy"] - energy.lo) < 1e-9
    assert isinstance(CliRunner().invoke(command, [*words, "2"]).exception, rg.InputError)

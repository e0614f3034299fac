import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.proof import torus as bounds
from rigorous.series.expression import record, variables


@pytest.fixture(scope="module")
def theorem(moon):
    return rg.prove(rg.torus(moon, "L1", rotation="0.0618033988749895", energy="-1.565"))


def sampled_defect(candidate):
    def states(first, second):
        rows, columns = (
            rg.Fourier.basis(FLOAT64.array(x), n).estimate()
            for x, n in zip((first, second), candidate.coefficients.shape[1:], strict=True)
        )
        return np.einsum("cjk,nj,nk->nc", candidate.coefficients.estimate(), rows, columns)

    first, second = np.random.default_rng(0).random((2, 400))
    ends = rg.flow(candidate.model, states(first, second), float(candidate.flight_time) / 4).state.estimate()
    return np.abs(ends - states(first + float(candidate.rotation + candidate.winding) / 4, second + 0.25)).max()


def test_the_bound_is_small_and_says_what_it_is(theorem):
    assert sampled_defect(theorem.candidate) < theorem.defect < Fraction("1e-10")
    assert theorem.energy_error < Fraction("1e-11") and theorem.claims["calabi"].width < 1e-13
    assert float(theorem.claims["calabi"].lo) == pytest.approx(0.00591642239813, rel=1e-9)  # computed independently
    assert str(theorem).startswith("Bound.") and "does not say that an invariant torus exists" in str(theorem)


@pytest.mark.parametrize("index", [(0, 0, 0), (4, -1, -1), (2, 5, 8)])
def test_the_bound_follows_a_spoilt_torus(theorem, index):
    coefficients = theorem.candidate.coefficients.copy()
    coefficients[index] += 1e-8
    spoilt = replace(theorem.candidate, coefficients=coefficients)
    assert 1e-9 < sampled_defect(spoilt) < rg.prove(spoilt).defect < 1000 * sampled_defect(spoilt)


def test_a_peak_between_grid_points_is_bounded(monkeypatch):
    """sin 2π·16θ vanishes on the grid of 32 points, so only the remainder can see it."""
    monkeypatch.setattr(bounds, "MAX_GRID", 32)
    series = BALL64.zeros(1, 33, 1)
    series[0, 32, 0] = 1
    [bound] = bounds._supremum(record(variables(1), 1), series, series * 0, BALL64)
    assert 1 < bound.estimate() < 1000


def test_a_certificate_verifies_and_false_ones_do_not(theorem, tmp_path):
    theorem.save(path := tmp_path / "torus.json")
    assert rg.verify(path).claims == theorem.claims
    for part, key, value in ("claims", "defect", "1e-13"), ("data", "rotation", "0.0618033989"):
        document = json.loads(path.read_text())
        document[part][key] = value
        (false := tmp_path / "false.json").write_text(json.dumps(document))
        with pytest.raises(rg.NotProved, match="does not follow"):
            rg.verify(false)
    with pytest.raises(rg.NotProved, match=r"defect < .* fails"):
        rg.prove(replace(theorem.candidate, winding=0))


@pytest.fixture(scope="module")
def oscillators():
    """Two circles of frequencies 1/2 and 1, at the energy 3/4. The stored rotation and energy are off by 1e-8."""
    model = rg.Model.from_hamiltonian(lambda a, b, p, q: (a * a + p * p) / 4 + (b * b + q * q) / 2, "a b p q")
    coefficients, off = FLOAT64.zeros(4, 3, 3), Fraction("1e-8")
    coefficients[0, 1, 0], coefficients[1, 0, 1], coefficients[2, 2, 0], coefficients[3, 0, 2] = 1, 1, -1, -1
    time = FLOAT64.array(2 * np.pi)
    return bounds.TorusCandidate(model, Fraction(3, 4) + off, Fraction(1, 2) + off, 0, 4, time, coefficients)


@pytest.mark.parametrize(("name", "true"), [("residual", 1e-8), ("energy_error", 1e-8), ("defect", np.pi / 2 * 1e-8)])
def test_a_claim_just_under_a_closed_form_is_rejected(oscillators, name, true, tmp_path):
    theorem = rg.prove(oscillators)
    assert true < theorem.claims[name] < 8 * true and Fraction(np.pi) in theorem.claims["calabi"]
    theorem.save(path := tmp_path / "torus.json")
    document = json.loads(path.read_text())
    document["claims"][name] = str(0.999 * true)
    path.write_text(json.dumps(document))
    with pytest.raises(rg.NotProved, match=f"'{name}' does not follow"):
        rg.verify(path)


def test_too_long_a_flight_is_named(oscillators):
    with pytest.raises(rg.NotProved, match="flight is too long"):
        rg.prove(replace(oscillators, flight_time=FLOAT64.array(1e9)))

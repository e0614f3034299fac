from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.connections.legs import orbit_under
from rigorous.fields import FLOAT64
from rigorous.proof.manifold import Patch
from rigorous.proof.orbit import OrbitCandidate
from rigorous.proof.symmetric_connection import WINDOW, _Levels

FIELD = rg.field("ball64")


@pytest.fixture(scope="module")
def found(moon):
    return rg.connections(rg.periodic_orbit(moon, "halo", point="L1", jacobi="3.131"), symmetric=True, branches="-")


@pytest.fixture(scope="module")
def candidate(found):
    """Only the lowest orders matter so near the orbit."""
    source = found.source
    shorter = replace(source, coefficients=source.coefficients[:9] * np.vander([0.125], 9, True).reshape(9, 1, 1, 1))
    whole = found.prepared(FIELD)
    return replace(whole, source=shorter, leg=replace(whole.leg, sigma=whole.leg.sigma * 8))


def test_a_halo_has_a_homoclinic_orbit_at_one_energy(found, candidate, moon):
    theorem = rg.prove(candidate, FIELD)
    assert theorem.claims["jacobi"].width < 5e-11 and "not claimed" in str(theorem)
    assert abs(theorem.jacobi.midpoint().to("float64") - found.jacobi) < 1e-11
    assert (moon.jacobi(theorem.points[0]) - theorem.jacobi).largest() < 1e-10
    # Plain integration from the point comes as near the orbit as its instability allows.
    orbit = rg.periodic_orbit(moon, "halo", point="L1", jacobi=found.source.jacobi)
    arc = rg.flow(moon, theorem.points[0].midpoint().to("float64"), 12)
    returns = [rg.poincare(moon, arc(time), "y", direction=1).state for time in np.arange(5, 12)]
    assert min(float((state - orbit.state).largest()) for state in returns) < 1e-4
    assert abs(theorem.points[0, 2]) > Fraction(1, 20)


def test_an_energy_just_outside_the_window_is_refused(candidate):
    moved = replace(candidate.source, jacobi=candidate.source.jacobi + Fraction("1e-10"))
    with pytest.raises(rg.NotProved, match="for the energy of the connection"):
        replace(candidate, source=moved).check(FIELD)


def test_the_window_is_not_rounded_up(ball_field):
    assert _Levels.covers(ball_field.array(WINDOW * Fraction("0.999999")))
    for sign in 1, -1:
        assert not _Levels.covers(ball_field.array(sign * WINDOW))
    assert not _Levels.covers(ball_field.zeros() / 0)


def test_the_orbits_at_both_ends_of_the_window_are_enclosed(candidate, moon):
    orbit, zero = orbit_under(candidate.source), FIELD.zeros()
    nodes, period = OrbitCandidate(moon, _Levels(orbit.jacobi), orbit.mesh, orbit.nodes, orbit.period).enclosure(FIELD)
    state, slope = candidate._orbits(Patch(nodes[0], period, zero, zero, zero), zero.widened(FIELD.array(WINDOW)))
    assert FIELD.radius(state).largest() < WINDOW / 4
    for shift in WINDOW, -WINDOW:
        true = replace(orbit, jacobi=orbit.jacobi + shift).refined(FLOAT64).nodes[0].as_exact(FIELD)
        assert not (true - nodes[0]).widened(1e-14).is_nonzero().any()
        assert not (true - state - slope * shift).widened(1e-14).is_nonzero().any()
        assert (true - state).is_nonzero().any()


def test_a_spatial_connection_has_no_family_and_no_transversality(found):
    with pytest.raises(rg.InputError, match="isolated in energy"):
        found.continued(jacobi=3.1)
    with pytest.raises(rg.NotProved, match="only in 3 dimensions"):
        found.check(FIELD)

from dataclasses import replace

import numpy as np
import pytest

import rigorous as rg
from rigorous.connections.cuts import Polyline, intersections, resolve
from tests.orbits.test_manifold import ring


@pytest.mark.parametrize("case", range(3))
def test_reference_connections_are_found(reference, case):
    row = reference["connections"][case]
    model = rg.CR3BP(row["mu"])
    found = rg.connections(model, row["source"], row["target"], jacobi=row["jacobi"], crossings=row["crossings"])
    for point in np.array(row["points"], float):
        assert np.abs(np.asarray(found.points) - point).max(1).min() < 1e-10


def test_the_way_back_is_the_mirror_image(moon):
    there, back = (rg.connections(moon, *ends, jacobi="3.13") for ends in (("L1", "L2"), ("L2", "L1")))
    assert len(there) == 2 and [len(one) for one in there] == [1, 1]
    assert np.allclose(there.points * np.array([1, -1, 1, -1, 1, -1]), back.points, rtol=0, atol=1e-11)


def test_finding_none_is_not_called_none_existing(moon):
    with pytest.raises(rg.NoConvergence, match="one may exist"):
        rg.connections(moon, "L1", "L2", jacobi="3.17")


def test_two_circles_meet_where_they_should():
    def circle(center):
        return Polyline(lambda t: np.column_stack([center + np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)]))

    lines = circle(0), circle(0.5)
    resolve(lines)
    angle = np.arccos(0.25) / (2 * np.pi)
    found = np.unique(intersections(*lines).round(5), axis=0)
    assert np.allclose(found, [[angle, 0.5 - angle], [1 - angle, 0.5 + angle]], rtol=0, atol=1e-5)


def test_a_trajectory_is_an_orbit_that_tends_to_its_periodic_orbit(inner, lyapunov, moon):
    times = np.arange(-12, 12.1, 0.5)
    states = inner[3].trajectory(times)[0]
    assert (states[24] - inner.points[3]).largest() < 1e-13
    assert (rg.flow(moon, states[:-1], 0.5).state - states[1:]).largest() < 1e-11
    far = inner.trajectory([[-1e4, -1e4 + lyapunov.period], [1e4, 1e4 + lyapunov.period]])
    assert far.shape == (4, 2, 2, 6) and (far[:, :, 0] - far[:, :, 1]).largest() < 1e-10


def test_the_reversor_finds_the_symmetric_ones_among_them(inner, lyapunov, moon):
    mirrored = rg.connections(lyapunov, symmetric=True, crossings=2, branches="-")
    halfway = np.asarray(rg.poincare(moon, inner.points, "y", limit=-10).state)
    symmetric = halfway[np.abs(halfway[:, 3]) < 1e-9]
    distances = np.abs(np.asarray(mirrored.points)[:, None] - symmetric).max(-1)
    assert len(symmetric) == 2 and distances.min() < 1e-9


def test_hills_problem_has_mirror_connections():
    hill = rg.Hill()
    ends = [rg.periodic_orbit(hill, state=[x * 0.62, 0, 0, 0, x * 0.48, 0], period=3.07, jacobi="4.1") for x in (-1, 1)]
    there, back = rg.connections(*ends), rg.connections(*ends[::-1])
    turned = np.asarray(there.points) * [-1, -1, 1, -1, -1, 1]
    assert np.abs(turned[:, None] - np.asarray(back.points)).max(-1).min(1).max() < 1e-10


@pytest.fixture(scope="module")
def patches():
    """Lorenz's ABB and AB, from Viswanath's table."""
    lorenz = rg.Lorenz()
    abb = rg.periodic_orbit(lorenz, state=[-14.426408025035, -21.111230056994, 27], period=2.3059072639398)
    ab = rg.periodic_orbit(lorenz, state=[-13.763610682134, -19.578751942452, 27], period=1.5586522107162)
    return rg.manifold(abb, "unstable", degree=60, scale=7), rg.manifold(ab, "stable", degree=20, scale=1)


def test_a_short_connection_is_the_one_that_shooting_finds(patches):
    short = rg.connections(*patches, short=True)
    smaller = replace(patches[0], coefficients=patches[0].coefficients * 0.6 ** np.arange(61).reshape(-1, 1, 1, 1))
    long = rg.connections(smaller, patches[1], section="z = 27")
    assert short.flight_times[0] == 0
    crossings = [rg.poincare(short.model, short.points[0], "z = 27", limit=limit).state for limit in (-1, 1)]
    assert min(np.abs(np.asarray(state - long.points)).max(1).min() for state in crossings) < 1e-9


def test_bad_requests(patches, lyapunov, moon):
    other = rg.periodic_orbit(moon, "lyapunov", point="L2", jacobi="3.13")
    for ends, options, words in [
        ((lyapunov, other), {}, "different energies"),
        ((lyapunov,), {"jacobi": "3.13"}, "not at C = 3.13"),
        ((lyapunov, patches[1]), {}, "different models"),
        ((moon,), {}, "one periodic orbit or two"),
        ((moon, "L1"), {}, "Jacobi constant"),
        ((lyapunov, 3), {}, "not a periodic orbit"),
        (patches, {}, "give a section"),
        (patches[::-1], {"short": True}, "from an unstable"),
        (patches, {"short": True, "section": "z"}, "no section"),
        (patches, {"section": "w"}, "the section"),
        (patches, {"section": "z", "crossings": (1, 2, 3)}, "must be two"),
        (patches, {"section": "z", "branches": "left"}, "a branch is"),
        (patches, {"section": "z = 27", "branches": "toward"}, "reaches the section"),
        (patches, {"section": "z", "limit": 0}, "positive"),
        (patches, {"section": "z", "limit": "1e999"}, "at most"),
        (patches, {"section": "z", "field": "mp:128"}, "give its orbit"),
        (patches[:1], {"symmetric": True}, "no reversor"),
        ((lyapunov,), {"symmetric": True, "section": "y"}, "no section"),
    ]:
        with pytest.raises(rg.InputError, match=words):
            rg.connections(*ends, **options)


def test_a_complex_pair_of_multipliers_is_named():
    spiral = ring(lambda x, y, u, v: 3 * u - v / 3, lambda x, y, u, v: u / 3 + 3 * v)
    with pytest.raises(rg.InputError, match="unstable multipliers are a complex pair"):
        rg.connections(spiral, section="u = 1")

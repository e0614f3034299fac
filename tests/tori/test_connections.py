import numpy as np
import pytest

import rigorous as rg


@pytest.fixture(scope="module")
def pair(moon):
    return [rg.torus(moon, point, rotation="0.0311", energy="-1.575") for point in ("L1", "L2")]


@pytest.mark.parametrize(("target", "crossings"), [(0, (1, 2)), (1, (2, 2))], ids=["homoclinic", "heteroclinic"])
def test_connections_lie_on_both_whiskers(moon, pair, target, crossings):
    found = pair[0].connections(pair[target], crossings=crossings, grid=40)
    points = np.array([connection.point.estimate() for connection in found])
    assert len(found) >= 2 and np.abs(points[:, 0] - float(1 - moon.mu)).max() < 1e-7
    # The search knows nothing of the symmetry in z.
    mirrored = np.abs(points[:, None] - points * [1, 1, -1, 1, 1, -1]).max(-1)
    assert mirrored.min() < 1e-7 and np.abs(points[:, [2, 5]]).max(1).min() > 1e-3
    best = min(found, key=lambda connection: connection.gap)
    for leg, torus, side in (best.departure, pair[0], "unstable"), (best.arrival, pair[target], "stable"):
        assert (torus.whisker(side, *leg.angles, leg.sigma) - leg.start).largest() < 1e-9
        assert (rg.flow(moon, best.point, -leg.time).state - torus(*leg.angles)).largest() < 1e-3
    assert rg.draw(found).axes


def test_bad_requests(pair, golden):
    with pytest.raises(rg.InputError, match="one energy"):
        pair[0].connections(golden)
    for name, value, words in ("crossings", (1, 2, 3), "two"), ("limit", "1e999", "limit"), ("grid", 513, "grid"):
        with pytest.raises(rg.InputError, match=words):
            golden.connections(**{name: value})
    assert golden.connections(section="x = 5", branches=("both", "away"), grid=4) == []

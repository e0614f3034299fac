import numpy as np
import pytest

import rigorous as rg
from rigorous.connections.cuts import Polyline, intersections, resolve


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

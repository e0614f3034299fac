import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import FLOAT64
from rigorous.proof.connection import ConnectionCandidate, Leg, Path, fibre
from rigorous.proof.manifold import ManifoldCandidate, Patch

BALL = rg.field("ball64")


@pytest.fixture(scope="module")
def found(moon):
    return rg.connections(moon, "L1", "L2", jacobi="3.13")


@pytest.mark.parametrize("case", range(3))
def test_reference_connections(reference, case):
    row = reference["connections"][case]
    found = rg.connections(rg.CR3BP(row["mu"]), "L1", "L2", jacobi=row["jacobi"], crossings=row["crossings"])
    theorem = rg.prove(found)
    for point, known in zip(theorem.claims["points"], row["points"], strict=True):
        for interval, value in zip(point, known, strict=True):
            assert Fraction(value) in interval and interval.width < 1e-9
    assert (theorem.crossings == np.array(row["crossings"])).all() and "orbit_distance" not in theorem.claims


def test_a_homoclinic_orbit_of_a_dissipative_system():
    orbit = rg.periodic_orbit(rg.Lorenz(), state=[-13.763610682134, -19.578751942452, 27], period=1.5586522107162)
    theorem = rg.prove(rg.connections(orbit, section="z = 27")[0], BALL)
    assert theorem.orbit_distance == 0 and "homoclinic" in str(theorem)
    assert "crossings" not in theorem.claims  # the orbit itself crosses the section for ever
    assert all(interval.width < 1e-8 for interval in theorem.claims["points"][0])


def test_an_integral_with_its_own_singularity_is_refused(found):
    model = rg.CR3BP(found.model.mu)
    model.integral_is_regular = False
    with pytest.raises(rg.NotProved, match="singularity that the equations lack"):
        replace(found, model=model).check(BALL)


def test_one_connection_twice_is_refused(found):
    source, target = (replace(x, coefficients=x.coefficients[:13]) for x in (found.source, found.target))
    with pytest.raises(rg.NotProved, match="not shown to differ"):
        replace(found, source=source, target=target, paths=found.paths[1:] * 2).check(BALL)


def test_a_periodic_orbit_is_no_connection(found, moon):
    orbit = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.13")
    source, target = (rg.manifold(orbit, side, degree=10) for side in ("unstable", "stable"))
    mesh, half = FLOAT64.array(np.linspace(0, 1, 5)), float(orbit.period) / 2
    legs = (Leg(*map(FLOAT64.array, (0, 0, sign * half)), mesh, orbit(mesh * sign / 2)) for sign in (1, -1))
    with pytest.raises(rg.NotProved, match="σ ≠ 0"):
        replace(found, source=source, target=target, paths=(Path("y", *legs),)).check(BALL)


def test_a_manifold_out_of_the_plane_by_less_than_a_double_is_refused(found):
    coefficients = found.target.coefficients.to(rg.field("mp:64"))
    coefficients[1, 0, 2, 0] = "1e-400"
    with pytest.raises(rg.NotProved, match="these lie in 5"):
        replace(found, target=replace(found.target, coefficients=coefficients)).check(BALL)


def test_a_manifold_proved_outside_the_common_subspace_is_refused():
    """Without z a pole would vanish, so the manifold with z = w = 0 is proved in the whole space."""
    model = rg.Model.from_function(lambda x, y, z, w: (y + z / (2 + x), -x, z, w), "x y z w")
    mesh, one, ends = FLOAT64.array([0, 1]), FLOAT64.array(1), []
    for exponent, used in (one, 2), (-one, 3):
        coefficients = FLOAT64.zeros(2, 1, 4, 2)
        coefficients[:, :, :used] = 1
        ends.append(ManifoldCandidate(model, None, mesh, one, exponent, coefficients))
    leg = Leg(one, one, one, mesh, FLOAT64.zeros(2, 4))
    with pytest.raises(rg.NotProved, match="invariant subspace of the two"):
        ConnectionCandidate(model, *ends, (Path("x", leg, leg),)).check(BALL)


def test_false_crossings_and_a_false_homoclinic_claim_are_rejected(found, tmp_path):
    source, target = (replace(x, coefficients=x.coefficients[:13]) for x in (found.source, found.target))
    rg.prove(replace(found[1], source=source, target=target), BALL).save(path := tmp_path / "connection.json")
    body, (zero, one, two) = json.loads(path.read_text()), ({"lo": n, "hi": n} for n in "012")
    assert body["claims"]["crossings"] == [[one, one]]
    for name, false in ("crossings", [[one, two]]), ("orbit_distance", zero):
        path.write_text(json.dumps(body | {"claims": body["claims"] | {name: false}}))
        with pytest.raises(rg.NotProved, match=f"'{name}' does not follow"):
            rg.verify(path)


def test_manifolds_must_match(found):
    with pytest.raises(rg.InputError, match="different energies"):
        replace(found, target=replace(found.target, jacobi=Fraction("3.130000000000000000001")))
    with pytest.raises(rg.InputError, match="from an unstable"):
        replace(found, source=found.target, target=found.source)


def test_fibre_covers_the_tail_and_ends_at_the_edge(found, ball_field):
    """The true fibre may be the stored one plus σ^k/1000, for any k above the degree."""
    source, zero, sigma = found.source, ball_field.zeros(), ball_field.array("0.97")
    patch = Patch(zero, zero, zero, ball_field.zeros(*source.coefficients.shape[:3]), ball_field.array(["0.001"] * 6))
    stored, true = (fibre(source, FLOAT64.array(0.3), [0, 1], ball_field, x) for x in (None, patch))
    (value, slope), (values, slopes) = stored(sigma), true(sigma)
    for k in range(source.degree + 1, 60):
        assert (value + sigma**k / 1000).inside(values).all()
        assert (slope + k * sigma ** (k - 1) / 1000).inside(slopes).all()
    assert (values - value).largest() < 0.0011 and (slopes - slope).largest() < 0.034
    for edge in 1, -1, "1.0001":
        assert not any(x.is_finite().any() for x in true(ball_field.array(edge)))

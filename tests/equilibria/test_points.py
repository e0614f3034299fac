"""Equilibria and fixed points, and their theorems."""

import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import rigorous as rg
from rigorous.equilibria.points import equilibria, equilibrium
from rigorous.models.libration import collinear_point
from rigorous.proof.equilibria.equilibrium import EquilibriaCandidate, EquilibriumCandidate

HENON = rg.Model.from_function(lambda x, y: (1 - "1.4" * x * x + y, "0.3" * x), "x y", kind="map")


def test_l2_agrees_with_the_closed_forms(moon, any_field):
    point, known = equilibrium(moon, "L2", field=any_field), collinear_point(moon, "L2", any_field)
    values = point.eigenvalues
    found = any_field.array([point.state[0], values[5].real, values[1].imag, values[3].imag])
    gap = found - any_field.array([known.x, known.saddle, known.planar, known.vertical])
    assert gap.largest() < 2.0 ** (5 - any_field.bits)
    assert not (any_field.encloses and gap.is_nonzero().any())
    assert point.state[1:].is_zero().all()
    assert point.linear_type == "1 stable, 4 center, 1 unstable"
    residual = point.eigenvectors @ moon.jacobian(point.state).T - values[:, None] * point.eigenvectors
    assert residual.largest() < 2.0 ** (14 - any_field.bits)


def test_lorenz_origin_is_exact_and_its_eigenvalues_are_enclosed(ball_field):
    theorem = rg.equilibrium(rg.Lorenz(), "origin", field=ball_field)
    assert all(interval == (0, 0) for interval in theorem.claims["state"])
    with mpmath.workprec(300):
        root = rg.fields.exact(mpmath.sqrt(1201))
    exact = [(-11 - root) / 2, Fraction(-8, 3), (root - 11) / 2]
    for (real, imag), value in zip(theorem.claims["eigenvalues"], exact, strict=True):
        assert value in real
        assert real.width < 2.0 ** (7 - ball_field.bits)
        assert imag == (0, 0)
    assert "2 stable, 1 unstable. The point is hyperbolic" in str(theorem)


@pytest.mark.parametrize(("mu", "words"), [("0.0385", "6 center"), ("0.0386", "2 stable, 2 center, 2 unstable")])
def test_l4_changes_type_at_rouths_ratio(mu, words):
    statement = str(rg.prove(equilibrium(rg.CR3BP(mu), "L4")))
    assert f"they are: {words}." in statement
    assert "asymptotically" not in statement


@pytest.mark.parametrize(("masses", "number"), [(("0.9987", "0.001", "0.0003"), 8), (("1/3",) * 3, 10)])
def test_the_four_body_problem_has_all_its_points(masses, number):
    model = rg.CRFBP(*masses)
    points = equilibria(model)
    saddles = sum(point.linear_type.startswith("1 stable") for point in points)
    assert (len(points), 2 * saddles - len(points)) == (number, 2)  # the indices sum to that of a plane with 3 holes
    assert len(rg.prove(points).states) == number


def test_a_box_search_finds_the_fixed_points_of_a_map():
    found = [float(point.state[0]) for point in equilibria(HENON, box=[(-2, 2), (-2, 2)])]
    assert found == pytest.approx(sorted(np.roots([1.4, 0.7, -1])), abs=1e-14)
    assert len(equilibria(HENON, box=[(0, 2), (-2, 2)])) == 1


@pytest.mark.parametrize(
    ("function", "kind", "words"),
    [
        (lambda x, y: (x * y, x * x - y), "flow", "1 stable, 1 center"),
        (lambda x, y: (y, -rg.sin(x)), "flow", "2 center"),
        (lambda x, y: (y, -x - "1e-20" * y), "flow", "2 stable"),
        (lambda x, y: (y, -x - "1e-200" * y), "flow", "2 undecided"),
        (lambda x, y: (y - x, -y), "flow", "2 stable"),
        (lambda x, y: (y, x * x), "flow", "2 center"),
        (lambda x, y: (y, y / 3 - x + y * y), "map", "2 center"),
        (lambda x, y: (y, y / 3 - x * "1.000001"), "map", "2 unstable"),
    ],
)
def test_the_linear_type_is_only_what_is_proved(function, kind, words):
    theorem = rg.prove(equilibrium(rg.Model.from_function(function, "x y", kind=kind), "origin"))
    assert f"they are: {words}." in str(theorem)


def test_repeated_eigenvalues_are_enclosed_without_vectors():
    model = rg.Model.from_function(lambda x, y, z: (y - x / 3, z - y / 3, 2 * z), "x y z")
    theorem = rg.prove(equilibrium(model, "origin"))
    assert "eigenvectors" not in theorem.claims
    for (real, imag), value in zip(theorem.claims["eigenvalues"], [Fraction(-1, 3)] * 2 + [2], strict=True):
        assert value in real
        assert 0 in imag
        assert real.width < 1e-6


def test_a_certificate_is_verified_and_a_false_one_is_not(tmp_path):
    path = tmp_path / "point.json"
    rg.prove(equilibrium(HENON, [0.6, 0.2])).save(path)
    assert "fixed point" in str(rg.verify(path))
    document = json.loads(path.read_text())
    end = document["claims"]["state"][0]["hi"]
    document["claims"]["state"][0] = {"lo": end, "hi": "1"}
    path.write_text(json.dumps(document))
    with pytest.raises(rg.NotProved, match="state"):
        rg.verify(path)


def test_a_near_miss_and_a_repeated_point_are_not_proved():
    model = rg.Model.from_function(lambda x, y: (x * x + "1e-40", -y), "x y")
    with pytest.raises(rg.NotProved, match="Krawczyk"):
        rg.prove(EquilibriumCandidate(model, rg.field().zeros(2)))
    with pytest.raises(rg.NotProved, match="overlap"):
        rg.prove(EquilibriaCandidate(HENON, (equilibrium(HENON, [0.6, 0.2]),) * 2))


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: equilibrium(rg.Lorenz(), "L1"), "origin, C"),
        (lambda: equilibrium(HENON, "origin"), "not an equilibrium"),
        (lambda: equilibrium(HENON, [1, 2, 3]), "2 components"),
        (lambda: equilibria(HENON), "give a box"),
        (lambda: equilibria(HENON, box=[(1, 0), (0, 1)]), "low and a high"),
    ],
)
def test_bad_input_names_its_cause(action, words):
    with pytest.raises(rg.InputError, match=words):
        action()


def test_a_point_at_the_edge_of_the_domain_is_not_proved():
    model = rg.Model.from_function(lambda x: [x + (-x * x) ** "3/2"], "x")  # f and Df are finite at 0 alone
    with pytest.raises(rg.NotProved, match="base"):
        rg.prove(EquilibriumCandidate(model, rg.field().zeros(1)))


def test_points_of_another_model_are_not_proved():
    mixed = EquilibriaCandidate(rg.Lorenz(10, 20, 1), (equilibrium(rg.Lorenz(), "C+"),))
    with pytest.raises(rg.InputError, match="different models"):
        rg.prove(mixed)
    with pytest.raises(rg.NotProved, match="Krawczyk"):
        mixed.check(rg.field("ball64"))


def test_a_weak_focus_is_not_certified_as_a_center(tmp_path):
    model = rg.Model.from_function(lambda x, y: (y, -x - "1e-200" * y), "x y")
    rg.prove(equilibrium(model, "origin")).save(path := tmp_path / "focus.json")
    document = json.loads(path.read_text())
    document["claims"]["growth"] = [{"lo": "0", "hi": "0"}] * 2
    path.write_text(json.dumps(document))
    with pytest.raises(rg.NotProved, match="growth"):
        rg.verify(path)


def test_an_empty_search_proves_that_there_is_no_point():
    found = equilibria(HENON, box=[(5, 6), (5, 6)])
    assert not found and "0 found" in repr(found)
    theorem = rg.prove(found)
    assert theorem.complete and theorem.states.shape == (0, 2) and "holds no fixed point" in str(theorem)
    with pytest.raises(rg.InputError, match="1 to 2000"):
        rg.prove(EquilibriaCandidate(HENON, ()))


def test_a_point_far_from_its_guess_is_reported():
    model = rg.Model.from_function(lambda x: [rg.sin(x)], "x")
    with pytest.warns(UserWarning, match="away from the guess"):
        point = rg.equilibrium(model, [1.5])  # Newton's first step is tan 1.5 = 14.1
    assert float(point.state[0]) == pytest.approx(-12.566370614359172, abs=1e-12)

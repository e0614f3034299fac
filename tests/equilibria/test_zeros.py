"""All zeros in a box, against closed forms and published counts."""

import math
from fractions import Fraction

import numpy as np
import pytest

import rigorous as rg
from rigorous.equilibria import isolation

HENON = rg.Model.from_function(lambda x, y: (1 - "1.4" * x * x + y, "0.3" * x), "x y", kind="map")
LOGISTIC = rg.Model.from_function(lambda x: [4 * x * (1 - x)], "x", kind="map")
SEVENTHS = [Fraction(k, 7) for k in range(1, 26)]


def well(E):
    return rg.tan(rg.sqrt(2 * E)) + rg.sqrt(E / (3 * rg.pi**2 - E))


def multiplied_out(roots, x):
    coefficients = [1]
    for root in roots:
        coefficients = [a - root * b for a, b in zip([*coefficients, 0], [0, *coefficients], strict=True)]
    return sum(coefficient * x**power for power, coefficient in enumerate(reversed(coefficients)))


def proved(function, box):
    theorem = rg.prove(rg.zeros(function, box))
    assert theorem.complete and not theorem.undecided
    return [zero[0] for zero in theorem.claims["zeros"]]


def incomplete(function, box, words="pole", **options):
    with pytest.warns(rg.RigorousWarning, match=words):
        zeros = rg.zeros(function, box, **options)
    theorem = rg.prove(zeros)
    assert not zeros.complete and not theorem.complete and "undecided" in str(theorem) and "Undecided" in repr(zeros)
    return theorem


@pytest.mark.parametrize(
    ("function", "box", "roots"),
    [
        (lambda x: math.prod(x - k for k in range(1, 21)), (0, 21), range(1, 21)),
        (lambda x: multiplied_out(range(1, 21), x), (0, 21), range(1, 21)),
        (lambda x: multiplied_out(SEVENTHS, x), (-9, 9), SEVENTHS),
        (lambda x: x**3 - x, (-1, 1), [-1, 0, 1]),  # on the ends and on the first cut
        (lambda x: x - "0.1", ("0.1", 1), ["0.1"]),
        (lambda x: (x - 1) * (x - 1 - "1e-13"), (-3, 3), [1, "1.0000000000001"]),
        (lambda x: x * (x - "1e-16"), (-3, 3), [0, "1e-16"]),
        (rg.sin, (0, math.pi), [0]),  # the double is below π
        (lambda x: rg.sqrt(x) - "1/3", (-1, 1), ["1/9"]),
        (lambda x: x ** "1/3" - 2, (-10, 10), [8]),
        (rg.log, (-1, 3), [1]),
        (lambda x: rg.acos(x) - rg.pi / 3, (-5, 5), ["1/2"]),
        (lambda x: 1 / x**2 - 4, (-1, 1), ["-1/2", "1/2"]),
        (lambda x: rg.exp(x) - 1, (-1e6, 1e6), [0]),
        (lambda x: x * x + "1e-40", (-1, 3), []),
    ],
)
def test_a_complete_list(function, box, roots):
    zeros = proved(function, box)
    assert len(zeros) == len(roots)
    assert all(Fraction(root) in zero and zero.relative_width < 1e-15 for root, zero in zip(roots, zeros, strict=True))


def test_the_poles_of_a_tangent_are_undecided():
    theorem = incomplete(well, (1, 20))
    assert theorem.zeros.estimate()[:, 0] == pytest.approx([3.8446421166, 15.0645620028], abs=1e-10)
    for (side,), k in zip(theorem.undecided, (1, 3), strict=True):
        assert (k * math.pi) ** 2 / 8 in side and side.width < 1e-11
    assert "undefined counts as no zero" in str(theorem)


def test_a_double_root_is_undecided_and_listed_if_it_is_exact():
    theorem = incomplete(lambda x: x**2 * (x**2 - 2) ** 2 * (x - "0.3"), (-1, 3))
    assert theorem.zeros.estimate()[:, 0] == pytest.approx([0, 0.3], abs=1e-16)
    assert [0 in side for (side,) in theorem.undecided] == [True, False] and math.sqrt(2) in theorem.undecided[1][0]
    assert theorem.isolating[0] is None and Fraction("0.3") in theorem.isolating[1][0]


def test_a_curve_of_zeros_is_one_undecided_box():
    def function(x, y):
        return (x * x + y * y - 1) * (x - 2), (x * x + y * y - 1) * y

    theorem = incomplete(function, [(-3, 3), (-3, 3)], "budget of 600 cells", budget=600)
    assert [2, 0] in theorem.zeros.estimate().tolist()
    ((x, y),) = theorem.undecided
    assert all(-1 in side and 1 in side and side.width < 4 for side in (x, y))


def test_four_variables_given_as_a_vector():
    """The numbers 1, 2, 3 and 5 in any order have these power sums, and the box allows two of the orders."""
    sums = [sum(root**k for root in (1, 2, 3, 5)) for k in range(1, 5)]
    box = [(0.5, 2.5), (0.5, 2.5), (2.7, 4), (4.5, 6)]
    zeros = rg.zeros(lambda v: [sum(v**k) - total for k, total in enumerate(sums, 1)], box)
    assert zeros.points.tolist() == [[1, 2, 3, 5], [2, 1, 3, 5]] and rg.prove(zeros).complete


def test_variables_of_very_different_scales():
    zeros = rg.zeros(lambda x, y: (x * x - "4e-18", y * y - "9e18"), [("-1e-8", "1e-8"), (0, 1e100)])
    assert zeros.complete and zeros.points.estimate() / [2e-9, 3e9] == pytest.approx(np.array([[-1, 1], [1, 1]]))


@pytest.mark.parametrize("field", ["float64", "mp:200", "ball64", "arb:200"])
def test_every_field(field, tmp_path):
    zeros = rg.zeros(lambda x: x * x - 2, (0, 2), field=field)
    lo, hi = zeros[0].endpoints()
    assert zeros.field is rg.field(field) and abs(lo * hi - 2) < 2.0 ** (3 - zeros.field.bits)
    assert (lo * lo < 2 < hi * hi) == zeros.field.encloses
    rg.save(zeros, tmp_path / "zeros.json")
    rg.prove(rg.load(tmp_path / "zeros.json"), "arb:400").save(tmp_path / "proof.json")
    ((root,),) = rg.verify(tmp_path / "proof.json").claims["zeros"]
    assert root.lo**2 < 2 < root.hi**2 and root.width < 1e-118


def test_periodic_points_of_the_logistic_map():
    """They are sin²(πk/15) and sin²(πk/17), and the multiplier of each but 0 is ±16."""
    points = rg.equilibria(LOGISTIC, box=[(0, 1)], period=4)
    expected = sorted({math.sin(math.pi * k / n) ** 2 for n in (15, 17) for k in range(n // 2 + 1)})
    assert [float(point.state[0]) for point in points] == pytest.approx(expected, abs=1e-15)
    assert sorted(point.period for point in points) == [1, 1, 2, 2] + [4] * 12
    theorem = rg.prove(points)
    assert theorem.complete and "iterate 4" in str(theorem)
    assert abs(theorem.eigenvalues.estimate()[:, 0]) == pytest.approx([256] + [16] * 15)
    for action in rg.prove, lambda point: rg.equilibrium(LOGISTIC, point):
        with pytest.raises(rg.InputError, match="periodic point"):
            action(points[1])


def test_periodic_points_of_henon_in_a_box_from_which_most_orbits_escape():
    points = rg.equilibria(HENON, box=[(-50, 50), (-50, 50)], period=4)
    assert sorted(point.period for point in points) == [1, 1, 2, 2, 4, 4, 4, 4] and rg.prove(points).complete


def test_points_modulo_angles_are_counted_once():
    def standard(x, y):
        return x + y + rg.sin(x) / 2, y + rg.sin(x) / 2

    model = rg.Model.from_function(standard, "x y", kind="map", angles={"x": "2*pi"})
    theorem = rg.prove(rg.equilibria(model, box=[(0, "4*pi"), (-1, 7)]))
    assert theorem.complete and "modulo" in str(theorem)
    assert theorem.states.estimate() / math.pi == pytest.approx(np.array([[0, 0], [0, 2], [1, 0], [1, 2]]))


def test_the_three_body_problem_has_five_equilibria_apart_from_its_primaries():
    model = rg.CR3BP("0.25")
    with pytest.warns(rg.RigorousWarning, match="2 boxes undecided"):
        theorem = rg.prove(rg.equilibria(model, box=[(-2, 2)] * 6))
    assert theorem.states.estimate()[1:3, :2] == pytest.approx(np.array([[0.25, -1], [0.25, 1]]) * [1, 0.75**0.5])
    assert len(theorem.states) == 5 and str(theorem).count("4 center") == 3
    for box, x in zip(theorem.undecided, (-0.25, 0.75), strict=True):
        assert x in box[0] and max(side.width for side in box) < 1e-12


def test_an_equilibrium_is_the_only_one_in_its_box():
    model = rg.Model.from_function(lambda x: [x * (x - "0.001")], "x")
    theorem = rg.prove(rg.equilibrium(model, "origin"))
    assert 1e-5 < theorem.uniqueness_radius < 1e-3 and "no other equilibrium" in str(theorem)
    assert (
        "uniqueness_radius" not in rg.prove(rg.equilibrium(rg.Model.from_function(lambda x: [x * x], "x"), [0])).claims
    )


def test_a_table_and_a_picture(tmp_path):
    zeros = rg.zeros(lambda t: rg.sin(t), (1, 7))
    rg.save(rg.prove(zeros), tmp_path / "proved.csv")
    rg.save(zeros, tmp_path / "zeros.csv")
    assert (tmp_path / "zeros.csv").read_text().split() == ["t", str(math.pi), str(2 * math.pi)]
    assert rg.draw(zeros).axes[0].lines[-1].get_xdata() == pytest.approx([math.pi, 2 * math.pi])


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: rg.zeros(well, (2, 1)), "low and a high"),
        (lambda: rg.zeros(well, 3), "low and a high"),
        (lambda: rg.zeros(well, (0, "1e400")), "ends of a box"),
        (lambda: rg.zeros(well, (0, math.inf)), "finite"),
        (lambda: rg.zeros(lambda x, y: (x, y), (0, 1)), "1 pair of ends"),
        (lambda: rg.zeros(lambda x, y: x + y, [(0, 1), (0, 1)]), "1 values for 2"),
        (lambda: rg.zeros(math.sin, (0, 1)), "math module"),
        (lambda: rg.zeros(HENON, (0, 1)), "use `equilibria`"),
        (lambda: rg.zeros(well, (1, 2), budget=0), "budget"),
        (lambda: rg.equilibria(HENON, box=[(0, 1)] * 2, period=0), "period must be"),
        (lambda: rg.equilibria(rg.Lorenz(), box=[(0, 1)] * 3, period=2), "differential equation"),
        (lambda: rg.equilibria(HENON, period=2), "needs a box"),
    ],
)
def test_bad_input_names_its_cause(action, words):
    with pytest.raises(rg.InputError, match=words):
        action()


def test_the_doubles_near_a_double_zero_are_not_refined_one_by_one(monkeypatch):
    tries = []
    refine = isolation.polished
    monkeypatch.setattr(isolation, "polished", lambda *arguments: tries.append(1) or refine(*arguments))
    with pytest.warns(rg.RigorousWarning, match="1 box undecided"):
        found = rg.zeros(lambda q, p: (p, 1 - rg.sin(q) - p / 5), [(0, 3), (-1, 1)], budget=3000)
    ((side, _),) = found.undecided
    assert side.lo < math.pi / 2 < side.hi and side.width < 1e-6 and len(tries) <= 8

"""The proof that a branch is one curve: its terms against samples, its theorems, and data that it must refuse."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64
from rigorous.proof.branches.curvature import Curvature
from rigorous.proof.branches.curve import Place, Spline, position, require_curve, resampled
from rigorous.proof.branches.equations import Problem
from rigorous.proof.branches.pieces import CurveEquations, Pieces, PieceTest
from rigorous.proof.branches.subspace import in_subspace

model = rg.Model.from_function
NONE = np.array([], int)
CUBIC = model(lambda x, p: [p + x - x**3], "x", {"p": -6})
LINE = Problem(model(lambda x, p: [x], "x", {"p": 0}), "p", "equilibrium")
PENDULUM = model(
    lambda q, v, k: [v, -rg.sin(k * q)],
    "q v",
    {"k": 1},
    integral=lambda q, v, k: v * v - 2 * rg.cos(k * q) / k,
    angles={"q": "2*pi/k"},
)
FORCED = model(lambda x, t, w: [rg.sin(w * t) - x - x**3], "x", {"w": 1}, time="t", forcing_period="2*pi/w")
ROTATIONS = Problem(PENDULUM, "k", "orbit", 2, Fraction(7), (1, 0))
PROBLEMS = {
    "equilibrium": Problem(CUBIC, "p", "equilibrium"),
    "cycle": Problem(model(lambda x, r: [r * r * x * (1 - x)], "x", {"r": 2}, kind="map"), "r", "cycle", 3),
    "forced": Problem(FORCED, "w", "forced", 3),
    "orbit": ROTATIONS,
}


def closure(equations, x, anchor):
    x = FLOAT64.array(x)
    rows = equations.closure(x, equations.images(x, True), equations.shift_direction(anchor))
    return rows.residual.estimate(), rows.jacobian.estimate()


def spline(vertices, radii, bends=None):
    normals = np.broadcast_to([[0, 1]], (len(vertices), 1, 2))
    bends = np.zeros_like(radii) if bends is None else bends
    return Spline(*(FLOAT64.array(np.array(values, float)) for values in (vertices, bends, normals, radii)))


@cache
def s_curve():
    return rg.prove(rg.branch(CUBIC, "p", 6, [-2]))


@pytest.mark.parametrize("name", PROBLEMS)
def test_both_derivatives_against_differences(name):
    equations = PROBLEMS[name].equations
    x, v = np.random.default_rng(1).uniform(0.5, 1, (2, equations.size))
    ahead, behind = (closure(equations, x + step * v, x) for step in (1e-5, -1e-5))
    assert closure(equations, x, x)[1] @ v == pytest.approx((ahead[0] - behind[0]) / 2e-5, abs=1e-6)
    second = Curvature(equations, BALL64.array(x)[None]).along(BALL64.array(v)[None])[0]
    assert second.estimate() == pytest.approx((ahead[1] - behind[1]) / 2e-5, abs=1e-6)
    assert (second - second.center()).largest() < 1e-8


# In each piece another term is the largest: the residual at an end, the bend, the curvature, the normals, the box.
@pytest.mark.parametrize(
    ("start", "end", "bend", "end_normal", "radius"),
    [
        ([2.01, 6], [2, 6.001], [0, 0], [0, 1], 1e-6),
        ([2, 6], [2.01, 6.001], [0, 0], [0, 1], 1e-6),
        ([2, 6], [2, 6.00001], [0.01, 0], [0, 1], 1e-6),
        ([2, 6], [2.1, 7.161], [0, 0], [0, 1], 1e-6),
        ([2, 6], [2, 6.00001], [0, 0], [1, 1], 1e-6),
        ([2, 6], [2, 6.00001], [0, 0], [0, 1], 0.1),
    ],
)
def test_the_terms_hold_their_samples_and_little_more(start, end, bend, end_normal, radius):
    equations = PROBLEMS["equilibrium"].equations
    a, b, q, first, last = np.array([start, end, bend, [0, 1], end_normal], float)
    pieces = Pieces(a[None], b[None], q[None], first[None, None], last[None, None], np.full((1, 2), radius))
    test = PieceTest(CurveEquations(equations, NONE), pieces, BALL64)
    inverse = test.inverses[0].estimate()
    steps, contractions = [], []
    for s in np.linspace(0, 1, 9):
        center = a + s * (b - a) + s * (1 - s) * q
        steps.append(np.abs(inverse[:, :1] @ closure(equations, center, a)[0]))
        for offset in -radius, radius:
            derivative = np.vstack([closure(equations, center + offset, a)[1], first + s * (last - first)])
            contractions.append(np.abs(np.eye(2) - inverse @ derivative).sum(1) * radius)
    boxes = BALL64.zeros(1, 2).widened(radius)
    for bound, samples in (test.newton_steps, steps), (test.contracted(boxes), contractions):
        bounds, largest = bound.magnitude().estimate()[0], np.max(samples, 0)
        assert (largest <= bounds + 1e-15).all() and bounds.max() < 5 * largest.max()
    image = test.verdict(BALL64.array(pieces.radii)).image.magnitude().estimate()
    assert (np.max(steps, 0) + np.max(contractions, 0) <= image + 1e-15).all()


def test_the_tube_and_the_velocities_hold_the_piece():
    tubes, velocities = spline([[0, 0], [0, 1]], [[0.5, 0.5]], [[4, 0]]).pieces.enclosures(BALL64)
    assert np.ravel(tubes.float_endpoints()) == pytest.approx([-0.5, -0.5, 1.5, 1.5])
    assert np.ravel(velocities.float_endpoints()) == pytest.approx([-4, 1, 4, 1])


def test_a_piece_through_a_branch_point_fails():
    """DH is the same at both ends, and singular between them. The normals' change counts too."""
    crossed = Problem(model(lambda x, p: [x * (p * p - 1)], "x", {"p": 2}), "p", "equilibrium")
    with pytest.raises(rg.NotProved, match="inclusion"):
        require_curve(CurveEquations(crossed.equations, NONE), spline([[0, -2], [0, 2]], [[1e-3, 1e-3]]), BALL64)
    across = spline([[0, -2], [0, 2]], [[1e-3, 1e-3]]).pieces
    for half in PieceTest(CurveEquations(crossed.equations, NONE), across, BALL64).halves:
        lo, hi = half[0, 0, 0].float_endpoints()
        assert -4 < lo < 4 / 3 < hi < 4  # 1 − (p² − 1)/3 in the middle, where p = 0
    pieces = spline([[0, 0], [0, 1]], [[1, 1]]).pieces._replace(end_normals=np.array([[[0.0, 3.0]]]))
    first_half, _ = PieceTest(CurveEquations(LINE.equations, NONE), pieces, BALL64).halves
    assert first_half[0, 1, 1].float_endpoints() == pytest.approx((0, 1 / 2), abs=1e-9)


def test_the_zero_at_the_end_of_a_piece_is_enclosed():
    """The slope at the end is less than in the middle, so Newton's step falls short."""
    pieces = spline([[2.2, 8.448], [2.001, 6]], [[0.05, 0.05]]).pieces
    test = PieceTest(CurveEquations(PROBLEMS["equilibrium"].equations, NONE), pieces, BALL64)
    verdict = test.verdict(BALL64.array(pieces.radii))
    assert verdict.contracts and 1e-3 <= verdict.end_offset.magnitude().estimate()[0, 0] < 1.3e-3


def test_an_s_curve_passes_both_folds():
    theorem = s_curve()
    (_, first), (_, second) = theorem.bifurcations
    assert 27 * first["value"].lo ** 2 < 4 < 27 * first["value"].hi ** 2 and second["value"].hi < 0
    assert (
        first["value"].width < 1e-13
        and -2 in theorem.claims["states"][0][0][0]
        and 2 in theorem.claims["states"][0][1][0]
    )


def test_more_bits_narrow_the_claims():
    theorem = rg.branch(rg.Lorenz(), "rho", "24.1", "C+", field="arb:128")
    value, height = theorem.claims["1.value"], theorem.claims["states"][0][1][2]
    assert Fraction(470, 19) in value and Fraction("23.1") in height and max(value.width, height.width) < 1e-32


def test_a_branch_point_is_passed_within_a_subspace_and_else_left_out():
    theorem = rg.prove(rg.branch(model(lambda x, y, p: [x * (y - x), p - y], "x y", {"p": -1}), "p", 1, [0, -1]))
    assert 0 in theorem.claims["1.value"] and "subspace x = 0" in str(theorem) and len(theorem.candidate.arcs) == 1
    with pytest.raises(rg.NotProved, match="inclusion"):
        replace(theorem.candidate, confined=False).check(BALL64)
    with pytest.warns(rg.RigorousWarning, match="leaves a gap"):
        theorem = rg.prove(rg.branch(model(lambda x, p: [(x - 1) * (p - x)], "x", {"p": 0}), "p", 2, [1]))
    before, after = theorem.candidate.arcs
    assert (before.first.value, after.last.value) == (0, 2) and 0.9 < before.last.value < 1 < after.first.value < 1.1


def test_rotations_on_a_level_with_a_moving_angle():
    branch = rg.branch(PENDULUM, "k", "1.01", [0, 3], 2.4)
    rows = [0, len(branch.unknowns) // 2, -1]  # fewer members make fewer pieces
    theorem = rg.prove(replace(branch, unknowns=branch.unknowns[rows], spectra=branch.spectra[rows]))
    period = theorem.claims["periods"][0][0]
    assert abs(period.lo - Fraction("2.41288999398212")) < 1e-10 and period.width < 1e-10

    arc = theorem.candidate.arcs[0]
    equations = theorem.candidate.problem.equations
    solution = arc.last.unknowns.as_exact(BALL64)
    solution[equations.period] += "0.1"
    with pytest.raises(rg.NotProved):
        position(equations, arc.spline, arc.last.place, solution, "it")


def test_an_orbit_gets_further_nodes_from_its_flow():
    clock = model(lambda x, t, w: [rg.cos(w * t)], "x", {"w": 1}, time="t", forcing_period="2*pi/w")
    own, finer = (Problem(clock, "w", "forced", count) for count in (2, 4))
    solution = own.equations.unknowns(BALL64.zeros(2, 1), BALL64.pi, BALL64.array(2))
    assert (resampled(solution, own.equations, finer.equations)[:4] - [0, 0.5, 0, -0.5]).largest() < 1e-13
    assert finer.refines(own) and not own.refines(finer) and not finer.refines(replace(own, forcing_periods=2))


def test_pieces_must_contract_join_and_be_defined():
    system = CurveEquations(LINE.equations, NONE)
    vertices = [[0, 0], [1e-3, 1], [0, 2]]
    require_curve(system, spline(vertices, [[0.1, 0.1], [0.1, 0.1]]), BALL64)
    with pytest.raises(rg.NotProved, match="inclusion"):
        require_curve(system, spline(vertices, [[0.1, 0.1], [9e-4, 0.1]]), BALL64)
    with pytest.raises(rg.NotProved, match="box of the next"):
        require_curve(system, spline(vertices, [[0.1, 10], [0.1, 0.01]]), BALL64)
    holed = Problem(model(lambda x, p: [x + 0 * rg.log(p * p - 1)], "x", {"p": 2}), "p", "equilibrium")
    with pytest.raises(rg.NotProved):
        require_curve(CurveEquations(holed.equations, NONE), spline([[0, -2], [0, 2]], [[0.1, 0.1]]), BALL64)


@pytest.mark.parametrize(
    ("solution", "words"), [([0.2, 0.5], "inside the box"), ([0, 1.01], "0 < s"), ([0, -0.01], "0 < s")]
)
def test_a_solution_beside_the_piece_is_not_placed(solution, words):
    line = spline([[0, 0], [0, 1]], [[0.1, 0.1]])
    with pytest.raises(rg.NotProved, match=words):
        position(LINE.equations, line, Place(0, FLOAT64.array([solution[1]])), BALL64.array(solution), "it")


def test_a_curve_that_turns_back_is_refused():
    """It could meet the bifurcations of its branch in any order."""
    there_and_back = spline([[0, 0], [0, 1], [0, 0.5]], [[0.1, 0.1], [0.1, 0.1]])
    with pytest.raises(rg.NotProved, match="turn back"):
        require_curve(CurveEquations(LINE.equations, NONE), there_and_back, BALL64)


@pytest.mark.parametrize(
    ("end_normal", "radius", "holds"), [([1, 1], 0.9, True), ([1, 1], 1.1, False), ([0, -1], 0.1, False)]
)
def test_turning_normals_count_against_the_advance(end_normal, radius, holds):
    pieces = spline([[0, 0], [0, 1]], [[radius, radius]]).pieces._replace(end_normals=np.array([[end_normal]], float))
    assert CurveEquations(LINE.equations, NONE).advances(pieces, BALL64)[0] == holds


@pytest.mark.parametrize(("step", "holds"), [(0.1, True), (-0.1, False)])
def test_a_shift_in_time_is_no_advance(step, holds):
    """The unknowns are x, T and p. The first normal leans toward x, along which the flow runs."""
    turning = Problem(model(lambda x, p: [1], "x", {"p": 0}, angles={"x": 1}), "p", "orbit", windings=(1,))
    normals = [[1, 0, 1], [1, 0, 0]]
    parts = [0, 1, 0], [1, 1, step], [0, 0, 0], normals, normals, [0.01] * 3
    pieces = Pieces(*(np.array([part], float) for part in parts))
    assert CurveEquations(turning.equations, NONE).advances(pieces, BALL64)[0] == holds


def test_bifurcations_out_of_order_are_refused():
    candidate = s_curve().candidate
    (arc,) = candidate.arcs
    with pytest.raises(rg.NotProved, match="in order"):
        replace(candidate, arcs=(replace(arc, marks=arc.marks[::-1]),)).check(BALL64)


@pytest.mark.parametrize(
    ("unknowns", "holds"),
    [([0, 3, 3, 2, 2.4, 0, 1], True), ([0, 3, 3, 2, -2.4, 0, 1], False), ([0, 3, 3, 2, 2.4, 3.1, 1], False)],
)
def test_a_zero_needs_a_positive_period_and_no_shift(unknowns, holds):
    system = CurveEquations(ROTATIONS.equations, NONE)
    assert system.are_solutions(BALL64.array([unknowns]), np.array([[0.0, 1.0]]))[0] == holds


def test_an_equilibrium_is_no_orbit():
    system = CurveEquations(Problem(PENDULUM, "k", "orbit", 2).equations, NONE)
    assert not system.are_solutions(BALL64.array([[0, 0, 0, 0, 2, 1]]), np.zeros((1, 2)))[0]


def test_a_solution_of_the_other_branch_is_not_put_into_the_subspace():
    equations = Problem(model(lambda x, p: [x * (p - x)], "x", {"p": 0}), "p", "equilibrium").equations
    assert in_subspace(equations, BALL64.array([0, 1]).widened("1e-9"), np.array([0]))[0].is_zero()
    with pytest.raises(rg.NotProved, match="outside"):
        in_subspace(equations, BALL64.array([1, 1]), np.array([0]))

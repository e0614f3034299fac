"""Periodic orbits of models with several first integrals, against closed forms."""

import json
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat

import rigorous as rg
from rigorous.cli import main
from rigorous.fields import BALL64, FLOAT64
from rigorous.orbits.checks import require_joined
from rigorous.proof.integrals import check_further
from rigorous.proof.orbits.discs import clusters
from rigorous.proof.orbits.floquet import _through_discs
from rigorous.proof.shooting import require_integral_defined, require_no_unfolding

# From (1, 0, 1/2) it has x = dn, y = −sn/√2 and z = cn/2, of the argument √2 t and the parameter 1/4.
BODY_FILE = """
variables = ["x", "y", "z"]
[equations]
x = "y*z"
y = "-2*x*z"
z = "x*y"
[integrals]
E = "x^2 + 2*y^2 + 3*z^2"
M = "x^2 + y^2 + z^2"
"""
BODY = rg.Model.from_function(
    lambda x, y, z: (y * z, -2 * x * z, x * y),
    "x y z",
    integrals={"E": lambda x, y, z: x * x + 2 * y * y + 3 * z * z, "M": lambda x, y, z: x * x + y * y + z * z},
)
SPIN = {"L": lambda x, y, u, v: x * v - y * u}


def body_period():
    with mpmath.workdps(50):
        return Fraction(str(mpmath.sqrt(8) * mpmath.ellipk(0.25)))


def holds(claim, value, width):
    return claim.lo <= value <= claim.hi and claim.hi - claim.lo < width


def tumbling(**options):
    return rg.periodic_orbit(BODY, state=[1, 0, 0.5], period=4.3, **options)


def kepler(**integrals):
    return rg.Model.from_hamiltonian(
        lambda x, y, u, v: (u * u + v * v) / 2 - 1 / rg.sqrt(x * x + y * y), "x y u v", integrals=SPIN | integrals
    )


@pytest.mark.parametrize(("field", "width"), [("ball64", 1e-12), ("arb:100", 1e-25)])
def test_the_rigid_body_keeps_both_levels(field, width, tmp_path):
    theorem = rg.prove(tumbling(), field)
    assert holds(theorem.claims["period"], body_period(), width)
    assert "with C = 1.75 and M = 1.25" in str(theorem) and "the same C and M and the same y" in str(theorem)
    assert "multiplicity, are 1, 1, 1" in str(theorem)
    theorem.save(tmp_path / "body.json")
    assert str(rg.verify(tmp_path / "body.json")) == str(theorem)


def test_coordinates_can_stand_in_for_every_level():
    theorem = rg.prove(tumbling(fix="x y z"))
    assert theorem.candidate.levels == [None, None] and "On it M = 1.25" in str(theorem)
    assert holds(theorem.claims["integrals"][1], Fraction(5, 4), 1e-13)
    assert holds(theorem.claims["period"], body_period(), 1e-12)


def test_a_slightly_other_level_is_another_orbit():
    moved = replace(tumbling(), further=(("M", Fraction(5, 4) + Fraction(1, 10**10)),))
    assert not holds(rg.prove(moved, "ball64").claims["period"], body_period(), 1)


@pytest.mark.parametrize("further", [[("N", 1)], [("E", 1)], [("M", 1), ("M", 1)]])
def test_conditions_that_do_not_fit_are_refused(further):
    with pytest.raises(rg.InputError, match="integrals"):
        replace(tumbling(), further=tuple(further))


def test_further_integrals_stand_in_the_order_of_the_model():
    model = kepler(B=lambda x, y, u, v: u * (x * v - y * u) + y / rg.sqrt(x * x + y * y))
    check_further(model, ["L", "B"])
    with pytest.raises(rg.InputError, match="in order"):
        check_further(model, ["B", "L"])


def test_an_integral_named_like_the_period_is_told_from_it(tmp_path):
    (tmp_path / "body.toml").write_text(BODY_FILE.replace("M =", "T ="))
    statement = str(
        rg.prove(replace(tumbling(), model=rg.model(tmp_path / "body.toml"), further=(("T", Fraction(5, 4)),)))
    )
    assert "with C = 1.75 and integral T = 1.25" in statement and "the same C and integral T" in statement


def test_the_command(tmp_path, capsys):
    (tmp_path / "body.toml").write_text(BODY_FILE)
    with pytest.raises(SystemExit, match="0"):
        main(["orbit", str(tmp_path / "body.toml"), "--state", "1,0,0.5", "--period", "4.3", "--prove", "--json"])
    assert list(json.loads(capsys.readouterr().out)["integrals"]) == ["E", "M"]


def test_a_momentum_is_left_free_and_a_position_fixed():
    """Two masses on a spring, whose guess drifts. Their distance is that of Duffing's oscillator, of amplitude 1."""
    pair = rg.Model.from_hamiltonian(
        lambda a, b, p, q: (p * p + q * q) / 2 + (a - b) ** 4 / 8, "a b p q", integrals={"P": lambda a, b, p, q: p + q}
    )
    theorem = rg.prove(rg.periodic_orbit(pair, state=[0.5, -0.5, 0.01, 0], period=7.4, energy="1/8"))
    assert theorem.candidate.further == (("P", None),)
    assert holds(theorem.claims["integrals"][1], 0, 1e-13)
    assert holds(theorem.claims["period"], Fraction(str(4 * mpmath.ellipk(0.5))), 1e-11)


def test_multipliers_beside_a_further_integral():
    """The circle r = 1 of the potential r⁴/4 has the radial frequency √6. A free particle rests beside it."""
    model = rg.Model.from_hamiltonian(
        lambda x, y, z, u, v, w: (u * u + v * v + w * w) / 2 + (x * x + y * y) ** 2 / 4,
        "x y z u v w",
        integrals={"L": lambda x, y, z, u, v, w: x * v - y * u, "P": lambda x, y, z, u, v, w: w},
    )
    orbit = rg.periodic_orbit(model, state=[1, 0, 0, 0, 1, 0], period=6.3)
    assert orbit.further == (("P", None),)  # on a circle, L depends on the energy
    parameter = 2 * mpmath.cos(2 * mpmath.pi * mpmath.sqrt(6))
    assert orbit.stability.estimate() == pytest.approx([float(parameter)], abs=1e-10)
    theorem = rg.prove(orbit)
    assert holds(theorem.claims["stability"][0][0], Fraction(str(parameter)), 1e-9)
    assert "are 1, 1, 1, 1 and" in str(theorem) and "elliptic" in str(theorem)
    with pytest.raises(rg.InputError, match="several independent first integrals"):
        rg.manifold(orbit, "unstable")


def test_a_multiplier_across_two_levels():
    """On each level of a − x and b − y, the unit circle attracts with the exponent −2."""

    def skewed(a, b, x, y):
        radial = 1 - x * x - y * y
        return x * radial - y, y * radial + x, x * radial - y, y * radial + x

    integrals = {"I": lambda a, b, x, y: a - x + b - y, "J": lambda a, b, x, y: 3 * (a - x) - (b - y)}
    model = rg.Model.from_function(skewed, "a b x y", integrals=integrals)
    theorem = rg.prove(rg.periodic_orbit(model, state=[3, 1, 1, 0], period=6.3))
    assert holds(theorem.claims["multipliers"][0][0], Fraction(str(mpmath.exp(-4 * mpmath.pi))), 1e-14)
    assert "asymptotically" not in str(theorem)


def test_keplers_ellipse_needs_a_third_integral():
    with pytest.raises(rg.NoConvergence, match=r"cannot be isolated.*only 2 independent first integrals"):
        rg.periodic_orbit(kepler(), state=[1, 0, 0, 1.1], period=9)
    lenz = kepler(B=lambda x, y, u, v: u * (x * v - y * u) + y / rg.sqrt(x * x + y * y))
    orbit = rg.periodic_orbit(lenz, state=[1, 0, 0, 1.1], period=9, energy="-0.395")
    assert float(orbit.period) == pytest.approx(2 * np.pi / 0.79**1.5, abs=1e-11)


@pytest.mark.parametrize("cube", [lambda s: s**1.5, lambda s: rg.sqrt(s) ** 3, lambda s: s * rg.sqrt(s)])
def test_the_energy_of_three_bodies_is_recognized(cube):
    def squares(s):
        return {(i, j): (s[i] - s[j]) ** 2 + (s[i + 3] - s[j + 3]) ** 2 for i in range(3) for j in range(3) if i != j}

    def newton(*s):
        pulls = [
            [(s[k + j] - s[k + i]) / cube(squares(s)[i, j]) for j in range(3) if j != i]
            for k in (0, 3)
            for i in range(3)
        ]
        return [*s[6:], *map(sum, pulls)]

    def model(kinetic):
        def energy(*s):
            return kinetic * sum(p * p for p in s[6:]) - sum(1 / rg.sqrt(square) for square in squares(s).values())

        return rg.Model.from_function(newton, [*"abcdefghijkl"], integral=energy)

    assert model(1).integral is not None
    with pytest.raises(rg.InputError, match="not constant"):
        model(2)


@pytest.mark.parametrize(("q", "r"), [(4, 2), (6, 3), (6, 4), (4, 6), (2, 2)])
def test_a_power_of_a_root_cancels_its_reciprocal(q, r):
    def model(below):
        def oscillator(x, v):
            root = (1 + x * x) ** Fraction(1, q)
            return v / root**below * root**r, -x

        return rg.Model.from_function(oscillator, "x v", integral=lambda x, v: x * x + v * v)

    assert model(r).integral is not None
    with pytest.raises(rg.InputError, match="not constant"):
        model(r + 1)


def test_discs_enclose_a_repeated_eigenvalue():
    """The balls hold I + 10⁻⁹ J beside a 3, where J is all ones. Its eigenvalues are 1, 1 and 1 + 3·10⁻⁹."""
    diagonal = np.diag([1, 1, 1, 3]).tolist()
    groups = clusters(arb_mat([[arb(entry, 1e-9) for entry in row] for row in diagonal]))
    single, triple = sorted(groups, key=len)
    assert len(triple) == 3 and triple[0].real.contains(1 + 2.9e-9) and triple[0].rad() < 1e-7
    assert single[0].real.contains(3)


def test_discs_leave_out_the_trivial_multiplier_and_no_other():
    factors = BALL64.array([np.diag([4, 1, 0.25]).tolist()]).widened(1e-12)
    assert sorted(complex(value).real for value in _through_discs(factors, 2).multipliers) == pytest.approx([0.25, 4])


def test_the_unfolding_needs_independent_integrals():
    state = BALL64.array([1, 0.25, 0.5])
    require_no_unfolding(BODY, state, BALL64.array([0.01, 0.01]), [0, 1], ["M"])
    for shifts, axes in ([0.01, 0.3], [0, 1]), ([0, 0], [0, 0]):  # the determinant is −4xy
        with pytest.raises(rg.NotProved, match=r"det ∂\(C, M\)"):
            require_no_unfolding(BODY, state, BALL64.array(shifts), axes, ["M"])


def test_a_further_integral_must_be_defined_along_the_orbit():
    integrals = {"I": lambda x, y, z: z, "J": lambda x, y, z: 1 / (x * x + y * y - 1)}
    model = rg.Model.from_function(lambda x, y, z: (-y, x, 0 * z), "x y z", integrals=integrals)
    with pytest.raises(rg.NotProved, match="singularity"):
        require_integral_defined(model, BALL64.array([[1, 0, 0]]), BALL64.array([0.1]), ["J"])


def test_a_gap_in_a_variable_with_a_tiny_unit_is_seen():
    """Over a whole turn, z = 10⁻¹² sin t returns. With a drift of 10⁻¹⁴ it does not."""
    times = FLOAT64.array([np.pi / 2] * 4)
    nodes = FLOAT64.array([[1, 0, 0], [0, 1, 1e-12], [-1, 0, 0], [0, -1, -1e-12]])

    def check(drift):
        model = rg.Model.from_function(lambda x, y, z: (-y, x, (x + drift) / 10**12), "x y z")
        require_joined(model, nodes, times, nodes[[1, 2, 3, 0]], "it is open")

    check(0)
    with pytest.raises(rg.NoConvergence, match=r"gap of 1\.6e-14 in z"):
        check(Fraction(1, 100))


def test_noise_about_an_invariant_plane_is_no_gap():
    model = rg.Model.from_function(
        lambda x, y, z: (x * (1 - x * x - y * y) - y, y * (1 - x * x - y * y) + x, -z), "x y z"
    )
    assert float(rg.periodic_orbit(model, state=[1, 0, 0.01], period=6.3).period) == pytest.approx(2 * np.pi, abs=1e-12)

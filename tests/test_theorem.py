import pickle
import typing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import rigorous as rg
from rigorous import kinds
from rigorous.errors import Remedy
from rigorous.proof.orbits.compounding import Compounding
from tests.storage.comparison import read_certificate

CERTIFICATES = Path(__file__).parent / "storage/samples/certificates"
GUESS = {"state": [-13.76, -19.58, 27], "period": 1.56}


@pytest.fixture(scope="module")
def orbit():
    return rg.periodic_orbit(rg.Lorenz(), **GUESS)


@pytest.fixture(scope="module")
def theorem(orbit):
    return rg.prove(orbit)


def test_statement_names_the_exact_model_and_the_claims(theorem):
    assert "lorenz:10,28,8/3" in str(theorem) and f"T = {theorem.claims['period']}" in str(theorem)
    assert "T = 1.55865221071" in str(theorem)  # Viswanath, Nonlinearity 16 (2003)


def test_attributes_are_balls_around_the_claims(theorem):
    (lo, hi), claimed = theorem.period.endpoints(), theorem.claims["period"]
    assert lo <= claimed.lo < claimed.hi <= hi < lo + 2 * claimed.width
    assert theorem.state.shape == (3,) and theorem.state.field is theorem.field is rg.field("ball64")
    with pytest.raises(AttributeError, match="nothing called 'reach'"):
        _ = theorem.reach
    with pytest.raises(TypeError):
        theorem.claims["period"] = claimed
    with pytest.raises(TypeError, match="not callable"):
        theorem(0, 0)


def test_a_ball_field_makes_a_finder_prove(theorem):
    assert rg.periodic_orbit(model=rg.Lorenz(), **GUESS, field="ball64").claims == theorem.claims


def test_more_bits_give_a_theorem_inside_the_first(theorem):
    finer = rg.prove(theorem, "arb:96").claims["period"]
    assert finer.lo in theorem.claims["period"] and finer.hi in theorem.claims["period"] and finer.width < 1e-22
    assert rg.prove(theorem) is theorem


def test_failure_raises(orbit):
    with pytest.raises(rg.NotProved, match="miss the equations"):
        rg.prove(replace(orbit, period=orbit.period * 1.1), "ball64")


def test_bad_input(orbit, tmp_path):
    with pytest.raises(rg.InputError, match="encloses"):
        rg.prove(orbit, "mp:128")
    with pytest.raises(rg.InputError, match="nothing can be proved"):
        rg.prove(orbit.state)
    with pytest.raises(rg.InputError, match="cannot read"):
        rg.verify(tmp_path / "absent.json")


def test_a_model_with_an_unchecked_integral_proves_nothing():
    honest = rg.Model.from_hamiltonian(lambda q, p: p * p / 2 + q**4, "q p")
    forged = rg.Model(honest.name, honest.variables, honest.equations, honest.integral * 2, source=honest.source)
    with pytest.raises(rg.InputError, match="a proof needs a built-in model"):
        rg.prove(rg.periodic_orbit(forged, state=[1, 0], period=3.7))


def test_a_theorem_keeps_its_own_data(tmp_path):
    orbit = rg.periodic_orbit(rg.Lorenz(), **GUESS)
    theorem = rg.prove(orbit)
    orbit.nodes[0, 0] = 5
    with pytest.raises(ValueError, match="read-only"):
        theorem.candidate.nodes[0, 0] = 5
    with pytest.raises(AttributeError, match="cannot be changed"):
        theorem.field = rg.field("arb:64")
    theorem.save(tmp_path / "orbit.json")
    assert rg.verify(tmp_path / "orbit.json").claims == theorem.claims


def test_a_theorem_crosses_to_another_process(theorem):
    copy = pickle.loads(pickle.dumps(theorem))
    assert copy.claims == theorem.claims and str(copy) == str(theorem)


def test_claims_print_as_decimals(theorem):
    assert "period" in dir(theorem) and repr(theorem.claims["period"]).startswith("1.55865221071")
    bound = rg.prove(rg.center_manifold(rg.Hill(), "L1", degree=3)).defect
    assert "/" not in f"{bound} {bound!r}" and Fraction(str(bound)) == bound > 0


@pytest.mark.parametrize("field", ["float64", "mp:80", "ball64"])
def test_a_flight_is_proved_as_it_was_asked_for(field, tmp_path):
    decay = rg.Model.from_function(lambda x: [-x], "x")
    rg.save(rg.flow(decay, ["0.1"], "1/3", field=field, variations=1), tmp_path / "arc.json")
    theorem = rg.prove(rg.load(tmp_path / "arc.json"))
    assert "from (0.1) exists until t = 1/3" in str(theorem) and theorem.field.bits == rg.field(field).bits
    true = rg.exp(rg.field("arb:200").array("-1/3")).endpoints()[0]
    assert true / 10 in theorem.claims["state"][0] and true in theorem.claims["jacobian"][0][0]
    assert theorem.claims["state"][0].width < 1e-15 and theorem.model.name == decay.name


def test_a_flight_from_balls_or_of_a_batch_has_no_certificate():
    for start in rg.field("ball64").array([1, 2, 3]), [[1, 2, 3]]:
        with pytest.raises(rg.InputError, match="one exact state"):
            rg.prove(rg.flow(rg.Lorenz(), start, "0.01"))


def test_complex_claims_are_complex_attributes():
    point = rg.equilibrium(rg.Lorenz(), "C+")
    theorem = rg.prove(point)
    assert theorem.eigenvalues.shape == (3,) and theorem.eigenvectors.shape == (3, 3)
    assert abs(theorem.eigenvalues.estimate() - point.eigenvalues.estimate()).max() < 1e-12


def test_results_serve_as_input(moon):
    point = rg.equilibria(moon)["L1"]
    orbit = rg.periodic_orbit(moon, "lyapunov", point, jacobi=moon.jacobi(point) - "0.01")
    assert abs(moon.energy(orbit) - orbit.energy) < 1e-12 and round(orbit.period, 1) == 2.7
    assert abs(rg.periodic_orbit(moon, state=orbit, period=orbit.period).period - orbit.period) < 1e-11
    end = rg.flow(moon, orbit, orbit.period, field="mp:64").state
    assert end.field is rg.field("mp:64") and abs(end.estimate() - orbit.state.estimate()).max() < 1e-10
    with pytest.raises(TypeError, match="as_exact"):
        rg.flow(moon, orbit, 1, field="ball64")
    with pytest.raises(rg.InputError, match="a ball is no exact number"):
        rg.periodic_orbit(moon, "lyapunov", "L1", jacobi=rg.field("ball64").array("3.13"))
    with pytest.raises(rg.InputError, match="not a periodic orbit"):
        rg.invariant_manifold(moon, orbit, "unstable")


def test_a_manifolds_theorem_encloses_the_true_point_and_not_the_stored_one():
    model = rg.Model.from_function(lambda x, y: (x * (1 - x * x - y * y) - y, y * (1 - x * x - y * y) + x), "x y")
    circle = rg.periodic_orbit(model, state=[1, 0], period=6.3)
    point = rg.prove(rg.manifold(circle, "stable", degree=1, scale="0.01"))(0, 1)
    lo, hi = (point @ point).endpoints()  # r² = 1/(1 ∓ 2·scale·σ), while the linear patch has (1 ± scale)²
    assert any(lo < 1 / (1 + Fraction(sign, 50)) < hi < lo + Fraction(1, 100) for sign in (1, -1))


# A patch that is not proved


@pytest.fixture(scope="module")
def slow_cycle():
    """r′ = r (1 − r²)/100 attracts so weakly, while θ′ = r² shears, that errors compound on the default patch."""

    def equations(x, y):
        square = x * x + y * y
        return x * (1 - square) / 100 - y * square, y * (1 - square) / 100 + x * square

    model = rg.Model.from_function(equations, "x y")
    return rg.periodic_orbit(model, state=[1, 0], period=6.2832)


@pytest.mark.filterwarnings("ignore:the theorem is true but")
def test_a_patch_of_open_size_shrinks_and_says_so(slow_cycle):
    patch = rg.manifold(slow_cycle, "stable", modes=16)  # given modes rule out more bits, which take long
    with pytest.warns(rg.RigorousWarning, match="about a smaller patch, of scale"):
        theorem = rg.prove(patch)
    scale = theorem.candidate.scale
    assert scale < patch.scale / 15 and theorem.error_bound < scale / 10
    point = theorem(0, 1)
    orders = theorem.candidate.fibres(0, rg.field())[1]
    radial = Fraction(float(orders[0] @ orders[1]))
    lo, hi = (point @ point).endpoints()
    assert lo < 1 / (1 - 2 * radial) < hi < lo + scale  # r² = 1/(1 − 2σ ∂r/∂σ)


def test_more_bits_come_before_a_smaller_patch(slow_cycle):
    patch = rg.manifold(slow_cycle, "stable", degree=2)
    failure = Compounding("errors compound", remedies=[Remedy.SMALLER_PATCH])
    failure.first_error, failure.peak_order = 1e-14, 20
    finer = patch.remedied(failure).result
    assert finer.field is rg.field("mp:80") and finer.degree == 2
    assert np.allclose(finer(0.3, 1).estimate(), patch(0.3, 1), rtol=0, atol=1e-13)
    failure.peak_order = 200
    for smaller in patch.remedied(failure).result, finer.remedied(failure).result:
        assert smaller.field is patch.field and float(patch.scale / smaller.scale) == pytest.approx(16)


def test_what_the_user_fixed_is_kept(slow_cycle):
    patch = rg.manifold(slow_cycle, "stable")
    with pytest.raises(rg.NotProved) as failure:
        rg.prove(rg.manifold(slow_cycle, "stable", scale=patch.scale))
    with pytest.raises(rg.NotProved):
        rg.prove(patch, "arb:80")
    assert rg.manifold(slow_cycle, "stable", reach="1e-4").remedied(failure.value) is None
    assert rg.manifold(slow_cycle, "stable", degree=15).remedied(failure.value).result.degree == 15
    assert patch.remedied(rg.NotProved("for another reason")) is None


# The classes of theorems


@pytest.mark.parametrize("path", sorted(CERTIFICATES.glob("*.json")), ids=lambda path: path.stem)
def test_each_claim_is_declared_with_its_type(path):
    candidate, field, claims = read_certificate(path)
    cls = kinds.theorem_class(candidate)
    theorem, declared = cls(candidate, field, claims), typing.get_type_hints(cls)
    assert cls is not rg.Theorem and isinstance(candidate, declared["candidate"])
    for name in filter(str.isidentifier, claims):
        assert isinstance(getattr(theorem, name), declared[name]), name
    assert type(pickle.loads(pickle.dumps(theorem))) is cls

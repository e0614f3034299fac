import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ellipk

import rigorous as rg
from rigorous import family

# Computed independently in doubles, good to 1e-10. Gómez and Mondelo's table has −1.58718, −1.51070 and −1.47464.
ENERGIES = [-1.587175977039, -1.510696064644, -1.474637595668]


@pytest.fixture(scope="module")
def lyapunov(moon):
    return family(moon, "lyapunov", point="L1", to_energy="-1.47")


@pytest.fixture(scope="module")
def halos(moon):
    """To JPL's southern L2 halo 1535, which passes 30 km from the center of the Moon."""
    return family(moon, "halo", point="L2", to_jacobi="3.1584445171530802", side=-1)


def gap(orbit):
    return np.abs(np.asarray(rg.flow(orbit.model, orbit.state, orbit.period).state - orbit.state)).max()


def test_the_three_bifurcations_of_the_l1_lyapunov_family(lyapunov):
    assert [b.energy for b in lyapunov.bifurcations] == pytest.approx(ENERGIES, abs=1e-10, rel=0)
    kinds = [(b.kind, b.name) for b in lyapunov.bifurcations]
    assert kinds == [("branch", "halo"), ("branch", "axial"), ("period-doubling", None)]
    energies = np.asarray(lyapunov.energies)
    assert lyapunov.reached and energies[-1] == -1.47 and np.all(np.diff(energies) > 0)
    for bifurcation, value in zip(lyapunov.bifurcations, (2, 2, -2), strict=True):
        assert energies[bifurcation.index - 1] < bifurcation.energy < energies[bifurcation.index]
        assert float(bifurcation.orbit.stability[1]) == pytest.approx(value, abs=1e-8)
    assert lyapunov.stability.shape == (len(energies), 2) and max(map(gap, lyapunov.members)) < 1e-10


def test_switching_leads_to_the_halo_the_axial_and_the_doubled_family(lyapunov):
    halo, axial, doubling = lyapunov.bifurcations
    assert float(family(halo, to_jacobi="3.13").periods[-1]) == pytest.approx(2.7742738629866173, abs=1e-12)  # Haro
    bridge = family(axial)
    vertical = family(lyapunov.model, "vertical", point="L1", to_jacobi="2.98")
    assert bridge.end == "it ends on another family" and np.all(np.asarray(bridge.states)[:, 5] > 0)
    assert bridge.bifurcations[-1].energy == pytest.approx(vertical.bifurcations[0].energy, abs=1e-8)
    doubled = family(doubling, to_energy="-1.474")
    assert float(doubled.periods[0] / doubling.orbit.period) == pytest.approx(2, abs=1e-3)
    last = doubled.members[-1]
    assert gap(last) < 1e-8 and np.abs(np.asarray(last(0.5) - last.state)).max() > 1e-3


def test_halos_turn_and_become_rectilinear(halos):
    doubling = "period-doubling"
    assert [b.kind for b in halos.bifurcations] == [doubling, doubling, "fold", doubling, doubling]
    assert halos.bifurcations[2].jacobi < np.asarray(halos.jacobis).min()
    assert float(halos.periods[-1]) == pytest.approx(7.1917070181717357e-1, abs=1e-9)
    row = [9.8915608716985226e-1, 0, -1.1092405206427565e-1, 0, -1.3160887715572393e-2, 0]
    assert np.allclose(halos.states[-1], row, rtol=0, atol=1e-9)
    with pytest.raises(rg.InputError, match="fold"):
        family(halos.bifurcations[2])


@pytest.mark.parametrize("point", ["L1", "L2", "L3"])
@pytest.mark.parametrize(("code", "name"), [("L", "lyapunov"), ("V", "vertical"), ("HN", "halo"), ("A", "axial")])
def test_members_agree_with_jpl(moon, point, code, name):
    path = Path(__file__).parents[3] / "shared" / "reference" / "jpl" / "em_40_families.csv"
    if not path.exists():
        pytest.skip("JPL's rows are not in ../shared/reference")
    rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["family"] == f"{point}_{code}"]
    row = max(rows, key=lambda row: float(row["period" if name == "halo" else "jacobi"]))
    orbit = rg.periodic_orbit(moon, name, point=point, jacobi=row["jacobi"])
    assert float(orbit.period) == pytest.approx(float(row["period"]), abs=1e-9)
    assert float(orbit.stability_index) == pytest.approx(float(row["stability"]), rel=1e-7)


def test_the_family_of_an_orbit_has_the_same_bifurcations(moon, halos):
    found = family(rg.periodic_orbit(moon, "halo", point="L2", jacobi="3.1"), to_jacobi="3.1", folds=1)
    assert [b.energy for b in found.bifurcations] == pytest.approx([b.energy for b in halos.bifurcations], abs=1e-9)
    assert float(found.periods[-1]) < 1.1 < 3 < float(found.periods[0]) and not np.asarray(found.states)[:, 1].any()


@pytest.mark.parametrize("start", ["3.1", "3.08"])
def test_a_branch_that_breaks_the_symmetry_is_located_with_and_without_it(moon, start):
    named = family(moon, "halo", point="L1", to_jacobi="2.945")
    free = family(rg.periodic_orbit(moon, "halo", point="L1", jacobi=start), to_jacobi="2.945")
    assert free.bifurcations[-1].kind == "branch"
    assert [b.energy for b in free.bifurcations] == pytest.approx([b.energy for b in named.bifurcations], abs=1e-9)


def test_a_family_shrinks_to_its_equilibrium_and_says_so(lyapunov):
    with pytest.warns(UserWarning, match=r"shrinks to an equilibrium at C = 3\.188341"):
        found = family(lyapunov.members[lyapunov.bifurcations[0].index], to_jacobi=4)
    assert not found.reached and [b.energy for b in found.bifurcations] == pytest.approx(ENERGIES[:1], abs=1e-9)


def test_hills_problem_is_the_limit_of_a_small_mass():
    found = family(rg.Hill(), "lyapunov", point="L2", to_jacobi=1)
    near = family(rg.CR3BP("1e-9"), "lyapunov", point="L2", to_jacobi="3.000001")
    scaled = [(b.jacobi - 3) * 1e6 for b in near.bifurcations]
    assert len(scaled) == 2 and [b.jacobi for b in found.bifurcations] == pytest.approx(scaled, abs=1e-2)
    kinds = [b.kind for b in family(found.bifurcations[0], to_jacobi="1.2").bifurcations]
    assert kinds == ["period-doubling"] * 2  # both within one step


def test_l3_of_a_tiny_mass_ratio_is_near_the_limit_that_a_larger_one_gives():
    tiny, small = (family(rg.CR3BP(mu), "lyapunov", point="L3", to_jacobi="1.7") for mu in ("1e-9", "1e-6"))
    assert [b.name for b in tiny.bifurcations] == ["halo", "axial", None]
    assert [b.jacobi for b in tiny.bifurcations] == pytest.approx([b.jacobi for b in small.bifurcations], abs=1e-4)
    words = repr(tiny.bifurcations[0]).removesuffix(" (estimate, float64)")
    assert words.startswith("Branch (halo) at energy -1.2") and len(words) < 36
    tiny, small = (rg.periodic_orbit(rg.CR3BP(mu), "halo", point="L3", jacobi="2.3") for mu in ("1e-9", "1e-6"))
    assert float(tiny.state[2]) > 0.5 and np.allclose(tiny.state, small.state, rtol=0, atol=1e-4)


def test_the_pendulum_has_the_period_of_the_elliptic_integral():
    pendulum = rg.Model.from_hamiltonian(lambda x, p: p * p / 2 - rg.cos(x), ["x", "p"])
    found = family(pendulum, "lyapunov", point=[0.1, 0])
    energies, periods = np.asarray(found.energies), np.asarray(found.periods)
    assert np.allclose(periods[energies < 0.999], 4 * ellipk((energies[energies < 0.999] + 1) / 2), rtol=1e-11)
    assert "homoclinic" in found.end and not found.bifurcations
    with pytest.raises(rg.InputError, match="no such pair"):
        family(pendulum, "lyapunov", point=[3.1, 0])


@pytest.mark.parametrize(("frequency", "omega"), [(None, 0.9545008), (0.3, 0.2982081), (1.1, 1)])  # Jorba's
def test_each_frequency_of_l4_has_its_family(moon, frequency, omega):
    start = rg.flow(moon, moon.points["L4"], 0).state
    level = float(moon.jacobi(start)) + (1e-5 if frequency == 0.3 else -1e-5)
    found = family(moon, "lyapunov", point=start, frequency=frequency, to_jacobi=level)
    assert float(found.periods[-1]) == pytest.approx(2 * np.pi / omega, rel=1e-3) and gap(found.members[-1]) < 1e-12


def test_the_four_body_problem():
    found = family(rg.CRFBP("0.9987", "0.001", "0.0003"), "lyapunov", point=[-1, 0, 0, 0, 0, 0], to_jacobi="2.99")
    assert found.reached and max(map(gap, found.members)) < 1e-12


def test_members_in_high_precision(moon):
    found = family(moon, "lyapunov", point="L1", to_jacobi="3.18834", field="mp:128")
    last = found.members[-1]
    assert (rg.flow(moon, last.state, last.period).state - last.state).largest() < "1e-32"


def test_the_members_are_proved_together_and_a_false_period_is_refused(moon, tmp_path):
    found = family(moon, "halo", point="L1", to_jacobi="3.1743")
    theorem, path = rg.prove(found), tmp_path / "family.json"
    for claimed, period in zip(theorem.claims["periods"], np.asarray(found.periods), strict=True):
        assert claimed.width < 1e-10 and abs(claimed.lo - period) < 1e-10
    shifted = [claimed._replace(lo=claimed.hi, hi=claimed.hi + claimed.width) for claimed in theorem.claims["periods"]]
    claims = {**theorem.claims, "periods": (*theorem.claims["periods"][:-1], shifted[-1])}
    type(theorem)(theorem.candidate, theorem.field, claims).save(path)
    with pytest.raises(rg.NotProved, match="'periods' does not follow"):
        rg.verify(path)


@pytest.mark.parametrize(
    ("name", "request_", "cause"),
    [
        ("lyapunov", {"point": "L1", "to_jacobi": "3.2"}, "born at C = 3.1883"),
        ("axial", {"point": "L4"}, "collinear"),
        ("halo", {"point": "L9"}, "no point called"),
        ("halo", {}, "a name and a point"),
        ("spiral", {"point": "L1"}, "unknown family"),
        ("halo", {"point": "L1", "frequency": 2}, "frequency"),
        ("halo", {"point": "L1", "to_jacobi": 3, "to_energy": -1.5}, "not both"),
        ("halo", {"point": "L1", "folds": 1}, "needs an energy"),
        ("halo", {"point": "L1", "side": 0}, "side"),
        ("halo", {"point": "L1", "step": 0}, "step"),
    ],
)
def test_bad_requests(moon, name, request_, cause):
    with pytest.raises(rg.InputError, match=cause):
        family(moon, name, **request_)


def test_a_model_with_no_integral_has_no_families():
    with pytest.raises(rg.InputError, match="no first integral"):
        family(rg.Lorenz(), "lyapunov", point=[0, 0, 0])

"""Results at equilibria print in a few lines, and say what they are."""

import pytest

import rigorous as rg

PENDULUM = rg.Model.from_hamiltonian(lambda q, p: p * p / 2 - rg.cos(q), "q p")


@pytest.mark.parametrize(("field", "kind"), [("float64", "estimate"), ("mp:80", "estimate"), ("ball64", "enclosure")])
def test_results_show_their_leading_numbers(moon, field, kind):
    forcing = {"forcing": lambda q, p, c, s: c * q * q, "frequency": 2, "amplitude": "0.1"}
    for result, words in [
        (points := rg.equilibria(rg.Lorenz(), field=field), "3 found"),
        (points[1], "10.1945052"),
        (rg.center_manifold(moon, "L1", 4, field=field), "q2^2 p2   0.4955522"),
        (rg.invariant_manifold(rg.Lorenz(), "origin", "stable", 3, field=field), "-22.827723"),
        (rg.normal_form(PENDULUM, "origin", 4, field=field), "I1^2  -0.0625"),
        (rg.forced_normal_form(PENDULUM, "origin", 4, field=field, **forcing), "Resonances kept: 2ω1 - Ω ≈ 0"),
    ]:
        assert f"({kind}, {field})" in repr(result) and words in repr(result)
        assert repr(result).count("\n") < 14


def test_long_tables_print_their_heads(moon):
    form = rg.normal_form(moon, "L1", 10)
    assert repr(form).endswith("… and 45 more")
    assert str(rg.prove(form, "ball64")).endswith("… and 20 more")


def test_the_dynamics_print_as_estimates(moon):
    center = rg.center_manifold(moon, "L1", 6)
    planar, *_ = center.periodic_orbits("-1.593", method="projection")
    for result in planar, center.section("-1.593", starts=2, returns=1), center.errors([0.1, 0, 0, 0], 1):
        assert "(estimate, float64)" in repr(result) and len(repr(result)) < 200
    period = repr(planar).split()[4]
    true = float(rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.186").period)
    assert abs(float(period) - true) < 10.0 ** (2 - len(period)) < 1e-3
    assert repr(center.shadowing(1)).endswith("not proved yet")

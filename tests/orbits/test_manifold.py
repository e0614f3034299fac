import numpy as np
import pytest

import rigorous as rg


def conjugacy_error(patch, time):
    """The largest gap in φ_t(P(θ, σ)) = P(θ + t/T, exp(λt) σ), flown toward the orbit from the edge."""
    field = patch.field
    time = field.array(-time if patch.side == "unstable" else time)
    phases, sigmas = field.array([0, 0.3, 0.71]), field.array([1, -1, 1])
    flown = rg.flow(patch.model, patch(phases, sigmas), time).state
    expected = patch(phases + time / patch.period, sigmas * (patch.exponent * time).apply("exp"))
    return float((flown - expected).largest())


@pytest.mark.parametrize("side", ["stable", "unstable"])
@pytest.mark.parametrize("family", ["lyapunov", "halo"])
def test_conjugacy_on_a_large_patch(moon, family, side):
    orbit = rg.periodic_orbit(moon, family, point="L1", jacobi="3.13")
    patch = rg.manifold(orbit, side)
    assert conjugacy_error(patch, 0.4) < 1e-13
    assert np.exp(abs(float(patch.exponent * patch.period))) == pytest.approx(float(orbit.unstable_multiplier), 1e-11)
    assert np.allclose(patch(0.37, 0), orbit(0.37), rtol=0, atol=1e-13)
    curve = np.asarray(orbit(np.linspace(0, 1, 400)))[:, :3]
    assert np.linalg.norm(curve - np.asarray(patch(0, 1))[:3], axis=1).min() > 1e-2


def test_more_bits_give_the_same_patch_more_precisely(moon):
    orbit = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.18")
    rough, fine = (rg.manifold(orbit, "unstable", degree=6, scale="1e-5", field=name) for name in ("float64", "mp:80"))
    assert np.allclose(rough(0.3, 1), fine(0.3, 1).estimate(), rtol=0, atol=1e-14)
    assert conjugacy_error(fine, 0.3) < 1e-21


def test_a_negative_multiplier_doubles_the_period(moon):
    orbit = rg.periodic_orbit(moon, state=[1.0221, 0, -0.1821, 0, -0.1033, 0], period=1.511)
    patch = rg.manifold(orbit, "unstable", degree=10)
    assert orbit.unstable_multiplier < -1 and float(patch.period) == pytest.approx(2 * float(orbit.period))
    assert np.allclose(patch(0.6, 0.5), patch(0.1, -0.5), rtol=0, atol=1e-11)
    assert conjugacy_error(patch, 0.2) < 1e-11


def test_refusals(moon):
    retrograde = rg.periodic_orbit(moon, state=[0.9, 0, 0, 0, 0.4729, 0], period=1.25)
    with pytest.raises(rg.InputError, match="no hyperbolic direction"):
        rg.manifold(retrograde, "unstable")
    orbit = rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.18")
    with pytest.raises(rg.InputError, match="'stable' or 'unstable'"):
        rg.manifold(orbit, "center")
    with pytest.raises(rg.InputError, match="degree"):
        rg.manifold(orbit, "stable", degree=10**6)
    with pytest.raises(rg.InputError, match="σ must lie"):
        rg.manifold(orbit, "stable", degree=2)(0, 1.5)

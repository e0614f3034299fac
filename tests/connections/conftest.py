import pytest

import rigorous as rg


@pytest.fixture(scope="package")
def lyapunov(moon):
    return rg.periodic_orbit(moon, "lyapunov", point="L1", jacobi="3.12")


@pytest.fixture(scope="package")
def inner(lyapunov):
    """Homoclinic orbits that go once around the Earth."""
    return rg.connections(lyapunov, section="x = 0", crossings=(2, 1))

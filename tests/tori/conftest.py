import pytest

import rigorous as rg


@pytest.fixture(scope="session")
def golden(moon):
    return rg.torus(moon, "L1", rotation="0.0618033988749895", energy="-1.565")

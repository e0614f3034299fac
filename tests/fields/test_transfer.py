import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rigorous as rg


def sent(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", ["float64", "mp:200", "ball64", "arb:64", "arb:300"])
@given(st.fractions(max_denominator=10**9), st.sampled_from([0, 1, 2.0**-70, 2**30 - 1]) | st.floats(0, 1e9))
def test_numbers_arrive_bit_for_bit(name, value, radius):
    field = rg.field(name)
    x = (field.array([value, 1]) / 3).widened(radius)
    arrived = sent(x)
    assert arrived.field is field
    assert [entry.endpoints() for entry in arrived] == [entry.endpoints() for entry in x]
    assert sent(x[0]).endpoints() == x[0].endpoints()


def test_complex_numbers_and_nan_arrive(any_field):
    z = any_field.complex.array([1 + 2j, 3]) / 7
    assert sent(z).field is any_field.complex and sent(z).imag[0].endpoints() == z.imag[0].endpoints()
    assert list(sent(any_field.array([1, 0]) / any_field.array([1, 0])).is_finite()) == [True, False]


def test_models_arrive_with_their_exact_parameters(moon):
    own = rg.Model.from_hamiltonian(lambda q, p, k: p * p / 2 - k * rg.cos(q), "q p", {"k": "1/3"})
    assert sent(moon).mu == moon.mu and sent(own).equations == own.equations
    with pytest.raises(rg.InputError, match="can change process"):
        sent(moon.restricted(rg.field().array(np.eye(6)[0] / 2))[0])

import numpy as np
import pytest

from rigorous.fields import fft


@pytest.mark.parametrize("shape", [(4, 16), (3, 12), (1, 7)])
def test_every_kernel_gives_the_defining_sum(any_field, shape):
    real, imag = np.random.default_rng(1).normal(size=(2, *shape))
    rows, columns = (np.exp(-2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n) for n in shape)
    expected = rows @ (real + 1j * imag) @ columns
    parts = any_field.array(real), any_field.array(imag)
    fast, generic = any_field.fft(*parts, (0, 1)), fft.generic(*parts, (0, 1))
    assert np.abs(fast[0].estimate() + 1j * fast[1].estimate() - expected).max() < 1e-12
    for a, b in zip(fast, generic, strict=True):
        assert (a - b).largest().estimate() < 2.0 ** (14 - any_field.bits)
        assert not any_field.encloses or not (a - b).is_nonzero().any()

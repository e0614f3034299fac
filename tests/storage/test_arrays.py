"""Numbers come back bit for bit. `fingerprint` reads them without the codec."""

import json
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import rigorous as rg
from rigorous.fields import BALL64, FLOAT64, Array
from rigorous.storage import arrays
from tests.storage.comparison import fingerprint


def through_json(array):
    return arrays.decode_array(json.loads(json.dumps(arrays.encode_array(array))), "x")


@given(st.lists(st.integers(0, 2**64 - 1), max_size=20))
def test_every_bit_pattern_of_a_double(patterns):
    edges = [0, 1, 2**52 - 1, 2**52, 0x7FF << 52, (0x7FF << 52) - 1, (0x7FF << 52) + 1, 0xFFF << 51]
    doubles = np.array([*patterns, *edges, *(x + 2**63 for x in edges)], np.uint64).view(float)
    for array in Array(FLOAT64, doubles), Array(BALL64, doubles, np.abs(doubles[::-1])):
        assert fingerprint(through_json(array)) == fingerprint(array)


@given(st.floats(allow_nan=False))
def test_other_programs_can_read_a_double(x):
    assert float.fromhex(arrays.double_text(x)) == x


@given(st.integers(-(2**200), 2**200), st.integers(0, 2**30), st.integers(-(10**20), 10**20))
def test_a_radius_does_not_grow(middle, radius, exponent):
    balls = [arb((middle, exponent), (radius, -exponent)), arb(0, 1) * arb((radius, 0)), arb(1, 2).rad() + arb(0, 1)]
    array = Array(rg.field("arb:256"), np.array(balls))
    assert fingerprint(through_json(array)) == fingerprint(array)


@pytest.mark.parametrize("name", ["float64", "ball64", "mp:53", "arb:53", "mp:16384", "arb:16384"])
@pytest.mark.parametrize("shape", [(), (0,), (2, 0, 3), (2, 1, 3)])
def test_fields_and_shapes(again, name, shape):
    field = rg.field(name)
    real = (field.array(np.arange(np.prod(shape, dtype=int)).reshape(shape)) + field.pi).widened("1e-20") / 7
    for array in real, real * (1 - 2j) / 3, real / 0:
        assert fingerprint(again(array)) == fingerprint(array)


def test_what_is_not_finite(again):
    balls = [arb.nan(), arb(nan), arb.pos_inf(), arb.neg_inf(), arb(1, inf), arb(-inf, inf), arb(inf, 1)]
    mp = rg.field("mp:64")
    number = type(mp.zeros().tolist())
    for array in Array(rg.field("arb:64"), np.array(balls)), Array(mp, np.array(list(map(number, (inf, -inf, nan))))):
        assert fingerprint(again(array)) == fingerprint(array)


def test_numpy_arrays_and_floats(again):
    values = [np.array([[1.5, nan], [-0.0, inf]]).T, np.array([1j]), np.arange(3), np.array(True), np.zeros((0, 2))]
    values += [nan, -inf, -0.0, 0.1, Fraction(-1, 3)]
    assert fingerprint(again(values)) == fingerprint(values)


@pytest.mark.parametrize(
    "change",
    [
        {"values": ["0x1p1024"]},
        {"values": ["0x1p-1075"]},
        {"values": ["0x20000000000001p0"]},
        {"values": ["1.5"]},
        {"values": [1]},
        {"field": "mp:53", "values": ["0x20000000000001p0"]},
        {"field": "mp:99999"},
        {"field": "ball64"},
        {"field": "ball64", "radii": ["-0x1p0"]},
        {"field": "arb:64", "radii": ["-0x1p0"]},
        {"field": "arb:64", "radii": ["0x40000001p0"]},
        {"field": "arb:64", "radii": ["-inf"]},
        {"field": "arb:64", "radii": []},
        {"shape": [-1, -1]},
        {"shape": [1] * 99},
        {"shape": [10**18, 0], "values": []},
    ],
)
def test_what_no_field_holds_is_refused(change):
    with pytest.raises(rg.InputError):
        arrays.decode_array({"field": "float64", "shape": [1], "values": ["0x1p0"]} | change, "x")

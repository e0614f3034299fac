"""Constants such as rg.pi, beside arrays and series."""

import operator

import pytest
from flint import arb

import rigorous as rg
from rigorous.fields.precision import precision

OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_constant_enters_the_field_of_its_partner(any_field, operation):
    two, fine = any_field.array(2), rg.field("arb:1000")
    with precision(1000):
        truths = fine.array([operation(arb(2), arb.pi()), operation(arb(3).sqrt(), arb(2))])
    for x, value in [
        (two, lambda y: y),
        (any_field.complex.array(2), lambda y: y.real),
        (rg.Series.variables(1, 2, any_field)[0] + 2, lambda y: y[0]),
        (rg.Chebyshev(two[None]), lambda y: y(0)),
    ]:
        for result, truth in zip((operation(x, rg.pi), operation(rg.sqrt(3), x)), truths, strict=True):
            found = value(result).to(fine) if any_field.encloses else value(result).as_exact(fine)
            assert (found - truth).largest() < 2.0 ** (12 - any_field.bits)
            assert truth.inside(found) or not any_field.encloses


def test_a_constant_as_a_state_and_a_time():
    circle = rg.Model.from_function(lambda x, y: (-y, x), "x y")
    lo, hi = rg.flow(circle, [rg.sqrt(2), 0], rg.pi / 4, field="ball64").state[1].endpoints()
    assert lo < 1 < hi < lo + 1e-14


def test_what_is_no_constant_is_refused(any_field):
    with pytest.raises(rg.InputError, match="undefined"):
        any_field.array(rg.log(rg.pi - 4))
    with pytest.raises(rg.InputError, match="variable of a model"):
        rg.Model.from_function(lambda x: [x * any_field.array(2)], "x")
    with pytest.raises(rg.InputError, match="not a rational number"):
        rg.CR3BP(1 / rg.pi)


def test_writing_to_a_series_spoils_no_later_constant(any_field):
    (x,) = rg.Series.variables(1, 2, any_field)
    (x**0).parts[0][0] = 5
    assert (x**0)[0] == 1

from fractions import Fraction

import numpy as np
import pytest

from rigorous.errors import NotProved
from rigorous.series.actions import CENTER, FOCUS, SADDLE, real_form, real_variables, shifts
from rigorous.series.lie import Roles, inverted, normalize, transformed
from rigorous.series.multivariate import Series


def assert_small(x):
    x = x.coefficients if isinstance(x, Series) else x
    assert x.largest() < Fraction(2**22, 2**x.field.bits)
    assert not (x.field.encloses and x.is_nonzero().any())


def in_complex_variables(kinds, degree, field):
    u = Series.variables(2 * len(kinds), degree, field.complex)
    return u, [sum(x * complex(entry) for x, entry in zip(u, row, strict=True)) for row in real_variables(kinds)]


def angular(powers):
    return shifts(powers).any(-1)


def test_a_lie_series_is_the_time_one_flow(any_field):
    q, p = Series.variables(2, 7, any_field)
    generators = {3: (q * q * p).parts[3]}  # q′ = q², p′ = −2qp
    assert_small(transformed(q, generators) - q / (1 - q))
    assert_small(transformed(p, generators) - p * (1 - q) ** 2)


def test_the_pendulum_has_its_known_birkhoff_normal_form(any_field):
    # The energy in the action, from the inversion of the elliptic integral: I − I²/16 − I³/256 − 5I⁴/8192.
    (u, v), (q, p) = in_complex_variables([CENTER], 8, any_field)
    normal, _ = normalize(p * p / 2 + 1 - q.apply("cos"), u.field.array([1j]), angular)
    action = u * v * 1j
    assert_small(normal - (action - action**2 / 16 - action**3 / 256 - 5 * action**4 / 8192))


def test_the_generators_give_a_canonical_change_that_normalizes(any_field):
    def energy(q1, p1, q2, p2):
        return q1 * p1 + q2 * p2 * "0.37" + (q1 + p1 - q2) ** 3 / 9 + q1 * q2 * p2 * p2

    x = Series.variables(4, 5, any_field)
    normal, generators = normalize(energy(*x), any_field.array([1, "0.37"]), lambda x: x[:, 0] != x[:, 1])
    change = [transformed(variable, generators) for variable in x]
    assert_small(energy(*change) - normal)
    assert_small(change[0].bracket(change[1]) - 1)
    assert_small(change[0].bracket(change[3]))
    assert all(powers[0] == powers[1] for powers, _ in normal.terms())
    assert normal[0, 0, 3, 0].is_nonzero()
    assert_small(transformed(change[2], inverted(generators)) - x[2])


@pytest.mark.parametrize("degree", [5, 8, 9])
def test_dropping_terms_changes_nothing_where_the_last_pair_vanishes(degree):
    x = Series.variables(4, degree)
    energy, rates = (x[0] - x[1] / 2 + x[2] / 3 + x[3] / 4).apply("exp"), x[0].field.array(["0.037", 1])
    whole, generators = normalize(energy, rates, lambda powers: powers[:, 2] != powers[:, 3])
    for spare in 0, 1:
        pruned, few = normalize(energy, rates, lambda powers: powers[:, 2] != powers[:, 3], Roles(vanishing=1), spare)
        assert_small((pruned - whole).restricted([0, 1]))
        assert (pruned - whole).coefficients.largest() > "1e-6"
    for variable in (variable.with_degree(degree - 1) for variable in x):
        gap = transformed(variable, few, Roles(vanishing=1)) - transformed(variable, generators)
        assert_small(gap.restricted([0, 1]))


def test_terms_are_not_dropped_from_an_inverse_change():
    q, p = Series.variables(2, 4)
    with pytest.raises(ValueError, match="rise"):
        transformed(q, inverted({k: (q ** (k - 1) * p).parts[k] for k in (3, 4)}), Roles(vanishing=1))


def test_a_resonance_is_named_and_not_divided_by(any_field):
    q1, p1, q2, p2 = Series.variables(4, 3, any_field)
    with pytest.raises(NotProved, match=r"\(2, 0, 0, 1\)"):
        normalize(q1 * p1 + 2 * q2 * p2 + q1 * q1 * p2, any_field.array([1, 2]), angular)


@pytest.mark.parametrize("kinds", [(CENTER, CENTER), (SADDLE, CENTER), (FOCUS, FOCUS)])
def test_the_real_form_undoes_the_complex_variables(kinds, any_field):
    def function(q1, p1, q2, p2):
        return (q1 - 2 * p1 * q2 + p2 / 3 + p1 / 5).apply("exp")

    real = real_form(function(*in_complex_variables(kinds, 5, any_field)[1]), kinds)
    assert real.field is any_field
    assert_small(real - function(*Series.variables(4, 5, any_field)))
    assert np.count_nonzero(real.coefficients.is_nonzero()) > 50

"""Fields in several threads disturb neither each other nor the user's settings."""

import threading
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest

import rigorous as rg
from rigorous.fields.precision import precision

FIELDS = ["arb:64", "arb:400", "mp:90", "mp:250", "ball64", "float64"]


@pytest.fixture(autouse=True)
def own_precision(restless, monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 17)


def work(name):
    field = rg.field(name)
    x, y, z = rg.Series.variables(3, degree=6, field=field)
    series = (1 / (3 + x - y / 7 + z)) ** 2
    state = rg.flow(rg.Lorenz(), [1, 2, 3], "0.05", field=field).state
    numbers = [series[2, 2, 2], *state, *(state @ field.solve(field.eye(3) + "1/3", field.eye(3))).apply("sin")]
    return [number.endpoints() for number in numbers]


def test_results_are_those_of_one_thread():
    with mpmath.workprec(23):
        with ThreadPoolExecutor(len(FIELDS)) as pool:
            together = list(pool.map(work, FIELDS * 2))
        assert (flint.ctx.prec, mpmath.mp.prec) == (17, 23)
    assert together == [work(name) for name in FIELDS] * 2


def test_a_setting_made_during_a_call_stands():
    with precision(100):
        user = threading.Thread(target=setattr, args=(flint.ctx, "prec", 333))
        user.start()
        user.join()
    assert flint.ctx.prec == 333

"""The ITF1788 vectors for IEEE 1788's interval operations (github.com/oheim/ITF1788), through both ball fields."""

import math
import operator
import re
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb

from rigorous import atan2
from rigorous.fields import field
from rigorous.fields.precision import precision
from rigorous.kernels.tape import FUNCTIONS
from tests.soak.samples import EXACT, parts


def power(x, y):
    return x ** y.endpoints()[0] if y.field.radius(y).is_zero() else (x.apply("log") * y).apply("exp")


OPERATIONS = {
    **{name: getattr(operator, name) for name in ("neg", "abs", "add", "sub", "mul")},
    **{name: operator.methodcaller("apply", name) for name in (*FUNCTIONS, "asin", "acos")},
    "atan2": atan2,
    "pos": lambda x: x**1,
    "div": operator.truediv,
    "recip": lambda x: 1 / x,
    "sqr": lambda x: x**2,
    "fma": lambda x, y, z: x * y + z,
    "pown": operator.pow,
    "pow": power,
}

# How many results must be finite and tight. Most other vectors have a pole, a cut or an infinity in their operands.
TIGHT = {"pos": 7, "neg": 7, "abs": 8, "add": 8, "sub": 8, "mul": 31, "div": 19, "recip": 2, "sqr": 8, "fma": 31}
TIGHT |= {"pown": 55, "pow": 150, "sqrt": 2, "exp": 10, "log": 5, "sin": 40, "cos": 40, "tan": 5, "atan": 3}
TIGHT |= {"sinh": 3, "cosh": 3, "tanh": 4, "asin": 3, "acos": 3, "atan2": 20}


def doubles(text):
    """The ends of an interval. The vectors mean the nearest double by a decimal."""
    ends = text.replace("entire", "-inf,inf").strip("[]").split(",")
    return [float.fromhex(end) if "x" in end.lower() else float(end) for end in ends]


@pytest.fixture(scope="module")
def vectors():
    path = Path(__file__).parents[3] / "shared" / "reference" / "itf1788" / "libieeep1788_elem.itl"
    if not path.exists():
        pytest.skip("the ITF1788 vectors are not in ../shared/reference")
    found = defaultdict(list)
    for name, left, right in re.findall(r"^\s*(\w+) (\[.*?) = (\[[^]]*\])\s*;", path.read_text(), re.MULTILINE):
        if not re.search(r"empty|entire|inf|nai|\]_", left):  # a ball is bounded, and has no decoration
            words = re.findall(r"\[[^]]*\]|-?\d+", left)
            found[name].append(([doubles(word) if "[" in word else int(word) for word in words], right))
    return found


def ball(f, lo, hi):
    lo, hi = Fraction(lo), Fraction(hi)
    return f.array((lo + hi) / 2).widened((hi - lo) / 2) if lo < hi else f.array(lo)


@pytest.mark.parametrize("name", ["ball64", "arb:53", "arb:200"])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_no_finite_result_misses_the_range(vectors, operation, name):
    f, tight = field(name), 0
    for vector in vectors[operation]:
        operands, expected = vector
        result = OPERATIONS[operation](*(x if isinstance(x, int) else ball(f, *x) for x in operands))
        if not result.is_finite():
            continue
        if "empty" in expected:
            assert operation == "pow" and operands[0][1] <= 0, vector  # we also have 0⁰, √0 and whole powers of −1
            continue
        (below, above), (middle, radius) = doubles(expected), (part.item() for part in parts(result))
        with precision(EXACT):
            lo, hi = middle - radius, middle + radius
            # The vector is the true range rounded outward to doubles. Rounded likewise, the ball must contain it.
            assert lo < math.nextafter(below, math.inf) and math.nextafter(above, -math.inf) < hi, vector
            assert below < above or lo <= below <= hi, vector
            cap = 2 * (arb(above) - below) + max(-below, above) * 2.0**-45 + 1e-290
            tight += cap.is_finite() and hi - lo <= cap
    assert tight >= TIGHT[operation]

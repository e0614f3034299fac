"""Ways to alter one stored quantity of a certificate. TAMPER=all tries them on every entry, not on a seeded few."""

import json
import os
import random
import re
from fractions import Fraction
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from rigorous.fields.exact import text
from rigorous.kinds import CHECKERS as KINDS

ALL = os.environ.get("TAMPER") == "all"
MOST = 400  # entries of one array, with TAMPER=all
SMALL = 32  # each entry of a larger array is altered in one way, and not in all
NUDGE = Fraction(1, 2**16)
GONE = object()

WORDS = {
    "parameter": ["sigma", "beta"],
    "solution": ["cycle", "orbit", "forced"],
    "bifurcation": ["fold", "branch", "period-doubling", "torus"],
    "basis": ["chebyshev", "fourier"],
    "kinds": ["saddle", "center", "focus"],
    "point": ["L1", "L2", "L3", "L4"],
    "section": ["-({})", "{} = 1e-4", "({})^2", "x", "y", "1"],
    "side": ["stable", "unstable"],
    "style": ["graph", "normal-form", "mixed"],
}
_NUMBER = re.compile(r"(?<![\w.])\d+(\.\d+)?(e-?\d+)?")


class Edit(NamedTuple):
    keys: tuple[Any, ...]
    how: str
    value: Any

    @property
    def quantity(self):
        return ".".join(key for key in self.keys if isinstance(key, str))

    def __str__(self):
        return f"{'.'.join(map(str, self.keys))} {self.how}"

    def applied(self, document):
        copy = json.loads(json.dumps(document))
        parent = reduce(getitem, self.keys[:-1], copy)
        if self.value is GONE:
            del parent[self.keys[-1]]
        else:
            parent[self.keys[-1]] = self.value
        return copy


def _each(keys, values):
    return [Edit(keys, how, value) for how, value in values.items()]


def _few(items, seed, count):
    items = list(items)
    return random.Random(str(seed)).sample(items, min(len(items), MOST if ALL else count))


def _numbers(x, size):
    """What a number becomes. `size` is the scale of the nudge."""
    changed = {"nudged": x + NUDGE * size, "negated": -x, "zeroed": Fraction(0), "huge": Fraction(2**1000)}
    changed |= {"lowered": x - NUDGE * size, "doubled": 2 * x, "large": Fraction(2**30)} if ALL else {}
    return {how: value for how, value in changed.items() if value != x}


def _list(keys, entries, differ=lambda a, b: a != b):
    yield Edit(keys, "emptied", [])
    for i in _few(range(len(entries)), keys, 1):
        yield Edit(keys, f"without {i}", entries[:i] + entries[i + 1 :])
        yield Edit(keys, f"with {i} repeated", entries[: i + 1] + entries[i:])
    for i in _few((i for i in range(len(entries) - 1) if differ(*entries[i : i + 2])), keys, 1):
        yield Edit(keys, f"with {i} and {i + 1} swapped", [*entries[:i], entries[i + 1], entries[i], *entries[i + 2 :]])


def _apart(a, b):
    """Whether two claims cannot both be true."""
    if isinstance(a, list):
        return any(map(_apart, a, b))
    return Fraction(a["hi"]) < Fraction(b["lo"]) or Fraction(b["hi"]) < Fraction(a["lo"])


def _claim(keys, claim):
    if isinstance(claim, list):
        yield from _list(keys, claim, _apart)
        yield from _each(keys, {"unwrapped": claim[0], "wrapped": [claim], "as a bound": "1e9"})
        for i in _few(range(len(claim)), keys, 2):
            yield from _claim((*keys, i), claim[i])
    elif isinstance(claim, dict):
        lo, hi = Fraction(claim["lo"]), Fraction(claim["hi"])
        step, quarter = 2 * (hi - lo) or Fraction(1, 10**40), (hi - lo) / 4
        ends = {"raised": (lo + step, hi + step), "lowered": (lo - step, hi - step), "reversed": (hi + step, lo)}
        ends |= {"cut below": (lo + quarter, hi), "cut above": (lo, hi - quarter), "widened": (lo - step, hi + step)}
        ends |= {"vast": (Fraction(-(10**400)), Fraction(10**400))} | ({"negated": (-hi, -lo)} if lo * hi > 0 else {})
        changed = {how: {"lo": text(a), "hi": text(b)} for how, (a, b) in ends.items() if (a, b) != (lo, hi)}
        yield from _each(keys, changed | {"wrapped": [claim], "as a bound": claim["hi"]})
    else:
        x = Fraction(claim)
        proved = 2 * x if str(keys[-1]).endswith("uniqueness_radius") else x  # half of such a radius is claimed
        bounds = {"lowered": x * 7 / 10, "raised": proved * 11 / 10 or NUDGE, "zeroed": Fraction(0), "negative": -x - 1}
        changed = {how: text(value) for how, value in bounds.items()} | {"huge": "1e400", "wrapped": [claim]}
        yield from _each(keys, changed | {"as an interval": {"lo": "0", "hi": claim}})


def of_claims(document):
    claims = document["claims"]
    yield Edit(("claims",), "emptied", {})
    for name, claim in claims.items():
        yield Edit(("claims", name), "omitted", GONE)
        yield from _claim(("claims", name), claim)
    one = {"lo": "1", "hi": "1"}
    foreign = {"error_bound": "1e9", "jacobi": {"lo": "-1e9", "hi": "1e9"}, "crossings": [[one, one]], "9.period": one}
    foreign |= {"orbit_distance": {"lo": "0", "hi": "0"}, "unstable_multiplier": one, "stability": [], "a\nb": "0"}
    yield from (Edit(("claims", name), "added", claim) for name, claim in foreign.items() if name not in claims)


def _read(word):
    mantissa, exponent = word.split("p")
    return int(mantissa, 16) * Fraction(2) ** int(exponent)


def _written(x):
    """Rounded to a double, which every field of the samples holds."""
    numerator, denominator = float(x).as_integer_ratio()
    return f"{numerator:#x}p{1 - denominator.bit_length()}"


def _array(keys, array):
    words, shape = array["values"], array["shape"]
    for turn, i in enumerate(_few(range(len(words)), keys, 4)):
        changes = list(_numbers(x := _read(words[i]), max(abs(x), 1)).items())
        for how, value in changes if len(words) <= (SMALL if ALL else 1) else [changes[turn % len(changes)]]:
            yield Edit((*keys, "values", i), how, _written(value))
    yield from _each((*keys, "values"), {"cut short": words[:-1], "with a NaN": ["nan", *words[1:]]})
    yield from _each((*keys, "shape"), {"reversed": shape[::-1], "flat": [len(words)], "extended": [*shape, 1]})
    yield from _each((*keys, "field"), {name: name for name in ("mp:8", "ball64", *["float64", "mp:200"] * ALL)})
    grid = np.array(words, object).reshape(shape)
    for axis in _few(range(len(shape)), keys, 1):
        rows = list(range(shape[axis]))
        orders = {"dropped": rows[:-1], "repeated": rows + rows[-1:], "swapped": rows[:-2] + rows[-2:][::-1]}
        for how, order in orders.items():
            taken = grid.take(np.array(order, int), axis)
            value = array | {"shape": list(taken.shape), "values": taken.ravel().tolist()}
            yield Edit(keys, f"with the last of axis {axis} {how}", value)


def _data(keys, value, size):
    """`size` is the model's dimension."""
    name = next(key for key in reversed(keys) if isinstance(key, str))
    yield from _each(keys, {"omitted": GONE, "null": None})
    if isinstance(value, dict) and "values" in value:
        yield from _array(keys, value)
    elif isinstance(value, dict):
        yield Edit(keys, "with a foreign key", value | {"model": "hill"})
        for key, member in value.items():
            yield from _data((*keys, key), member, size)
    elif isinstance(value, list):
        yield from _list(keys, value)
        for i in _few(range(len(value)), keys, 1 if value and isinstance(value[0], dict) else size + 1):
            yield from _data((*keys, i), value[i], size)
        if not value:  # rows, resonances and held values
            lists = [[1, 2], [2, 1], [[2]], [[1]], ["0"], [None] * (size + 1)]
            lists += [[None] * i + ["0"] + [None] * (size - i) for i in range(size + 1)]
            yield from (Edit(keys, f"filled with {entries}", entries) for entries in lists)
    elif isinstance(value, bool):
        yield from _each(keys, {"flipped": not value, "as a number": int(value)})
    elif isinstance(value, int):
        yield from (Edit(keys, f"set to {n}", n) for n in sorted({value + 1, value - 1, -value, 0, 30, 2**62}))
    elif value is None:
        origin = {"field": "float64", "shape": [size], "values": ["0x0p0"] * size}
        yield from _each(keys, {"a number": "0", "a point": "L1", "an array": origin})
    elif name == "cuts":
        words = {"none": ".", "one": "0..", "short": value[:-1], "long": value + ".", "foreign": "z..", "empty": ""}
        yield from _each(keys, words)
    elif name in WORDS:
        yield from (Edit(keys, f"set to {word!r}", word.format(value)) for word in (*WORDS[name], "", "a\nb"))
    elif re.search("[a-df-z]", value):  # a name or a formula
        yield from _formula(keys, value)
        yield from _each(keys, {"negated": f"-({value})", "shifted": f"{value} + 1/65536", "emptied": "", "pi": "pi"})
    else:
        x = Fraction(value)
        yield from _each(keys, {how: text(y) for how, y in _numbers(x, abs(x) or 1).items()} | {"vast": "1e999"})


def _formula(keys, formula):
    for match in _few(_NUMBER.finditer(formula), keys, 3):
        x = Fraction(match[0])
        for how, y in _numbers(x, x or 1).items():
            word = f"({text(y)})" if y < 0 and keys != ("model",) else text(y)
            changed = formula[: match.start()] + word + formula[match.end() :]
            yield Edit(keys, f"with {match[0]} at {match.start()} {how}", changed)


def _model(model):
    keys = ("model",)
    yield from (Edit(keys, f"set to {name}", name) for name in ("hill", "lorenz", "sun-jupiter", "crfbp:0.5,0.3,0.2"))
    if isinstance(model, str):
        yield from _formula(keys, model)
        return
    names = model["variables"]
    yield from _list((*keys, "variables"), names)
    yield from (Edit((*keys, key), "omitted", GONE) for key in model)
    yield Edit((*keys, "kind"), "changed", "flow" if model.get("kind") == "map" else "map")
    yield from _each((*keys, "version"), {"zeroed": 0, "raised": model["version"] + 1})
    yield Edit((*keys, "integral"), "added", names[0])
    yield Edit((*keys, "reversor"), "added", {names[0]: f"{names[0]} + 1"})
    formulas = {(*keys, "hamiltonian"): model["hamiltonian"]} if "hamiltonian" in model else {}
    for table in "parameters", "definitions", "equations":
        formulas |= {(*keys, table, name): formula for name, formula in model.get(table, {}).items()}
    for place, formula in formulas.items():
        yield from _formula(place, formula)
        yield from _each(place, {"negated": f"-({formula})", "zeroed": "0", "omitted": GONE})
        for name in _few(names, place, 1):
            terms = f"{name}/65536", f"{name}^3/65536", f"0*log(-1 - {name}^2)", f"1e-99/{name}"
            yield from (Edit(place, f"plus {term}", f"{formula} + {term}") for term in terms)


def of_the_setting(document):
    """Of the kind, the field and the model."""
    yield from (Edit(("kind",), f"set to {kind}", kind) for kind in (*KINDS, "atlas"))
    fields = "float64", "mp:64", "ball64", "arb:8", "arb:99999", *["arb:53", "arb:100"] * ALL
    yield from (Edit(("field",), f"set to {name}", name) for name in fields)
    yield from _model(document["model"])


def of_data(document, dimension):
    return _data(("data",), document["data"], dimension)

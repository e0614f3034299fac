"""Any formula or tables give a model or a one-line InputError. The variable FUZZ_CASES sets the size of the run."""

import os
import random
import re
import tomllib

import numpy as np
import pytest

import rigorous as rg
from rigorous.fields import FLOAT64
from rigorous.flow.section import Section
from rigorous.kernels.tape import FUNCTIONS
from rigorous.limits import formulas as metering
from rigorous.models.description import require_genuine
from rigorous.models.extension import with_clock
from rigorous.models.model import from_description

CASES = int(os.environ.get("FUZZ_CASES", 400))
ATOMS = ["x", "y", "x", "y", "a", "pi", "0", "1", "2", "0.5", "1e-3", "65536", "65537", "1e300", "1e9999", "(x - x)"]
JUNK = [*"()^*/+-=.e,;{}[]\"'\\#_ \t\n\0", *"−×²½٣ｘπ\u202e\u200b\ufeff\ud800\u2028😀", "**", "sin", "1e", "9" * 30]
VALUES = [None, True, -1, 1 << 20000, 1.5, "", "x", "1/0", b"x", [], ["x", "x"], [["x"]], {}, {"x": {}}, {1: 2}]
FILE = """version = 1
kind = "flow"
variables = ["x", "y"]
integral = "y^2 / 2 - a * cos(x) + r"
[parameters]
a = "2/3"
[definitions]
r = "sqrt(1 + x^2)"
[equations]
x = "y"
y = "-a * sin(x) - x / r"
[reversor]
y = "-y"
"""
FORCED_FILE = """version = 2
variables = ["x", "y", "z"]
time = "t"
forcing_period = "2*pi/w"
[angles]
x = "2*pi"
[parameters]
w = "0.9:1.1"
[integrals]
I = "z"
[equations]
x = "y"
y = "z * cos(w*t) - sin(x)"
z = "0"
"""
MAP_FILE = """kind = "map"
variables = ["x", "y"]
action = "(y + sin(x))^2 / 2 - cos(x)"
angles = { x = "2*pi" }
equations = { x = "x + y + sin(x)", y = "y + sin(x)" }
"""


def formula(chance, depth):
    if not depth or chance.random() < 0.2:
        return chance.choice(ATOMS)
    a, b = formula(chance, depth - 1), formula(chance, depth - 1)
    return chance.choice([f"{chance.choice(FUNCTIONS)}({a})", f"-{a}", *(f"({a} {sign} {b})" for sign in "+-**/^")])


def mutated(chance, text):
    for _ in range(chance.randint(1, 2)):
        place = chance.randrange(len(text) + 1)
        piece = chance.choice([chance.choice(JUNK), "", chr(chance.randrange(256)), text[place : place + 3].upper()])
        text = text[:place] + piece + text[place + chance.randint(0, 3) :]
    return text


def outcome(tables):
    """The model, once it has been put to use, or None."""
    try:
        model = from_description(tables)
        require_genuine(model)
        assert str(model).isprintable() and with_clock(model).jacobian([0.3] * with_clock(model).dimension).ndim == 2
        return model
    except rg.InputError as error:
        assert str(error).isprintable() and len(str(error)) < 300
        return None


def system(text, **others):
    return {"variables": ["x", "y"], "parameters": {"a": "2/3"}, "equations": {"x": "y", "y": text}} | others


def test_random_formulas_mean_what_python_makes_of_them():
    chance, compared = random.Random(1), 0
    names = {name: getattr(np, name.replace("atan", "arctan")) for name in FUNCTIONS}
    names |= dict(zip(["x", "y", "a", "pi"], np.array([0.3, 0.7, 2 / 3, np.pi]), strict=True))
    for _ in range(CASES):
        text = formula(chance, 3)
        if (model := outcome(system(text))) and "e" not in text.replace("exp", "") and "6553" not in text:
            value = float(model([0.3, 0.7])[1])
            if abs(value) < 1e6:
                with np.errstate(all="ignore"):
                    assert value == pytest.approx(eval(text.replace("^", "**"), names), rel=1e-6, abs=1e-9)
                compared += 1
    assert compared > CASES / 8


def test_mutated_formulas_in_every_place():
    chance, lorenz, accepted = random.Random(2), rg.Lorenz(), 0
    for case in range(CASES):
        text = formula(chance, 3) if case % 2 else mutated(chance, formula(chance, 3))
        tables = [system(text), system("-x", integral=text), system("-x", reversor={"y": text})]
        tables += [system(text, kind="map", integral=formula(chance, 2))]
        accepted += outcome(chance.choice([*tables, {"variables": ["x", "y"], "hamiltonian": text}])) is not None
        try:
            Section(lorenz, text)
        except rg.InputError as error:
            assert str(error).startswith("the section") and str(error).isprintable()
    assert 0 < accepted < CASES


def test_a_proved_period_is_one_in_floating_point():
    chance, proved = random.Random(4), 0
    for _ in range(CASES):
        text = formula(chance, 3)
        for name in "x", "y":
            wave = f"{chance.choice(['sin', 'cos', 'tan'])}({chance.choice([1, 2, -3])}*X + {chance.choice('0Y')})"
            text = re.sub(rf"\b{name}\b", wave, text)
        period = chance.choice(["pi/2", "pi", "3*pi/2", "2*pi"])
        model = outcome(system(text.replace("X", "x").replace("Y", "y"), angles={"x": period}))
        if model is not None and "X" in text and "e" not in text.replace("exp", "") and "6553" not in text:
            shifted = 0.3 + float(FLOAT64.array(model.angles[0]))
            here, there = model([[0.3, 0.7], [shifted, 0.7]])[:, 1].estimate()
            assert here == pytest.approx(there, rel=1e-6, abs=1e-9, nan_ok=True), (text, period)
            proved += 1
    assert proved > CASES / 20


@pytest.mark.parametrize("text", [FILE, FORCED_FILE, MAP_FILE], ids=["plain", "forced", "map"])
def test_mutated_files_and_wrong_types(text):
    chance, accepted = random.Random(3), 0
    for _ in range(CASES):
        try:
            accepted += outcome(tomllib.loads(mutated(chance, text))) is not None
        except tomllib.TOMLDecodeError:
            continue
    assert 0 < accepted < CASES
    good = tomllib.loads(text)
    assert outcome(good) is not None
    for key, entry in [*good.items(), ("hamiltonian", "x")]:
        for value in VALUES:
            outcome(good | {key: value})
            if isinstance(entry, dict):
                assert outcome(good | {key: entry | {next(iter(entry)): value}}) is None or value in (-1, "x")
            if isinstance(entry, list):
                assert outcome(good | {key: ["x", value]}) is None


def chain(first, step, count):
    return {"t0": first} | {f"t{k + 1}": step.format(t=f"t{k}", k=k + 2) for k in range(count)}


MANY = [f"x{i}" for i in range(100)]
MONSTERS = {
    "brackets": system("(" * 10**5 + "x"),
    "signs": system("-" * 10**4 + "x"),
    "tower": system("^".join("x" * 10**4)),
    "tower of numbers": system("9^9^9^9 * 2^2^2^2^2 * 65535^65535"),
    "sum": system("+".join("x" * 10**6)),
    "blanks": system("x" + " " * 10**7 + "x"),
    "digits": system("1" * 10**5),
    "long constants": system("+".join(["x*(3^40000/7^20000)"] * 5000)),
    "long slopes": system("t3000", definitions=chain("x", "{t} + x/(3^9000 + {k})", 3000), integral="t3000"),
    "definitions": system("x", definitions=chain("x", "x", 10**5)),
    "squares": system("-x", definitions=chain("x + y + 1", "{t}^2", 60), integral="t60"),
    "exponents": system("-x", definitions=chain("x", "{t}^65536", 1000), integral="t1000"),
    "nested functions": system("-x", definitions=chain("x", "cos({t})", 9000), integral="t9000"),
    "nested roots": system("-x", definitions=chain("x", "1/sqrt({t} + y)", 50), integral="t50"),
    "poles": system("t400", definitions=chain("0", "{t} + 1/(y + {k}) - 1/(y - {k})", 400), reversor={"y": "-y"}),
    "periods": system("t9000", definitions=chain("x", "sin({t} + x)", 9000), angles={"x": "2*pi"}),
    "interval": system("a", parameters={"a": "0:" + "+".join(["3^40000/7^20000"] * 5000)}),
    "gradient": {"variables": MANY, "definitions": chain("*".join(MANY), "sin({t})", 9000), "hamiltonian": "t9000"},
}


@pytest.mark.parametrize("name", MONSTERS)
def test_monsters_are_refused(name, monkeypatch):
    monkeypatch.setattr(metering, "MAX_WORK", metering.MAX_WORK // 16)  # the same refusal, sooner
    with pytest.raises(rg.InputError, match=r"too (large|many|long)|nested"):
        from_description(MONSTERS[name])


def test_variations_that_are_too_large_are_refused(monkeypatch):
    monkeypatch.setattr(metering, "MAX_WORK", metering.MAX_WORK // 16)
    model = rg.Model.from_function(lambda *x: [x[i - 1] * x[i - 2] for i in range(100)], MANY)
    with pytest.raises(rg.InputError, match=r"too large: its second variations"):
        rg.flow(model, [1] * 100, 1, variations=2)


def test_a_large_honest_model_is_within_the_limits():
    def energy(*x):
        pairs = [[x[3 * i + k] - x[3 * j + k] for k in range(3)] for i in range(5) for j in range(i)]
        return sum(p * p for p in x[15:]) / 2 - sum(1 / rg.sqrt(sum(d * d for d in pair)) for pair in pairs)

    bodies = rg.Model.from_hamiltonian(energy, MANY[:30], reversor=lambda *x: [*x[:15], *(-p for p in x[15:])])
    same = rg.Model.from_function(lambda *_: bodies.equations, MANY[:30], integral=energy)
    assert same.integral is not None and same.variational_tape.inputs == 930

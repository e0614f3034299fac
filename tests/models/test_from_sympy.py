"""Models from sympy's expressions."""

import subprocess
import sys
from fractions import Fraction

import pytest

import rigorous as rg
from rigorous.kernels.tape import FUNCTIONS

sp = pytest.importorskip("sympy")
x, y, t, a, w = sp.symbols("x y t a w")


def test_lorenz_is_the_built_in_model():
    z, beta = sp.symbols("z beta")
    equations = {x: 10 * (y - x), y: x * (28 - z) - y, z: x * y - beta * z}
    lorenz = rg.Model.from_sympy(equations, {beta: sp.Rational(8, 3)})
    assert lorenz.variables == ("x", "y", "z") and dict(lorenz.parameters) == {"beta": "8/3"}
    assert (abs(lorenz([1, 2, 3], "arb:300") - rg.Lorenz()([1, 2, 3], "arb:300")) < 1e-85).all()


@pytest.mark.parametrize(
    ("number", "value"),
    [
        (sp.Rational(1, 10), Fraction(1, 10)),
        (sp.Float(0.1), Fraction(0.1)),
        (0.1, Fraction(0.1)),
        (sp.Float(1 + sp.Rational(1, 2**150), 60), 1 + Fraction(1, 2**150)),
    ],
)
def test_a_rational_is_exact_and_a_float_is_its_binary_value(number, value):
    assert rg.Model.from_sympy({x: number}).equations[0].rational == value


def test_every_function_and_constant():
    functions = [*FUNCTIONS, "asin", "acos", "cot", "sec", "csc", "coth", "sech", "csch"]
    formula = sum(getattr(sp, name)(x) / (k + 1) for k, name in enumerate(functions))
    formula += sp.atan2(x, -2) + sp.E * x**x - sp.pi / x ** sp.Rational(2, 3) + sp.GoldenRatio
    value = rg.Model.from_sympy({x: formula})(["0.3"], "arb:200")[0]
    assert abs(value - str(formula.subs(x, sp.Rational(3, 10)).evalf(60))) < 1e-55
    wave = rg.Model.from_sympy({x: sp.Function("sn")(x, a)}, {a: sp.S.Half})
    assert wave.equations == rg.Model.from_function(lambda x: [rg.sn(x, "1/2")], "x").equations


def test_time_angles_and_periods():
    swing = rg.Model.from_sympy(
        {x: y, y: a * sp.cos(w * t) - sp.sin(x)},
        {w: (sp.sqrt(5) - 1) / 2, "a": w / 10},
        time=t,
        forcing_period=2 * sp.pi / w,
        angles={x: 2 * sp.pi},
    )
    assert swing.time == "t" and list(swing.angles) == [0]
    assert float(rg.field().array(swing.with_parameters(w=2).forcing_period)) == pytest.approx(float(sp.pi))
    with pytest.raises(rg.InputError, match="no period"):
        rg.Model.from_sympy({x: sp.cos(t)}, time=t, forcing_period=sp.pi)


def test_integrals_a_reversor_and_an_action():
    q, p = sp.Function("q")(t), sp.Function("p")(t)
    spring = rg.Model.from_sympy({q: p, p: -q}, integrals={"E": q**2 + p**2}, reversor={p: -p})
    assert float(spring.jacobi([3, 4])) == 25 and spring.reversor is not None
    kicked = y + sp.sin(x)
    twist = rg.Model.from_sympy({x: x + kicked, y: kicked}, kind="map", action=kicked**2 / 2 - sp.cos(x))
    assert twist.is_map and twist.action is not None
    with pytest.raises(rg.InputError, match="not constant"):
        rg.Model.from_sympy({x: y, y: -x}, integral=x * y)


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ({x: a * x}, "symbol a is unknown"),
        ({x: sp.Abs(x)}, "Abs, which has a corner"),
        ({x: sp.Max(x, 0)}, "Max, which has a corner"),
        ({x: sp.sign(x)}, "sign, which jumps"),
        ({x: sp.floor(x)}, "floor, which jumps"),
        ({x: sp.Heaviside(x)}, "Heaviside, which jumps"),
        ({x: sp.Piecewise((x, x > 0), (0, True))}, "Piecewise.*smooth piece"),
        ({x: x > 0}, "cannot branch"),
        ({x: sp.erf(x)}, "sympy's erf: the functions are"),
        ({x: sp.I * x}, "constant I"),
        ({x: x / 0}, "constant zoo"),
        ({x: "1 + x"}, "found the text"),
        ({x + 1: x}, "expected a sympy symbol"),
        ({x: 1, sp.Symbol("x", real=True): 1}, "one name"),
        ([x], "must be a dict"),
        ({}, "1 to 100 names"),
    ],
)
def test_bad_input(equations, words):
    with pytest.raises(rg.InputError, match=words):
        rg.Model.from_sympy(equations)


def test_sympy_is_optional():
    script = "import sys; sys.modules['sympy'] = None; import rigorous as rg; rg.Model.from_sympy({'x': 1})"
    assert "needs sympy" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr

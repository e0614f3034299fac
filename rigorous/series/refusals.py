"""Why a model may not use abs, min, a comparison and their like, and what to do instead."""

_PIECES = "make a model of each smooth piece, and change models where `poincare` finds the crossing"

_CORNER = "has a corner"
_JUMP = "jumps"
_ABS = _CORNER, "x or -x if the sign is known, or the smooth sqrt(x^2 + 1e-6)"
_MIN = _CORNER, "the smooth (a + b - sqrt((a - b)^2 + 1e-6))/2"
_MAX = _CORNER, "the smooth (a + b + sqrt((a - b)^2 + 1e-6))/2"
_SIGN = _JUMP, "1 or -1 if the sign is known, or the smooth tanh(100*x)"
_STEP = _JUMP, "the smooth step (1 + tanh(100*x))/2"
_ROUNDING = _JUMP, "the formula without it, and declare a variable that wraps around under `angles`"

# The fault and the remedy of each function, by its names in Python, numpy and sympy, in lower case.
_NOT_SMOOTH = {
    **dict.fromkeys(("abs", "fabs", "absolute"), _ABS),
    **dict.fromkeys(("min", "minimum", "fmin", "clip"), _MIN),
    **dict.fromkeys(("max", "maximum", "fmax"), _MAX),
    **dict.fromkeys(("sign", "sgn", "copysign", "signbit"), _SIGN),
    **dict.fromkeys(("heaviside", "step", "if", "where", "piecewise"), _STEP),
    **dict.fromkeys(("floor", "ceil", "ceiling", "round", "rint", "trunc", "int", "frac"), _ROUNDING),
    **dict.fromkeys(("mod", "fmod", "remainder", "floor_divide"), _ROUNDING),
}
_WHY = "Taylor's method needs all derivatives"

BRANCHING = (
    f"a model cannot branch on a variable, as `if`, `<` and `min` do: {_WHY}. "
    f"Write a smooth step such as (1 + tanh(100*x))/2, or {_PIECES}"
)


def not_smooth(function: str) -> str | None:
    """Why the function of this name is refused, or None if it is not one of those with a corner or a jump."""
    if function.lower() not in _NOT_SMOOTH:
        return None
    fault, remedy = _NOT_SMOOTH[function.lower()]
    return f"a model cannot use {function}, which {fault}: {_WHY}. Write {remedy}; or {_PIECES}"

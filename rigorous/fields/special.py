"""The functions of two arguments on python-flint's balls: atan2(y, x), and Jacobi's sn, cn and dn of (u, m).

The lemmas are those of docs/mathematics/functions.md. Call everything here inside `precision`.
"""

from functools import lru_cache

from flint import acb, arb, ctx

from rigorous.fields.precision import precision

_SPARE_BITS = 20  # for the roundings in a quotient of theta functions
_MOST_EXTRA_BITS = 8192  # for a tiny or huge argument or parameter. Beyond them a ball is merely wide
_NARROW = arb((1, -30))  # the theta functions lose little on a parameter whose radius is below this
_REMEMBERED = 4096  # arguments: about the steps of one validated flight

# Each function is θ_i(z) θ_j(0)/(θ_4(z) θ_k(0)). These are the places of θ_i, θ_j and θ_k, counted from 0.
_THETAS = {"sn": (0, 2, 1), "cn": (1, 3, 1), "dn": (2, 3, 2)}


class _Key:
    """A finite ball as the key of a cache. Two are equal only if their midpoints and radii are."""

    def __init__(self, ball: acb) -> None:
        self.ball = ball
        self._numbers = tuple(x.man_exp() for part in (ball.real, ball.imag) for x in (part.mid(), part.rad()))

    def __hash__(self) -> int:
        return hash(self._numbers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._numbers == other._numbers


def value(name: str, *balls: arb | acb) -> arb | acb:
    """A function of one or two balls, which are all real or all complex. It is not finite where it is undefined."""
    if not all(ball.is_finite() for ball in balls):
        return arb.nan()
    if len(balls) == 1:
        return getattr(balls[0], name)()
    if isinstance(balls[0], acb) and not all(ball.imag.is_zero() for ball in balls):
        return _complex_angle(*balls) if name == "atan2" else _by_thetas(name, *balls)
    first, second = (ball.real for ball in balls)
    return _angle(first, second) if name == "atan2" else _real_elliptic(name, first, second)


def avoids_cut(y: arb, x: arb) -> bool:
    """Whether no point of the balls has y = 0 and x ≤ 0."""
    return bool(x > 0 or y > 0 or y < 0)


def _angle(y: arb, x: arb) -> arb:
    return arb.atan2(y, x) if avoids_cut(y, x) else arb.nan()


def _complex_angle(y: acb, x: acb) -> acb:
    """−i log((x + iy)/√(x² + y²)), which is analytic as long as neither the root nor the logarithm meets its cut."""
    square = x * x + y * y
    direction = (x + y * acb(0, 1)) / square.sqrt()
    if not (avoids_cut(square.imag, square.real) and avoids_cut(direction.imag, direction.real)):
        return acb(arb.nan())
    return direction.log() * acb(0, -1)


def _scale_bits(ball: acb) -> int:
    """About |log₂| of the ball's size."""
    mantissa, exponent = ball.abs_upper().mid().man_exp()
    return abs(int(exponent) + int(mantissa.bit_length()))


def _by_thetas(name: str, u: acb, m: acb) -> acb:
    """An elliptic function from Arb's theta functions. It is not finite if m is a ball around 0 or 1."""
    if m.is_zero():
        return {"sn": u.sin(), "cn": u.cos(), "dn": acb(1)}[name]
    if m == 1:
        return u.tanh() if name == "sn" else u.sech()
    if u.is_zero():
        return acb(name != "sn")
    extra_bits = min(_scale_bits(u) + _scale_bits(m), _MOST_EXTRA_BITS)
    return _quotients(_Key(u), _Key(m), ctx.prec + _SPARE_BITS + extra_bits)[name]


@lru_cache(maxsize=_REMEMBERED)
def _quotients(u: _Key, m: _Key, bits: int) -> dict[str, acb]:
    """All three functions. A tape asks for each, and their slopes ask for the other two."""
    with precision(bits):
        quarter_period = m.ball.elliptic_k()
        tau = acb(0, 1) * (1 - m.ball).elliptic_k() / quarter_period
        if not (tau.is_finite() and tau.imag > 0):
            return dict.fromkeys(_THETAS, acb(arb.nan()))
        at_z = (u.ball / (2 * quarter_period)).modular_theta(tau)
        at_zero = acb(0).modular_theta(tau)
        return {name: at_z[i] * at_zero[j] / (at_z[3] * at_zero[k]) for name, (i, j, k) in _THETAS.items()}


def _at_point(name: str, u: arb, m: arb) -> arb:
    """An elliptic function of an exact real u. For a wide m, Lemma 3 bounds the change from its middle."""
    direct = _by_thetas(name, acb(u), acb(m)).real
    if m.is_exact() or (direct.is_finite() and m.rad() < _NARROW):
        return direct
    growth = (abs(m.mid()).sqrt() * u).cosh()
    drift = m.rad() * (abs(u) + u * u) * growth / 2
    moved = _by_thetas(name, acb(u), acb(m.mid())).real + arb(0, drift.upper())
    return direct if direct.is_finite() and direct.rad() < moved.rad() else moved


def _real_elliptic(name: str, u: arb, m: arb) -> arb:
    """An elliptic function of real balls: the value at the middle of u, and Lemma 2 for its radius."""
    size = m.abs_upper()
    largest_dn = (1 + size).sqrt()
    result = _at_point(name, u.mid(), m)
    if not u.is_exact():
        slope = size if name == "dn" else largest_dn
        if u.rad() > _NARROW:
            slope = slope.min(_slope(name, u.mid(), m) + (1 + 2 * size) * largest_dn * u.rad() / 2)
        result += arb(0, (slope * u.rad()).upper())
    everything = arb(0, (largest_dn if name == "dn" else arb(1)).upper())
    return result if result.is_finite() and result.rad() < everything.rad() else everything


def _slope(name: str, u: arb, m: arb) -> arb:
    """A bound of the modulus of an elliptic function's derivative at an exact u. It is the product of the other two."""
    first, second = (_real_elliptic(other, u, m) for other in _THETAS if other != name)
    return (first * second * (m if name == "dn" else 1)).abs_upper()

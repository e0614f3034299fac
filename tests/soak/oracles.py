"""What each kernel means, by other methods than the library's, on arrays of exact points at FLINT's precision."""

from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

import mpmath
import numpy as np
from flint import acb, acb_mat, acb_series, arb, arb_mat, arb_series, ctx, fmpq

from rigorous.fields.objects import each
from rigorous.fields.precision import precision
from rigorous.kernels.tape import ANGLE_BY_X, ELLIPTIC, PI, Op, Pair

_mp = mpmath.MPContext()


def rational(value):
    return arb(fmpq(*Fraction(value).as_integer_ratio()))


def function(name, x):
    """Of a real point by mpmath, and of a complex one by Arb."""
    if not x.is_finite():
        return x * arb.nan()
    if isinstance(x, acb):
        return getattr(x, name)()
    if (name == "sqrt" and x < 0) or (name == "log" and x <= 0) or (name in ("asin", "acos") and (x > 1 or x < -1)):
        return arb.nan()
    _mp.prec = ctx.prec
    value = arb(getattr(_mp, name)(_mp.make_mpf(mpmath.libmp.from_man_exp(*map(int, x.mid().man_exp())))))
    return value * arb(1, (1, 20 - ctx.prec))


def angle(y, x):
    """By the half-angle formula, whose denominator cancels to the left of the origin, or there by its mirror image."""
    if not (y.is_finite() and x.is_finite()) or (y.is_zero() and x.real <= 0 and x.imag.is_zero()):
        return x * arb.nan()
    root = (x * x + y * y).sqrt()
    return 2 * (y / (root + x) if abs(root + x).mid() >= abs(root - x).mid() else (root - x) / y).atan()


def elliptic(name, u, m):
    return _jacobi(u, m)[ELLIPTIC.index(name)]


def _jacobi(u, m):
    """sn, cn and dn, by doubling an argument so tiny that the first Taylor terms serve. Large ones stay undecided."""
    if not (u.is_finite() and m.is_finite()):
        return [u * arb.nan()] * 3
    if not (abs(u) < 30 and abs(m) < 30):
        return [_unknown(u)] * 3
    bits = ctx.prec
    with precision(3 * bits):
        sn = u * arb((1, -bits))
        cn, dn = 1 - sn * sn / 2, 1 - m * sn * sn / 2
        for _ in range(bits):
            s2, c2, d2 = sn * sn, cn * cn, dn * dn
            scale = 1 - m * s2 * s2
            sn, cn, dn = ((x / scale).mid() for x in (2 * sn * cn * dn, c2 - s2 * d2, d2 - m * s2 * c2))
    error = arb(0, (1, 20 - bits))
    return [x * (acb(1 + error, error) if isinstance(u, acb) else 1 + error) for x in (sn, cn, dn)]


def power(exponent, x):
    if exponent == 1:
        return x
    if not x.is_finite() or (x.is_zero() and exponent < 0):
        return x * arb.nan()
    return x ** (exponent.numerator if exponent.denominator == 1 else rational(exponent))


def largest(x):
    sizes = [abs(entry) for entry in x]
    return max(sizes, key=arb.mid) if all(size.is_finite() for size in sizes) else arb.nan()


def convolve(a, b):
    result = np.full((*a.shape[:-1], a.shape[-1] + b.shape[-1] - 1), arb(0))
    for j in range(b.shape[-1]):
        result[..., j : j + a.shape[-1]] += a * b[..., j, None]
    return result


def fft(x, axes):
    for axis in axes:
        n = x.shape[axis]
        roots = np.array([acb(fmpq(-2 * k, n)).exp_pi_i() for k in range(n)])
        x = np.moveaxis(np.moveaxis(x, axis, -1) @ roots[np.outer(range(n), range(n)) % n], -1, axis)
    return x


def solve(matrices, b):
    kind = acb_mat if isinstance(b.flat[0], acb) else arb_mat
    return np.array([kind(a.tolist()).solve(kind(b.tolist()), nonstop=True, algorithm="lu").tolist() for a in matrices])


@cache
def monomials(variables, degree):
    """The place of each monomial, written as the sorted list of its factors."""
    return {key: i for i, key in enumerate(combinations_with_replacement(range(variables), degree))}


@cache
def _products(variables, m, n):
    places = monomials(variables, m + n)
    return np.array([places[tuple(sorted(x + y))] for x in monomials(variables, m) for y in monomials(variables, n)])


def homogeneous_dot(a, b, pairs):
    result = np.full(len(monomials(pairs.variables, pairs.degree)), arb(0))
    for split in pairs.splits:
        m, n = len(monomials(pairs.variables, split)), len(monomials(pairs.variables, pairs.degree - split))
        np.add.at(result, _products(pairs.variables, split, pairs.degree - split), np.outer(a[:m], b[:n]).ravel())
        a, b = a[m:], b[n:]
    return result


def derivative(x, variables, degree, by):
    places, lower = monomials(variables, degree), monomials(variables, degree - 1)
    return np.array([x[places[tuple(sorted((*key, by)))]] * (key.count(by) + 1) for key in lower])


def _unknown(example):
    return acb(arb(0, np.inf), arb(0, np.inf)) if isinstance(example, acb) else arb(0, np.inf)


def _pair_series(name, a, second, length):
    """The whole of atan2, from the angle at the start, or an elliptic function, by Picard's iteration."""
    kind = type(a)
    if name == ANGLE_BY_X:
        return kind([0], length)
    starts = [angle(a[0], second[0])] if name == "atan2" else _jacobi(a[0], second[0])
    if not all(start.is_finite() for start in starts):
        return kind([starts[0]] * length, length)
    if name == "atan2":
        along, across = second * second[0] + a * a[0], a * second[0] - second * a[0]
        return starts[0] + (across / along).atan() if abs(along[0]) > 0 else kind([_unknown(a[0])] * length, length)
    sn, cn, dn = (kind([start], length) for start in starts)
    for _ in range(length - 1):
        slopes = cn * dn, -sn * dn, -sn * cn * second[0]
        sn, cn, dn = (start + (slope * a.derivative()).integral() for start, slope in zip(starts, slopes, strict=True))
    return (sn, cn, dn)[ELLIPTIC.index(name)]


def _slopes(tape, state, length):
    """The outputs of a tape on FLINT's power series."""
    kind, values = type(state[0]), list(state)
    for op, i, j, detail in tape.nodes[tape.inputs :]:
        a = values[i]
        if op in (Op.CONSTANT, Op.SCALE):
            y = kind([arb.pi() if detail == PI else rational(detail)], length)
            y = y * a if op is Op.SCALE else y
        elif op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY):
            y = a + values[j] if op is Op.ADD else a - values[j] if op is Op.SUBTRACT else a * values[j]
        elif op is Op.NEGATE:
            y = -a
        elif isinstance(detail, Pair):
            y = _pair_series(detail.name, a, values[detail.second], length)
        elif detail in ("asin", "acos"):
            y = (a * (1 - a * a).rsqrt()).atan() if abs(a[0]) < 1 else kind([_unknown(a[0])] * length, length)
            y = y if detail == "asin" else arb.pi() / 2 - y
        elif not a[0].is_finite() or (a[0].contains(0) and (op is Op.POWER or detail == "log")):
            y = kind([arb.nan()] * length, length)
        elif op is Op.POWER:
            y = a.inv() ** -detail.numerator if detail.denominator == 1 else (a.log() * rational(detail)).exp()
        elif detail in ("sinh", "cosh"):
            y = (a.exp() + (-a).exp() * (1 if detail == "cosh" else -1)) / 2
        elif detail == "tanh":
            sign = 1 if a[0].real > 0 else -1
            y = (2 * (1 + (-2 * sign * a).exp()).inv() - 1) * sign
        else:
            y = getattr(a, detail)()
        values.append(y)
    return [values[i] for i in tape.outputs]


def taylor(tape, start, scale, order):
    """By Picard's iteration, which gains an order each time."""
    anything = arb(0, np.inf)  # after an undefined order nothing is claimed, and no case is counted
    kind, unknown = (acb_series, acb(anything, anything)) if type(scale[0]) is acb else (arb_series, anything)
    result = np.full((order + 1, *start.shape), unknown)
    result[0], cap, ctx.cap = start, ctx.cap, order + 1
    try:
        for orbit, factor in zip(result.transpose(1, 2, 0), scale, strict=True):
            for k in range(1, order + 1):
                if not each(lambda x: x.is_finite(), orbit[:, k - 1]).all():
                    break
                slopes = _slopes(tape, [kind(list(row[:k]), k) for row in orbit], k)
                orbit[:, k] = [slope[k - 1] * factor / k for slope in slopes]
    finally:
        ctx.cap = cap
    return result

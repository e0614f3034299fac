"""The error of each order of a stored manifold, from its residual in the homological equation, and the tail.

Time runs in the direction in which the manifold is unstable. The error e = a_k − stored a_k solves
e′ = (Df(a_0) − kλ) e + r on each piece, where the residual r is known once the lower orders are enclosed.
docs/manifolds.md has the argument.
"""

import numpy as np

from rigorous.fields import Array, stack
from rigorous.fields.tape import Expansion
from rigorous.flow.lohner import propagate
from rigorous.models import Model
from rigorous.progress import report
from rigorous.proof.claims import require
from rigorous.series.chebyshev import Chebyshev
from rigorous.series.spectral import SpectralRing
from rigorous.series.tails import tail_bounds

_SLICES = 32


def exp_above(matrices: Array) -> Array:
    """Upper bounds of the entries of exp(X) for X ≥ 0. If ‖Y‖ ≤ 1, no entry of exp(Y) − I − Y exceeds ‖Y‖²."""
    field, halvings = matrices.field, 20
    small = matrices * 2.0**-halvings
    norm = small.sum().largest(-1)
    require((1 - norm).is_positive(), "Df is not bounded near a piece of the orbit: use a finer mesh")
    result = field.eye(matrices.shape[-1]) + small + (norm * norm)[..., None, None]
    for _ in range(halvings):
        result = (result @ result).magnitude()
    return result


class Gronwall:
    """Bounds for |e|′ ≤ (A − rate)|e| + |r| on each piece, component by component, slice after slice of the piece."""

    def __init__(self, slopes: Array, times: Array) -> None:
        self.signed = times / _SLICES
        self.span = self.signed.magnitude()[:, None, None]
        self.growth = exp_above(slopes * self.span)

    def __call__(self, start: Array, residual: Array, rate: Array) -> tuple[Array, Array]:
        """Bounds of |e| at the end of each piece and all over it. `rate` must have the sign of the times, or be 0."""
        decay = (-rate * self.signed).apply("exp")[:, None, None]
        gain = self.growth @ (residual.magnitude()[..., None] * self.span)
        error, peaks = start.magnitude()[..., None], []
        for _ in range(_SLICES):
            grown = self.growth @ error
            peaks.append(grown + gain)
            error = grown * decay + gain
        return error[..., 0].magnitude(), stack(peaks)[..., 0].largest(0)


def _periodic(matrices: Array, offsets: Array) -> Array:
    """Bounds of |e_j| for the periodic solution of e_{j+1} = A_j e_j + d_j. NaN unless there is exactly one."""
    field, (count, n) = offsets.field, offsets.shape
    products, rests = propagate(matrices, offsets)
    origin = field.solve(field.eye(n) - products[-1], rests[-1][:, None])[:, 0]
    bounds = (products[:-1] @ origin + rests[:-1]).magnitude()
    # Lohner's frames mix large components into small ones. The recurrence itself does not, so keep the better bound.
    sizes, gains = matrices.magnitude(), offsets.magnitude()
    for j in np.arange(count + count // 2) % count:
        direct, following = (sizes[j] @ bounds[j] + gains[j]).magnitude(), (j + 1) % count
        better = direct.estimate() < bounds[following].estimate()
        bounds[following, better] = direct[better]
    return bounds


def order_errors(
    model: Model, series: Chebyshev, times: Array, transfers: Array, exponent: Array, offsets: Array
) -> tuple[Array, Array]:
    """Bounds of |a_k − stored a_k| by order, piece and component, and of Σ_{k>N} |a_k| by component.

    `series` holds the stored a_k. The other arguments enclose the truth: the signed length in time of each piece, Dφ
    across it, λ, and a_k − stored a_k at its start for k = 0 and 1.
    """
    field, n, degree = series.field, model.dimension, series.shape[0] - 1
    rate = exponent * (1 if times.is_positive().all() else -1)
    require(rate.is_positive(), "λ ≠ 0 fails for the exponent of the manifold")
    series = series.resized(series.size + series.size // 2)
    ring = SpectralRing(series[0, :, 0])

    def components(x: Chebyshev) -> list[Chebyshev]:
        return [x[:, i] for i in range(n)]

    margin = (series[0].coefficients[..., 1].largest(-1) * 2.0**-12).magnitude()[:, None]
    partials = Expansion(model.jacobian_tape, ring).push(components(series[0].widened(margin)))
    gronwall = Gronwall(stack([entry.norm() for entry in partials], -1).reshape(-1, n, n), times)

    expansion, errors = Expansion(model.tape, ring), []
    for k in range(degree + 1):
        report(f"bounding the manifold's error in {field}: order {k} of {degree}")
        a, damping = series[k], k * exponent
        slopes = components(a.derivative() / (times[:, None] / 2) + a * damping)
        values = expansion.push(components(a))
        residual = stack([(value - slope).norm() for value, slope in zip(values, slopes, strict=True)], -1)
        if k < 2:
            start = offsets[k]
        else:
            first, last = a.ends()
            jumps = last - first[np.roll(np.arange(len(times)), -1)]
            forced = gronwall(field.zeros(*residual.shape), residual, damping)[0]
            start = _periodic(transfers * (-damping * times).apply("exp")[:, None, None], jumps.widened(forced))
            require(start.is_finite(), f"I − exp(−{k}λT)·monodromy is not shown invertible: order {k} may be resonant")
        errors.append(gronwall(start, residual, damping)[1])
        require(errors[k].is_finite(), f"the error of order {k} of the manifold is not finite: lower the scale")
        if k == 0:
            require((margin - errors[0]).is_positive(), "the stored orbit strays from the true one: use more modes")
        expansion.pop()
        expansion.push(components(a.widened(errors[k])))

    def feedback(tails: list[Array]) -> list[Array]:
        return [tail.largest() / ((degree + 1) * rate) for tail in tails]

    tails = tail_bounds(expansion, lambda part, _: part.norm(), feedback)
    return stack(errors), stack([tail.largest() for tail in tails[:n]])

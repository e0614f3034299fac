"""Floquet's form Φ(t) = Q(t) exp(Rt) Q(0)⁻¹ of the fundamental matrix along a periodic orbit, estimated in doubles.

Q has the period T of the orbit. With a = Qc, the equation a′ + rate·a − Df a = g becomes c′ + (rate − R)c = Q⁻¹g. Its
coefficients are constant, so each Fourier mode of c solves a small linear system of its own.

The monodromy matrix is never formed, as it loses its small multipliers to rounding. Cut the orbit into m stretches of
equal time, with the Jacobians A_i. Then A_i Q_i = Q_{i+1} B with B = exp(RT/m). So the Q_i, stacked, span an
invariant subspace of the block cyclic matrix of the A_i. Its eigenvalues are all the m-th roots of the multipliers, and
a Schur form picks one root of each. That needs no eigenvectors, which a first integral would leave incomplete. Q and R
are complex, so a negative multiplier is no special case, and R is upper triangular.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigorous.errors import NoConvergence

STRETCH_CONDITION = 1e4  # of the Jacobian of a stretch: Q loses this factor of its accuracy
MOST_ROWS = 768  # of the block cyclic matrix, whose Schur form then takes a few seconds
CUTS = np.pi * np.linspace(0.5, 1.5, 17)  # arguments at which to cut the logarithm, all far from the multiplier 1


class Unresolved(NoConvergence):
    """The samples of an orbit are too few for its Fourier series."""


class Place(NamedTuple):
    """A Fourier mode of c, and one of its components."""

    mode: int
    component: int


@dataclass(frozen=True, eq=False)
class FloquetForm:
    """Q and Q⁻¹ at equally spaced times, R, and the factor 2πij/T by which d/dt multiplies each Fourier mode.

    Functions of time are given by their values at those times, in arrays of shape (functions, times, components).
    """

    frames: np.ndarray
    inverses: np.ndarray
    generator: np.ndarray
    frequencies: np.ndarray

    @classmethod
    def of(cls, transfers: np.ndarray, period: float, turns: int) -> FloquetForm:
        """From the flow's Jacobians between equally spaced times of one period, for functions of `turns` periods."""
        from scipy.linalg import expm, logm

        if not np.isfinite(transfers).all():
            raise Unresolved("the Jacobian of the flow overflows between two samples")
        samples, n, _ = transfers.shape
        stretches = _merged(transfers)
        starts, root = _cyclic_schur(stretches)
        generator = np.triu(logm(root)) * (len(stretches) / period)

        undo_growth = expm(-generator * (period / samples))
        frames = [starts]
        for transfer in transfers.reshape(len(stretches), -1, n, n).swapaxes(0, 1)[:-1]:
            frames.append(transfer @ frames[-1] @ undo_growth)
        one_turn = np.stack(frames, 1).reshape(samples, n, n)
        frequencies = 2j * np.pi * np.fft.fftfreq(samples * turns, period / samples)
        repeats = (turns, 1, 1)
        return cls(np.tile(one_turn, repeats), np.tile(np.linalg.inv(one_turn), repeats), generator, frequencies)

    def solve(self, rates: np.ndarray, forcing: np.ndarray) -> np.ndarray:
        """The periodic solution of a′ + rate·a − Df a = forcing, for each rate."""
        return self._values(self._divided(rates, self._modes(forcing)))

    def place_of(self, rate: complex) -> Place:
        """Where the equation is singular, if the rate is a Floquet exponent."""
        divisors = np.abs(self._divisors(np.array([rate]))[0])
        mode, component = np.unravel_index(np.argmin(divisors), divisors.shape)
        return Place(int(mode), int(component))

    def bundle(self, place: Place) -> tuple[complex, np.ndarray]:
        """The Floquet exponent of this place, and a periodic solution of a′ + rate·a − Df a = 0 with it as the rate."""
        rate = self.generator[place.component, place.component] - self.frequencies[place.mode]
        unit = np.zeros((1, *self.frames.shape[:2]), complex)
        unit[0][place] = 1
        return complex(rate), self._values(self._divided(np.array([rate]), unit, place))

    def bundle_step(self, place: Place, bundle: np.ndarray, residual: np.ndarray) -> tuple[complex, np.ndarray]:
        """Newton's steps δλ and δa, with δa′ + λ δa − Df δa + δλ·a = residual, and δc = 0 at the place."""
        rate = self.generator[place.component, place.component] - self.frequencies[place.mode]
        right_sides = self._modes(np.concatenate([residual, bundle]))
        from_residual, from_bundle = self._divided(np.array([rate, rate]), right_sides, place)
        rate_step = from_residual[place] / from_bundle[place]
        return complex(rate_step), self._values((from_residual - rate_step * from_bundle)[None])

    def _modes(self, values: np.ndarray) -> np.ndarray:
        return np.fft.fft((self.inverses @ values[..., None])[..., 0], axis=1)

    def _values(self, modes: np.ndarray) -> np.ndarray:
        return np.asarray((self.frames @ np.fft.ifft(modes, axis=1)[..., None])[..., 0])

    def _divisors(self, rates: np.ndarray) -> np.ndarray:
        return np.asarray(rates[:, None, None] + self.frequencies[:, None] - np.diag(self.generator))

    def _divided(self, rates: np.ndarray, modes: np.ndarray, singular: Place | None = None) -> np.ndarray:
        """(2πij/T + rate − R)⁻¹ times each mode j, by back substitution. A singular divisor is replaced by 1/T."""
        divisors = self._divisors(rates)
        if singular is not None:
            divisors[:, singular.mode, singular.component] = abs(self.frequencies[1]) / (2 * np.pi)
        solution = np.zeros_like(modes)
        for row in reversed(range(len(self.generator))):
            solution[..., row] = (modes[..., row] + solution @ self.generator[row]) / divisors[..., row]
        return solution


def _merged(transfers: np.ndarray) -> np.ndarray:
    """The Jacobians of as few equal stretches as leave each well conditioned."""
    while len(transfers) % 2 == 0:
        longer = transfers[1::2] @ transfers[::2]
        is_small = len(transfers) * transfers.shape[-1] <= MOST_ROWS
        if not np.isfinite(longer).all():
            raise Unresolved("the Jacobian of the flow overflows on a stretch of the orbit")
        if is_small and np.linalg.cond(longer).max() > STRETCH_CONDITION:
            break
        transfers = longer
    return transfers


def _cyclic_schur(stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Q_i and an upper triangular B with A_i Q_i = Q_{i+1} B, where the last stretch leads back to Q_0."""
    from scipy.linalg import rsf2csf, schur
    from scipy.linalg.lapack import ztrsen

    count, n, _ = stretches.shape
    blocks = np.zeros((count, n, count, n))
    blocks[(np.arange(count) + 1) % count, :, np.arange(count)] = stretches
    triangle, basis = rsf2csf(*schur(blocks.reshape(count * n, -1)))

    # Of the roots of a multiplier, one has its argument times `count` within 2π below the cut.
    arguments = np.angle(np.diag(triangle))
    clearances = np.abs(np.exp(1j * count * arguments) - np.exp(1j * CUTS[:, None])).min(1)
    cut = CUTS[np.argmax(clearances)]
    is_chosen = np.cos(arguments - (cut - np.pi) / count) >= np.cos(np.pi / count)
    if is_chosen.sum() != n or not np.diag(triangle).all():
        raise Unresolved("the Floquet multipliers are lost to rounding")
    triangle, basis, *_ = ztrsen(is_chosen, triangle, basis, job="N")
    return basis[:, :n].reshape(count, n, n), triangle[:n, :n]

"""The older method for tori, in doubles: Newton's method on one dense system, and an eigenproblem for the bundles.

It shares nothing with the flow-map method but the flow, and so checks it. Its cost grows like the cube of the modes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rigorous.errors import NoConvergence, whole_number
from rigorous.fields import FLOAT64, Array
from rigorous.flow import transport
from rigorous.printing import status
from rigorous.tori.angles import kept_modes
from rigorous.tori.curves import Curves, action

MAX_UNKNOWNS = 8000


@dataclass(frozen=True, eq=False, repr=False)
class Collocation:
    """Estimates at 2·modes + 1 angles: the curves, and the bundles on the first of them, with a mean square of 1."""

    flight_time: float
    unstable_multiplier: float
    calabi: float
    curves: np.ndarray
    stable: np.ndarray
    unstable: np.ndarray

    def __repr__(self) -> str:
        numbers = f"flight time {self.flight_time:.9g}, unstable multiplier {self.unstable_multiplier:.8g}"
        return f"Torus by collocation: {numbers} {status(FLOAT64)}"


def _interpolation(points: np.ndarray, samples: int, modes: int) -> np.ndarray:
    """The matrix from even samples to the values, at the points, of their series up to this wave number."""
    waves = np.arange(-modes, modes + 1)
    there, back = np.outer(points, waves), np.outer(waves, np.arange(samples) / samples)
    return np.asarray((np.exp(2j * np.pi * there) @ np.exp(-2j * np.pi * back)).real / samples)


def _dominant(steps: list[np.ndarray], count: int) -> tuple[float, np.ndarray]:
    """On a product's largest circle of eigenvalues, the one with the smoothest vector: the others are aliases."""
    values, vectors = np.linalg.eig(np.linalg.multi_dot(steps))
    power = (np.abs(np.fft.fft(vectors.reshape(count, 6, -1), axis=0)) ** 2).sum(1)
    roughness = np.fft.fftfreq(count) ** 2 @ power
    best = np.argmin(np.where(np.abs(values) > np.sort(np.abs(values))[-count // 2] ** 0.5, roughness, np.inf))
    if values[best].imag:
        raise NoConvergence("collocation finds no real hyperbolic multiplier: use more modes")
    bundle = vectors[:, best].real.reshape(count, 6) * count**0.5
    return float(values[best].real), bundle * np.sign(bundle[:, 0].mean())


def collocate(guess: Curves, energy: float, modes: int | None = None) -> Collocation:
    """The torus near the guess with its rotation number and this energy. Only the curves and the time are read."""
    from scipy.linalg import block_diag, lstsq

    model, m, highest = guess.model, guess.segments, kept_modes(guess.samples) - 1
    most = MAX_UNKNOWNS // (12 * m)
    modes = whole_number("the number of modes of collocation", highest if modes is None else modes, 2, most)
    count = 2 * modes + 1
    grid, size = np.arange(count) / count, 6 * count
    curves = _interpolation(grid, guess.samples, min(modes, highest)) @ guess.curves.estimate()
    time = float(guess.flight_time)
    shift = np.kron(_interpolation(grid + float(guess.rotation) / m, count, modes), np.eye(6))
    slopes = np.fft.ifft(2j * np.pi * np.fft.fftfreq(count)[:, None] * np.fft.fft(curves[0], axis=0), axis=0).real
    phases = [x.ravel() / np.linalg.norm(x) for x in (slopes, model(FLOAT64.array(curves[0])).estimate())]

    for _ in range(12):
        flights = transport(
            model, FLOAT64.array(curves.reshape(-1, 6)), FLOAT64.array(np.full(m * count, time / m)), True
        )
        ends, jacobians = map(np.asarray, flights)
        levels, gradients = map(np.asarray, model.level(Array(FLOAT64, curves[0])))
        gaps = ends.reshape(m, size) - np.roll(curves.reshape(m, size), -1, 0) @ shift.T
        residual, blocks = np.append(gaps, [levels.mean() + 2 * energy, 0, 0]), jacobians.reshape(m, count, 6, 6)
        if np.abs(residual).max() < 1e-12 * max(1, np.abs(curves).max()):
            break
        matrix = np.zeros((m * size + 3, m * size + 1))
        matrix[:-3, :-1] = block_diag(*jacobians) - np.kron(np.roll(np.eye(m), 1, 1), shift)
        matrix[:-3, -1] = model(flights[0]).estimate().ravel() / m
        matrix[-3:, :size] = gradients.ravel() / count, *phases
        step = lstsq(matrix, residual, lapack_driver="gelsy")[0]  # two equations are redundant
        curves, time = curves - step[:-1].reshape(curves.shape), time - step[-1]
    else:
        raise NoConvergence(f"collocation stalls at an error of {np.abs(residual).max():.1e}: use more modes")

    multiplier, unstable = _dominant([shift.T @ block_diag(*block) for block in blocks[::-1]], count)
    stable = _dominant([block_diag(*np.linalg.inv(block)) @ shift for block in blocks], count)[1]
    return Collocation(
        float(time), multiplier, abs(float(action(model, FLOAT64.array(curves[0])))), curves, stable, unstable
    )

"""A torus as one real Fourier series in both angles, in doubles.

The first angle of the series is θ1 + nθ2, for the torus's winding n. In it the series has the fewest terms.
"""

import numpy as np

from rigorous.fields import Array
from rigorous.proof.tori.torus import MAX_SIZE
from rigorous.tori import angles, surface
from rigorous.tori.curves import Curves

NEGLIGIBLE = 2e-15  # a coefficient under this, for states of size 1, is rounding errors
FEWEST_COLUMNS = 64  # of the first grid along θ2


def _real_series(values: np.ndarray) -> np.ndarray:
    """The coefficients along the last axis, in the order of `Fourier`."""
    count = values.shape[-1]
    modes = np.fft.rfft(values)[..., : (count + 1) // 2] / count
    pairs = np.stack([2 * modes.real, -2 * modes.imag], -1).reshape(*values.shape[:-1], -1)
    return np.concatenate([modes.real[..., :1], pairs[..., 2:]], -1)


def double_series(values: np.ndarray) -> np.ndarray:
    """From values with the axes (θ2, θ1, component), as curves have, to coefficients with (component, θ1, θ2)."""
    along_first = _real_series(values.transpose(2, 0, 1))
    return _real_series(along_first.swapaxes(1, 2))


def series_grid(torus: Curves, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The torus's angles θ1 and θ2 at an even grid of those of its series. They broadcast to (columns, rows)."""
    first, second = surface.grid(columns, rows)
    return first - surface.winding(torus) * second, second


def _needed(sizes: np.ndarray, floor: float) -> int:
    """The odd number of coefficients after which all are under the floor."""
    last = int(np.flatnonzero(sizes > floor)[-1])
    return min((last + 1) // 2 * 2 + 1, MAX_SIZE)


def trimmed(terms: Array, floor: float) -> Array:
    """Series with the angles on their last two axes, without the last rows and columns that are all under the floor."""
    sizes = np.abs(terms.estimate()).reshape(-1, *terms.shape[-2:]).max(0)
    return terms[..., : _needed(sizes.max(1), floor), : _needed(sizes.max(0), floor)]


def coefficients(torus: Curves) -> np.ndarray:
    """The series, with the terms that stand out from the rounding errors."""
    rows = 2 * angles.kept_modes(torus.samples)
    columns = FEWEST_COLUMNS
    while True:
        values = surface.points(torus, *series_grid(torus, rows, columns)).estimate()
        terms = double_series(values)
        sizes = np.abs(terms).max(0) / max(1, np.abs(values).max())
        tail = sizes[:, -columns // 8 :].max()
        if tail < 8 * NEGLIGIBLE or columns > MAX_SIZE:
            break
        columns = angles.finer(columns)
    floor = min(max(NEGLIGIBLE, 2 * tail), sizes.max() / 2)
    return terms[:, : _needed(sizes.max(1), floor), : _needed(sizes.max(0), floor)]

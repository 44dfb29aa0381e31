"""Move data between the caller's layout and the stages', in one pass each way."""

import numpy as np

from ..arrays import Floats
from ..compiled import kernel

_TILE = 32


def detrended(x: Floats, scale: Floats, shortest_drift: int = 0, dtype: type = float) -> Floats:
    """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_times, n_epochs, n_channels)``.

    Each row loses its straight-line fit, so that neither offset nor drift makes a
    corner where the ends are mirrored, and is divided by its channel's ``scale``.
    Rows under ``shortest_drift`` samples lose only their mean.
    """
    n_epochs, n_channels, n_times = x.shape
    out: Floats = np.empty((n_times, n_epochs, n_channels), dtype)
    rows = np.ascontiguousarray(x).reshape(-1, n_times)
    _detrend(
        rows, np.tile(1 / scale, n_epochs), n_times >= shortest_drift, out.reshape(n_times, -1)
    )
    return out


def rescaled(x: Floats, scale: Floats) -> Floats:
    """Undo the layout and the scaling of `detrended`."""
    n_times, n_epochs, n_channels = x.shape
    out = np.empty((n_epochs, n_channels, n_times))
    _rescale(x.reshape(n_times, -1), np.tile(scale, n_epochs), out.reshape(-1, n_times))
    return out


@kernel
def _detrend(x: Floats, gain: Floats, with_slope: bool, out: Floats) -> None:
    n_rows, n = x.shape
    middle = (n - 1) / 2
    mean, slope = np.empty(n_rows), np.empty(n_rows)
    for row in range(n_rows):
        total, moment = 0.0, 0.0
        for t in range(n):
            total += x[row, t]
            moment += x[row, t] * (t - middle)
        mean[row], slope[row] = total / n, with_slope * moment * 12 / (n * (n * n - 1.0))
    for first in range(0, n, _TILE):
        for row in range(n_rows):
            for t in range(np.uint64(first), np.uint64(min(first + _TILE, n))):
                out[t, row] = (x[row, t] - mean[row] - slope[row] * (t - middle)) * gain[row]


@kernel
def _rescale(x: Floats, scale: Floats, out: Floats) -> None:
    n_rows, n = out.shape
    for first in range(0, n, _TILE):
        for row in range(n_rows):
            for t in range(np.uint64(first), np.uint64(min(first + _TILE, n))):
                out[row, t] = x[t, row] * scale[row]

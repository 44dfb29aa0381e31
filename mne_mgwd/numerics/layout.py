"""Move data from the caller's layout to the stages', without their drift, in one pass."""

import numpy as np

from .arrays import Floats, median, thinned
from .compiled import kernel

_TILE = 32
#: In median deviations: a sample that is far off, and a line that is wrong at its ends.
_FAR, _TILTED = 8.0, 3.0


def detrended(x: Floats, scale: Floats, shortest_drift: int = 0, dtype: type = float) -> Floats:
    """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_times, n_epochs, n_channels)``.

    Each row loses its straight-line fit, so that neither offset nor drift makes a
    corner where the ends are mirrored, and is divided by its channel's ``scale``.
    Rows under ``shortest_drift`` samples lose only their mean. If that is given, a glitch or a
    ruined part does not tilt the line of the longer ones.
    """
    n_epochs, n_channels, n_times = x.shape
    out: Floats = np.empty((n_times, n_epochs, n_channels), dtype)
    rows = np.ascontiguousarray(x).reshape(-1, n_times)
    ramp = np.arange(n_times) - (n_times - 1) / 2
    with np.errstate(all="ignore"):
        mean, slope = rows.mean(axis=1), (n_times >= shortest_drift) * (rows @ ramp) / (ramp @ ramp)
    gain, tile = np.tile(1 / scale, n_epochs), np.empty((len(rows), _TILE), out.dtype)
    _detrend(rows, mean, slope, ramp, gain, tile, out.reshape(n_times, -1))
    if 0 < shortest_drift <= n_times:
        _untilt(out)
    return out


def _untilt(x: Floats) -> None:
    """Subtract the line of the calm samples, as far as it departs from 0 by more than they vary.

    All channels share their weights, so that they stay in their subspace.
    """
    ramp = np.linspace(-1, 1, len(x))
    some, times = thinned(x, 64).astype(float), thinned(ramp, 64)[:, None, None]
    lag = max(len(some) // 8, 1)
    rest = some - times * median(some[lag:] - some[:-lag], 0) / (times[lag] - times[0])
    rest -= median(rest, 0)
    spread = median(np.abs(rest), 0) + 1e-12
    weights = 1 / np.maximum(np.max(np.abs(rest) / spread, axis=2, keepdims=True) / _FAR, 1) ** 4
    middle = np.sum(weights * times, axis=0) / weights.sum(axis=0)
    lever = weights * (times - middle)
    slope = np.sum(lever * some, axis=0) / np.sum(lever * times, axis=0)
    level = np.sum(weights * some, axis=0) / weights.sum(axis=0) - slope * middle
    departure = np.max((np.abs(level) + np.abs(slope)) / spread, axis=1, keepdims=True)
    if (share := np.clip(departure / _TILTED - 1, 0, 1)).any():
        x -= share * level + ramp[:, None, None] * (share * slope)


@kernel
def _detrend(
    x: Floats, mean: Floats, slope: Floats, ramp: Floats, gain: Floats, tile: Floats, out: Floats
) -> None:
    n_rows, n = x.shape
    for first in range(0, n, _TILE):
        times = ramp[first : first + _TILE]
        for row in range(n_rows):
            values, result = x[row, first : first + _TILE], tile[row]
            level, rise, factor = mean[row], slope[row], gain[row]
            for t in range(len(times)):
                result[t] = (values[t] - level - rise * times[t]) * factor
        for t in range(len(times)):
            result = out[first + t]
            for row in range(n_rows):
                result[row] = tile[row, t]

"""Drift in the slowest scale: a local straight line that loud moments do not pull.

A linear filter would ring around each artifact. All channels share their weights, so that they
stay in their subspace.
"""

import numpy as np
from scipy import ndimage

from .arrays import Floats, median

#: Drift is what stays over a window of this many coefficients of the approximation.
DRIFT_WINDOW = 57
#: Its line is fitted once for each run of this many.
_RUN = 3
_WINDOW = np.hanning(DRIFT_WINDOW // _RUN + 2)[1:-1]
_REWEIGHTINGS = 3
#: Times its median power that a Gaussian channel hardly ever reaches.
_LOUD = 25.0


def without_drift(
    x: Floats, times: Floats, present: Floats, n_shifts: int, with_slope: bool
) -> Floats:
    """Return ``(n_epochs, n_rows, n_channels)`` less its drift.

    The rows are those of ``n_shifts`` in turn, at ``times``; ``present`` is 0 for padding.
    """
    (n_epochs, n_rows, n_channels), size = x.shape, _RUN * n_shifts
    # Whole runs, with two more channels, 1 and t, whose sums give the moments of the weights.
    padded = np.zeros((n_epochs, -(-n_rows // size) * size, n_channels + 2))
    padded[:, :n_rows, :-2], padded[..., -2], padded[:, :n_rows, -1] = x, 1, times
    runs = padded.reshape(n_epochs, -1, size, n_channels + 2)
    rest, weights = np.empty_like(x), np.zeros(padded.shape[:2])
    weights[:, :n_rows] = present
    for step in range(_REWEIGHTINGS + 1):
        if step:
            # Each row is turned down by its loudest channel.
            usual = median(rest[:, ::n_shifts] ** 2, 1).astype(float)[:, None]
            loudest = np.max(rest**2 / (usual + 1e-200), axis=2, initial=_LOUD)
            weights[:, :n_rows] = present * np.maximum((_LOUD / loudest) ** 2, 1e-6)
        lines = _lines(runs, weights.reshape(*runs.shape[:3], 1), with_slope)
        np.subtract(x, lines.reshape(padded.shape)[:, :n_rows, :-2], out=rest)
        rest[:, present == 0] = 0
    return rest


def _lines(runs: Floats, weights: Floats, with_slope: bool) -> Floats:
    """Return, in each run, the weighted line through the runs around it."""
    basis = runs[..., -2:]
    sums = ndimage.correlate1d((weights * basis).swapaxes(2, 3) @ runs, _WINDOW, 1, mode="constant")
    sums /= sums[..., :1, -2:-1].copy()
    plain, timed = sums[..., :1, :], sums[..., 1:, :]
    middle = plain[..., -1:].copy()
    spread = np.maximum(timed[..., -1:] - middle**2, 1e-6)
    timed[:] = (timed - middle * plain) * (with_slope / spread)
    plain -= middle * timed
    return basis @ sums

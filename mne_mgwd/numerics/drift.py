"""Drift in the slowest scale: a local straight line that loud moments do not pull.

A linear filter would ring around each artifact. All channels share their weights, so that they
stay in their subspace.
"""

import numpy as np

from .arrays import Floats, median
from .compiled import kernel
from .vectors import add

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
    rest, weights = np.empty_like(x), np.tile(present, (len(x), 1))
    for step in range(_REWEIGHTINGS + 1):
        if step:
            usual = median(rest[:, ::n_shifts] ** 2, 1).astype(float)
            _weigh(rest, 1 / (usual + 1e-200), present, weights)
        _less_lines(x, times, present, weights, _RUN * n_shifts, with_slope, rest)
    return rest


@kernel
def _weigh(rest: Floats, over_usual: Floats, present: Floats, weights: Floats) -> None:
    """Turn down each row by its loudest channel."""
    for epoch in range(len(rest)):
        for row in range(rest.shape[1]):
            values, loudest = rest[epoch, row], _LOUD
            for channel in range(len(values)):
                loudest = max(loudest, over_usual[epoch, channel] * values[channel] ** 2)
            weights[epoch, row] = present[row] * max((_LOUD / loudest) ** 2, 1e-6)


@kernel
def _less_lines(
    x: Floats,
    times: Floats,
    present: Floats,
    weights: Floats,
    size: int,
    with_slope: bool,
    rest: Floats,
) -> None:
    """Subtract from each run of ``size`` rows the weighted line through the runs around it."""
    n_rows, n = x.shape[1:]
    n_runs, reach = -(-n_rows // size), len(_WINDOW) // 2
    # The weighted sums of each channel, of that times t, and of 1, t and t squared.
    sums, around = np.empty((n_runs, 2 * n + 3)), np.empty(2 * n + 3)
    for epoch in range(len(x)):
        sums[:] = 0.0
        for row in range(n_rows):
            own, weight, t = sums[row // size], weights[epoch, row], times[row]
            add(own[:n], weight, x[epoch, row])
            add(own[n : 2 * n], weight * t, x[epoch, row])
            for power in range(3):
                own[2 * n + power] += weight * t**power
        for run in range(n_runs):
            around[:] = 0.0
            for other in range(max(run - reach, 0), min(run + reach + 1, n_runs)):
                add(around, _WINDOW[other - run + reach], sums[other])
            plain, timed, total = around[:n], around[n : 2 * n], around[2 * n]
            middle = around[2 * n + 1] / total
            spread = max(around[2 * n + 2] / total - middle**2, 1e-6)
            for row in range(run * size, min((run + 1) * size, n_rows)):
                lever, values, out = (
                    with_slope * (times[row] - middle) / spread,
                    x[epoch, row],
                    rest[epoch, row],
                )
                for c in range(n):
                    line = (plain[c] + lever * (timed[c] - middle * plain[c])) / total
                    out[c] = present[row] * (values[c] - line)

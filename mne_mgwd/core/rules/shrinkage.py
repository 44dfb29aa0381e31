"""The Wiener gain of the coefficients that the adaptive method keeps."""

import numpy as np

from ..arrays import Bools, Floats
from ..compiled import kernel

# Past this the gain is 1 anyway, and larger terms would leave dust in the running sums.
_MAX_POWER = 1e9
# Where the test fires, the coefficient is never set to zero.
_MOST_REMOVED = 0.95


@kernel
def _trust(local: float, slower: float, doubt: float) -> float:
    """Move from the slower power estimate to the local one, as far as they really differ."""
    gap = local - slower
    chance = doubt * local * slower
    moved = local - chance / gap
    return moved if gap * gap > chance else slower


@kernel
def _move_window(sums: Floats, power: Floats, t: int, width: int) -> None:
    """Update ``sums`` to the window around ``t``, which stops at the ends."""
    leaving = t - width // 2 - 1
    if t == 0:
        for row in range(width):
            for lane in range(len(sums)):
                sums[lane] += min(power[row, lane], _MAX_POWER) / width
    elif 0 <= leaving < len(power) - width:
        for lane in range(len(sums)):
            entering = min(power[leaving + width, lane], _MAX_POWER)
            sums[lane] += (entering - min(power[leaving, lane], _MAX_POWER)) / width


@kernel
def shrink(
    z: Floats,
    power: Floats,
    statistic: Floats,
    limit: float,
    power_limit: float,
    mean_power: Floats,
    always_signal: Bools,
    short: int,
    long: int,
    totals: Floats,
) -> None:
    """Replace ``z`` by the part of it to remove.

    Parameters
    ----------
    z : ndarray, shape (n, n_epochs, n_axes)
        Coefficients along the principal axes, in units of the noise.
    power, statistic : ndarray, shape (n, n_epochs, n_axes)
        Their squares, and the test statistic around each.
    limit, power_limit : float
        The test fires where the statistic reaches the first, or the mean power in the short
        window the second.
    mean_power : ndarray, shape (n_axes,)
        Each axis's power in the sample.
    always_signal : ndarray of bool, shape (n_axes,)
        The axes that are shrunk, not zeroed, where the test does not fire.
    short, long : int
        Windows for the local power, at most ``n``.
    totals : ndarray, shape (3, n, n_epochs)
        Receives, over the axes: share rejected, power, and power removed.
    """
    n, n_epochs, n_axes = z.shape
    lanes = n_epochs * n_axes
    z, power, statistic = z.reshape(n, lanes), power.reshape(n, lanes), statistic.reshape(n, lanes)
    least, overall = np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        least[lane] = 0.0 if always_signal[lane % n_axes] else 1.0
        overall[lane] = mean_power[lane % n_axes]
    near, far, share = np.zeros(lanes), np.zeros(lanes), np.empty(lanes)
    lull = 1 + 1.5 * np.sqrt(2 / long)
    # Several short loops, because the compiler vectorises each but not their union.
    for t in range(n):
        _move_window(near, power, t, short)
        _move_window(far, power, t, long)
        for lane in range(lanes):
            slow = _trust(far[lane], overall[lane], 4 / long)
            # An axis that has fallen back to the noise is noise again, until the test fires.
            slow = 1.0 if (slow < overall[lane]) & (far[lane] < lull) else slow
            local = _trust(near[lane], slow, 8 / short)
            share[lane] = 1 / max(local, 1.0)
        for lane in range(lanes):
            fired = (statistic[t, lane] >= limit) | (near[lane] > power_limit)
            share[lane] = (
                min(share[lane], _MOST_REMOVED) if fired else max(share[lane], least[lane])
            )
        for lane in range(lanes):
            z[t, lane] *= share[lane]
        for epoch in range(n_epochs):
            n_rejected, before, removed = 0.0, 0.0, 0.0
            for lane in range(np.uint64(epoch * n_axes), np.uint64((epoch + 1) * n_axes)):
                n_rejected += 1.0 if share[lane] == 1.0 else 0.0
                before += power[t, lane]
                removed += z[t, lane] * z[t, lane]
            totals[0, t, epoch], totals[1, t, epoch] = n_rejected / n_axes, before
            totals[2, t, epoch] = removed

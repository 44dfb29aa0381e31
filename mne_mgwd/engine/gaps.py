"""Find samples that carry no measurement."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Bools, Codes, Floats, Ints, median, thinned, true_runs
from ..numerics.compiled import inlined, kernel

#: What the codes from 1 up mean. `find_gaps` gives the first three.
GAP_KINDS = ("non-finite", "flat", "clipped", "skipped", "idle")
FLAT, CLIPPED, SKIPPED, IDLE = 2, 3, 4, 5
_FLAT_RUN = 16
_ROUNDING = 1e-13
# A filtered flat stretch or a disconnected one still moves, by a small part of the usual step.
_QUIET_RUN = 64
_QUIET_STEP = 0.03
_LONGEST_PERIOD, _PROBES, _STRIDE = 128, 48, 13
#: A run this many median deviations off its channel is an amplifier driven to its rail.
_FAR_OFF = 8


def learn_limits(pieces: Sequence[Floats]) -> Floats:
    """Return each channel's lower and upper rail (NaN if none), and its largest dead step.

    One short epoch is too little to tell these from, so they are learnt from the sample.
    """
    limits = np.full((pieces[0].shape[1], 3), np.nan)
    for channel, found in enumerate(limits):
        row = np.concatenate([piece[:, channel].ravel() for piece in pieces])
        row = row if (finite := np.isfinite(row)).all() else row[finite]
        steps = np.abs(row[1::_STRIDE] - row[:-1:_STRIDE])
        if steps.any():
            found[:2] = [x if _is_rail(row, x) else np.nan for x in (row.min(), row.max())]
            usual = float(median(thinned(steps[steps > 0])))
            found[2] = (
                _QUIET_STEP * 2 * _least_change(row, _STRIDE * np.flatnonzero(steps), usual / 2)
            )
    return limits


def _least_change(row: Floats, moving: Ints, most: float) -> float:
    """Return the usual change over the lag that has the least: a period, if mains is strong.

    It is measured from the places that are ``moving``, and is no more than ``most``.
    """
    starts = thinned(moving[moving < len(row) - _LONGEST_PERIOD], _PROBES)
    if len(starts) < _PROBES / 4:
        return most
    changes = np.abs(row[starts + np.arange(1, _LONGEST_PERIOD + 1)[:, None]] - row[starts])
    return float(median(changes, 1).min(initial=most))


def find_gaps(x: Floats, limits: Floats) -> Codes:
    """Return 0 for each sample of ``(n_epochs, n_channels, n_times)`` that is fine."""
    rows = x.reshape(-1, x.shape[-1])
    codes = np.zeros(rows.shape, np.uint8)
    _mark(rows, np.isfinite(rows), np.tile(limits, (len(x), 1)), codes)
    return codes.reshape(x.shape)


def clear_loud_runs(codes: Codes, x: Floats, longest: int) -> None:
    """Unmark short flat or clipped runs that lie far off the rest: they are an artifact's top."""
    for epoch, channel in np.argwhere(np.isin(codes, (FLAT, CLIPPED)).any(axis=2)):
        row, code = x[epoch, channel], codes[epoch, channel]
        if (measured := row[code == 0]).size:
            middle = np.median(measured)
            far = np.abs(row - middle) > _FAR_OFF * np.median(np.abs(measured - middle))
            for start, stop in true_runs(far & np.isin(code, (FLAT, CLIPPED))):
                if stop - start <= longest:
                    code[start:stop] = 0


@kernel
def _is_rail(row: Floats, extreme: float) -> bool:
    """Tell whether samples pile up at ``extreme``, and do not just thin out toward it."""
    count, run, longest, nearest, n_nearest = 0, 0, 0, np.inf, 0
    for t in range(len(row)):
        count += row[t] == extreme
    if count < 4:
        return False
    for value in row:
        run = run + 1 if value == extreme else 0
        longest = max(longest, run)
        if 0 < abs(value - extreme) < nearest:
            nearest, n_nearest = abs(value - extreme), 0
        n_nearest += abs(value - extreme) == nearest
    return (longest >= 4 or count >= 6) and count > 2 * n_nearest


@inlined
def _mark_runs(row: Floats, largest_step: float, shortest: int, code: np.ndarray) -> None:
    """Mark as flat each run of at least ``shortest`` samples that barely moves."""
    n, t = len(row), 1
    while t < n:
        # Such a run must cover one of these probes, so the rest need no look.
        if abs(row[t] - row[t - 1]) <= largest_step:
            start = t - 1
            while start > 0 and abs(row[start] - row[start - 1]) <= largest_step:
                start -= 1
            while t < n and abs(row[t] - row[t - 1]) <= largest_step:
                t += 1
            if t - start >= shortest:
                for i in range(start, t):
                    code[i] = FLAT
        t += shortest - 1


@kernel
def _mark(x: Floats, finite: Bools, limits: Floats, codes: np.ndarray) -> None:
    n = x.shape[1]
    for channel in range(len(x)):
        row, code = x[channel], codes[channel]
        low, high, n_finite, n_repeats = limits[channel, 0], limits[channel, 1], 0, 0
        size = 0.0
        for t in range(n):
            size += abs(row[t]) if finite[channel, t] else 0.0
            n_finite += finite[channel, t]
        rounding = _ROUNDING * size / max(n_finite, 1)
        for step, shortest in (rounding, _FLAT_RUN), (limits[channel, 2], _QUIET_RUN):
            _mark_runs(row, step, shortest, code)
        for t in range(n - 1):
            n_repeats += row[t + 1] == row[t]
        if n_repeats and n_finite:
            # A baseline correction moves the rails from epoch to epoch.
            lowest, highest = np.inf, -np.inf
            for t in range(n):
                if finite[channel, t]:
                    lowest, highest = min(lowest, row[t]), max(highest, row[t])
            low = lowest if _is_rail(row, lowest) else low
            high = highest if _is_rail(row, highest) else high
        for t in range(n):
            railed = ((row[t] == low) | (row[t] == high)) & (code[t] == 0)
            code[t] = 1 if not finite[channel, t] else CLIPPED if railed else code[t]

"""Find samples that carry no measurement."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.arrays import Codes, Floats, Ints, median, thinned, true_runs

#: What the codes from 1 up mean. `find_gaps` gives the first three.
GAP_KINDS = ("non-finite", "flat", "clipped", "skipped", "idle")
NON_FINITE, FLAT, CLIPPED, SKIPPED, IDLE = range(1, 6)
_FLAT_RUN = 16
_ROUNDING = 1e-13
# A filtered flat stretch or a disconnected one still moves, by a small part of the usual step.
_QUIET_RUN = 64
_QUIET_STEP = 0.03
_LONGEST_PERIOD, _PROBES, _STRIDE = 128, 48, 13
#: A rail holds so many samples in a row, or so many in all.
_RAIL_RUN, _RAIL_COUNT = 4, 6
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
    rows, (low, high, dead_step) = x.reshape(-1, x.shape[-1]), np.tile(limits, (len(x), 1)).T
    codes = np.zeros(rows.shape, np.uint8)
    if not (finite := np.isfinite(rows)).all():
        rows, codes[~finite] = np.where(finite, rows, np.nan), NON_FINITE
    # A baseline correction moves the rails from epoch to epoch.
    if (repeats := np.any(rows[:, 1:] == rows[:, :-1], axis=1)).any():
        for rail, extremes in (low, np.fmin.reduce(rows, 1)), (high, np.fmax.reduce(rows, 1)):
            for i in np.flatnonzero(repeats & (np.sum(extremes == rows.T, axis=0) >= _RAIL_RUN)):
                rail[i] = extremes[i] if _is_rail(rows[i], extremes[i]) else rail[i]
    for i in np.flatnonzero(np.isfinite(low) | np.isfinite(high)):
        codes[i, (rows[i] == low[i]) | (rows[i] == high[i])] = CLIPPED
    rounding = _ROUNDING * np.abs(np.nan_to_num(rows[:, ::_STRIDE])).mean(axis=1)
    for largest_step, shortest in (rounding, _FLAT_RUN), (dead_step, _QUIET_RUN):
        for row, start, stop in _still_runs(rows, largest_step, shortest):
            codes[row, start:stop] = FLAT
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


def _is_rail(row: Floats, extreme: float) -> bool:
    """Tell whether samples pile up at ``extreme``, and do not just thin out toward it."""
    if (count := np.count_nonzero(is_there := row == extreme)) < _RAIL_RUN:
        return False
    distance = np.abs(row[~is_there] - extreme)
    n_nearest = np.count_nonzero(distance == np.fmin.reduce(distance, initial=np.inf))
    is_held = count >= _RAIL_COUNT or any(b - a >= _RAIL_RUN for a, b in true_runs(is_there))
    return bool(is_held and count > 2 * n_nearest)


def _still_runs(rows: Floats, largest: Floats, shortest: int) -> Iterator[tuple[int, int, int]]:
    """Yield the row, start and stop of each long run without a step over the ``largest``."""
    # Such a run covers a whole cell of half its length, so most samples need no look.
    half = shortest // 2
    first_steps = rows[:, 1 : 1 - half : half] - rows[:, :-half:half]
    which, cell = np.nonzero(np.abs(first_steps) <= largest[:, None])
    cells = rows[which[:, None], half * cell[:, None] + np.arange(half + 1)]
    for i in np.unique(which[np.abs(np.diff(cells)).max(axis=1) <= largest[which]]):
        for start, stop in true_runs(np.abs(np.diff(rows[i])) <= largest[i]):
            if stop + 1 - start >= shortest:
                yield i, start, stop + 1

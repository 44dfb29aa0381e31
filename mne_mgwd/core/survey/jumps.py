"""Find offsets that jump and stay. A transform across one would spread it into sound samples."""

import numpy as np

from ..arrays import Floats, Ints, quantile_of_finite, true_runs
from ..blocks.source import Source
from .cells import SLOW, Cells

#: Cells on either side that must keep their offset. At the end of a stretch, two will do.
_STAYS = 3
#: Seconds after which it must still be there. A shorter one is an artifact, and is removed.
_LASTS = (2.0, 2.25)
#: A jump is this many times the channel's slow waves, or the usual change of its offset.
_LARGE = 8.0
#: It is also this many times the change over the cells on one side, which drift is not.
_SUDDEN = 4.0


def find_jumps(
    source: Source, rows: Ints, cells: Cells, mean: Floats, sfreq: float
) -> list[tuple[int, int, int]]:
    """Return the epoch, the sample and the channel of each jump, given the cells' ``mean``."""
    stretch = np.cumsum(cells.opens)
    first, stop = (np.searchsorted(stretch, stretch, side) for side in ("left", "right"))
    here = np.arange(len(mean))
    inner = np.flatnonzero((here - first >= 2) & (stop - here > 2))
    if not inner.size:
        return []
    steps = np.arange(1, _STAYS + 1)[:, None]
    sides = np.maximum(inner - steps, first[inner]), np.minimum(inner + steps, stop[inner] - 1)
    largest, apart, channel = np.zeros(len(mean)), np.zeros(len(mean)), np.zeros(len(mean), int)
    typical = quantile_of_finite(cells.power[SLOW], 0.5, 0)
    moves = np.abs(mean[2:] - mean[:-2]) > _LARGE * np.exp(typical / 2, dtype=float)
    for i in np.flatnonzero(moves.any(axis=0)):
        offsets, waves = mean[:, i], cells.power[SLOW, :, i]
        found, usual = _apart(offsets[sides[0]], offsets[sides[1]])
        around = np.minimum(*(np.median(waves[side], axis=0) for side in sides))
        waves = np.fmax(around, typical[i])
        size = np.abs(found) / np.fmax(usual, np.exp(waves / 2, dtype=float))
        wins = size > np.maximum(largest[inner], _LARGE)
        largest[inner[wins]], apart[inner[wins]], channel[inner[wins]] = size[wins], found[wins], i

    jumps, (near, far) = [], (round(seconds * sfreq) for seconds in _LASTS)
    for a, b in sorted(true_runs(apart > 0) + true_runs(apart < 0)):
        best, start = a + np.argmax(largest[a:b]), cells.start[max(a - 1 - _STAYS, first[a])]
        end = cells.stop[min(b + _STAYS, stop[a] - 1)]
        x = source.read(cells.epoch[[a]], rows[channel[[best]]], start, end)[0, 0]
        low, high = cells.start[a - 1] - start, cells.stop[b] - start
        if np.isfinite(x).all():
            place = low + _step_place(x[low:high])
            lags = place + np.array([[-1], [1]]) * np.arange(near, far + 1)
            before, after = x[np.clip(lags, 0, len(x) - 1)].mean(axis=1)
            if (after - before) / apart[best] > 0.5:
                jumps.append((int(cells.epoch[a]), int(start + place), int(channel[best])))
    return jumps


def _apart(before: Floats, after: Floats) -> tuple[Floats, float]:
    """Return how far above the offsets before a sudden change those after it stay, or below.

    The second value is the usual change.
    """
    change = after[0] - before[0]
    drift = quantile_of_finite(change, 0.5, 0)
    up, down = after.min(0) - before.max(0) - drift, after.max(0) - before.min(0) - drift
    is_sudden = np.abs(change) > _SUDDEN * np.minimum(np.ptp(before, 0), np.ptp(after, 0))
    usual = 1.5 * float(quantile_of_finite(np.abs(change - drift), 0.5, 0))
    return is_sudden * (np.maximum(up, 0) + np.minimum(down, 0)), usual


def _step_place(x: Floats) -> int:
    """Return where one step fits ``x`` best."""
    n_before = np.arange(1, len(x))
    sums = np.cumsum(x - x.mean())[:-1]
    return int(np.argmax(np.abs(sums) / np.sqrt(n_before * n_before[::-1]))) + 1

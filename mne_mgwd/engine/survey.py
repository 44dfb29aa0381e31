"""One cheap pass over a group, for what only minutes show: idle channels, and offsets that jump."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ..numerics.arrays import Bools, Floats, Ints, quantile_of_finite, true_runs
from .cells import MIDDLE, OWN_LEVEL, SLOW, Cells, Level, follow_level, lasting, read_cells
from .gaps import IDLE
from .source import ChannelMark, Source

#: Calm scalp EEG under 30 Hz stays below this many volts.
LARGEST_EEG = 80e-6
#: An idle channel has less than this share of the power of a live one.
_QUIET = 1 / 25
#: Its slow band has less than this share of the middle one's power: white noise has 1/8.
_HISS = 1 / 4
#: Cells over which that is judged, and the fewest of an idle run.
_AROUND, _FEWEST = 9, 2
#: Cells on either side that must keep their offset. At the end of a stretch, two will do.
_STAYS = 3
#: Seconds after which it must still be there. A shorter one is an artifact, and is removed.
_LASTS = (2.0, 2.25)
#: A jump is this many times the channel's slow waves, or the usual change of its offset.
_LARGE = 8.0
#: It is also this many times the change over the cells on one side, which drift is not.
_SUDDEN = 4.0


@dataclass(frozen=True, eq=False)
class Survey:
    """One group's data through time."""

    #: The data as they came; and split at the jumps, with the idle spans marked.
    whole: Source
    source: Source
    #: Their power, which is unknown where a channel is idle.
    cells: Cells
    #: ``(n_cells, n_channels)``. Where that is.
    idle: Bools
    #: The epoch, the sample and the channel of each offset that jumps and stays.
    jumps: list[tuple[int, int, int]]
    n_threads: int
    #: What `level` has found so far.
    levels: dict[bytes, Level | None] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source, rows: Ints, sfreq: float, n_threads: int) -> "Survey":
        """Read ``rows`` once."""
        cells, mean = read_cells(source, rows, sfreq, n_threads)
        idle = find_idle(cells)
        cells.power[:, idle] = mean[idle] = np.nan
        jumps = find_jumps(source, rows, cells, mean, sfreq)
        split = source.split([jump[:2] for jump in jumps]).marked(idle_marks(cells, idle, rows))
        return cls(source, split, cells, idle, jumps, n_threads)

    def on(self, whole: Source) -> "Survey":
        """Return the survey of another source that holds the same samples."""
        return replace(self, whole=whole, source=replace(self.source, read=whole.read))

    def level(self, usual: Floats) -> Level | None:
        """Return the level of the background against the ``usual`` power, as `follow_level`."""
        if (key := usual.tobytes()) not in self.levels:
            self.levels[key] = follow_level(self.cells, usual)
        return self.levels[key]

    def levelled(self, usual: Floats | None) -> Source:
        """Return the source, with that level."""
        level = None if usual is None else self.level(usual)
        return self.source if level is None else replace(self.source, level=level.at)


def find_idle(cells: Cells) -> Bools:
    """Mark, as ``(n_cells, n_channels)``, where a channel is far below what it holds for long.

    That alone could be its sound part, beside a long noisy one. So it must also be far below
    the other channels, or hold only hiss.
    """
    power = cells.waves()
    idle, margin = np.zeros(power.shape, bool), np.log(_QUIET)
    typical = quantile_of_finite(quantile_of_finite(power, 0.5, 0), 0.5, 0)
    # What lasts fills some cells, so this rules out most channels at once.
    loud = quantile_of_finite(power, max(1 - OWN_LEVEL / 2 / cells.seconds / len(power), 0.5), 0)
    for channel in np.flatnonzero(np.sum(power < loud + margin, axis=0) >= _FEWEST):
        own = power[:, channel]
        low = _far_below_lasting(own, cells)
        if low.any():
            tilt = np.nan_to_num(np.subtract(*cells.power[[SLOW, MIDDLE], :, channel]))[low]
            is_hiss = ndimage.median_filter(tilt, _AROUND) < np.log(_HISS)
            is_lowest = own[low] < typical + margin
            # Beside electrodes that are off and far too loud, sound EEG can pass one of the two.
            if (is_eeg := own < 2 * np.log(LARGEST_EEG)).any():
                is_below_eeg = _far_below_lasting(np.where(is_eeg, own, np.nan), cells)[low]
                low[low] = np.where(is_below_eeg, is_hiss | is_lowest, is_hiss & is_lowest)
            else:
                low[low] = is_hiss | is_lowest
            idle[:, channel] = ndimage.binary_opening(low, np.ones(_FEWEST))
    return idle


def _far_below_lasting(power: Floats, cells: Cells) -> Bools:
    return power < quantile_of_finite(lasting(power, cells), 1.0, 0) + np.log(_QUIET)


def idle_marks(cells: Cells, idle: Bools, rows: Ints) -> dict[int, list[ChannelMark]]:
    """Return the marks of each epoch that has any."""
    spans = defaultdict(list)
    for first, stop in cells.stretches() if idle.any() else ():
        for channel in np.flatnonzero(idle[first:stop].any(axis=0)):
            for a, b in true_runs(idle[first:stop, channel]):
                times = int(cells.start[first + a]), int(cells.stop[first + b - 1])
                spans[int(cells.epoch[first]), times].append(int(rows[channel]))
    marks = defaultdict(list)
    for (epoch, times), channels in spans.items():
        marks[epoch].append(ChannelMark(channels, times, IDLE))
    return marks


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

"""Find where a channel is far too quiet to hold a signal: it is off, or the amplifier idles."""

from collections import defaultdict

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Ints, quantile_of_finite, true_runs
from ..blocks.gaps import IDLE
from ..blocks.source import ChannelMark
from .cells import MIDDLE, SLOW, Cells
from .level import OWN_LEVEL, lasting

#: An idle channel has less than this share of the power of a live one.
_QUIET = 1 / 25
#: Its slow band has less than this share of the middle one's power: white noise has 1/8.
_HISS = 1 / 4
#: Cells over which that is judged, and the fewest of an idle run.
_AROUND, _FEWEST = 9, 2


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
        low = own < quantile_of_finite(lasting(own, cells), 1.0, 0) + margin
        if low.any():
            tilt = np.nan_to_num(np.subtract(*cells.power[[SLOW, MIDDLE], :, channel]))[low]
            is_hiss = ndimage.median_filter(tilt, _AROUND) < np.log(_HISS)
            low[low] = is_hiss | (own[low] < typical + margin)
            idle[:, channel] = ndimage.binary_opening(low, np.ones(_FEWEST))
    return idle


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

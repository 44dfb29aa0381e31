"""How loud the calm background is through time: what lasts is background, and no artifact."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, quantile_of_finite
from .cells import Cells

#: Frames overlap, so artifacts in half the time leave only about this share untouched.
CALM_SHARE = 0.3
#: The calm share of this many seconds sets the level, so that it follows what lasts 21 s.
WINDOW = 30.0
#: A stretch of this many seconds, such as a session, has a level of its own.
OWN_LEVEL = 15.0
#: Power within this factor of the usual is chance.
_STEADY = 1.25


class Level(NamedTuple):
    """The background's amplitude over that of the fit, as ``(n_cells, 3)``, for each band."""

    cells: Cells
    gain: Floats

    def at(self, epochs: Ints, start: int, stop: int) -> Floats:
        """Return it for some samples, as ``(n_times, n_epochs, 3)``."""
        length = self.cells.stop.max()
        places = epochs * length + np.arange(start, stop)[:, None]
        firsts = self.cells.epoch * length + self.cells.start
        return self.gain[np.searchsorted(firsts, places, "right") - 1]


def usual_power(cells: Cells) -> Floats:
    """Return the logarithm of each channel's usual calm power, as ``(3, n_channels)``."""
    typical = np.array([quantile_of_finite(band, 0.5, 0) for band in cells.power])
    return typical + np.nan_to_num(quantile_of_finite(_rise(cells, typical), 0.5, 0))[:, None]


def follow_level(cells: Cells, usual: Floats) -> Level | None:
    """Return the level against the ``usual`` power; None where it never departs from that."""
    if len(cells.epoch) * cells.seconds < OWN_LEVEL:
        return None
    rise = counted(np.nan_to_num(_rise(cells, usual)), _STEADY)
    return Level(cells, np.exp(rise / 2)) if rise.any() else None


def counted(rise: Floats, steady: float) -> Floats:
    """Return the logarithm of a change in power, or 0 where it is within a factor ``steady``."""
    return rise * np.clip(np.abs(rise) / np.log(steady) - 1, 0, 1)


def lasting_in_run(values: Floats, seconds: float) -> Floats:
    """Return the calm value around each row: of the time before or after it, whichever is more.

    Rows are ``seconds`` apart. A window around the row would take the start of a louder part for
    an artifact.
    """
    n = min(len(values), max(round(WINDOW / seconds), 1))
    windows = np.lib.stride_tricks.sliding_window_view(values, n, axis=0)
    calm = np.sort(windows)[..., int(CALM_SHARE * n)]
    firsts = (np.clip(np.arange(len(values)) + shift, 0, len(calm) - 1) for shift in (1 - n, 0))
    return np.maximum(*(calm[first] for first in firsts))


def lasting(values: Floats, cells: Cells) -> Floats:
    """Return `lasting_in_run` for one value in each cell, which may be NaN."""
    result = np.full(len(values), np.nan)
    for first, stop in _runs(cells):
        if (known := first + np.flatnonzero(np.isfinite(values[first:stop]))).size:
            found = lasting_in_run(values[known], cells.seconds)
            result[first:stop] = np.interp(np.arange(first, stop), known, found)
    return result


def _rise(cells: Cells, usual: Floats) -> Floats:
    """Return the logarithm of the lasting power over the ``usual``, as ``(n_cells, 3)``."""
    bands = zip(cells.power, usual.astype("f4"), strict=True)
    rises = (quantile_of_finite(power - own, 0.5, 1) for power, own in bands)
    return np.transpose([lasting(rise, cells) for rise in rises])


def _runs(cells: Cells) -> list[tuple[int, int]]:
    """Return the cells that share their windows: a long stretch, or enough short ones."""
    edges, fewest, n = [0], OWN_LEVEL / cells.seconds, len(cells.epoch)
    for first, stop in cells.stretches():
        for edge in (first, stop) if stop - first >= fewest else ():
            edges += [edge] * bool(min(edge - edges[-1], n - edge) >= fewest)
    return list(zip(edges, [*edges[1:], n], strict=True))

"""How far each half second of a group is above its own calm background."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..numerics.arrays import Bools, Floats, Ints, quantile_of_finite
from ..numerics.head import BRAIN, Head, origin_of
from .cells import CALM_SHARE, FAST, Cells, lasting, read_cells
from .gaps import find_gaps, learn_limits
from .source import Source
from .survey import Survey, idle_marks

#: Times a channel's calm size from which a moment is unusable, and the same for all channels.
LIMIT, _LIMIT_OF_ALL = 4.5, 3.0
#: Times that which a level that lasts may be, as in deep sleep, and a pattern of the brain.
_LASTING, _OF_BRAIN = 3.0, 2.0
#: Cells over which the offset counts as drift, and over which the calm power is a mean.
_DRIFT_CELLS, _CALM_CELLS = 15, 4


class Loudness(NamedTuple):
    """One group's cells, and what they hold."""

    cells: Cells
    #: ``(n_cells, n_channels)``. The size over the calm one; infinite where nothing was measured,
    #: and NaN in a channel that is dead.
    ratio: Floats
    #: ``(n_channels,)``. That calm size, and the size of the drift.
    calm: Floats
    drift: Floats

    @classmethod
    def of(cls, survey: Survey, rows: Ints, sfreq: float, head: Head) -> "Loudness":
        """Read ``rows`` once, and their doubtful moments again."""
        source = replace(survey.whole, channel_marks=idle_marks(survey.cells, survey.idle, rows))
        cells, mean = read_cells(_without_gaps(source, rows), rows, sfreq, survey.n_threads, 4)
        drift, swing = _split_drift(mean, cells)
        slope = np.nan_to_num(np.diff(mean, axis=0, prepend=mean[:1])) * ~cells.opens[:, None]
        waves = np.exp(cells.waves(), dtype=float) + swing**2 + slope**2 / 2
        fast = np.exp(cells.power[FAST], dtype=float) / 2
        calm = _calm(waves)
        level = lasting(quantile_of_finite(waves / calm, 0.5, 1), cells)
        level = np.where(level < (2 * _LASTING) ** 2, level.clip(1, _LASTING**2), 1)[:, None]
        # Fast activity must be large beside the waves too, and beside any mains.
        ratio = np.sqrt(np.maximum(waves / calm / level, fast / np.maximum(calm, _calm(fast))))
        is_missing = np.isnan(ratio)
        ratio[is_missing] = np.inf
        n_measured = np.sum(~is_missing, axis=0)
        ratio[:, n_measured < CALM_SHARE * n_measured.max()] = np.nan

        worst, live = _worst(ratio), np.isfinite(ratio)
        for i in np.flatnonzero((worst > LIMIT) & (worst < _OF_BRAIN * LIMIT) & head.knows_brain):
            x = source.read(cells.epoch[[i]], rows, cells.start[i], cells.stop[i])[0]
            x = np.where(live[i, :, None], x - (mean[i] - swing[i])[:, None], 0)
            if origin_of(np.linalg.svd(x, full_matrices=False)[0][:, 0].copy(), head) == BRAIN:
                ratio[i] /= _OF_BRAIN
        return cls(cells, ratio, np.sqrt(calm), np.sqrt(np.mean(drift**2, axis=0)))

    def unusable(self) -> Bools:
        """Mark the cells in which a channel is too loud, and their loud flanks."""
        worst = _worst(self.ratio)
        is_bad = ~(worst <= LIMIT)
        follows = ~self.cells.opens[1:]
        beside = np.r_[False, is_bad[:-1] & follows] | np.r_[is_bad[1:] & follows, False]
        return is_bad | (beside & (worst > LIMIT / 2))


def _worst(ratio: Floats) -> Floats:
    """Return each cell's ratio in its loudest channel, or in all together if that counts more."""
    alive = ratio[:, ~np.isnan(ratio[0])]
    together = np.sqrt(np.mean(alive**2, axis=1)) * LIMIT / _LIMIT_OF_ALL
    return np.maximum(alive.max(axis=1), together)


def _without_gaps(source: Source, rows: Ints) -> Source:
    """Return the source with NaN for flat and clipped samples."""
    places = source.sample_pieces(len(rows))
    limits = learn_limits([source.read(epochs, rows, *times) for epochs, *times in places])

    def read(epochs: Ints, rows: Ints, start: int, stop: int) -> Floats:
        x = source.read(epochs, rows, start, stop)
        x[find_gaps(x, limits) > 0] = np.nan
        return x

    return replace(source, read=read)


def _split_drift(mean: Floats, cells: Cells) -> tuple[Floats, Floats]:
    """Split the cells' means into what lasts seconds, less each stretch's offset, and the rest."""
    drift, swing = np.zeros_like(mean), np.zeros_like(mean)
    for first, stop in cells.stretches():
        x = np.nan_to_num(mean[first:stop] - quantile_of_finite(mean[first:stop], 0.5, 0))
        if len(x) > _DRIFT_CELLS:
            drift[first:stop] = ndimage.median_filter(x, (_DRIFT_CELLS, 1), mode="nearest")
        swing[first:stop] = x - drift[first:stop]
    return drift, swing


def _calm(power: Floats) -> Floats:
    runs = np.lib.stride_tricks.sliding_window_view(power, min(_CALM_CELLS, len(power)), axis=0)
    return quantile_of_finite(runs.mean(axis=-1), CALM_SHARE, 0)

"""Judge each channel against the others, cell by cell, and keep what lasts."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...engine.cells import WINDOW, Cells, read_cells
from ...engine.source import BLOCK_VALUES, Source
from ...engine.survey import Survey
from ...engine.ties import is_average
from ...numerics.arrays import Bools, Codes, Floats, Ints, quantile_of_finite
from ...numerics.covariance import regression, unexplained
from ...numerics.head import FEWEST_FOR_BRAIN
from ...numerics.layout import detrended

#: What the codes from 1 up mean.
CAUSES = ("dead", "noisy", "unrelated", "chosen")
DEAD, NOISY, UNRELATED, CHOSEN = 1, 2, 3, 4
#: A bad channel has this share of its power to itself, and that part is this many times the
#: median channel's. Muscle tone on the forehead reaches neither pair.
_BAD = ((0.8, 6.0), (0.5, 36.0))
#: A bad span goes on while that part is this many times the median channel's.
_STILL_ODD = 3.0
#: Beside the median channel's power: a dead channel's at most, and a noisy one's at least.
_SILENT, _LOUD = 0.01, 2.0
#: Beside what this share of the channels stay under, as half a cap may be louder than the rest:
#: a channel that is not trusted to predict a loud one, and one that no brain gives.
_MOST_CHANNELS, _FAR_LOUDER, _WRONG_GAIN = 2 / 3, 6.0, 25.0
_MOST_CELLS, _ROWS_PER_CELL = 256, 32
#: Times its usual size at which a channel is clipped, so that a glitch sets no weights.
_CLIP = 6.0
#: The share of each channel's variance that is not trusted to predict anything.
_RIDGE = 0.003


class Waves(NamedTuple):
    """Rows of ``(n_rows, n_channels)`` from all over the data, and the cell of each."""

    values: Floats
    cell: Ints

    @classmethod
    def read(cls, source: Source, rows: Ints, cells: Cells) -> "Waves":
        """Read an even sample of the cells. What is not measured is zero."""
        chosen, found = np.unique(np.linspace(0, len(cells.epoch) - 1, _MOST_CELLS).astype(int)), []
        run = max(round(np.mean(cells.stop - cells.start) / cells.seconds / _ROWS_PER_CELL), 1)
        # A read costs as much as many cells do, so those that lie close share one.
        block = cells.start // (BLOCK_VALUES // len(rows))
        for (epoch, _), near in groupby(chosen, lambda i: (cells.epoch[i], block[i])):
            spans = np.array([(cells.start[i], cells.stop[i]) for i in near])
            whole = source.read_unmarked(np.array([epoch]), rows, spans.min(), spans.max())[0]
            for start, stop in spans - spans.min():
                n = min(run, (stop - start) // 4)
                x = whole[:, start : stop - (stop - start) % n]
                x[~np.isfinite(whole[:, start:stop]).all(axis=1)] = 0
                means = x.reshape(1, len(x), -1, n) @ np.full(n, 1 / n)
                found.append(detrended(means, np.ones(len(x)))[:, 0])
        return cls(np.concatenate(found), np.repeat(chosen, [len(x) for x in found]))

    def free_reference(self) -> Floats:
        """Return the map to a reference in which no channel follows from the sum of the others.

        On an average reference, each holds a part of a bad one's noise. So the most ordinary
        channel becomes the reference.
        """
        x, matrix = self.values, np.eye(self.values.shape[1])
        if is_average(x):
            matrix[:, np.argmin(np.std(x - np.median(x, axis=1, keepdims=True), axis=0))] -= 1
        return matrix


def judge(survey: Survey, rows: Ints, waves: Waves, sfreq: float, n_threads: int) -> Codes:
    """Return the cause for which a channel is bad in each cell of a long span, and 0 elsewhere."""
    power_of = partial(_power_of, survey=survey, rows=rows, sfreq=sfreq, n_threads=n_threads)
    reference, cells = waves.free_reference(), survey.cells
    free, power = waves.values @ reference.T, cells.waves()
    if is_average(waves.values):
        # That reference takes out much of what a channel shares, so the rest looks its own.
        power = np.maximum(power, np.nan_to_num(power_of(reference), nan=-np.inf))
    cov = clipped_covariance(free)
    weights = unexplained(np.linalg.inv(cov).astype(float))
    # Loud neighbours may share their noise, so only the ordinary channels predict them.
    variance = np.diag(cov) * free.any(axis=0)
    is_loud = variance > _FAR_LOUDER * np.quantile(variance, _MOST_CHANNELS)
    # On a sparse cap the two on the forehead are loud with the eyes, and have no other neighbour.
    is_loud &= len(rows) >= FEWEST_FOR_BRAIN
    weights[is_loud] = np.eye(len(cov))[is_loud] - regression(cov, is_loud, ~is_loud)
    own = power_of(weights @ reference)
    causes, _ = causes_by_cell(power, own)
    is_bad = _mostly(causes > 0, cells)
    # The sound part of a channel that fails is predicted well only if it alone sets the weights.
    if (failing := np.flatnonzero(is_bad.any(axis=0) & (is_bad.mean(axis=0) < 0.9))).size:
        given = ~np.ravel(is_bad.any(axis=0))
        for i in failing:
            cov = clipped_covariance(free[~is_bad[waves.cell, i]])
            wanted = np.arange(len(rows)) == i
            weights[i] = wanted - regression(cov, wanted, given)[0]
        own = power_of(weights @ reference)
    along_time = np.array([[0, 1, 0]] * 3, bool)
    is_odd = _mostly(causes_by_cell(power, own)[1], cells)
    is_bad = ndimage.binary_propagation(is_bad, along_time, is_odd)
    counts = [np.sum(causes == code, axis=0) for code in (DEAD, NOISY, UNRELATED)]
    main_cause = np.argmax(counts, axis=0).astype(np.uint8) + 1
    # One cell more, which holds the moment at which the electrode failed.
    return np.where(ndimage.binary_dilation(is_bad, along_time), main_cause, 0)


def _power_of(mixture: Floats, survey: Survey, rows: Ints, sfreq: float, n_threads: int) -> Floats:
    """Return `Cells.waves` of a ``mixture`` of the channels."""

    def read(epochs: Ints, _: Ints, start: int, stop: int) -> Floats:
        x = survey.whole.read(epochs, rows, start, stop)
        return mixture @ (x if np.isfinite(x).all() else np.where(np.isfinite(x), x, 0))

    source = replace(survey.whole, read=read, channel_marks={})
    return read_cells(source, rows, sfreq, n_threads)[0].waves()


def causes_by_cell(power: Floats, own: Floats) -> tuple[Codes, Bools]:
    """Judge the logarithms of the power and of its ``own`` part, both ``(n_cells, n_channels)``.

    Blinks and alpha are loud too, but their neighbours share them.
    """
    usual, usual_own = (quantile_of_finite(x, 0.5, 1)[:, None] for x in (power, own))
    share, outlier, is_missing = own - power, own - usual_own, np.isnan(power)
    is_bad = np.any([(share > low) & (outlier > far) for low, far in np.log(_BAD)], axis=0)
    # A wrong gain leaves a channel as predictable as it was.
    most, most_own = (quantile_of_finite(x, _MOST_CHANNELS, 1)[:, None] for x in (power, own))
    is_bad |= np.minimum(power - most, own - most_own) > np.log(_WRONG_GAIN)
    # Where most channels are missing, the amplifier is at fault and not the electrodes.
    is_dead = is_missing & (is_missing.mean(axis=1, keepdims=True) < 0.5)
    is_dead |= power < usual + np.log(_SILENT)
    cases = [is_dead, is_bad & (power > usual + np.log(_LOUD)), is_bad]
    causes = np.select(cases, [DEAD, NOISY, UNRELATED]).astype(np.uint8)
    return causes, is_dead | (outlier > np.log(_STILL_ODD))


def _mostly(marked: Bools, cells: Cells) -> Bools:
    """Return where most of the cells around are ``marked``."""
    n = round(WINDOW / cells.seconds) | 1
    return ndimage.uniform_filter1d(marked.astype("f4"), n, axis=0) > 0.5


def clipped_covariance(x: Floats) -> Floats:
    """Return the covariance of rows, over the largest, with a ridge so that it has an inverse."""
    x = x / (np.abs(x).max() or 1)
    size = np.nan_to_num(quantile_of_finite(np.where(x == 0, np.nan, np.abs(x)), 0.68, 0))
    x = np.clip(x, -_CLIP * size, _CLIP * size)
    cov = x.T @ x / len(x)
    # A silent channel gets no weight, whatever its variance is taken to be.
    return cov + np.diag(np.where(size > 0, _RIDGE * np.diag(cov), 1))

"""Judge each channel against the others, cell by cell, and keep what lasts."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..arrays import Bools, Floats, Ints, quantile_of_finite
from ..survey.cells import Cells, read_cells
from ..survey.level import WINDOW
from ..survey.survey import Survey
from .prediction import Waves, clipped_covariance, regression, unexplained

#: What the codes from 1 up mean.
CAUSES = ("dead", "noisy", "unrelated")
DEAD, NOISY, UNRELATED = 1, 2, 3
#: A bad channel has this share of its power to itself, and that part is this many times the
#: median channel's. Muscle tone on the forehead reaches neither pair.
_BAD = ((0.8, 6.0), (0.5, 36.0))
#: A bad span goes on while that part is this many times the median channel's.
_STILL_ODD = 3.0
#: Beside the median channel's power: a dead channel's at most, and a noisy one's at least.
_SILENT, _LOUD = 0.01, 2.0


def judge(
    survey: Survey, rows: Ints, waves: Waves, sfreq: float, n_threads: int = 1
) -> NDArray[np.uint8]:
    """Return the cause for which a channel is bad in each cell of a long span, and 0 elsewhere."""
    power_of = partial(_power_of, survey=survey, rows=rows, sfreq=sfreq, n_threads=n_threads)
    reference, cells = waves.free_reference(), survey.cells
    free, power = waves.values @ reference.T, cells.waves()
    if waves.has_average_reference:
        # That reference takes out much of what a channel shares, so the rest looks its own.
        power = np.maximum(power, np.nan_to_num(power_of(reference), nan=-np.inf))
    weights = unexplained(clipped_covariance(free))
    own = power_of(weights @ reference)
    causes, _ = causes_by_cell(power, own)
    is_bad = _mostly(causes > 0, cells)
    # The sound part of a channel that fails is predicted well only if it alone sets the weights.
    if (failing := np.flatnonzero(is_bad.any(axis=0) & (is_bad.mean(axis=0) < 0.9))).size:
        given = ~np.ravel(is_bad.any(axis=0))
        for i in failing:
            cov, wanted = (
                clipped_covariance(free[~is_bad[waves.cell, i]]),
                np.arange(len(rows)) == i,
            )
            weights[i] = wanted - regression(cov, wanted, given)[0]
        own = power_of(weights @ reference)
    along_time, is_odd = (
        np.array([[0, 1, 0]] * 3, bool),
        _mostly(causes_by_cell(power, own)[1], cells),
    )
    is_bad = ndimage.binary_propagation(is_bad, along_time, is_odd)
    # One cell more, which holds the moment at which the electrode failed.
    return np.where(ndimage.binary_dilation(is_bad, along_time), _main_cause(causes), 0)


def _power_of(mixture: Floats, survey: Survey, rows: Ints, sfreq: float, n_threads: int) -> Floats:
    """Return `Cells.waves` of a ``mixture`` of the channels."""

    def read(epochs: Ints, _: Ints, start: int, stop: int) -> Floats:
        x = survey.whole.read(epochs, rows, start, stop)
        return mixture @ (x if np.isfinite(x).all() else np.where(np.isfinite(x), x, 0))

    source = replace(survey.whole, read=read, channel_marks={})
    return read_cells(source, rows, sfreq, n_threads)[0].waves()


def causes_by_cell(power: Floats, own: Floats) -> tuple[NDArray[np.uint8], Bools]:
    """Judge the logarithms of the power and of its ``own`` part, both ``(n_cells, n_channels)``.

    Blinks and alpha are loud too, but their neighbours share them.
    """
    usual, usual_own = (quantile_of_finite(x, 0.5, 1)[:, None] for x in (power, own))
    share, outlier, is_missing = own - power, own - usual_own, np.isnan(power)
    is_bad = np.any([(share > low) & (outlier > far) for low, far in np.log(_BAD)], axis=0)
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


def _main_cause(causes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    counts = [np.sum(causes == code, axis=0) for code in (DEAD, NOISY, UNRELATED)]
    return np.argmax(counts, axis=0).astype(np.uint8) + 1

"""Predict channels from the others, by the covariance of their waves from about 1 to 16 Hz."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, quantile_of_finite
from ..blocks.layout import detrended
from ..blocks.source import BLOCK_VALUES, Source
from ..survey.cells import Cells

_MOST_CELLS, _ROWS_PER_CELL = 256, 32
#: Times its usual size at which a channel is clipped, so that a glitch sets no weights.
_CLIP = 6.0
#: The share of each channel's variance that is not trusted to predict anything.
_RIDGE = 0.003
#: A sum over channels that is this small beside them is that of an average reference.
_AVERAGE = 1e-4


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
        reach = BLOCK_VALUES // len(rows)
        for (epoch, _), near in groupby(
            chosen, lambda i: (cells.epoch[i], cells.start[i] // reach)
        ):
            spans = np.array([(cells.start[i], cells.stop[i]) for i in near])
            whole = source.read_unmarked(np.array([epoch]), rows, spans.min(), spans.max())[0]
            for start, stop in spans - spans.min():
                n = min(run, (stop - start) // 4)
                x = whole[:, start : stop - (stop - start) % n]
                x[~np.isfinite(whole[:, start:stop]).all(axis=1)] = 0
                means = x.reshape(1, len(x), -1, n) @ np.full(n, 1 / n)
                found.append(detrended(means, np.ones(len(x)))[:, 0])
        return cls(np.concatenate(found), np.repeat(chosen, [len(x) for x in found]))

    @property
    def has_average_reference(self) -> bool:
        """Whether the channels sum to zero."""
        return bool(np.abs(self.values.sum(axis=1)).sum() < _AVERAGE * np.abs(self.values).sum())

    def free_reference(self) -> Floats:
        """Return the map to a reference in which no channel follows from the sum of the others.

        On an average reference, each holds a part of a bad one's noise. So the most ordinary
        channel becomes the reference.
        """
        x, matrix = self.values, np.eye(self.values.shape[1])
        if self.has_average_reference:
            matrix[:, np.argmin(np.std(x - np.median(x, axis=1, keepdims=True), axis=0))] -= 1
        return matrix


def clipped_covariance(x: Floats) -> Floats:
    """Return the covariance of rows, over the largest, with a ridge so that it has an inverse."""
    x = x / (np.abs(x).max() or 1)
    size = np.nan_to_num(quantile_of_finite(np.where(x == 0, np.nan, np.abs(x)), 0.68, 0))
    x = np.clip(x, -_CLIP * size, _CLIP * size)
    cov = x.T @ x / len(x)
    # A silent channel gets no weight, whatever its variance is taken to be.
    return cov + np.diag(np.where(size > 0, _RIDGE * np.diag(cov), 1))


def unexplained(cov: Floats) -> Floats:
    """Return the map to what the other channels do not predict of each."""
    spread = np.sqrt(np.diag(cov))
    precision = np.linalg.inv(cov / np.outer(spread, spread))
    return precision / np.diag(precision)[:, None] * spread[:, None] / spread


def regression(cov: Floats, wanted: Bools, given: Bools) -> Floats:
    """Return the weights of all channels that predict the ``wanted`` from the ``given``."""
    weights = np.zeros((wanted.sum(), len(cov)))
    weights[:, given] = np.linalg.solve(cov[np.ix_(given, given)], cov[np.ix_(given, wanted)]).T
    return weights

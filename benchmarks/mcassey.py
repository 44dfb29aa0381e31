"""The published denoiser with our reimplementation of McAssey's (2013) test in place of its own."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from common import replaced

from mne_mgwd import denoise_array
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.numerics.covariance import distance_distribution

GRID = [{"bins": bins} for bins in (2, 3, 5, 10, 20)]
_DRAWS = 100_000


def deviation(counts: np.ndarray) -> Floats:
    """Return the sum of ``|observed - expected| / expected`` over equally likely bins."""
    return np.abs(counts / counts.mean(axis=-1, keepdims=True) - 1).sum(axis=-1)


@dataclass(frozen=True)
class BinnedTest:
    """The statistic of the distances in bins with these inner ``edges``."""

    edges: Floats

    def sliding_statistic(self, distance: Floats, window: int, inner: slice) -> Floats:
        """Return the statistic around each distance, in the windows that MGWD uses."""
        marks = np.eye(len(self.edges) + 1)[np.searchsorted(self.edges, distance)]
        sums = np.cumsum(np.concatenate([0 * marks[:1], marks]), axis=0)
        first = np.clip(np.arange(len(distance)) - window // 2, inner.start, inner.stop - window)
        return deviation(sums[first + window] - sums[first])


@cache
def limit(pfa: float, window: int, bins: int) -> float:
    """Return, by simulation, the value that at most ``pfa`` of the windows of noise reach."""
    counts = np.random.default_rng(0).multinomial(window, np.full(bins, 1 / bins), _DRAWS)
    return float(np.quantile(deviation(counts), 1 - pfa, method="higher")) + 1e-9


def mgwd_mcassey(data: Floats, *, bins: int = 10) -> Floats:
    """Denoise ``(n_channels, n_times)`` with everything as in ``method="paper"`` but the test."""

    def binned(distance: Floats, window: int, inner: slice, n_dims: int, n_rows: float) -> Floats:
        edges = distance_distribution(n_dims, n_rows).ppf(np.arange(1, bins) / bins)
        return BinnedTest(edges).sliding_statistic(distance, window, inner)

    swaps = {
        "kinds.white.paper.sliding_statistic": binned,
        "kinds.white.paper.threshold": lambda pfa, window, *_: limit(pfa, window, bins),
    }
    with replaced(swaps):
        return denoise_array(data, method="paper")

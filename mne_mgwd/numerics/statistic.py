"""The Anderson-Darling statistic of squared Mahalanobis distances, in a sliding window.

With ``a = ln u`` and ``b = ln(1 - u)`` for ``u = F₀(distance)``, the statistic of ``n``
values is ``-n - Σ(a + b) - Σ_{i<j} |dᵢ - dⱼ| / n`` where ``d = a - b``. That needs no
sorting, and a window that moves by one changes only ``2(n - 1)`` of the pairs.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from scipy import stats

from .arrays import Floats, Ints
from .compiled import kernel
from .covariance import distance_distribution

_TABLE_SIZE = 2**14
_CHUNK = 1024
#: Probabilities at which the distribution of distances is kept for plotting.
QUANTILES = (np.arange(100) + 0.5) / 100


def anderson_darling(log_cdf: Floats, log_sf: Floats) -> float:
    """Return the statistic of one sample from its log CDF and log survival values."""
    n = len(log_cdf)
    pairs = np.sort(log_cdf - log_sf) @ (2 * np.arange(n) + 1 - n)
    return float(-n - np.sum(log_cdf + log_sf) - pairs / n)


def window_starts(length: int, window: int, inner: slice) -> Ints:
    """Return where the window around each place starts. It stops at the ends of ``inner``."""
    return np.clip(np.arange(length) - window // 2, inner.start, inner.stop - window)


def sliding_statistic(
    distance: Floats, window: int, inner: slice, n_dims: int, n_rows: float = np.inf
) -> Floats:
    """Return the statistic around each distance, along the first axis, in windows within ``inner``.

    It is negative where the window is quieter than the `distance_distribution`.
    """
    counted = distance[inner].reshape(inner.stop - inner.start, -1)
    # The window slides onto the data from zeros, whose sums are zero.
    logit, both = np.zeros((2, window + len(counted), counted.shape[1]))
    bits, by_end = counted.ravel().view(np.int64), np.zeros(counted.shape)
    _look_up(bits, *_table(n_dims, n_rows), logit[window:].ravel(), both[window:].ravel())
    _pair_changes(logit.ravel(), window, counted.shape[1], by_end.ravel())
    _accumulate(logit, both, window, by_end)
    ends = window_starts(len(distance), window, inner) - inner.start + window - 1
    return by_end.take(ends, axis=0).reshape(distance.shape)


@lru_cache(maxsize=32)
def _table(n_dims: int, n_rows: float) -> tuple[Floats, int, int]:
    """Tabulate ``a - b`` and ``a + b``, as SciPy's logs are slow. Beyond the table they are level.

    The top bits of a float are its logarithm, near enough, so they index the table. Return it,
    its first key, and the shift that makes a key.
    """
    law = distance_distribution(n_dims, n_rows)
    # Hotelling's tail is long: its far end would leave few knots where the data are.
    ends = np.array([law.ppf(1e-15), 12 * law.mean() + 1000])
    low, high = ends.view(np.int64).tolist()
    shift = ((high - low) // _TABLE_SIZE).bit_length()
    keys = np.arange(low >> shift, (high >> shift) + 2, dtype=np.int64)
    knots = (keys << shift).view(np.float64)
    a, b = (np.log(np.maximum(tail(knots), 1e-300)) for tail in (law.cdf, law.sf))
    values = np.column_stack([a - b, a + b])
    return np.hstack([values[:-1], np.diff(values, axis=0)]), int(keys[0]), shift


@kernel
def _look_up(
    bits: np.ndarray, table: Floats, first_key: int, shift: int, logit: Floats, both: Floats
) -> None:
    mask, last = (1 << shift) - 1, (len(table) << shift) - 1
    for i in range(len(bits)):
        offset = min(max(bits[i] - (first_key << shift), 0), last)
        knot, fraction = np.uint64(offset >> shift), (offset & mask) / (mask + 1)
        logit[i] = table[knot, 0] + fraction * table[knot, 2]
        both[i] = table[knot, 1] + fraction * table[knot, 3]


@kernel
def _pair_changes(logit: Floats, n: int, lanes: int, change: Floats) -> None:
    """Add to ``change`` that of the sum over pairs, as one value leaves a window and one enters."""
    for first in range(0, len(change), _CHUNK):
        part = change[first : first + _CHUNK]
        leaving, entering = logit[first:], logit[first + n * lanes :]
        for lag in range(1, n):
            other = logit[first + lag * lanes :]
            for i in range(len(part)):
                part[i] += abs(entering[i] - other[i]) - abs(leaving[i] - other[i])


@kernel
def _accumulate(logit: Floats, both: Floats, n: int, change: Floats) -> None:
    """Replace each ``change`` of the pairs by the signed statistic after it."""
    total, side = np.zeros(change.shape[1]), np.zeros(change.shape[1])
    for t in range(len(change)):
        for lane in range(len(total)):
            total[lane] += both[t + n, lane] - both[t, lane] + change[t, lane] / n
            side[lane] += logit[t + n, lane] - logit[t, lane]
            change[t, lane] = np.copysign(n + total[lane], side[lane])


@dataclass(frozen=True, eq=False)
class DistanceCheck:
    """One scale's distances in the sample, at ``QUANTILES``, and their degrees of freedom."""

    quantiles: Annotated[Floats, "100 ?"]
    dof: int

    @classmethod
    def of(cls, distance: Floats, dof: int) -> "DistanceCheck":
        """Summarise ``distance``; NaN if there is none."""
        if not distance.size:
            return cls(np.full(len(QUANTILES), np.nan), dof)
        return cls(np.quantile(distance, QUANTILES), dof)

    @classmethod
    def of_frames(cls, white: Floats) -> "DistanceCheck":
        """Summarise whitened frames by their middle rows, which have twice the mean weight."""
        _, n_rows, n_dims = white.shape
        return cls.of(np.sum(white[:, n_rows // 2] ** 2, axis=1) * n_rows / 2, n_dims)

    def ratio(self) -> Floats:
        """Return the quantiles over those of χ²: 1 for data that fit the model."""
        return self.quantiles / stats.chi2.ppf(QUANTILES, self.dof)

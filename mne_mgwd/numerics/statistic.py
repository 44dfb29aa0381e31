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

from .arrays import Floats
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


@dataclass(frozen=True, eq=False)
class Reference:
    """The distribution of noise distances, tabulated because SciPy's logs are slow.

    The top bits of a float are its logarithm, near enough, so they index the table.
    """

    table: Floats
    first_key: int
    shift: int

    def sliding_statistic(self, distance: Floats, window: int, inner: slice) -> Floats:
        """Return the statistic around each distance, along the first axis.

        Parameters
        ----------
        distance : ndarray, shape (n, ...)
            Squared distances.
        window : int
            Values per window. It is cut to the length of ``inner``, and stops at its
            ends rather than shrink there.
        inner : slice
            The distances that count. The others take the nearest window's value.

        Returns
        -------
        statistic : ndarray, shape (n, ...)
            Negative where the window is quieter than the reference.
        """
        flat = np.ascontiguousarray(distance).reshape(len(distance), -1)
        out = np.empty_like(flat)
        window = min(window, inner.stop - inner.start)
        bits = flat[inner].ravel().view(np.int64)
        _slide(bits, self.table, self.first_key, self.shift, window, inner.start, out)
        return out.reshape(distance.shape)


@lru_cache(maxsize=32)
def reference(n_dims: int, n_rows: float = np.inf) -> Reference:
    """Tabulate `distance_distribution`. Beyond the table the logs stay at their last value."""
    law = distance_distribution(n_dims, n_rows)
    # Hotelling's tail is long: its far end would leave few knots where the data are.
    ends = np.array([law.ppf(1e-15), 12 * law.mean() + 1000])
    low, high = ends.view(np.int64).tolist()
    shift = ((high - low) // _TABLE_SIZE).bit_length()
    keys = np.arange(low >> shift, (high >> shift) + 2, dtype=np.int64)
    knots = (keys << shift).view(np.float64)
    a, b = (np.log(np.maximum(tail(knots), 1e-300)) for tail in (law.cdf, law.sf))
    values = np.column_stack([a - b, a + b])
    return Reference(np.hstack([values[:-1], np.diff(values, axis=0)]), int(keys[0]), shift)


@kernel
def _slide(
    bits: np.ndarray, table: Floats, first_key: int, shift: int, n: int, start: int, out: Floats
) -> None:
    lanes = out.shape[1]
    n_windows = len(bits) // lanes - n + 1
    # Work through stretches of windows that fit the cache.
    stretch = min(max(2**12 // lanes, 8 * n), n_windows)
    logit, both = np.empty((stretch + n) * lanes), np.empty((stretch + n) * lanes)
    change = np.empty(max(stretch, n) * lanes)
    total, side = np.zeros(lanes), np.zeros(lanes)

    _look_up(bits[: n * lanes], table, first_key, shift, logit, both)
    change[: n * lanes] = 0.0
    for lag in range(lanes, n * lanes, lanes):
        later = logit[lag : n * lanes]
        for i in range(len(later)):
            change[i] += abs(later[i] - logit[i])
    for t in range(n):
        for lane in range(lanes):
            total[lane] += both[t * lanes + lane] + change[t * lanes + lane] / n
            side[lane] += logit[t * lanes + lane]
    row = start + n // 2
    for t in range(row + 1):
        for lane in range(lanes):
            out[t, lane] = np.copysign(n + total[lane], side[lane])

    for first in range(0, n_windows - 1, stretch):
        steps = min(stretch, n_windows - 1 - first)
        values = bits[first * lanes : (first + steps + n) * lanes]
        _look_up(values, table, first_key, shift, logit, both)
        _pair_changes(logit, n, lanes, change[: steps * lanes])
        old_logit, old_both = logit.reshape(-1, lanes), both.reshape(-1, lanes)
        changes = change.reshape(-1, lanes)
        for t in range(steps):
            row += 1
            for lane in range(lanes):
                total[lane] += old_both[t + n, lane] - old_both[t, lane] + changes[t, lane] / n
                side[lane] += old_logit[t + n, lane] - old_logit[t, lane]
                out[row, lane] = np.copysign(n + total[lane], side[lane])
    for t in range(row + 1, len(out)):
        for lane in range(lanes):
            out[t, lane] = out[row, lane]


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
    """Find how the sum over pairs changes as one value leaves a window and one enters."""
    for first in range(0, len(change), _CHUNK):
        part = change[first : first + _CHUNK]
        leaving, entering = logit[first:], logit[first + n * lanes :]
        part[:] = 0.0
        # Four lags a pass: storing the sums costs more than forming them.
        for lag in range(1, n - 3, 4):
            a, b = logit[first + lag * lanes :], logit[first + (lag + 1) * lanes :]
            c, d = logit[first + (lag + 2) * lanes :], logit[first + (lag + 3) * lanes :]
            for i in range(len(part)):
                new, old = entering[i], leaving[i]
                gained = abs(new - a[i]) + abs(new - b[i]) + abs(new - c[i]) + abs(new - d[i])
                lost = abs(old - a[i]) + abs(old - b[i]) + abs(old - c[i]) + abs(old - d[i])
                part[i] += gained - lost
        for lag in range(n - (n - 1) % 4, n):
            a = logit[first + lag * lanes :]
            for i in range(len(part)):
                part[i] += abs(entering[i] - a[i]) - abs(leaving[i] - a[i])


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

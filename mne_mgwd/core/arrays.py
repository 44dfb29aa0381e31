"""Array types and the few reshapes that every stage needs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complex = NDArray[np.complex128]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]

MAX_BINS = 500


def rows(x: Floats) -> Floats:
    """View ``(n_times, n_epochs, n_channels)`` as one row per observation."""
    return x.reshape(-1, x.shape[-1])


def mix(x: Floats, matrix: Floats) -> Floats:
    """Apply ``matrix`` to the channel axis, as a single matrix product."""
    return (rows(x) @ matrix.T).reshape(*x.shape[:-1], len(matrix))


def true_runs(mask: Bools) -> list[tuple[int, int]]:
    """Return the start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def bin_edges(n: int) -> Floats:
    """Return the edges of at most ``MAX_BINS`` bins over ``n`` samples or epochs."""
    return np.linspace(0, n, min(n, MAX_BINS) + 1)


def quantile_of_finite(x: Floats, q: float, axis: int) -> Floats:
    """Return the nearest value, as `np.nanquantile` can, but at the speed of a sort."""
    n = np.sum(~np.isnan(x), axis, keepdims=True)
    index = np.rint(q * np.maximum(n - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(x, axis), index, axis).squeeze(axis)

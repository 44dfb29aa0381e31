"""Array types and the few reshapes that every stage needs."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complex = NDArray[np.complex128]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]
Singles = NDArray[np.float32]
Codes = NDArray[np.uint8]

MAX_BINS = 500
#: Single precision rounds a peak of this many times the usual size by a thousandth of that size.
_WIDEST_RANGE = 1e4


def require(holds: object, what: str) -> None:
    """Raise unless ``what`` holds, which only a damaged file can bring about."""
    if not holds:
        raise ValueError(f"expected {what}")


def rows(x: Floats) -> Floats:
    """View ``(n_times, n_epochs, n_channels)`` as one row per observation."""
    return x.reshape(-1, x.shape[-1])


def mix(x: Floats, matrix: Floats) -> Floats:
    """Apply ``matrix`` to the channel axis, as a single matrix product in ``x``'s precision."""
    return (rows(x) @ matrix.T.astype(x.dtype, copy=False)).reshape(*x.shape[:-1], len(matrix))


def true_runs(mask: Bools) -> list[tuple[int, int]]:
    """Return the start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def bin_edges(n: int) -> Floats:
    """Return the edges of at most ``MAX_BINS`` bins over ``n`` samples or epochs."""
    n_bins = min(n, MAX_BINS)
    # Dividing last keeps an edge that is a whole number exact.
    return np.arange(n_bins + 1) * n / max(n_bins, 1)


def thinned(x: np.ndarray, n: int = 512) -> np.ndarray:
    """Return enough of the rows for a usual size. An odd stride locks onto no regular layout."""
    return x[:: len(x) // n | 1]


def fits_single_precision(x: Floats) -> bool:
    """Tell whether rounding at the peak of ``x`` would stay far below each channel's usual size."""
    usual = median(np.abs(thinned(rows(x), 64)), 0).min()
    return bool(max(x.max(), -x.min()) / _WIDEST_RANGE < usual)


def median(x: Floats, axis: int = -1) -> Floats:
    """Return what `np.median` does for finite values, several times as fast."""
    # NumPy's fastest selection is of one rank, among adjacent values.
    values, n = np.moveaxis(x, axis, -1).copy(), x.shape[axis]
    values.partition(n // 2)
    return (values[..., : (n + 1) // 2].max(axis=-1) + values[..., n // 2]) / 2


def quantile_of_finite(x: Floats, q: float, axis: int) -> Floats:
    """Return the nearest value, as `np.nanquantile` can, but at the speed of a sort."""
    ranked = np.moveaxis(x, axis, -1).copy()
    ranked.sort()
    index = np.rint(q * np.maximum(np.sum(~np.isnan(ranked), -1, keepdims=True) - 1, 0))
    return np.take_along_axis(ranked, index.astype(int), -1)[..., 0]

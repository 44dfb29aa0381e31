"""What the eigenvalues of a whitened sample covariance say about signal."""

import numpy as np
from scipy import special

from ..arrays import Bools, Floats

# Shape, scale and shift of the gamma law that matches Tracy-Widom (Chiani, 2014).
_TRACY_WIDOM = (46.446, 0.186054, 9.84801)


def noise_edge(n_dims: int, n_rows: float, probability: float) -> float:
    """Return the eigenvalue that white noise exceeds with the given probability."""
    shape, scale, shift = _TRACY_WIDOM
    quantile = special.gammainccinv(shape, probability) * scale - shift
    a, b = np.sqrt(n_rows - 0.5), np.sqrt(n_dims - 0.5)
    return float(((a + b) ** 2 + quantile * (a + b) * np.cbrt(1 / a + 1 / b)) / n_rows)


def above_noise(values: Floats, n_dims: int, n_rows: float, probability: float) -> Bools:
    """Mark the ascending eigenvalues that noise in the remaining dimensions cannot explain."""
    above = np.zeros(len(values), bool)
    for n_found, value in enumerate(values[::-1]):
        if value <= max(noise_edge(n_dims - n_found, n_rows, probability), 1):
            break
        above[-1 - n_found] = True
    return above


def noise_along(values: Floats, n_dims: int, n_rows: float) -> Floats:
    """Return the noise power along each sample eigenvector, for ascending eigenvalues.

    It is not 1: a strong eigenvector leans toward the noise that it was computed from,
    and a weak one away from it. This is Stein's correction, with the repulsion between
    close eigenvalues smoothed.
    """
    occupied = values[-int(np.ceil(n_rows)) :]
    gaps = values[:, None] - occupied
    closeness = n_rows ** (-2 / 3) * values[:, None] * occupied
    repulsion = values * np.sum(gaps / (gaps**2 + closeness + 1e-300), axis=1)
    return np.maximum((abs(n_rows - n_dims) - 1 + 2 * repulsion) / n_rows, 0.25)


def signal_along(values: Floats, n_dims: int, n_rows: float) -> Floats:
    """Return the true signal power along each sample eigenvector; 0 within the noise's bulk.

    A sample eigenvalue is too large, and its vector misses the true one (the spiked model).
    """
    ratio = n_dims / n_rows
    strong = values > (1 + np.sqrt(ratio)) ** 2
    middle = values[strong] - 1 - ratio
    spike = (middle + np.sqrt(middle**2 - 4 * ratio)) / 2
    signal = np.zeros(len(values))
    signal[strong] = (spike**2 - ratio) / (spike + ratio)
    return signal


def combined_rows(n_dims: int, n_rows: float, n_noise_rows: float) -> float:
    """Return the rows that give the same noise edge with a known covariance (Wachter's law)."""
    data, noise = n_dims / n_rows, n_dims / n_noise_rows
    if not noise:
        return n_rows
    root = (1 + np.sqrt(data + noise - data * noise)) / (1 - noise)
    return float(n_dims / (root - 1) ** 2)

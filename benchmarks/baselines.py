"""Our reimplementations of the methods that the paper compares MGWD with.

None is its authors' code; docs/benchmarks/paper.md says what each one rests on. Every
function takes and returns an array of shape ``(n_channels, n_times)``. The keyword arguments
are the constants that the descriptions leave open, and `GRIDS` lists the values to try.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from itertools import product
from typing import Any, TypeVar

import numpy as np
import pywt
from PyEMD import EMD
from pysdkit import MEMD
from scipy.stats import median_abs_deviation
from ssqueezepy import Wavelet, ssq_cwt
from ssqueezepy.utils import adm_ssq

from mne_mgwd import MGWD
from mne_mgwd.numerics.arrays import Floats
from mne_mgwd.numerics.covariance import robust_covariance

WAVELET, LEVEL = "db8", 5
#: Rows of the synchrosqueezed transform per octave.
VOICES = 16

Result = TypeVar("Result")


def mwd(data: Floats, *, soft: bool = False, drop: int = 0, drop_final: int = 0) -> Floats:
    """Denoise by MWD: universal thresholds along the axes of the noise, then PCA.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal.
    soft : bool
        Whether to shrink the coefficients that are kept.
    drop, drop_final : int
        Principal components to remove from the approximation, and from the result.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    approximation, *details = pywt.wavedec(data, WAVELET, level=LEVEL)
    variances, axes = np.linalg.eigh(_robust_covariance(details[-1]))
    limit = np.sqrt(2 * variances * np.log(data.shape[1]))[:, None]
    rotated = (axes.T @ detail for detail in details)
    details = [axes @ (x * _gain(np.abs(x), limit, soft)) for x in rotated]
    out = pywt.waverec([_project(approximation, drop), *details], WAVELET)
    return _project(out[:, : data.shape[1]], drop_final)


def dwt_gof(data: Floats) -> Floats:
    """Denoise by DWT-GoF: the published MGWD on each channel alone.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    return MGWD(method="paper", groups="channel").fit_transform(data[None])[0]


def blfdr(data: Floats, *, cutoff: float = 0.2, sparsity: float = 2.5) -> Floats:
    """Denoise by BLFDR: keep the coefficients whose Bayesian local false discovery rate is low.

    The noise is Laplacian (Gaussian, with an exponential prior on its variance). A true
    coefficient is either zero or Laplacian, with a spread that is estimated at each scale.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal.
    cutoff : float
        The posterior probability of being zero below which a coefficient is kept.
    sparsity : float
        At the j-th coarsest scale, the prior probability of signal is ``(j + 1) ** -sparsity``.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    sigma = _noise_level(data)
    approximation, *details = pywt.wavedec(data / sigma, WAVELET, level=LEVEL)
    noise = np.sqrt(0.5)  # the scale of a Laplacian with unit variance
    for j, detail in enumerate(details, 1):
        prior = (j + 1.0) ** -sparsity
        excess = np.mean(detail**2, axis=1, keepdims=True) - 1
        signal = np.sqrt(np.maximum(excess / (2 * prior), 1))
        # Both densities are divided by exp(-|d| / signal), so that neither underflows alone.
        ratio = np.exp(-np.abs(detail) * (1 / noise - 1 / signal))
        null = (1 - prior) * ratio / noise
        other = prior * (signal - noise * ratio) / (signal**2 - noise**2)
        detail *= null / (null + other) < cutoff
    return sigma * pywt.waverec([approximation, *details], WAVELET)[:, : data.shape[1]]


def emd_it(data: Floats, *, factor: float = 0.7, decay: float = 2.01, soft: bool = False) -> Floats:
    """Denoise by EMD-IT: threshold each channel's modes between their zero crossings.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal.
    factor : float
        The threshold, as a multiple of the universal one.
    decay : float
        The ratio of the noise's energy in one mode to that in the next.
    soft : bool
        Whether to shrink the intervals that are kept.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    return np.array([_sum_intervals(*parts, factor, decay, soft) for parts in _emd_peaks(data)])


def memd_it(
    data: Floats,
    *,
    factor: float = 0.7,
    decay: float = 2.01,
    soft: bool = False,
    drop: int = 0,
    n_directions: int = 16,
) -> Floats:
    """Denoise by MEMD-IT: EMD-IT on the modes of a multivariate EMD, then a subspace projection.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal, of at most 16 channels.
    factor, decay, soft
        As in `emd_it`.
    drop : int
        Principal components to remove from the result.
    n_directions : int
        Directions along which the envelopes are taken.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    modes, peaks, sigma = _memd_peaks(data, n_directions)
    return sigma * _project(_sum_intervals(modes, peaks, factor, decay, soft), drop)


def mmd(
    data: Floats,
    *,
    factor: float = 1.0,
    decay: float = 2.01,
    soft: bool = False,
    n_directions: int = 16,
) -> Floats:
    """Denoise by MMD: threshold multivariate modes between minima of their Mahalanobis distance.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal, of at most 16 channels.
    factor, decay, soft, n_directions
        As in `memd_it`.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    modes, peaks, sigma = _distance_peaks(data, n_directions)
    return sigma * _sum_intervals(modes, peaks, factor, decay, soft)


def mwsd(data: Floats, *, factor: float = 0.7, octaves: float = 1.0, soft: bool = False) -> Floats:
    """Denoise by MWSD: threshold the joint amplitude in bands of the synchrosqueezed transform.

    All channels share one partition into bands. What lies below the bands is kept.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_times)
        The noisy signal.
    factor : float
        The threshold, as a multiple of the universal one.
    octaves : float
        The width of a band.
    soft : bool
        Whether to shrink what is kept.

    Returns
    -------
    out : ndarray, shape (n_channels, n_times)
        The estimate.
    """
    bands, amplitude, trend, sigma = _joint_bands(data, octaves)
    gain = _gain(amplitude, factor * np.sqrt(2 * np.log(data.shape[1])), soft)
    return sigma * (trend + np.einsum("cbt,bt->ct", bands, gain))


def _grid(**values: Any) -> list[dict[str, Any]]:
    return [dict(zip(values, row, strict=True)) for row in product(*values.values())]


_SOFT = (False, True)
_INTERVALS = {
    "soft": _SOFT,
    "decay": (1.6, 2.01, 2.5, 3.2, 4.5),
    "factor": np.geomspace(0.25, 8, 13),
}
#: The settings to try for each method. Those that share a decomposition are adjacent.
GRIDS = {
    mwd: _grid(soft=_SOFT, drop=range(3), drop_final=range(3)),
    blfdr: _grid(cutoff=(0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85), sparsity=(0.5, 1.5, 2.5)),
    emd_it: _grid(**_INTERVALS),
    memd_it: _grid(**_INTERVALS, drop=range(3)),
    mmd: _grid(**_INTERVALS),
    mwsd: _grid(octaves=(0.25, 0.5, 1, 2), soft=_SOFT, factor=np.geomspace(0.15, 1.5, 11)),
}


def _remember(function: Callable[..., Result]) -> Callable[..., Result]:
    """Keep the last result for an array, so that a grid of settings decomposes it once."""

    @lru_cache(maxsize=1)
    def from_bytes(buffer: bytes, shape: tuple[int, ...], *args: Any) -> Result:
        return function(np.frombuffer(buffer).reshape(shape).copy(), *args)

    @wraps(function)
    def from_array(data: Floats, *args: Any) -> Result:
        return from_bytes(np.asarray(data, float).tobytes(), data.shape, *args)

    return from_array


def _gain(size: Floats, limit: Floats | float, soft: bool) -> Floats:
    """Return the factor by which a hard or soft threshold multiplies a value of this size."""
    return 1 - limit / np.maximum(size, limit) if soft else (size > limit).astype(float)


def _project(data: Floats, drop: int) -> Floats:
    """Remove the weakest uncentred principal components, but never the last one left."""
    if not drop:
        return data
    axes = np.linalg.eigh(data @ data.T)[1][:, min(drop, len(data) - 1) :]
    return axes @ (axes.T @ data)


def _spread(data: Floats) -> Floats:
    return median_abs_deviation(data, axis=-1, scale="normal")[..., None]


def _noise_level(data: Floats) -> Floats:
    """Return each channel's noise as a column of standard deviations."""
    return _spread(pywt.dwt(data, WAVELET)[1])


@_remember
def _robust_covariance(data: Floats) -> Floats:
    """Return the MCD estimate that MGWD uses too; scikit-learn's would dominate the run time."""
    scale = _spread(data)
    return robust_covariance((data / scale).T)[0] * scale * scale.T


def _interval_peaks(size: Floats, cuts: Floats) -> Floats:
    """Give each sample the largest ``size`` of its interval; ``cuts`` marks first samples."""
    cuts[..., 0] = True
    peaks = np.maximum.reduceat(size.ravel(), np.flatnonzero(cuts))
    return peaks[np.cumsum(cuts) - 1].reshape(size.shape)


def _lobe_peaks(modes: Floats) -> Floats:
    """Return the peaks between zero crossings, in standard deviations of the first mode."""
    positive = modes > 0
    cuts = positive != np.roll(positive, 1, axis=-1)
    return _interval_peaks(np.abs(modes) / _spread(modes[0]), cuts)


def _sum_intervals(modes: Floats, peaks: Floats, factor: float, decay: float, soft: bool) -> Floats:
    """Threshold all modes but the last, which is the trend, and add them up."""
    energy = decay ** -np.arange(1.0, len(modes)) / 0.719
    energy[0] = 1
    limits = factor * np.sqrt(2 * energy * np.log(modes.shape[-1]))
    kept = (modes[k] * _gain(peaks[k], limit, soft) for k, limit in enumerate(limits))
    return sum(kept, modes[-1])


@_remember
def _emd_peaks(data: Floats) -> list[tuple[Floats, Floats]]:
    sift = EMD(FIXE=8)
    # EMD-signal stops at absolute amplitudes, hence the scaling.
    channels = [sift(x / x.std()) * x.std() for x in data]
    return [(modes, _lobe_peaks(modes)) for modes in channels]


@_remember
def _memd_peaks(data: Floats, n_directions: int) -> tuple[Floats, Floats, Floats]:
    sigma = _noise_level(data)
    # PySDKit needs three channels; one of zeros changes no extremum.
    padded = np.pad(data / sigma, ((0, max(0, 3 - len(data))), (0, 0)))
    modes = MEMD(n_dir=n_directions, max_iter=50)(padded).transpose(0, 2, 1)[:, : len(data)].copy()
    return modes, _lobe_peaks(modes), sigma


@_remember
def _distance_peaks(data: Floats, n_directions: int) -> tuple[Floats, Floats, Floats]:
    modes, _, sigma = _memd_peaks(data, n_directions)
    whitener = np.linalg.inv(np.linalg.cholesky(_robust_covariance(modes[0])))
    distance = np.linalg.norm(whitener @ modes, axis=1, keepdims=True)
    minima = (distance < np.roll(distance, 1, -1)) & (distance <= np.roll(distance, -1, -1))
    return modes, _interval_peaks(distance, minima), sigma


@_remember
def _squeeze(data: Floats) -> Floats:
    """Return the rows of the transform, highest first, scaled so that their real parts add up."""
    wavelet = Wavelet(("gmw", {"beta": 4}))
    rows, _, freqs, _ = ssq_cwt(data, wavelet, scales="log", nv=VOICES)
    return rows[:, freqs > 2.0 ** -(LEVEL + 2)] * (2 / adm_ssq(wavelet))


def _bands(data: Floats, octaves: float) -> Floats:
    rows = _squeeze(data)
    return np.add.reduceat(rows, np.arange(0, rows.shape[1], round(octaves * VOICES)), axis=1)


@lru_cache
def _band_noise(octaves: float, n_times: int) -> Floats:
    """Return the amplitude that white noise of unit variance has in each band."""
    bands = _bands(np.random.default_rng(0).standard_normal((8, n_times)), octaves)
    return np.sqrt(np.mean(np.abs(bands) ** 2, axis=(0, 2)))[:, None]


@_remember
def _joint_bands(data: Floats, octaves: float) -> tuple[Floats, Floats, Floats, Floats]:
    sigma = _noise_level(data)
    bands = _bands(data / sigma, octaves)
    amplitude = np.sqrt(np.mean(np.abs(bands) ** 2, axis=0)) / _band_noise(octaves, data.shape[1])
    rest, *details = pywt.wavedec(data / sigma - bands.real.sum(axis=1), WAVELET, level=LEVEL)
    trend = pywt.waverec([rest, *map(np.zeros_like, details)], WAVELET)[:, : data.shape[1]]
    return bands.real.astype(float), amplitude, trend, sigma

"""Checks on the arrays that users pass."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from .settings import MIN_SAMPLES

_SHAPES = {1: "(n_times,)", 2: "(n_channels, n_times)", 3: "(n_epochs, n_channels, n_times)"}
#: No common system has more channels; with fewer samples than that, the axes are swapped.
_MOST_PLAUSIBLE_CHANNELS = 400


def checked_array(
    data: ArrayLike, ndims: tuple[int, ...], fewest_samples: int = MIN_SAMPLES
) -> np.ndarray:
    """Return ``data`` as a real array with time last, without copying it."""
    is_masked = np.ma.is_masked(data)
    x = np.ma.filled(np.ma.asarray(data, float), np.nan) if is_masked else np.asarray(data)
    if x.dtype.kind == "c":
        raise TypeError(
            "The data are complex. Denoise the real signal, before any Hilbert or "
            "time-frequency transform."
        )
    if x.dtype.kind not in "fiu":
        raise TypeError(
            f"The data must be an array of real numbers, got {type(data).__name__} of dtype "
            f"{x.dtype}. For Raw, Epochs or Evoked, use mne_mgwd.denoise."
        )
    shapes = " or ".join(_SHAPES[n] for n in ndims)
    if x.ndim not in ndims or x.size == 0:
        raise ValueError(f"The data must be non-empty, with shape {shapes}; got {x.shape}.")
    n_channels, n_times = np.atleast_2d(x).shape[-2:]
    if n_channels > n_times and (n_times < fewest_samples or n_channels > _MOST_PLAUSIBLE_CHANNELS):
        raise ValueError(
            f"Shape {x.shape} means {n_channels} channels of {n_times} samples. Time must be "
            f"the last axis, as in {shapes}: transpose the array."
        )
    if n_times < fewest_samples:
        raise ValueError(
            f"{n_times} samples are too short. Pass at least {fewest_samples} per channel."
        )
    return x


def checked_covariance(cov: ArrayLike, n_channels: int, name: str) -> Floats:
    """Return ``cov`` as a symmetric positive semi-definite matrix with a positive diagonal."""
    matrix = np.atleast_2d(np.asarray(cov))
    if matrix.dtype.kind not in "fiu" or matrix.shape != (n_channels, n_channels):
        raise ValueError(
            f"{name} must be a real matrix of shape ({n_channels}, {n_channels}), one row per "
            f"channel; got shape {matrix.shape} of dtype {matrix.dtype}."
        )
    if not np.isfinite(matrix).all() or np.any(np.diag(matrix) <= 0):
        raise ValueError(
            f"{name} must be finite, with a positive variance for every channel. Estimate it "
            "from data in which every channel is live."
        )
    scale = np.sqrt(np.diag(matrix).astype(float))
    correlation = matrix / np.outer(scale, scale)
    is_skew = np.abs(correlation - correlation.T).max() > 1e-5
    if is_skew or np.linalg.eigvalsh(correlation)[0] < -1e-4:
        raise ValueError(
            f"{name} is not symmetric and positive semi-definite. Pass a covariance, such as "
            "np.cov(noise)."
        )
    return matrix.astype(float)

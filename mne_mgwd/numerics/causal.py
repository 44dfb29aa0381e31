"""The scales of a stream, as fixed matrices that act on its recent samples."""

import numpy as np
import pywt
from scipy import fft

from .arrays import Floats


class History:
    """The last ``length`` samples as ``(length, n_channels)``, less their drift.

    Drift is a running mean over ``memory`` samples, as a stream has no future to fit a line to.
    """

    def __init__(self, length: int, memory: float) -> None:
        self._length, self._memory, self._n_seen = length, memory, 0.0

    def add(self, x: Floats, trust: float = 1.0) -> Floats:
        """Take the next samples. With a ``trust`` under 1, they move the drift less."""
        if not self._n_seen:
            self._samples, self._drift = np.tile(x[0], (self._length, 1)), x.mean(axis=0)
        self._samples = np.concatenate([self._samples[len(x) :], x])
        self._n_seen = min(self._n_seen + len(x), self._memory)
        # At the start, what looks loud may be the drift's own error.
        trust = trust if self._n_seen == self._memory else 1.0
        self._drift += (x.mean(axis=0) - self._drift) * trust * len(x) / self._n_seen
        return self._samples - self._drift


def equivalent_filters(wavelet: str, level: int) -> list[Floats]:
    """Return the filter that gives each scale's coefficients, finest first, the slowest last."""
    bands = [("d", scale + 1) for scale in range(level)] + [("a", level)]
    return [pywt.upcoef(part, [1.0], wavelet, depth)[::-1] for part, depth in bands]


def soonest(taps: Floats) -> Floats:
    """Return the filter with the same gains and the least delay, so the same covariance."""
    size = 32 * fft.next_fast_len(len(taps))
    cepstrum = fft.irfft(np.log(np.abs(fft.rfft(taps, size)) + 1e-7), size)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return fft.irfft(np.exp(fft.rfft(cepstrum)), size)[: len(taps)]


def filter_rows(taps: Floats, ends: np.ndarray, length: int) -> Floats:
    """Return the matrix that filters ``length`` samples, for the outputs at ``ends``."""
    lags = ends[:, None] - np.arange(length)
    return np.where((lags >= 0) & (lags < len(taps)), taps[np.clip(lags, 0, len(taps) - 1)], 0)


def split_rows(octaves: range, samples: np.ndarray, length: int) -> Floats:
    """Return the ``(n_bands, n_samples, length)`` matrices of bands that add up to ``samples``.

    The bands meet at each of the ``octaves`` under half the rate. Each low-pass sees only what has
    arrived, and leans on it so that a steady slope passes without delay.
    """
    lags = np.arange(length) - samples[:, None]
    passed = [(lags == 0).astype(float)]
    for octave in octaves:
        weights = np.exp(-0.5 * (lags / (0.42 * 2**octave)) ** 2)
        total, first, second = (np.sum(weights * lags**n, axis=1, keepdims=True) for n in range(3))
        passed.append(weights * (second - first * lags) / (total * second - first**2))
    return -np.diff(passed, axis=0, append=0)


class BandFilters:
    """Apply one of ``(n_bands, n_outputs, n_channels)`` to each band of a stream."""

    def __init__(self, filters: Floats, level: int, hop: int, memory: float) -> None:
        length = hop + 2 ** (level + 1)
        octaves = range(level + 2 - len(filters), level + 1)
        self._rows = split_rows(octaves, np.arange(length - hop, length), length)
        self._filters = np.ascontiguousarray(filters.swapaxes(1, 2))
        self._history = History(length, memory)

    def __call__(self, x: Floats) -> Floats:
        """Take the next ``(hop, n_channels)``, and return the sum of the filtered bands."""
        return np.sum(self._rows @ self._history.add(x) @ self._filters, axis=0)

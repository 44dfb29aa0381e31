"""The high-pass of a stream."""

import numpy as np
from scipy.signal import butter, sosfilt

from ...engine.stream import GAP_SECONDS
from ...numerics.arrays import Floats


class Highpass:
    """The causal filter of mne-lsl's ``stream.filter``, which here survives NaN."""

    def __init__(self, cutoff: float, sfreq: float) -> None:
        self._sos = butter(4, cutoff, "highpass", fs=sfreq, output="sos")
        self._last = self._offset = self._state = np.empty(0)
        self._time = -np.inf

    def __call__(self, x: Floats, stamps: Floats) -> Floats:
        """Filter the next ``(n_times, n_channels)``, which have these times."""
        is_gap, self._time = np.abs(np.diff(stamps, prepend=self._time)) > GAP_SECONDS, stamps[-1]
        parts = enumerate(np.split(x, np.flatnonzero(is_gap)))
        return np.vstack([self._filtered(part, anew=k > 0) for k, part in parts if len(part)])

    def _filtered(self, x: Floats, anew: bool) -> Floats:
        columns, is_valid = np.arange(x.shape[1]), np.isfinite(x)
        if anew:
            self._state = np.zeros((len(self._sos), 2, len(columns)))
            self._last, self._offset = np.zeros(len(columns)), np.full(len(columns), np.nan)
        # Without its first value taken off, a channel's offset would ring for seconds.
        first = np.where(is_valid, x, np.nan)[is_valid.argmax(axis=0), columns]
        self._offset = np.where(np.isnan(self._offset), first, self._offset)
        # The last valid value stands in for a lost one, which would spoil the state for good.
        latest = np.maximum.accumulate(is_valid * np.arange(1, len(x) + 1)[:, None])
        held = np.vstack([self._last, x - self._offset])[latest, columns]
        self._last = held[-1]
        out, self._state = sosfilt(self._sos, held, axis=0, zi=self._state)
        return np.where(is_valid, out, np.nan)

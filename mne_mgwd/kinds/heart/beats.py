"""Find heartbeats: in one trace, and in the mixture of channels that shows them best."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage, signal

from ...engine.sample import Sample
from ...numerics.arrays import Floats, Ints, median, mix, rows
from ...numerics.covariance import whiten_within
from ...numerics.lowpass import low_passed

#: The band in which a QRS complex stands out most, in Hz, and its seconds on either side.
_QRS_HZ, QRS_SECONDS = (8.0, 30.0), 0.06
#: The seconds from one beat to the next.
SHORTEST, LONGEST = 0.33, 1.7
#: A peak is a beat between these multiples of the usual height.
_HEIGHTS = (0.5, 2.5)
#: A pulse has this share of the time in intervals that differ from the usual by under a quarter.
_REGULAR = 0.7
_FEWEST_BEATS = 12
#: The share of each channel's variance that nothing may rely on cancelling.
RIDGE = 0.01
_STARTS, _TURNS, _MOST_ROWS = 24, 15, 2**14


def sharpened(x: Floats, sfreq: float) -> Floats:
    """Keep the band of the QRS complex, along the first axis."""
    top, bottom = min(_QRS_HZ[1] * 2 / sfreq, 0.8), _QRS_HZ[0] * 2 / sfreq
    below = low_passed(x.copy(), top)
    return below - low_passed(below.copy(), bottom)


def peaks_in(trace: Floats, height: float, sfreq: float) -> Ints:
    """Return the beats of a sharpened ``trace``, whose usual ``height`` may be negative."""
    return signal.find_peaks(trace / height, _HEIGHTS, distance=SHORTEST * sfreq)[0]


class Pulse:
    """The beats in the sharpened ``(n_times, n_epochs)`` traces of a sample's pieces."""

    def __init__(self, traces: Sequence[Floats], sfreq: float) -> None:
        lanes = [lane for trace in traces for lane in trace.T]
        whole, size = np.concatenate(lanes), round(LONGEST * sfreq)
        # Each such window holds a beat, and few hold an artifact.
        windows = whole[: len(whole) // size * size].reshape(-1, size)
        tops, bottoms = np.median(windows.max(axis=1)), np.median(windows.min(axis=1))
        self.height = float(tops if tops > -bottoms else bottoms) or np.inf
        #: For each epoch of each piece in turn.
        self.beats = [peaks_in(lane, self.height, sfreq) for lane in lanes]
        gaps = [np.diff(beats) / sfreq for beats in self.beats]
        self.intervals = np.concatenate(gaps)
        #: The share of the time that passes in even beats.
        self.regularity = self.interval = 0.0
        if len(self.intervals) >= _FEWEST_BEATS:
            self.interval = float(np.median(self.intervals))
            is_even = np.abs(self.intervals / self.interval - 1) < 0.25
            seconds = max(len(whole) / sfreq - len(lanes) * self.interval, self.intervals.sum())
            # Noise has even peaks too, if they are as close as they may be.
            is_plain = abs(self.height) > 5 * median(np.abs(whole)) and self.interval < LONGEST
            self.regularity = is_plain * self.intervals[is_even].sum() / seconds

    @property
    def is_regular(self) -> bool:
        """Whether it can be a heart's."""
        return bool(self.regularity > _REGULAR)


def around(pieces: Sequence[Floats], pulse: Pulse, lags: Ints) -> Iterator[Floats]:
    """Yield the ``(n_lags, n_channels)`` around each beat that has them all."""
    lanes = (lane for piece in pieces for lane in piece.swapaxes(0, 1))
    for lane, beats in zip(lanes, pulse.beats, strict=True):
        for beat in beats[(beats + lags[0] >= 0) & (beats + lags[-1] < len(lane))]:
            yield lane[beat + lags]


class Search:
    """The sharpened pieces of a sample, whitened, in which to look for a pulse."""

    def __init__(self, sample: Sample, sfreq: float) -> None:
        self._sfreq, sharp = sfreq, sample.map(lambda x: sharpened(x, sfreq), sample.pieces)
        # Loud half seconds are turned down, or artifacts would be the most skewed source.
        parts = [rows(x[:: int(sfreq // 100) or 1].swapaxes(0, 1)) for x in sharp]
        some = np.concatenate([x[: len(x) * _MOST_ROWS // sum(map(len, parts)) + 1] for x in parts])
        power = np.mean(some**2 / (median(some[::8] ** 2, 0) + 1e-300), axis=1)
        power = ndimage.uniform_filter1d(power, 64)
        some /= np.sqrt(np.maximum(power / np.median(power), 1))[:, None]
        cov = some.T @ some / len(some)
        self._to_white = whiten_within(cov + RIDGE * np.diag(np.diag(cov)), sample.basis)[0]
        self._some, self._sharp = (some @ self._to_white.T).astype("f4"), sharp

    def blind(self) -> Pulse:
        """Return the most regular pulse among the most skewed sources, by FastICA's steps."""
        x = self._some
        power = np.einsum("td,td->t", x, x)
        # Each such window holds a beat, which is its loudest moment unless an artifact is.
        size = round(LONGEST * self._sfreq / (self._sfreq // 100 or 1))
        firsts = np.linspace(0, len(x) - size, _STARTS).astype(int)
        axes = x[[first + power[first : first + size].argmax() for first in firsts]].T
        # A field that is weak in each moment still shows in the third moment of them all.
        axes = np.column_stack([axes, x.T @ power])
        for _ in range(_TURNS):
            axes /= np.linalg.norm(axes, axis=0) + 1e-30
            axes = x.T @ np.minimum((x @ axes) ** 2, 36)
        strongest = np.argsort(-np.linalg.norm(axes, axis=0))
        axes = (axes / (np.linalg.norm(axes, axis=0) + 1e-30))[:, strongest]
        is_new = ~np.any(np.triu(np.abs(axes.T @ axes), 1) > 0.9, axis=0)
        pulses = [self.pulse(axis @ self._to_white) for axis in axes.T[is_new][:4]]
        best = max(pulses, key=lambda pulse: pulse.regularity)
        return self.pulse(self.detector(best)) if best.regularity else best

    def detector(self, pulse: Pulse) -> Floats:
        """Return the weights of the channels that show the beats of ``pulse`` best."""
        tops = np.concatenate(list(around(self._sharp, pulse, np.zeros(1, np.intp))))
        white = tops @ self._to_white.T
        length = np.linalg.norm(white, axis=1, keepdims=True)
        return np.mean(white / np.maximum(length, np.median(length)), axis=0) @ self._to_white

    def pulse(self, weights: Floats) -> Pulse:
        """Return the pulse of a mixture of the channels."""
        return Pulse([mix(x, weights[None])[..., 0] for x in self._sharp], self._sfreq)

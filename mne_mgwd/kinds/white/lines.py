"""Steady spectral lines, such as mains, which the adaptive method leads past the transform.

A scale is an octave wide, so a line in it would save all of that octave's noise along the
line's spatial pattern. A narrow filter keeps the line and little else.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from scipy import signal

from ...engine.sample import Sample
from ...numerics.arrays import Bools, Complex, Floats, mix
from ...numerics.covariance import whiten_within

_SHORTEST_FRAME, _LONGEST_FRAME = 128, 1024
#: A line with fewer cycles in a frame is not much narrower than its scale.
_FEWEST_CYCLES = 24
#: Half the filter's width, in cycles per frame.
_HALF_WIDTH = 2.0
_MOST_LINES = 8
#: The least ratio of a line's lowest decile of power to its median. Noise has 0.15.
_STEADY = 0.3
#: That power is followed in this many steps per frame, so that brief pauses show.
_STEPS = 8


@dataclass(frozen=True, eq=False)
class Lines:
    """A spatial and a temporal filter for each line."""

    #: In cycles per sample.
    frequencies: Annotated[Floats, "lines"]
    #: The maps from channels to each line's pattern, and back.
    analysis: Annotated[Complex, "lines channels"]
    synthesis: Annotated[Complex, "lines channels"]
    #: Samples on either side that the temporal filters see.
    reach: int
    #: The lines that the model of the noise holds too. They are removed, and the others kept.
    is_noise: Annotated[Bools, "lines"]

    def noise_in(self, x: Floats) -> Floats:
        """Return the lines of ``x`` that are noise."""
        return x - replace(self, synthesis=self.synthesis * self.is_noise[:, None]).without(x)

    def without(self, x: Floats) -> Floats:
        """Return ``(n_times, n_epochs, n_channels)`` less the lines, if it is long enough."""
        # Too few samples cannot tell a line from another, from its mirror image or from drift.
        spacing = np.diff(np.sort([0, *self.frequencies, 1 - self.frequencies.max()])).min()
        if len(x) * spacing < 2 * _HALF_WIDTH:
            return x.copy()
        lags = np.arange(-self.reach, self.reach + 1)
        lowpass = signal.firwin(len(lags), _HALF_WIDTH, fs=2 * self.reach)
        taps = lowpass[:, None] * np.exp(2j * np.pi * np.outer(lags, self.frequencies))
        real, imag = np.split(mix(x, np.vstack([self.analysis.real, self.analysis.imag])), 2, -1)
        # Filter the steps, as the values would make a jump at either end, and that rings.
        steps = np.diff(real + 1j * imag, axis=0, prepend=real[:1] + 1j * imag[:1])
        taps /= 1 - np.exp(-2j * np.pi * self.frequencies)
        lines = signal.oaconvolve(steps, taps[:, None], "same", axes=0)
        # Near an end, only part of the filter lies on data.
        lines /= signal.oaconvolve(np.ones(len(x)), lowpass, "same")[:, None, None]
        back = 2 * np.vstack([self.synthesis.real, -self.synthesis.imag]).T
        return x - mix(np.concatenate([lines.real, lines.imag], axis=-1), back)


def fit_lines(sample: Sample, noise_cov: Floats, noise_peaks: Floats) -> Lines | None:
    """Find the peaks of the sample's spectrum that are steady lines; None if none is."""
    frame = min(sample.typical_length // 16 * 2, _LONGEST_FRAME)
    if frame < _SHORTEST_FRAME:
        return None
    # Filters that overlapped each other, or their mirror images, would take a line twice.
    apart, peaks = 4 * _HALF_WIDTH / frame, sample.spectrum.peaks
    peaks = peaks[(peaks * frame >= _FEWEST_CYCLES) & (peaks < (1 - apart) / 2)]
    to_white, from_white = whiten_within(noise_cov, sample.basis)
    found: list[tuple[float, Complex, Complex]] = []
    for frequency in peaks[:_MOST_LINES]:
        if any(abs(frequency - other) < apart for other, *_ in found):
            continue
        white = _amplitudes(sample.pieces, frequency, frame) @ to_white.T
        pattern = np.linalg.svd(white, full_matrices=False)[2][0]
        analysis = pattern.conj() @ to_white
        # A narrow filter would spread the onsets of a rhythm that comes and goes.
        power = np.abs(_amplitudes(sample.pieces, frequency, frame // _STEPS) @ analysis) ** 2
        if np.quantile(power, 0.1) > _STEADY * np.median(power):
            found.append((frequency, analysis, from_white @ pattern))
    if not found:
        return None
    frequencies, analyses, syntheses = map(np.array, zip(*found, strict=True))
    is_noise = np.any(np.abs(frequencies[:, None] - noise_peaks) < _HALF_WIDTH / frame, axis=1)
    return Lines(frequencies, analyses, syntheses, frame // 2, is_noise)


def without_lines(sample: Sample, lines: Lines | None) -> Sample:
    """Return what of ``sample`` goes through the transform."""
    return replace(sample, pieces=list(map(lines.without, sample.pieces))) if lines else sample


def _amplitudes(pieces: Sequence[Floats], frequency: float, frame: int) -> Complex:
    """Return each channel's complex amplitude at one frequency, one row per frame."""
    wave = signal.get_window("hann", frame) * np.exp(-2j * np.pi * frequency * np.arange(frame))
    found = []
    for piece in pieces:
        frames = piece[: len(piece) // frame * frame].reshape(-1, frame, piece[0].size)
        found.append((wave.real @ frames + 1j * (wave.imag @ frames)).reshape(-1, piece.shape[2]))
    return np.concatenate(found)

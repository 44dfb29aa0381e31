"""Read from the spectrum which frequencies were filtered out, and where it is quietest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage, signal

from .arrays import Bools, Floats, Ints, median, true_runs

_MAX_FRAME = 2048
#: A step this many times the usual one is no noise.
_GLITCH = 25
_STEPS_PER_OCTAVE = 16
_PEAK_HEIGHT = 4.0
_FLOOR_SHARE = 0.4
#: Bins over which the taper spreads a line.
_LOBE = 6
#: A fall that is steeper than this, in dB per octave, is a filter and not physiology.
_FILTER_SLOPE = 16.0
#: A shallower fall may be band-limited signal above white noise, which must not be removed.
_STOP_BAND_DB = 40.0
_BANDS_PER_OCTAVE = 6
#: Falls within half an octave, in dB: one that only a filter makes, and one that is no filter's.
_CUT, _NOT_CUT = 40.0, 15.0


@dataclass(frozen=True)
class Spectrum:
    """What the spectrum says about the noise, on equal bins from 0 to Nyquist."""

    #: Noise power relative to the pass band: 1 there, less where it was filtered.
    noise_shape: Floats
    #: The quietest part of the pass band, and the next quietest.
    quietest: Bools
    runner_up: Bools
    #: Upper edge of the pass band as a fraction of Nyquist; 1 without a low-pass.
    lowpass: float
    #: Frequencies of the narrow peaks in cycles per sample, highest peak first.
    peaks: Floats
    #: Whether much of the pass band is level with its quietest part.
    has_floor: bool
    #: ``(n_bins, n_channels)``. The spectrum itself.
    power: Floats


def read_spectrum(pieces: Sequence[Floats]) -> Spectrum:
    """Analyse detrended pieces of shape ``(n_times, n_epochs, n_channels)``."""
    power, n_frames = _welch(pieces)
    edge = _lowpass_edge(power)
    level = np.mean(power / np.median(power[:edge], axis=0), axis=1)
    smooth = ndimage.median_filter(level[:edge], max(5, edge // 8) | 1, mode="mirror")
    scatter = np.sqrt(3 / (n_frames * min(power.shape[1], 4)))
    tolerance = np.exp(max(0.1, 3 * scatter))

    lines = level[:edge] > smooth * tolerance
    filtered = _stop_bands(smooth) | (level[:edge] < smooth / max(tolerance, 1.5))
    usable = np.flatnonzero(~ndimage.binary_dilation(lines | filtered))
    if len(usable) < 4:
        usable = np.arange(edge)
    # Bins level with the floor tie, and the highest wins: ranking them by their chance
    # differences would bias the noise low.
    tie = np.quantile(smooth[usable], 0.15) * np.exp(3 * scatter / np.sqrt(max(5, edge // 8) / 2))
    ranked = usable[np.lexsort((-usable, np.maximum(smooth[usable], tie)))]
    n_quiet = int(np.clip(np.sum(smooth[usable] <= tie), len(usable) // 4, len(usable) // 2))
    bins = np.arange(len(power))
    quietest = np.isin(bins, ranked[:n_quiet])
    runner_up = np.isin(bins, ranked[n_quiet : n_quiet + len(usable) // 4])

    attenuated = np.r_[filtered, np.ones(len(power) - edge, bool)]
    shape = np.where(attenuated, np.clip(level / level[quietest].mean(), 1e-12, 1), 1.0)
    peaks = _narrow_peaks(power[:edge]) / (2 * len(power) - 2)
    has_floor = n_quiet > _FLOOR_SHARE * edge
    return Spectrum(shape, quietest, runner_up, edge / len(power), peaks, has_floor, power)


def band_series(pieces: Sequence[Floats], bands: Sequence[Bools]) -> list[Floats]:
    """Return each band as a critically sampled time series, one row per sample.

    The map is orthonormal, so white noise stays white and keeps its covariance, while a
    transient stays in a few rows, where a robust estimate can set it aside.
    """
    series: list[list[Floats]] = [[] for _ in bands]
    for piece in map(_without_glitches, pieces):
        n = len(piece)
        while n > 1024 and fft.next_fast_len(n) != n:
            n -= 1
        cosines = fft.dct(piece[:n], axis=0, norm="ortho")
        position = (np.arange(n) + 0.5) / n
        for found, band in zip(series, bands, strict=True):
            inside = band[np.rint(position * (len(band) - 1)).astype(int)]
            if inside.any():
                kept = fft.idct(cosines[inside], axis=0, norm="ortho")
                found.append(kept.reshape(-1, piece.shape[-1]))
    return [np.concatenate(found) for found in series]


def _without_glitches(piece: Floats) -> Floats:
    """Tame huge steps, whose ringing in a sharp band would reach every row."""
    steps = np.diff(piece, axis=0)
    sizes = np.abs(steps).reshape(-1, piece.shape[-1])
    usual = np.quantile(sizes[:: len(sizes) // 500 | 1], 0.75, axis=0)
    excess = np.max(sizes / (_GLITCH * np.where(usual > 0, usual, np.inf)), axis=1)
    if excess.max() <= 1:
        return piece
    # All channels alike, so that they stay in their subspace.
    steps /= np.maximum(excess, 1).reshape(*steps.shape[:2], 1)
    return np.cumsum(np.concatenate([piece[:1], steps]), axis=0)


def median_spectrum(frames: Floats, window: str, sfreq: float) -> tuple[Floats, Floats]:
    """Return the frequencies, and the median over the first axis of the power along the last."""
    size = frames.shape[-1]
    spectra = fft.rfft(frames * signal.get_window(window, size))
    power = median(spectra.real**2 + spectra.imag**2, 0)
    power[..., 1 : (size + 1) // 2] *= 2
    return fft.rfftfreq(size, 1 / sfreq), power


def _welch(pieces: Sequence[Floats]) -> tuple[Floats, int]:
    """Return power per bin and channel, and the number of frames behind it.

    The mean over frames is geometric, so that one artefact does not fill a stop band.
    """
    lengths = np.repeat([len(p) for p in pieces], [p.shape[1] for p in pieces])
    typical = int(np.sqrt(np.sum(lengths.astype(float) ** 3) / lengths.sum()))
    size = min(typical, _MAX_FRAME, max(128, int(lengths.sum()) // 8))
    # Its leakage falls off fast, so that strong mains does not fill a stop band.
    taper = signal.get_window("blackman", size)
    logs, n_frames = np.zeros((size // 2 + 1, pieces[0].shape[-1])), 0
    for piece in pieces:
        for start in range(0, len(piece) - size + 1, size // 2):
            frame = fft.rfft(piece[start : start + size] * taper[:, None, None], axis=0)
            logs += np.sum(np.log(frame.real**2 + frame.imag**2 + 1e-40), axis=1)
            n_frames += piece.shape[1]
    return np.exp(logs / n_frames), n_frames


def _narrow_peaks(power: Floats) -> Ints:
    """Return the bins that stand far above their neighbours in some channel, highest first."""
    height = np.max(power / ndimage.median_filter(power, (31, 1), mode="mirror"), axis=1)
    peaks = signal.find_peaks(height, _PEAK_HEIGHT, distance=4)[0]
    return peaks[np.argsort(-height[peaks])]


def _lowpass_edge(power: Floats) -> int:
    """Return the number of bins below a low-pass filter; all of them if there is none."""
    n_bins, lowest = len(power), 6
    if n_bins < 2 * lowest:
        return n_bins
    decibels = 10 * np.log10(power)
    grid = (n_bins - 1) * 2.0 ** -np.arange(0, np.log2(n_bins / 3), 1 / _STEPS_PER_OCTAVE)[::-1]
    # The running median drops mains and other lines, and keeps the corner of a filter.
    profile = decibels.mean(axis=1)
    reach = np.minimum(np.maximum(3, 0.06 * grid), np.minimum(grid, n_bins - 1 - grid)).astype(int)
    centres = np.rint(grid).astype(int)
    level = np.array(
        [np.median(profile[c - r : c + r + 1]) for c, r in zip(centres, reach, strict=True)]
    )
    distinct, first = np.unique(centres, return_index=True)
    level = np.interp(grid, distinct, level[first])
    lag = _STEPS_PER_OCTAVE // 4
    steep = np.r_[np.zeros(lag, bool), (level[:-lag] - level[lag:]) * 4 > _FILTER_SLOPE]
    for start, stop in true_runs(steep | ndimage.binary_closing(steep, np.ones(5))):
        knee = start - 1
        if grid[knee] < lowest:
            continue
        # From the pass band too: in a short frame, the flank of mains is as steep as a filter.
        below = profile[min(centres[knee] // 2, centres[knee] - _LOBE) : centres[knee] - _LOBE + 1]
        depth = min(level[knee], np.median(below)) - level[stop - 1 :].max()
        if depth < _STOP_BAND_DB:
            continue
        # Every channel must show it: one file can hold signals of unlike bandwidth.
        beyond = np.median(decibels[centres[stop - 1] - 1 :], axis=0)
        before = np.median(decibels[centres[knee] // 2 : centres[knee]], axis=0)
        if np.min(before - beyond) < depth / 4:
            continue
        # Back off from the shoulder of a gentle filter, but not from the signal's own slope.
        limit = max(knee - 6, 2)
        own_fall = max(level[max(limit - 12, 0)] - level[limit], 0) / 6
        while knee > limit and level[knee - 2] - level[knee] > 0.4 + own_fall:
            knee -= 1
        return max(int(grid[knee]), lowest)
    return n_bins


def _stop_bands(smooth: Floats) -> Bools:
    """Mark what a high-pass or a wide band-stop took out, slopes included."""
    top = np.median(smooth[-max(len(smooth) // 4, 1) :])
    stopped = np.zeros(len(smooth), bool)
    for start, stop in true_runs(smooth < 0.9 * top):
        stopped[start:stop] = smooth[start:stop].min() < top / 10
    return stopped


def narrower_channels(power: Floats) -> Bools | None:
    """Mark the channels of ``(n_bins, n_channels)`` that end first; None if all end alike."""
    steps = np.arange(np.log2(max(len(power) / 4, 1)) * _BANDS_PER_OCTAVE)
    edges = np.unique(np.rint(len(power) * 2 ** (-steps / _BANDS_PER_OCTAVE)).astype(int))
    levels = np.array([10 * np.log10(np.median(power[a:b], axis=0)) for a, b in pairwise(edges)])
    for end in range(2, len(levels)):
        # The least of the octave below, and the most of all above: mains is neither.
        below = levels[max(end - _BANDS_PER_OCTAVE, 0) : end].min(axis=0)
        for start in range(end + 1, min(end + 4, len(levels))):
            is_cut = below - levels[start:].max(axis=0) > _CUT
            goes_on = below - levels[start] < _NOT_CUT
            if is_cut.any() and goes_on.any():
                return below - levels[start:].max(axis=0) > (_CUT + _NOT_CUT) / 2
    return None

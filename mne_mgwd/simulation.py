"""Signals with a known truth, for the demo, tests, tutorials and benchmarks."""

from typing import TypeAlias

import mne
import numpy as np
import pywt
from numpy.typing import ArrayLike

from .kinds import noise_names
from .numerics.arrays import Floats

Seed: TypeAlias = int | np.random.Generator | None
__all__ = ["add_noise", "output_snr", "simulate_raw", "synthetic_signal"]


def synthetic_signal(name: str, *, n_times: int = 4096) -> Floats:
    """Return one of the paper's synthetic signals.

    Parameters
    ----------
    name : "heavy-doppler" | "bumps-blocks"
        Two of Donoho and Johnstone's functions, their sum and, for the second, their difference.
    n_times : int
        The length. The paper gives none; 4096 reproduces its table.

    Returns
    -------
    signal : ndarray, shape (3, n_times) or (4, n_times)
        The noise-free signal.
    """
    # PyWavelets' time grid can overshoot by one sample.
    sine, doppler, blocks, bumps = (
        pywt.data.demo_signal(function, n_times)[:n_times]
        for function in ("HeaviSine", "Doppler", "Blocks", "Bumps")
    )
    if name == "heavy-doppler":
        doppler = np.nan_to_num(doppler) * sine.std() / np.nanstd(doppler)
        return np.array([sine, doppler, sine + doppler])
    if name == "bumps-blocks":
        return np.array([blocks, bumps, blocks - bumps, blocks + bumps])
    raise ValueError(f'name must be "heavy-doppler" or "bumps-blocks", got {name!r}.')


def add_noise(
    truth: ArrayLike, snr: ArrayLike, *, correlation: float = 0.0, rng: Seed = None
) -> Floats:
    """Add white Gaussian noise.

    Parameters
    ----------
    truth : array-like, shape (n_channels, n_times)
        The signal.
    snr : float | array-like, shape (n_channels,)
        Signal-to-noise ratio in dB, for all channels or for each.
    correlation : float
        Correlation of the noise between any two channels, at least 0 and below 1.
    rng : int | numpy.random.Generator | None
        The seed or generator.

    Returns
    -------
    noisy : ndarray, shape (n_channels, n_times)
        Signal plus noise.
    """
    signal = np.asarray(truth, float)
    if signal.ndim != 2:
        raise ValueError(f"truth must have shape (n_channels, n_times), got {signal.shape}.")
    if not 0 <= correlation < 1:
        raise ValueError(f"correlation must be at least 0 and below 1, got {correlation}.")
    draws = np.random.default_rng(rng).standard_normal((len(signal) + 1, signal.shape[1]))
    noise = np.sqrt(1 - correlation) * draws[1:] + np.sqrt(correlation) * draws[0]
    size = np.sqrt(np.mean(signal**2, axis=1)) * 10 ** (-np.asarray(snr, float) / 20)
    return signal + size[:, None] * noise


def output_snr(truth: ArrayLike, estimate: ArrayLike) -> Floats:
    """Return the signal-to-noise ratio of each channel.

    Parameters
    ----------
    truth, estimate : array-like, shape (..., n_times)
        The signal, and an estimate of it.

    Returns
    -------
    snr : ndarray, shape (...)
        The power of the truth over that of the error, in dB.
    """
    signal = np.asarray(truth, float)
    error = np.asarray(estimate) - signal
    return 10 * np.log10(np.sum(signal**2, axis=-1) / np.sum(error**2, axis=-1))


def simulate_raw(
    *, duration: float = 60.0, snr: float = 3.0, noise: str = "white", rng: Seed = 0
) -> tuple[mne.io.RawArray, mne.io.RawArray]:
    """Simulate 32 EEG and 2 EOG channels at 250 Hz, with and without noise.

    The truth is a 1/f background, waxing and waning alpha, blinks, saccades, and a
    response 300 ms after each ``"stimulus"`` annotation.

    Parameters
    ----------
    duration : float
        Length in seconds, at least 4.
    snr : float
        Signal-to-noise ratio of each channel in dB, for white and sensor noise.
    noise : "white" | "sensor" | "artifacts"
        What is added. "sensor" is each channel's own 1/f noise, whose level drifts; at T7 and
        PO4 it is three times as large as ``snr`` says. "artifacts" are muscle bursts, electrode
        pops and blinks in the EEG, whose truth then has no blinks, and 1 µV of white noise.
    rng : int | numpy.random.Generator | None
        The seed or generator.

    Returns
    -------
    noisy, truth : mne.io.RawArray
        The recording, and the same without noise.
    """
    if duration < 4:
        raise ValueError(f"duration must be at least 4 seconds, got {duration}.")
    if noise not in noise_names():
        raise ValueError(f"noise must be one of {noise_names()}, got {noise!r}.")
    if noise not in ("white", "sensor", "artifacts"):
        mne.utils.warn(f'{noise!r} is not simulated, so white noise is added; try "artifacts".')
    random, sfreq = np.random.default_rng(rng), 250.0
    times = np.arange(round(duration * sfreq)) / sfreq
    freqs = np.fft.rfftfreq(len(times), 1 / sfreq)
    montage = mne.channels.make_standard_montage("biosemi32")
    places = montage.get_positions()["ch_pos"]

    def patch(centre: str, width: float) -> Floats:
        distance = np.linalg.norm(np.array(list(places.values())) - places[centre], axis=1)
        return np.exp(-0.5 * (distance / width) ** 2)[:, None]

    def process(amplitude: Floats) -> Floats:
        x = np.fft.irfft(np.fft.rfft(random.standard_normal(len(times))) * amplitude, len(times))
        return x / x.std()

    def pulses(onsets: Floats, width: float) -> Floats:
        x = np.zeros(len(times))
        for onset in onsets:
            near = slice(*np.searchsorted(times, [onset - 6 * width, onset + 6 * width]))
            x[near] += np.exp(-0.5 * ((times[near] - onset) / width) ** 2)
        return x

    stimuli = np.arange(1, duration - 1, 2.0)
    blinks = pulses(random.uniform(0, duration, round(duration / 4)), 0.06)
    gaze = np.repeat(random.standard_normal(len(times) // 300 + 1), 300)[: len(times)]
    centres = ("Fz", "F7", "F8", "C3", "C4", "Cz", "P7", "P8", "Pz", "Oz")
    eeg = sum(6 * patch(centre, 0.06) * process(1 / (1 + freqs)) for centre in centres)
    eeg += 10 * patch("Oz", 0.06) * process(np.exp(-0.5 * ((freqs - 10) / 0.5) ** 2))
    eeg += 12 * patch("Pz", 0.07) * pulses(stimuli + 0.3, 0.05)
    eyes = 30 * (patch("Fp1", 0.04) + patch("Fp2", 0.04)) * blinks
    eog = [150 * blinks + 5 * process(1 / (1 + freqs)), 30 * gaze]
    truth = np.vstack([eeg + eyes, eog]) * 1e-6

    info = mne.create_info([*places, "VEOG", "HEOG"], sfreq, ["eeg"] * 32 + ["eog"] * 2)
    info.set_montage(montage)
    if noise == "artifacts":
        eeg += random.standard_normal(eeg.shape)
        temples = [patch(centre, 0.03) for centre in ("T7", "T8")]
        spoilt = eeg + 4 * eyes + _bursts_and_pops(times, temples, random)
        truth, noisy = (np.vstack([x, eog]) * 1e-6 for x in (eeg, spoilt))
    elif noise == "sensor":
        slow = np.exp(-freqs / 0.1) * (freqs > 0)
        own = np.array([process((1 + freqs) ** -0.5) * np.exp(process(slow) / 3) for _ in truth])
        poor = np.where(np.isin(info.ch_names, ("T7", "PO4")), 3, 1)
        sizes = poor * np.sqrt(np.mean(truth**2, axis=1) / own.var(axis=1)) * 10 ** (-snr / 20)
        noisy = truth + sizes[:, None] * own
    else:
        noisy = add_noise(truth, snr, rng=random)
    raws = [mne.io.RawArray(data, info.copy(), verbose="error") for data in (noisy, truth)]
    marks = mne.Annotations(stimuli, 0, "stimulus")
    return raws[0].set_annotations(marks), raws[1].set_annotations(marks)


def _bursts_and_pops(times: Floats, patterns: list[Floats], random: np.random.Generator) -> Floats:
    """Return about one muscle burst and one electrode pop for every 10 s, in µV."""
    x = np.zeros((len(patterns[0]), len(times)))
    for burst, pop in random.uniform(0, times[-1] - 1, (int(times[-1] // 10) + 1, 2)):
        during = (times >= burst) & (times < burst + 1)
        muscle = np.diff(random.standard_normal(during.sum() + 1)) * np.hanning(during.sum())
        x[:, during] += 40 * patterns[random.integers(len(patterns))] * muscle
        after = times >= pop
        x[random.integers(len(x)), after] += 200 * np.exp((pop - times[after]) / 0.15)
    return x

"""Ways to score the removal of blinks and looks, by what stays in an average locked to them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from protocols import Cleaner, Raw, on_cap, read_eeg, share_kept, with_data
from scalp import patch_pattern, unit_peak
from scipy import signal

from mne_mgwd.numerics.arrays import Floats, Ints

#: Recordings with quiet eyes, their number of channels, and the high-pass in Hz.
_CASES = (
    ("p300_64_session10", 19, 0.5),
    ("p300_64_session10", 19, 0.1),
    ("p300_64_session10", 64, 0.5),
    ("p300_64_session10", 64, 0.1),
    ("p300_64_session10", 8, 0.5),
    ("eyesclosed64", 64, 0.5),
    ("eyesclosed64", 19, 0.1),
)


class EyeCase(NamedTuple):
    """A recording, the eyes and the frontal ERP to add, and the samples of blinks and looks."""

    raw: Raw
    eyes: Floats
    erp: Floats
    blinks: Ints
    looks: Ints


def locked(x: Floats, at: Ints, sfreq: float) -> Floats:
    """Return the average from 0.2 s before to 0.8 s after, less that of the 0.2 s before it."""
    fifth = round(sfreq / 5)
    mean = x[:, at[:, None] + np.arange(-2 * fifth, 4 * fifth)].mean(axis=1)
    return mean[:, fifth:] - mean[:, :fifth].mean(axis=1, keepdims=True)


def blinking(folder: Path, seconds: float = 125) -> tuple[Raw, Ints]:
    """Return ``motor64`` on an average reference, and the peaks of its blinks."""
    raw = read_eeg(folder, "motor64", seconds).set_eeg_reference()
    second = int(raw.info["sfreq"])
    forehead = raw.copy().filter(None, 10).get_data(["Fp1", "Fp2"]).mean(axis=0)
    peaks = signal.find_peaks(forehead, 100e-6, distance=second / 2, width=(0, second / 3))[0]
    return raw, peaks[(peaks > second) & (peaks < raw.n_times - second)]


def eye_patterns(folder: Path) -> dict[str, Floats]:
    """Return each channel's weight in the real blinks and sideways looks of ``motor64``."""
    raw, peaks = blinking(folder)
    sfreq = raw.info["sfreq"]
    blink = locked(raw.get_data(), peaks, sfreq)[:, round(sfreq / 5)]
    slow, lag = raw.filter(None, 12).get_data(), round(0.05 * sfreq)
    steps = dict(zip(raw.ch_names, slow[:, lag:] - slow[:, :-lag], strict=True))
    across, upward = steps["F7"] + steps["AF7"] - steps["F8"] - steps["AF8"], steps["Fpz"]
    # The largest steps across the forehead, less their vertical part.
    sudden = np.abs(across) > np.percentile(np.abs(across), 97)
    look = np.linalg.pinv(np.array([across, upward])[:, sudden].T)[0]
    look = np.array(list(steps.values()))[:, sudden] @ look
    return dict(zip(raw.ch_names, np.transpose([unit_peak(blink), unit_peak(look)]), strict=True))


def eye_case(raw: Raw, patterns: dict[str, Floats]) -> EyeCase:
    """Make a blink and a look every 6 s, and an ERP every 1.3 s, filtered as ``raw`` is."""
    rng, sfreq = np.random.default_rng(0), raw.info["sfreq"]
    slots = np.arange(2, raw.times[-1] - 3, 3)
    onsets = ((slots + rng.uniform(size=len(slots))) * sfreq).astype(int)
    lags, courses = np.arange(int(1.5 * sfreq)) / sfreq, np.zeros((2, raw.n_times))
    for i, onset in enumerate(onsets):
        if i % 2:
            back = rng.uniform(0.5, 1)
            wave = rng.uniform(20, 80) * np.interp(lags, (0, 0.04, back, back + 0.04), (0, 1, 1, 0))
        else:
            wave = rng.uniform(80, 300) * unit_peak(
                lags**2 * np.exp(-lags / rng.uniform(0.035, 0.06))
            )
        courses[i % 2, onset : onset + len(lags)] = 1e-6 * wave
    eyes = np.array([patterns[name] for name in raw.ch_names]) @ courses
    bumps = 3e-6 * np.exp(-0.5 * ((raw.times % 1.3 - 0.65) / 0.05) ** 2)
    eyes, erp = (
        with_data(raw, x - x.mean(axis=0)).filter(raw.info["highpass"], 45).get_data()
        for x in (eyes, np.outer(patch_pattern(raw, "frontal"), bumps))
    )
    return EyeCase(raw, eyes, erp, onsets[::2], onsets[1::2])


def eye_cases(folder: Path, tiny: bool) -> dict[str, EyeCase]:
    """Return the cases by their names."""
    patterns, cases = eye_patterns(folder), {}
    for name, n_channels, highpass in _CASES[: 1 if tiny else None]:
        raw = on_cap(read_eeg(folder, name, 20 if tiny else 200, highpass=highpass), n_channels)
        cases[f"{name} ({n_channels}), {highpass} Hz"] = eye_case(raw.set_eeg_reference(), patterns)
    return cases


def eyes_left(case: EyeCase, cleaner: Cleaner) -> tuple[float, float, float]:
    """Return the shares of the blinks, of the looks and of the ERP that are left."""
    raw, own, sfreq = case.raw, case.raw.get_data(), case.raw.info["sfreq"]
    clean = cleaner(with_data(raw, own + case.eyes + case.erp))
    # With the recording upright and inverted, its own activity drops out of the mean.
    left = np.mean([clean(with_data(raw, case.eyes + x)).get_data() for x in (own, -own)], axis=0)
    blinks, looks = (
        float(
            np.linalg.norm(locked(left, at, sfreq)) / np.linalg.norm(locked(case.eyes, at, sfreq))
        )
        for at in (case.blinks, case.looks)
    )
    return blinks, looks, share_kept(clean, with_data(raw, own + case.eyes), case.erp)


def locked_size(raw: Raw, at: Ints) -> Floats:
    """Return a locked average's peak at Fp1 and Fp2, and its RMS over all channels, in µV."""
    mean = 1e6 * locked(raw.get_data(), at, raw.info["sfreq"])
    forehead = mean[[raw.ch_names.index(name) for name in ("Fp1", "Fp2")]].mean(axis=0)
    return np.array([np.abs(forehead).max(), np.sqrt(np.mean(mean**2))])

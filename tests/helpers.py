"""Data with a known truth, in each of MNE's containers."""

import mne
import numpy as np
from scipy import ndimage, signal

from mne_mgwd.recording.group import Group
from mne_mgwd.recording.recording import Recording

SFREQ = 256.0
EPOCH = 512


def signal_and_noise(n_channels=6, n_times=8192, seed=0):
    """Return three slow rhythms mixed into all channels, and white noise as strong, in volts."""
    rng = np.random.default_rng(seed)
    times = np.arange(n_times) / SFREQ
    sources = np.sin(
        2 * np.pi * np.array([[1.3], [3.1], [5.7]]) * times + rng.uniform(0, 6, (3, 1))
    )
    mixing = rng.standard_normal((n_channels, 3))
    truth = mixing / np.linalg.norm(mixing, axis=1, keepdims=True) @ sources * np.sqrt(2)
    return truth * 1e-5, rng.standard_normal(truth.shape) * 1e-5


def band_limited(n_channels=16):
    """Return channels of five sources that are flat from 1 to 10 Hz, and weaker white noise."""
    rng = np.random.default_rng(0)
    band = signal.butter(2, [1, 10], "bandpass", fs=SFREQ, output="sos")
    sources = signal.sosfiltfilt(band, rng.standard_normal((5, 15360)))
    truth = rng.standard_normal((n_channels, 5)) @ sources
    return 2e-5 * truth / truth.std(), 5e-6 * rng.standard_normal(truth.shape)


def wrap(data, kind="raw", types="eeg", names=None):
    names = names or [f"ch{i}" for i in range(len(data))]
    info = mne.create_info(names, SFREQ, types)
    if kind == "raw":
        return mne.io.RawArray(data.copy(), info)
    if kind == "evoked":
        return mne.EvokedArray(data.copy(), info, nave=7)
    return mne.EpochsArray(data.reshape(len(data), -1, EPOCH).swapaxes(0, 1).copy(), info)


def flat(inst):
    data = inst.get_data()
    return np.hstack(data) if data.ndim == 3 else data


def gain(truth, noisy, clean):
    """Return each channel's fall in error, in dB."""
    return 10 * np.log10(np.sum((noisy - truth) ** 2, -1) / np.sum((clean - truth) ** 2, -1))


def assert_close(actual, expected, tolerance=1e-7):
    """Compare relative to each channel's spread."""
    scale = np.nanstd(expected, axis=-1, keepdims=True)
    np.testing.assert_allclose(actual / scale, expected / scale, rtol=0, atol=tolerance)


def pink(shape, rng, exponent=1.0):
    """Return Gaussian noise of unit variance whose power falls as 1/f, from about 0.5 Hz."""
    freqs = np.fft.rfftfreq(shape[-1], 1 / SFREQ)
    spectrum = np.fft.rfft(rng.standard_normal(shape)) / (0.5 + freqs) ** (exponent / 2)
    x = np.fft.irfft(spectrum, shape[-1])
    return x / x.std()


def brain_and_artifacts(n_channels=6, n_times=16384, seed=0, every=1024):
    """Return a correlated 1/f background, and blinks and bursts in turn, in volts."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(n_channels) + rng.standard_normal((n_channels,) * 2) / np.sqrt(2 * n_channels)
    truth = mixing @ pink((n_channels, n_times), rng)
    artifacts, eyes = np.zeros_like(truth), np.linspace(25, 8, n_channels)
    for i, start in enumerate(range(200, n_times - 128, every)):
        if i % 2:
            burst = 12 * signal.windows.tukey(128) * rng.standard_normal(128)
            artifacts[i // 2 % n_channels, start : start + 128] = burst
        else:
            artifacts[:, start : start + 96] = np.outer(eyes, np.hanning(96))
    return 1e-5 * truth, 1e-5 * artifacts


def sources_and_own_noise(n_channels=24, n_times=16384, seed=0):
    """Return four 1/f sources mixed into all channels, and coloured noise of each, in volts."""
    rng = np.random.default_rng(seed)
    mixing = np.random.default_rng(n_channels).standard_normal((n_channels, 4)) / 2
    noise = pink((n_channels, n_times), rng, 0.7) * np.linspace(0.4, 0.8, n_channels)[:, None]
    return 1e-5 * mixing @ pink((4, n_times), rng), 1e-5 * noise


def sorted_formula(u):
    """Return the Anderson-Darling statistic of uniform values, as textbooks give it."""
    u, n = np.sort(u), u.shape[-1]
    terms = (2 * np.arange(1, n + 1) - 1) * (np.log(u) + np.log1p(-u[..., ::-1]))
    return -n - terms.sum(axis=-1) / n


CAP = [
    *("Fp1", "Fp2", "AF3", "AF4", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FC2", "FC6", "T7"),
    *("C3", "Cz", "C4", "T8", "CP5", "CP1", "CP2", "CP6", "P7", "P3", "Pz", "P4", "P8", "PO3"),
    *("PO4", "O1", "Oz", "O2"),
]


def cap_info(names=CAP):
    known = mne.channels.get_builtin_montages()
    montage = "colin27_1005" if "colin27_1005" in known else "standard_1005"
    return mne.create_info(list(names), SFREQ, "eeg").set_montage(montage)


def dipole_patterns(info, places, directions):
    """Return MNE's scalp patterns of dipoles, placed in metres from the centre of a sphere."""
    with mne.use_log_level("error"):
        sphere, n = mne.make_sphere_model((0, 0.01, 0.045), 0.095), len(places)
        along = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        dipoles = mne.Dipole(
            np.arange(n) / 1e3, sphere["r0"] + places, np.ones(n), along, np.ones(n)
        )
        patterns = mne.make_forward_dipole(dipoles, sphere, info)[0]["sol"]["data"].astype(float)
    return patterns / np.abs(patterns).max(axis=0)


def scalp_eeg(names=CAP, seconds=64, seed=0):
    """Return 1/f sources all over the brain, and a little noise in each electrode."""
    rng, info, n_times = np.random.default_rng(seed), cap_info(names), int(seconds * SFREQ)
    places = rng.standard_normal((80, 3))
    places *= rng.uniform(0.03, 0.06, (80, 1)) / np.linalg.norm(places, axis=1, keepdims=True)
    places[:, 2] = np.abs(places[:, 2])
    x = dipole_patterns(info, places, rng.standard_normal((80, 3))) @ pink((80, n_times), rng)
    x = x / x.std() + 0.08 * pink(x.shape, rng, 0.5)
    return mne.io.RawArray(1e-5 * x, info, verbose="error")


def eye_activity(info, n_times, seed=0):
    """Return blinks and sideways looks in turn, of two dipoles in the eyes, and their onsets."""
    rng, eyes = (
        np.random.default_rng(seed),
        np.array([[-0.032, 0.066, -0.04], [0.032, 0.066, -0.04]]),
    )
    onsets, sources = np.arange(300, n_times - 600, 450), np.zeros((2, n_times))
    for i, onset in enumerate(onsets):
        wave = np.clip(np.minimum(np.arange(200), np.arange(200)[::-1]) / 10, 0, 1) * 5e-5
        wave = wave if i % 2 else 2e-4 * np.hanning(70)
        sources[i % 2, onset : onset + len(wave)] = rng.uniform(0.3, 1.5) * wave
    ways = ([0, 0.7, 1.0], [1.0, 0, 0])
    patterns = np.transpose([dipole_patterns(info, eyes, np.tile(w, (2, 1))).mean(1) for w in ways])
    return patterns @ sources, (onsets[::2], onsets[1::2])


def locked_size(x, onsets):
    """Return the size of the average after ``onsets``, against the time before."""
    mean = x[:, onsets[:, None] + np.arange(-64, 256)].mean(axis=1)
    return np.linalg.norm(mean - mean[:, :50].mean(axis=1, keepdims=True))


def head_for(info, scale):
    """Return the head of all channels of ``info``."""
    raw = mne.io.RawArray(np.zeros((info["nchan"], 64)), info, verbose="error")
    group = Group(Recording.of(raw, (), info=info), info.ch_names)
    return group.head(np.ones(info["nchan"], bool), scale)[0]


def heartbeats(info, n_times, varies=0.06, width=0.012):
    """Return an ECG of unit size, and its far field: an even slope across the head."""
    times = np.arange(n_times) / info["sfreq"]
    phase = (times / 0.85 + varies * 4 * np.sin(times / 3)) % 1 * 0.85 - 0.3
    ecg = np.exp(-((phase / width) ** 2)) + 0.2 * np.exp(-(((phase - 0.25) / 0.05) ** 2))
    slope = np.array([channel["loc"][:3] for channel in info["chs"]]) @ [1, -0.5, 0.2]
    return ecg, np.outer(slope / np.abs(slope).max(), ecg)


def gaze(n_times, seed=0):
    """Return two channels of EOG without noise: a look of some tens of µV about every second."""
    rng = np.random.default_rng(seed)
    held = np.repeat(rng.normal(0, 8e-5, (2, n_times // 230 + 1)), 230, axis=1)[:, :n_times]
    return ndimage.uniform_filter1d(held, 10)

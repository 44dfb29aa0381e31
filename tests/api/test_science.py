"""Denoising must not invent effects, move them or lose them."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, band_limited, flat, gain, signal_and_noise, wrap
from scipy import signal, stats

from mne_mgwd import denoise, denoise_array
from mne_mgwd.simulation import add_noise, simulate_raw


def test_independent_channels_stay_uncorrelated(method):
    rng = np.random.default_rng(0)
    own = signal.lfilter([1], [1, -0.9], rng.standard_normal((8, 60000)))
    for x in (own + 2 * rng.standard_normal(own.shape), rng.standard_normal(own.shape)):
        clean = denoise_array(x, method=method, level=5)
        # What is left is slow, so chance alone gives about sqrt(32 / 60000) = 0.023.
        assert np.abs(np.corrcoef(clean) - np.eye(8)).max() < 0.08


@pytest.mark.parametrize("latency", [100, 131, 157])
def test_an_erp_keeps_its_latency(latency):
    rng = np.random.default_rng(latency)
    erp = np.exp(-0.5 * ((np.arange(256) - latency) / 5) ** 2) * np.linspace(1, 2, 8)[:, None]
    clean = denoise_array(erp + rng.standard_normal((200, 8, 256)))
    assert abs(clean.mean(axis=(0, 1)).argmax() - latency) <= 1


def test_equal_conditions_differ_no_more_often_than_chance(method):
    rng, p_values = np.random.default_rng(0), []
    erp = np.exp(-0.5 * ((np.arange(128) - 60) / 6) ** 2) * np.linspace(0, 2, 6)[:, None]
    for _ in range(150):
        clean = denoise_array(erp + rng.standard_normal((40, 6, 128)), method=method)
        measures = clean[:, [1, 5]][..., [20, 60, 100]]
        p_values.append(stats.ttest_ind(measures[:20], measures[20:]).pvalue)
    assert np.mean(np.array(p_values) < 0.05) < 0.07


def test_a_single_spike_survives():
    _, noise = signal_and_noise(1)
    noise[0, 4000] += 20e-5
    assert denoise_array(noise)[0, 4000] > 14e-5


def test_a_rare_focal_burst_survives():
    data = np.sum(signal_and_noise(32, 30000), axis=0)
    burst = 6e-5 * np.hanning(40) * np.sin(2 * np.arange(40))
    data[7, 9000:9040] += burst
    assert denoise_array(data)[7, 9000:9040] @ burst > 0.6 * burst @ burst


# Behind a low-pass, less is removed from fewer channels.
@pytest.mark.parametrize(
    ("n_channels", "cutoff", "least"),
    [(32, 10, 2), (32, 15, 2), (32, 50, 6), (16, 10, 1), (16, 15, 1), (16, 50, 3)],
)
def test_signal_that_fills_a_pass_band_is_not_taken_for_noise(n_channels, cutoff, least):
    truth, noise = band_limited(n_channels)
    want, given = (wrap(x).filter(None, cutoff) for x in (truth, truth + noise))
    assert gain(flat(want), flat(given), flat(denoise(given))).mean() > least


STEPS = {
    "high-pass": lambda raw: raw.filter(2, None),
    "band-pass": lambda raw: raw.filter(1, 60),
    "notch": lambda raw: raw.notch_filter(50),
    "upsampled": lambda raw: raw.resample(600),
    "downsampled": lambda raw: raw.resample(125),
    "average reference": lambda raw: raw.set_eeg_reference(),
    "short epochs": lambda raw: mne.make_fixed_length_epochs(raw, 0.5, preload=True),
    "500 samples": lambda raw: raw.crop(0, 2),
}


@pytest.mark.parametrize("step", STEPS)
def test_works_after_common_steps(step):
    noisy, truth = (STEPS[step](raw.pick("eeg")) for raw in simulate_raw(duration=40, snr=0))
    assert gain(flat(truth), flat(noisy), flat(denoise(noisy))).mean() > 7


def test_real_eeg_gains_far_more_than_as_published(read):
    truth = read("visual32").pick("eeg").filter(0.5, None).get_data()[:, :16384]
    noisy = add_noise(truth, 0, rng=0)
    assert gain(truth, noisy, denoise_array(noisy)).mean() > 9
    assert 1 < gain(truth, noisy, denoise_array(noisy, method="paper")).mean() < 4


@pytest.mark.parametrize("lowpass", [None, 40, 30])
def test_real_beta_keeps_its_size(read, lowpass):
    raw = read("motor64").filter(1, lowpass)
    before, after = (x.compute_psd(fmin=15, fmax=25, picks="C3") for x in (raw, denoise(raw)))
    assert after.get_data().sum() > 0.9**2 * before.get_data().sum()


def test_extreme_outcomes_are_explained():
    truth, noise = signal_and_noise()
    cases = {
        "almost everything": (noise, "adaptive"),
        "almost nothing": (truth + noise / 1000, "adaptive"),
        "low-pass": (mne.filter.filter_data(truth + noise, SFREQ, None, 30), "paper"),
    }
    for words, (data, method) in cases.items():
        notes = denoise(wrap(data), method=method, return_log=True)[1].notes
        assert any(note.startswith("warning") and words in note for note in notes)
    assert denoise(wrap(truth + noise), return_log=True)[1].notes == []

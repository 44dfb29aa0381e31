"""Ordinary recordings that an unwary denoiser would make worse."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, assert_close, flat, gain, signal_and_noise, wrap
from scipy import signal

from mne_mgwd import denoise, denoise_array, read_provenance
from mne_mgwd.simulation import simulate_raw

TRUTH, NOISE = signal_and_noise()
NOISY = TRUTH + NOISE


@pytest.mark.parametrize("cutoff", [40, 20])
@pytest.mark.parametrize("name", ["n170_muse_s1", "ssvep5"])
def test_a_low_pass_first_costs_no_rhythms(read, name, cutoff):
    raw = read(name).pick("eeg").crop(0, 110).filter(1, None)
    results = denoise(raw.copy().filter(None, cutoff)), denoise(raw).filter(None, cutoff)
    first, last = (x.compute_psd(fmin=8, fmax=19).get_data().sum(axis=1) for x in results)
    assert np.sqrt(first / last).min() > 0.9


@pytest.mark.parametrize("mains", [50.02, 60.01])
@pytest.mark.parametrize("fault", [1.005, 1.04, 2, "dropouts"])
def test_gaps_beside_strong_mains(method, mains, fault):
    hum = 2e-3 * np.sin(2 * np.pi * mains * np.arange(NOISY.shape[1]) / SFREQ)
    data = NOISY.copy()
    data[0] += hum
    if fault == "dropouts":
        data[0, np.random.default_rng(0).random(len(hum)) < 0.03] = np.nan
    else:
        data[0] = np.clip(data[0], -2e-3 / fault, 2e-3 / fault)
    measured = np.abs(data[0]) < np.nanmax(data[0])
    clean, log = denoise(wrap(data), method=method, return_log=True)
    if not any("new spectral line" in note for note in log.notes):
        error = (flat(clean)[0] - hum - TRUTH[0])[measured]
        assert error.std() < 1.1 * NOISE.std()
    else:
        assert method == "paper"


def test_the_published_method_warns_of_a_mirrored_line(read):
    raw = read("p300_4").crop(0, 60)
    with pytest.warns(RuntimeWarning, match="new spectral line at 78 Hz"):
        out = denoise(raw, method="paper", verbose="warning")
    before, after = (signal.welch(x.get_data("eeg"), 256)[1].mean(axis=0)[78] for x in (raw, out))
    assert after > 10 * before


@pytest.mark.parametrize("projection", [True, False])
def test_noise_cov_is_referenced_like_the_data(method, projection):
    def referenced(x):
        return wrap(x).set_eeg_reference(projection=projection).apply_proj()

    sizes = np.array([1, 1, 1, 1, 3, 6]) / 2
    raw, centring = referenced(TRUTH + NOISE * sizes[:, None]), np.eye(6) - 1 / 6
    plain = np.diag(1e-10 * sizes**2)
    given, by_hand = (
        denoise(raw, method=method, noise_cov=mne.Covariance(cov, raw.ch_names, [], [], 9999))
        for cov in (plain, centring @ plain @ centring)
    )
    assert_close(flat(given), flat(by_hand), 1e-6)


@pytest.mark.parametrize("n_fast", [1, 10])
@pytest.mark.parametrize("ratio", [2, 1.28, 8])
def test_channels_of_unlike_bandwidth_are_groups_of_their_own(n_fast, ratio):
    noisy, truth = (raw.get_data()[:14] for raw in simulate_raw(duration=30))
    noisy, truth = (signal.resample(x, round(7500 * ratio), axis=1) for x in (noisy, truth))
    white = np.random.default_rng(0).standard_normal(noisy.shape) * truth.std() * ratio**0.5
    noisy[:n_fast] = (truth + white)[:n_fast]
    out = denoise(mne.io.RawArray(noisy, mne.create_info(14, 250 * ratio, "eeg")))
    sizes = {k: len(g["channels"]) for k, g in read_provenance(out)[0]["groups"].items()}
    assert sizes == {"eeg": max(n_fast, 14 - n_fast), "eeg 2": min(n_fast, 14 - n_fast)}
    alone = denoise_array(noisy[n_fast:], sfreq=250 * ratio)
    assert_close(flat(out)[n_fast:], alone)
    assert gain(truth, noisy, flat(out)).min() > 3


def test_harm_is_a_warning_and_idleness_a_log_line(capsys):
    with pytest.warns(RuntimeWarning, match="almost everything") as caught:
        denoise(wrap(NOISE), verbose="warning")
    assert caught[0].filename == __file__
    denoise(wrap(TRUTH + NOISE / 1000), verbose="warning")
    assert 'noise="auto"' in capsys.readouterr().out

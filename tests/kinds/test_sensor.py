"""What noise="sensor" removes, and where it declines."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, flat, gain, pink, sources_and_own_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import denoise, denoise_array

TRUTH, NOISE = sources_and_own_noise()
NOISY = TRUTH + NOISE


def cleaned(x, **options):
    return denoise_array(x, noise="sensor", sfreq=SFREQ, **options)


def best_constant_filter(truth, noise):
    """Return the result of the spatial Wiener filter that knows both covariances."""
    return np.cov(truth) @ np.linalg.solve(np.cov(truth) + np.cov(noise), truth + noise)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_any_spectrum_comes_near_the_oracle(exponent):
    noise = 6e-6 * pink(TRUTH.shape, np.random.default_rng(1), exponent)
    # Drift is left alone.
    noise = mne.filter.filter_data(noise, SFREQ, 1, None)
    ours, oracle = cleaned(TRUTH + noise), best_constant_filter(TRUTH, noise)
    assert gain(TRUTH, oracle, ours).mean() > -2


def test_a_level_that_changes_beats_any_constant_filter():
    loud = np.random.default_rng(1).random((24, 32)) < 0.15
    noise = NOISE * np.repeat(np.where(loud, 5, 0.5), 512, axis=1)
    assert gain(TRUTH, best_constant_filter(TRUTH, noise), cleaned(TRUTH + noise)).mean() > 3


@pytest.mark.parametrize("reference", [False, True])
def test_a_few_far_noisier_channels_are_repaired_and_shown(reference):
    noise = mne.filter.filter_data(NOISE, SFREQ, 1, None)
    noise[[3, 17]] *= 30
    truth, noisy = (x - reference * x.mean(axis=0) for x in (TRUTH, TRUTH + noise))
    out, log = denoise(wrap(noisy), noise="sensor", return_log=True)
    error = np.std(flat(out) - truth, axis=1)
    assert np.all(error[[3, 17]] < noise[[3, 17]].std(axis=1) / 10)
    assert np.delete(error, [3, 17]).max() < NOISE.std() / 1.5
    assert any("over 75%" in note and "'ch3'" in note for note in log.notes)
    levels = log.plot_noise().axes[2].images[0].get_array()
    assert set(np.argsort(levels.mean(axis=0))[-2:]) == {3, 17}


def test_a_pop_does_not_spread():
    noisy = NOISY.copy()
    noisy[5, 8000:8064] += 1e-3 * np.hanning(64)
    assert np.abs(cleaned(noisy) - TRUTH)[:, 7900:8200].max() < 5e-5


def test_a_rare_event_in_many_channels_is_kept():
    event = np.zeros_like(TRUTH)
    event[:, 8000:8064] = 1e-4 * np.outer(np.cos(np.arange(24) * 2.0), np.hanning(64))
    assert np.sum((cleaned(NOISY + event) - cleaned(NOISY)) * event) > 0.9 * np.sum(event**2)


def test_the_model_finds_each_channels_level():
    level = denoise(wrap(NOISY), noise="sensor", return_log=True)[1].plot_noise().axes[0].patches
    ratios = np.array([bar.get_height() for bar in level]) / (1e6 * NOISE.std(axis=1))
    assert_allclose(ratios, 1, atol=0.1)


@pytest.mark.parametrize("oblique", [False, True])
def test_after_a_projector_or_ica(oblique):
    patterns, other = np.random.default_rng(1).standard_normal((2, 24, 2))
    filters = patterns + oblique * 0.5 * other
    cleaner = np.eye(24) - patterns @ np.linalg.solve(filters.T @ patterns, filters.T)
    clean = cleaned(cleaner @ NOISY)
    assert gain(cleaner @ TRUTH, cleaner @ NOISY, clean).mean() > 5
    assert np.abs(filters.T @ clean).max() < 1e-15


@pytest.mark.parametrize(
    ("data", "types", "reason"),
    [
        (NOISY[:8], "eeg", "needs 16"),
        (NOISY, "ecog", "ecog channels do not share is mostly signal"),
        (NOISY, "eog", "mostly signal"),
        (NOISY, "ecg", "mostly signal"),
        (NOISY[:, :200], "eeg", "too few"),
        (np.random.default_rng(0).standard_normal((60, 24)) @ NOISY, "mag", "mixtures of 24"),
    ],
)
def test_where_own_activity_is_signal_nothing_changes(data, types, reason):
    out, log = denoise(wrap(data, types=types), noise="sensor", return_log=True)
    assert_array_equal(flat(out), data)
    assert reason in log.notes[0]


def test_after_sss_there_is_no_own_noise(read):
    raw = read("meg_sss").pick("meg")
    out, log = denoise(raw, noise="sensor", return_log=True)
    assert_array_equal(out.get_data(), raw.get_data())
    assert "after SSS" in log.notes[0]


def test_real_alpha_keeps_its_size(read):
    raw = read("eyesclosed64").filter(0.5, None)
    before, after = (
        x.compute_psd(fmin=8, fmax=12).get_data().sum(axis=1)
        for x in (raw, denoise(raw, noise="sensor"))
    )
    assert np.median(np.sqrt(after / before)) > 0.95


def test_combinations_that_make_no_sense():
    raw = wrap(NOISY)
    with pytest.raises(ValueError, match="cannot remove sensor noise"):
        denoise(raw, noise="sensor", method="paper")
    with pytest.raises(ValueError, match="list of kinds"):
        denoise(raw, noise="sensor", noise_cov=mne.make_ad_hoc_cov(raw.info))


def test_interpolated_channels_do_not_weaken_the_removal():
    truth, noise = sources_and_own_noise()
    weights = np.eye(24)
    weights[[3, 9]] = 0
    weights[3, :3], weights[9, 10:14] = [0.5, 0.7, -0.2], 0.25
    measured, noisy = ~np.isin(np.arange(24), [3, 9]), weights @ (truth + noise)
    got, want = (denoise(wrap(x), noise="sensor").get_data() for x in (noisy, noisy[measured]))
    np.testing.assert_allclose(got, weights[:, measured] @ want, rtol=0, atol=1e-12)


def test_poor_sensors_are_named():
    truth, noise = sources_and_own_noise()[:2]
    noise[5] *= 8
    log = denoise(wrap(truth + noise / 2), noise="poor_sensors", return_log=True)[1]
    (note,) = [note for note in log.notes if "lost much" in note]
    assert "ch5 (" in note and note.count("%") == 1

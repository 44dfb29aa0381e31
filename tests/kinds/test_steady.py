"""noise="steady"."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, flat, gain, gaze, pink, wrap
from numpy.testing import assert_array_equal

from mne_mgwd import denoise, read_provenance

TRUTH = gaze(16384)
NOISY = TRUTH + 6e-6 * np.array([[1, 0], [0.6, 0.8]]) @ mne.filter.filter_data(
    pink(TRUTH.shape, np.random.default_rng(0), 0.5), SFREQ, 2, None, verbose="error"
)


def test_fixations_become_quiet_and_looks_keep_their_speed():
    out = flat(denoise(wrap(NOISY, types="eog"), noise="auto"))
    best = max(
        gain(TRUTH, NOISY, mne.filter.filter_data(NOISY, SFREQ, None, hz)).mean()
        for hz in (15, 30, 45)
    )
    assert gain(TRUTH, NOISY, out).mean() > best + 3
    speed = np.diff(TRUTH)
    is_large = np.abs(speed) > 1e-5
    assert np.sum((np.diff(out) * speed)[is_large]) > 0.9 * np.sum(speed[is_large] ** 2)


@pytest.mark.parametrize("picks", [None, "all"])
def test_beside_eeg_the_eog_is_cleaned_only_if_it_is_picked(picks):
    eeg = 1e-5 * pink((3, 16384), np.random.default_rng(1))
    out = denoise(
        wrap(np.vstack([NOISY, eeg]), types=["eog"] * 2 + ["eeg"] * 3), picks, noise="auto"
    )
    assert ("steady" in read_provenance(out)[0]["auto"]["chosen"]) == (picks == "all")
    assert np.array_equal(flat(out)[:2], NOISY) == (picks is None)


def test_a_real_ecg_keeps_its_beats(read):
    raw = read("ecg12")
    out = denoise(raw, noise="steady")
    before, after = (
        np.ptp(x.get_data("V2")[0, :30000].reshape(30, -1), axis=1) for x in (raw, out)
    )
    assert np.median(after / before) > 0.97
    assert np.median(np.abs(np.diff(flat(out)))) < 0.5 * np.median(np.abs(np.diff(flat(raw))))


def test_the_command_filters_a_file_of_eog_alone(tmp_path, run, out):
    wrap(NOISY + 0.01, types="eog").save(tmp_path / "a_raw.fif")
    assert run(tmp_path / "a_raw.fif", "--highpass", 0.1, "--noise", "auto") == 0
    result = mne.io.read_raw(out / "a_mgwd_raw.fif")
    assert_array_equal(read_provenance(result)[0]["auto"]["chosen"], ["steady"])
    assert abs(result.get_data().mean()) < 1e-4

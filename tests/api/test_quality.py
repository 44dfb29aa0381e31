"""What is left is measured, named, and marked on request."""

import mne
import numpy as np
import pytest
from helpers import dipole_patterns, eye_activity, flat, heartbeats, pink, scalp_eeg, wrap

from mne_mgwd import DenoiseLog, assess, denoise, plot_removed

RAW = scalp_eeg(seconds=120)
SFREQ, TIMES = RAW.info["sfreq"], RAW.times
RUINED = (TIMES >= 40) & (TIMES < 80)


def plus(added, raw=RAW, first_samp=0):
    return mne.io.RawArray(flat(raw) + added, raw.info, first_samp)


def ruined(first_samp=0):
    noise = np.clip(2e-3 * pink(flat(RAW).shape, np.random.default_rng(0)), -2e-3, 2e-3)
    return plus(np.where(RUINED, noise - flat(RAW), 0), first_samp=first_samp)


def is_marked(raw):
    return np.isnan(raw.get_data([0], reject_by_annotation="NaN")[0])


@pytest.mark.parametrize("date", [None, 1e9])
@pytest.mark.parametrize("preload", [True, False])
def test_what_cannot_be_repaired_is_marked(date, preload):
    given = ruined(first_samp=1000).set_meas_date(date)
    marked = is_marked(denoise(given, noise="artifacts", mark_bad=True, preload=preload))
    assert marked[RUINED].all() and marked[~RUINED].mean() < 0.05 and not given.annotations
    marked = is_marked(given.copy().set_annotations(assess(given).annotations))
    assert marked[RUINED].all() and marked[~RUINED].mean() < 0.02


def test_a_warning_names_the_option_unless_the_user_has_marked_the_span(tmp_path):
    with pytest.warns(RuntimeWarning, match=r"3\d% of the time, at (39|40)-8\d s.*mark_bad"):
        clean, log = denoise(ruined(), noise="auto", return_log=True, verbose="warning")
    assert not clean.annotations and log.quality.usable == assess(clean).usable
    log.save(tmp_path / "log-mgwd.npz")
    again = DenoiseLog.load(tmp_path / "log-mgwd.npz").quality
    assert again.problems == log.quality.problems and again.annotations == log.quality.annotations
    assert again.to_data_frame().equals(log.quality.to_data_frame())
    assert again.plot(show=False).axes[0].get_xlim() == pytest.approx((0, 120))
    marked = ruined().set_annotations(mne.Annotations(39, 42, "BAD_off"))
    assert "unusable" not in assess(marked).problems


def test_epochs_are_dropped_with_a_reason_also_where_their_events_say_nothing():
    cut = mne.make_fixed_length_epochs(ruined(), 2, preload=True)
    epochs = mne.EpochsArray(cut.get_data(), cut.info)
    clean = denoise(epochs, noise="artifacts", mark_bad=True)
    texts = [text.get_text() for text in plot_removed(epochs, clean, show=False).axes[1].texts]
    assert texts[0].startswith("40 events")
    assert clean.drop_log == tuple(("BAD_mgwd",) * (20 <= i < 40) for i in range(60))
    assert len(epochs) == 60 and assess(epochs).usable == pytest.approx(2 / 3)


@pytest.mark.parametrize("state", ["deep sleep", "closed eyes", "large response"])
def test_large_brain_activity_is_usable(state):
    pattern = dipole_patterns(RAW.info, np.array([[0, -0.04, 0.04]]), np.array([[0, 0, 1.0]]))[:, 0]
    course = {
        "deep sleep": 8 * RUINED * np.sin(2 * np.pi * 0.9 * TIMES),
        "closed eyes": 7 * (TIMES % 20 < 5) * np.sin(2 * np.pi * 10 * TIMES),
        "large response": 7 * np.exp(-0.5 * ((TIMES % 3 - 1) / 0.08) ** 2),
    }[state]
    added = np.outer(pattern / np.abs(pattern).max(), course * np.median(flat(RAW).std(axis=1)))
    assert assess(plus(added)).usable > 0.97


@pytest.mark.parametrize("cause", ["mains", "eyes", "heart", "drift", "bad_channels"])
def test_each_cause_is_named_alone(cause):
    size = flat(RAW).std()
    added = {
        "mains": lambda: size * np.sin(2 * np.pi * 50 * TIMES),
        "eyes": lambda: eye_activity(RAW.info, RAW.n_times)[0],
        "heart": lambda: heartbeats(RAW.info, RAW.n_times)[0],
        "drift": lambda: 10 * size * np.sin(TIMES / 15),
        "bad_channels": lambda: -flat(RAW) * (np.arange(32) == 5)[:, None],
    }[cause]()
    assert assess(plus(added)).problems.keys() - {"unusable"} == {cause}


def test_a_sound_recording_has_no_problems_and_its_noise_is_its_size():
    quality = assess(RAW)
    assert quality.usable == 1 and not quality.problems
    assert np.corrcoef(quality.noise, flat(RAW).std(axis=1))[0, 1] > 0.9


def test_sound_data_beside_a_long_loud_part_are_not_idle():
    x = 5e-6 * np.random.default_rng(0).standard_normal((4, len(TIMES)))
    x[:, RUINED] = 1e-3 * pink(x.shape, np.random.default_rng(1))[:, RUINED]
    raw = mne.io.RawArray(x, mne.create_info(4, SFREQ, "eeg"))
    assert assess(raw).usable == pytest.approx(2 / 3, abs=0.02)


def test_what_cannot_be_assessed_says_so():
    with pytest.raises(TypeError, match="Raw or Epochs"):
        assess(flat(RAW))
    with pytest.raises(ValueError, match="no good scalp EEG"):
        assess(wrap(flat(RAW), types="ecog"))
    with pytest.warns(RuntimeWarning, match="marked nothing"):
        denoise(wrap(flat(RAW), types="ecog"), mark_bad=True, verbose="warning")


def test_mark_repaired_finds_its_epochs_and_its_channels():
    pop = np.zeros_like(flat(RAW))
    pop[10, round(61 * SFREQ) :][:40] = np.random.default_rng(0).normal(0, 4e-4, 40)
    cut = mne.make_fixed_length_epochs(plus(pop), 2, preload=True)
    for epochs in (cut, mne.EpochsArray(cut.get_data(), cut.info)):
        clean, log = denoise(epochs, noise="artifacts", return_log=True)
        assert set(range(60)) - set(log.mark_repaired(clean, drop=True).selection) == {30}
        assert len(log.mark_repaired(clean.copy().pick([0]), drop=True)) == 60
        with pytest.raises(ValueError, match="shift_time"):
            log.mark_repaired(clean.shift_time(-1))

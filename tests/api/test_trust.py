"""Untidy recordings: damage in one place must not change the result elsewhere unseen."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, brain_and_artifacts, flat, gain, pink, sources_and_own_noise, wrap
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD, denoise, read_provenance

N, SECOND = 30720, int(SFREQ)
PARTS = {"artifacts": brain_and_artifacts(6, N), "sensor": sources_and_own_noise(20, N)}
DATA = {noise: sum(parts) for noise, parts in PARTS.items()}


@pytest.fixture(params=PARTS)
def noise(request):
    return request.param


@pytest.fixture(params=["raw", "epochs"])
def kind(request):
    return request.param


def run(x, noise="artifacts", kind="raw"):
    out, log = denoise(wrap(x, kind), noise=noise, return_log=True)
    return flat(out), "\n".join(log.notes)


def error(got, want):
    return np.linalg.norm(got - want) / np.linalg.norm(want)


def hiss(shape):
    return 5e-7 * np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("share", [0.25, 0.7])
@pytest.mark.parametrize("channels", [np.s_[2:3], np.s_[:]], ids=["one", "all"])
def test_idle_spans_stay_out_of_the_model(noise, kind, channels, share):
    x, cut = DATA[noise].copy(), int(share * N) // 512 * 512
    x[channels, :cut] = hiss(x[channels, :cut].shape)
    clean, notes = run(x, noise, kind)
    truth, noisy = PARTS[noise][0][channels, cut:], x[channels, cut:]
    alone = run(x[:, cut:], noise, kind)[0][channels]
    assert gain(truth, noisy, clean[channels, cut:]).mean() > gain(truth, noisy, alone).mean() - 1.5
    assert_array_equal(clean[channels, :cut], x[channels, :cut])
    where = f"at 0-{cut // SECOND} s" if kind == "raw" else f"in epoch(s) 0-{cut // 512 - 1}"
    assert f"{'all channels' if channels == np.s_[:] else repr('ch2')} {where}" in notes


def test_the_sound_part_of_a_noisy_electrode_is_not_idle():
    x = DATA["artifacts"].copy()
    x[2, N // 3 :] += 2e-4 * pink((N - N // 3,), np.random.default_rng(0))
    assert "idle" not in run(x)[1]


@pytest.mark.parametrize("course", ["step", "ramp"])
def test_the_model_follows_the_level(noise, kind, course):
    level = np.where(np.arange(N) < N // 2, 1, 3) if course == "step" else np.geomspace(1, 4, N)
    clean = run(DATA[noise] * level, noise, kind)[0] / level
    assert error(clean, run(DATA[noise], noise, kind)[0]) < 0.17


def test_slow_waves_that_last_are_background():
    waves = mne.filter.filter_data(pink((2, N), np.random.default_rng(1)), SFREQ, 0.5, 3)
    patterns = np.array([[1, 0.8, 0.4, 0, 0, 0], [0, 0, 0.3, 0.6, 1, 0.5]]).T
    sleep = 1e-4 * patterns @ waves * (np.arange(N) > 0.6 * N)
    left = run(DATA["artifacts"] + sleep)[0] - PARTS["artifacts"][0]
    assert np.sum(left * sleep) > 0.9 * np.sum(sleep**2)


def test_ten_seconds_of_chewing_are_an_artifact():
    truth, rng, span = PARTS["artifacts"][0], np.random.default_rng(0), np.s_[:, 9000:11560]
    x = truth.copy()
    x[span] += 1e-4 * rng.standard_normal((6, 3)) @ np.diff(rng.standard_normal((3, 2561)))
    assert gain(truth[span], x[span], run(x)[0][span]).mean() > 15


def test_lazy_equals_loaded_on_untidy_data(noise, monkeypatch):
    monkeypatch.setattr("mne_mgwd.engine.rule.FrameRule.block_values", 1)
    x = DATA[noise] * np.geomspace(1, 4, N)
    x[1, 20000:], x[3, 9000:] = hiss(N - 20000), x[3, 9000:] + 5e-3
    lazy = denoise(wrap(x), noise=noise, preload=False)
    assert_allclose(lazy.get_data(start=7000), run(x, noise)[0][:, 7000:], rtol=0, atol=1e-15)


@pytest.mark.parametrize("size", [0.2, 1.5, 3])
def test_a_fit_adapts_to_another_level(noise, kind, size):
    model = MGWD(noise=noise).fit(wrap(DATA[noise], kind))
    want, got = (flat(model.transform(wrap(DATA[noise] * k, kind))) / k for k in (1, size))
    assert error(got, want) < 0.05


def test_a_fit_keeps_the_brain_of_another_session(read):
    fitted, other = (read(n).pick("eeg").filter(0.5, 45) for n in ("motor64", "p300_64_session10"))
    other = other.crop(0, 100).resample(160).reorder_channels(fitted.ch_names)
    want = denoise(other, noise="artifacts").get_data()
    got = MGWD(noise="artifacts").fit(fitted).transform(other).get_data()
    assert np.sum(got * want) > 0.93 * np.sum(want**2)


@pytest.mark.parametrize("seconds", [2, np.inf])
def test_a_jump_does_not_reach_back(noise, seconds):
    x, at = DATA[noise].copy(), 15000
    x[2, at:] += 5e-3 * np.exp(-np.arange(N - at) / SFREQ / seconds)
    clean, notes = run(x, noise)
    assert np.abs(clean - run(DATA[noise], noise)[0])[:, at - 512 : at].max() < 2e-5
    assert f"first at {at / SFREQ:.1f} s, in 'ch2'" in notes


def test_an_offset_that_comes_back_is_an_artifact():
    x = DATA["artifacts"].copy()
    x[2, 15000:15400] += 5e-3
    assert np.abs(run(x)[0]).max() < 1e-4


def test_other_signals_are_left_out_unless_they_are_named():
    raw = wrap(DATA["artifacts"], names=["Fp1", "EEG Cz-Ref", "T5", "ECG", "Resp belt", "Left Leg"])
    for picks, n_changed in [(None, 3), ("eeg", 3), (["Fp1", "EEG Cz-Ref", "T5", "ECG"], 4)]:
        out, log = denoise(raw, picks, noise="artifacts", return_log=True)
        assert np.any(flat(out) != flat(raw), axis=1).tolist() == [i < n_changed for i in range(6)]
        assert any("set_channel_types" in note for note in log.notes) == (n_changed == 3)
    with pytest.raises(ValueError, match="Pick them by name"):
        denoise(raw.pick(["ECG"]), noise="artifacts")


def test_units_tell_the_signals_of_a_sleep_study(recordings):
    out = denoise(mne.io.read_raw(recordings / "psg.edf"), noise="artifacts")
    channels = set(read_provenance(out)[0]["groups"]["eeg"]["channels"])
    assert channels >= {"C3", "O1-M2", "F4-M1"} and len(channels) < 35
    assert not channels & {"Elevation", "PWA", "Jambe droite Imp", "Chest"}


@pytest.mark.parametrize("container", ["annotations", "stim", "epochs"])
def test_removal_that_is_locked_to_events_is_named(container):
    x, onsets = np.vstack([DATA["artifacts"], np.zeros(N)]), np.arange(600, N - 600, 700)
    for onset in onsets[::2]:
        x[:6, onset + 50 : onset + 140] += 1.5e-4 * np.outer(np.linspace(1, -1, 6), np.hanning(90))
    codes = 1 + np.arange(len(onsets)) % 2
    x[6, onsets] = codes * (container == "stim")
    inst, names = wrap(x, types=["eeg"] * 6 + ["stim"]), np.array(["trigger 1", "trigger 2"])
    if container == "annotations":
        inst.set_annotations(mne.Annotations(onsets / SFREQ, 0, names[codes - 1]))
    elif container == "epochs":
        events = np.column_stack([onsets, 0 * onsets, codes])
        inst = mne.Epochs(inst, events, {"trigger 1": 1, "trigger 2": 2}, -1, 1.5)
    (note,) = [n for n in denoise(inst, noise="artifacts", return_log=True)[1].notes if "lock" in n]
    assert note.startswith("warning") and "trigger 1" in note and "trigger 2" not in note


@pytest.mark.parametrize("name", ["visual32", "motor64", "p300_child_03", "ssvep8_exo_s1"])
def test_ordinary_recordings_raise_no_alarm(read, name):
    log = denoise(read(name).filter(0.5, None), noise="artifacts", return_log=True)[1]
    assert not [note for note in log.notes if note.startswith("warning")]


@pytest.mark.parametrize("artifact", ["strides", "large", "for a while"])
def test_artifacts_that_never_pause_are_admitted(artifact):
    rng, times = np.random.default_rng(0), np.arange(N) / SFREQ
    if artifact == "strides":
        steps = np.maximum(np.sin(2 * np.pi * 1.8 * times + np.sin(times)), 0) ** 3
        added = 6e-5 * np.outer(rng.uniform(0.5, 1, 6), steps)
    else:
        added = 2e-4 * pink((6, N), rng) * (times > (0 if artifact == "large" else 80))
    notes = run(DATA["artifacts"] + added)[1].lower().split("\n")
    words = "large artifacts or gaps" if artifact == "for a while" else "nothing could be done"
    assert any(n.startswith("warning") and words in n for n in notes)


@pytest.mark.parametrize(("added", "remedy"), [(60, 'noise="mains"'), (0.02, "filter(0.5")])
def test_strong_mains_and_drift_are_named(added, remedy):
    wave = 1e-4 * np.sin(2 * np.pi * added * np.arange(N) / SFREQ)
    assert remedy in run(DATA["artifacts"] + wave)[1]
    assert remedy not in run(DATA["artifacts"])[1]


DAMAGE = {
    "idle": lambda x: hiss(x.shape),
    "lost": lambda x: np.nan * x,
    "quieter": lambda x: x / 3,
    "louder": lambda x: 4 * x,
    "offset": lambda x: x + 3e-3,
    "noisy": lambda x: x + 1e-4 * pink(x.shape, np.random.default_rng(2)),
}
SOUND = {}


@settings(max_examples=40)
@given(
    noise=st.sampled_from(list(PARTS)),
    damage=st.sampled_from(list(DAMAGE)),
    channel=st.none() | st.integers(0, 5),
    start=st.integers(0, 60),
    seconds=st.integers(2, 60),
)
def test_damage_stays_where_it_is(noise, damage, channel, start, seconds):
    x, times = DATA[noise].copy(), np.arange(N) / SFREQ
    place = (
        np.s_[:] if channel is None else channel,
        np.s_[start * SECOND : (start + seconds) * SECOND],
    )
    x[place] = DAMAGE[damage](x[place])
    clean = run(x, noise)[0]
    if noise not in SOUND:
        SOUND[noise] = run(DATA[noise], noise)[0]
    elsewhere = (times < start - 2) | (times > start + seconds + 2)
    got, want = clean[:, elsewhere], SOUND[noise][:, elsewhere]
    kept = np.sum(got * want, axis=1) / np.sum(want**2, axis=1)
    assert kept.min() > 0.85


def test_lazy_steps_still_know_the_units(recordings):
    raw = mne.io.read_raw(recordings / "psg.edf")
    records = read_provenance(denoise(raw, noise=["artifacts", "sensor"], preload=False))
    assert records[0]["groups"]["eeg"]["channels"] == records[1]["groups"]["eeg"]["channels"]

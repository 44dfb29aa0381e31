"""What noise="eyes" removes, and what it must leave."""

import mne
import numpy as np
import pytest
from helpers import CAP, SFREQ, dipole_patterns, eye_activity, flat, locked_size, pink, scalp_eeg
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_mgwd import MGWD, DenoiseLog, add_to_report, denoise

BRAIN = scalp_eeg(seconds=90)
EYES, (BLINKS, LOOKS) = eye_activity(BRAIN.info, BRAIN.n_times)


def like(raw, x):
    return mne.io.RawArray(x.copy(), raw.info)


def shares_left(brain, eyes):
    """Return what stays of the blinks and of the looks, and the log's notes."""
    given = like(brain, brain.get_data() + eyes)
    model = MGWD(noise="eyes").fit(given)
    rows = mne.pick_types(brain.info, eeg=True, meg=True)
    left = (flat(model.transform(given)) - flat(model.transform(brain)))[rows]
    notes = " ".join(denoise(given, noise="eyes", return_log=True)[1].notes)
    return [locked_size(left, at) / locked_size(eyes[rows], at) for at in (BLINKS, LOOKS)], notes


@pytest.mark.parametrize("placing", ["positions", "standard names", "a centimetre off"])
@pytest.mark.parametrize("reference", [[], "average", ["Cz"]])
def test_blinks_and_looks_go(placing, reference):
    brain, eyes = (like(BRAIN, x).set_eeg_reference(reference) for x in (flat(BRAIN), EYES))
    if placing == "standard names":
        brain.set_montage(None)
    elif placing != "positions":
        for channel, error in zip(
            brain.info["chs"], np.random.default_rng(0).normal(0, 0.006, (32, 3)), strict=True
        ):
            channel["loc"][:3] += error
    (blinks, looks), notes = shares_left(brain, flat(eyes))
    assert blinks < 0.06 and looks < 0.15
    assert f"going by {'standard names' if 'names' in placing else 'positions'}" in notes


def test_a_frontal_response_stays():
    given = like(BRAIN, flat(BRAIN) + EYES)
    pattern = dipole_patterns(BRAIN.info, np.array([[0, 0.035, 0.04]]), np.array([[0, 0.6, 1]]))
    erp = 3e-6 * pattern * np.exp(-0.5 * ((BRAIN.times % 1.3 - 0.3) / 0.05) ** 2)
    erp -= erp.mean(axis=1, keepdims=True)
    model = MGWD(noise="eyes").fit(given)
    left = flat(model.transform(like(BRAIN, flat(given) + erp))) - flat(model.transform(given))
    assert np.sum(left * erp) == pytest.approx(np.sum(erp**2), rel=0.1)


@pytest.mark.parametrize("names", [["Fp1", "Fp2", "O1", "O2"], CAP], ids=["headband", "nameless"])
def test_blinks_are_known_by_their_shape(names):
    brain = BRAIN.copy().pick(names).set_montage(None)
    eyes = EYES[[CAP.index(name) for name in brain.ch_names]]
    (blinks, _), notes = shares_left(brain.rename_channels(lambda n: f"x{n}"), eyes)
    assert blinks < 0.15 and "the shape of blinks" in notes


def test_meg_goes_by_its_eog_which_stays():
    rng, courses = np.random.default_rng(0), EYES[[0, 4]]
    info = mne.create_info(32, SFREQ, ["mag"] * 30 + ["eog"] * 2)
    brain = np.vstack([1e-8 * flat(BRAIN)[:30], 3e-6 * pink((2, BRAIN.n_times), rng)])
    eyes = np.vstack([1e-8 * rng.standard_normal((30, 2)) @ courses, courses])
    shares, notes = shares_left(mne.io.RawArray(brain, info), eyes)
    assert max(shares) < 0.1 and "going by EOG channels" in notes
    given = mne.io.RawArray(brain + eyes, info)
    assert_array_equal(denoise(given, noise="eyes").get_data("eog"), given.get_data("eog"))


@pytest.mark.parametrize("what", ["nothing", "alpha bursts", "a large response"])
def test_without_eyes_nothing_changes_and_the_log_says_so(what):
    pattern = dipole_patterns(BRAIN.info, np.array([[0, 0.02, 0.055]]), np.array([[0, 0.3, 1]]))
    course = {
        "nothing": 0,
        "alpha bursts": np.sin(63 * BRAIN.times) * (BRAIN.times % 9 < 1),
        "a large response": np.exp(-0.5 * ((BRAIN.times % 4 - 2) / 0.06) ** 2),
    }[what]
    x = flat(BRAIN) + 1e-4 * pattern * course
    # An EOG that shares the reference picks up the brain too.
    given = mne.io.RawArray(x, BRAIN.info).set_channel_types({"Fp1": "eog"})
    out, log = denoise(given, noise="eyes", return_log=True)
    assert_array_equal(flat(out), x)
    assert "no blinks or eye movements were found" in log.notes[0]


def test_epochs_lazy_data_and_offsets_give_the_same(monkeypatch, tmp_path):
    given = like(BRAIN, flat(BRAIN) + EYES)
    want = flat(denoise(given, noise="eyes"))
    epochs = mne.make_fixed_length_epochs(given, 1, preload=True)
    out, log = denoise(epochs, noise="eyes", return_log=True)
    error = out.get_data() - mne.make_fixed_length_epochs(like(BRAIN, want), 1).get_data()
    assert error.std(axis=2).mean() < 0.25 * flat(BRAIN).std()

    monkeypatch.setattr("mne_mgwd.kinds.eyes.rule.EyeRule.block_values", 1)
    drift = np.linspace(-0.02, 0.02, 32)[:, None] * (1 + BRAIN.times / 900)
    lazy = denoise(like(BRAIN, flat(given) + drift), noise="eyes", preload=False)
    inner = np.s_[:, 2560:-2560]
    assert_allclose((lazy.get_data() - drift)[inner], want[inner], rtol=0, atol=2e-8)

    log.save(tmp_path / "a-mgwd.npz")
    add_to_report(mne.Report(), epochs, out, DenoiseLog.load(tmp_path / "a-mgwd.npz"))


def cleaned(x, info=BRAIN.info):
    return flat(denoise(mne.io.RawArray(x.copy(), info), noise="eyes"))


def share_kept(added, x, info=BRAIN.info):
    """Return the share of what is ``added`` that comes back; each has its own fit."""
    return np.sum((cleaned(x + added, info) - cleaned(x, info)) * added) / np.sum(added**2)


def bump(times, centre, width):
    return np.exp(-(((times - centre) / width) ** 2))


@pytest.mark.parametrize("n_cropped", [1, 3, 257])
def test_the_result_does_not_depend_on_the_first_sample(n_cropped):
    x = flat(BRAIN) + EYES
    whole, cropped = (cleaned(z)[:, 2560 - x.shape[1] :] for z in (x, x[:, n_cropped:]))
    assert np.std(whole - cropped) < 0.01 * np.std(whole)


def test_eyes_that_fade_away_change_the_result_by_degrees():
    brain = flat(BRAIN)
    removed = [brain + s * EYES - cleaned(brain + s * EYES) for s in np.linspace(0.14, 0.2, 25)]
    assert not removed[0].any() and removed[-1].std() > 0.15 * EYES.std()
    assert np.diff(removed, axis=0).std(axis=(1, 2)).max() < 0.25 * removed[-1].std()


def test_alpha_stays_between_blinks_even_in_their_pattern():
    onsets = np.concatenate([BLINKS, LOOKS])
    pattern = EYES[:, BLINKS[0] + 35] / EYES[0, BLINKS[0] + 35]
    alpha = np.outer(pattern, 5e-6 * np.sin(2 * np.pi * 10 * BRAIN.times))
    x = flat(BRAIN) + EYES
    back = cleaned(x + alpha) - cleaned(x)
    calm = (onsets[:, None] + np.arange(300, 350)).ravel()
    assert np.sum(back[:, calm] * alpha[:, calm]) > 0.95 * np.sum(alpha[:, calm] ** 2)


@pytest.mark.parametrize("frequency", [1.5, 3, 6, 10])
def test_a_rhythm_in_the_place_of_still_eyes_stays(frequency):
    course = np.sin(2 * np.pi * frequency * BRAIN.times) * bump(BRAIN.times, 45, 8)
    assert share_kept(np.outer(EYES[:, BLINKS[0] + 35], course), flat(BRAIN)) > 0.97


def test_a_seizure_stays_where_blinks_are_known_only_by_their_shape():
    rows = [CAP.index(name) for name in ("Fp1", "Fp2", "O1", "O2")]
    info = mne.create_info(4, SFREQ, "eeg")
    x = (flat(BRAIN) + EYES)[rows]
    course = 4e-5 * np.sin(2 * np.pi * 5 * BRAIN.times) * (np.abs(BRAIN.times - 45) < 6)
    assert (
        share_kept(np.outer([1, 1, 0.1, 0.1], course), x, info) > 0.8
    )  # but for those in its blinks


def test_slow_waves_that_reach_the_eog_are_not_the_eyes():
    rng = np.random.default_rng(0)
    info = mne.create_info(5, SFREQ, ["eeg"] * 3 + ["eog"] * 2)
    blinks = 1.5e-4 * bump(BRAIN.times % 4.3, 2, 0.08)
    x = 8e-6 * pink((5, BRAIN.n_times), rng) + np.outer([1, 0.2, 0.05, 1.8, 1.8], blinks)
    course = 2e-4 * np.sin(2 * np.pi * 0.9 * BRAIN.times) * bump(BRAIN.times % 14, 7, 1.3)
    waves = np.outer([1, 0.9, 0.5, 0.7, 0.7], course)
    back = (cleaned(x + waves, info) - cleaned(x, info))[:3]
    assert np.sum(back * waves[:3]) > 0.92 * np.sum(waves[:3] ** 2)
    assert abs(cleaned(x + waves, info)[0] - waves[0]) @ blinks < 0.2 * blinks @ blinks


def test_a_slow_wave_in_epochs_stays():
    pattern = dipole_patterns(BRAIN.info, np.array([[0, 0.01, 0.055]]), np.array([[0, 0.2, 1]]))
    ramps = 1.5e-5 * pattern * np.clip(BRAIN.times % 3 - 1, 0, 1)
    x = flat(BRAIN) + EYES
    pair = [mne.make_fixed_length_epochs(like(BRAIN, z), 3, preload=True) for z in (x, x + ramps)]
    without, with_them = (denoise(epochs, noise="eyes").average().data for epochs in pair)
    want = ramps[:, : without.shape[1]]
    assert np.sum((with_them - without) * want) == pytest.approx(np.sum(want**2), rel=0.05)


def test_one_glitch_does_not_reach_other_seconds():
    x = flat(BRAIN) + EYES
    broken, at = x.copy(), x.shape[1] // 2
    broken[0, at] = 2.0
    change = np.delete(cleaned(broken) - cleaned(x), np.s_[at - 400 : at + 400], axis=1)
    assert np.abs(change).max() < 2e-5


def test_real_blinks_go_and_their_lock_to_events_is_no_alarm(read):
    raw = read("motor64").filter(0.5, 45)
    peaks = signal.find_peaks(raw.get_data("Fp1")[0], prominence=3e-4, distance=160)[0][1:-2] - 14
    raw.set_annotations(mne.Annotations(peaks / 160, 0, "cue"))
    out, log = denoise(raw, noise="eyes", return_log=True)
    before, after = (x.get_data("Fp1")[0, peaks + 14].mean() for x in (raw, out))
    assert abs(after) < 0.1 * before
    assert any(note.startswith("eeg: what was removed is locked to 'cue'") for note in log.notes)


@pytest.mark.parametrize("has_positions", [True, False])
def test_an_eog_that_shares_the_reference_costs_no_p3(read, has_positions):
    raw = read("visual32").filter(0.5, 40)
    if not has_positions:
        raw.set_montage(None).rename_channels(lambda name: f"x{name}")
    pair = (mne.Epochs(x, event_id="square", tmax=0.6) for x in (raw, denoise(raw, noise="eyes")))
    before, after = (epochs.average().data[10:] for epochs in pair)
    assert np.sum(before * after) == pytest.approx(np.sum(before**2), rel=0.05)


@pytest.mark.parametrize("n_channels", [8, 32])
def test_the_methods_claim_a_steady_removal_only_with_enough_channels(n_channels):
    raw = like(BRAIN, flat(BRAIN) + EYES).pick(CAP[:n_channels])
    text = denoise(raw, noise="eyes", return_log=True)[1].description
    assert "while the eyes moved" in text and ("throughout" in text) == (n_channels == 32)


def test_a_large_wave_with_the_pattern_of_a_real_p3_is_not_the_eyes(read):
    raw = read("visual32").pick("eeg").filter(0.5, 20).set_eeg_reference()
    p3 = mne.Epochs(raw, event_id="square").average().get_data(tmin=0.35).mean(axis=1)
    waves = 150e-6 * np.outer(p3 / np.abs(p3).max(), np.exp(-(((raw.times % 10 - 5) / 0.17) ** 2)))
    given = like(raw, flat(raw) + waves)
    model = MGWD(noise="eyes").fit(given)
    left = flat(model.transform(given)) - flat(model.transform(raw))
    assert np.sum(left * waves) > 0.9 * np.sum(waves**2)

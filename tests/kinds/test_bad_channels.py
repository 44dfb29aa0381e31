"""What noise="bad_channels" finds, and what it puts in their place."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, flat, gain, pink, scalp_eeg
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD, denoise

SOUND = scalp_eeg()
TRUTH, AT = SOUND.get_data(), SOUND.ch_names.index
FAULTS = {
    "zero": ("dead", lambda x: 0 * x),
    "missing": ("dead", lambda x: np.nan * x),
    "off": ("dead", lambda x: 1e-7 * np.random.default_rng(0).standard_normal(x.shape)),
    "noisy": ("noisy", lambda x: x + 8e-5 * pink(x.shape, np.random.default_rng(0))),
    "foreign": ("unrelated", lambda x: np.roll(x, 5000) * 1e-5 / x.std()),
}


def spoilt(fault, names=("C3",), start=0):
    raw = SOUND.copy()
    for name in names:
        raw[name, start:] = FAULTS[fault][1](TRUTH[AT(name), start:])
    return raw


def run(inst, picks=None):
    out, log = denoise(inst, picks, noise="bad_channels", return_log=True)
    return out, log.bad_channels


def nameless(raw):
    return raw.set_montage(None).rename_channels({n: f"E{i}" for i, n in enumerate(raw.ch_names)})


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_gets_the_values_of_mnes_interpolation(fault):
    out, found = run(spoilt(fault))
    assert found == {"C3": {"cause": FAULTS[fault][0], "action": "interpolated", "time": 1}}
    want = SOUND.copy()
    want.info["bads"] = ["C3"]
    want = want.interpolate_bads().get_data()
    assert_allclose(out.get_data(), want, atol=0.15 * want[AT("C3")].std())
    assert_array_equal(np.delete(out.get_data(), AT("C3"), 0), np.delete(TRUTH, AT("C3"), 0))


def test_standard_names_stand_in_for_positions():
    raw = spoilt("off").set_montage(None).rename_channels(lambda name: f"EEG {name.upper()}-Ref")
    assert_allclose(flat(run(raw)[0]), flat(run(spoilt("off"))[0]), atol=1e-9)


def test_without_either_it_is_marked_and_left_out_of_later_steps():
    raw, name = nameless(spoilt("noisy")), f"E{AT('C3')}"
    out = denoise(raw, raw.ch_names, noise=["bad_channels", "sensor"])
    assert out.info["bads"] == [name] and not raw.info["bads"]
    assert_array_equal(out.get_data(name), raw.get_data(name))


@pytest.mark.parametrize("fault", ["missing", "off", "noisy"])
@pytest.mark.parametrize("as_epochs", [False, True])
def test_a_channel_that_fails_later_is_rebuilt_from_what_it_was(fault, as_epochs):
    start, row = 40 * int(SFREQ), AT("C3")
    raw = nameless(spoilt(fault, start=start))
    out, found = run(mne.make_fixed_length_epochs(raw, 2, preload=True) if as_epochs else raw)
    assert found[f"E{row}"]["action"] == "rebuilt" and not out.info["bads"]
    assert_array_equal(flat(out)[:, : start - 2560], TRUTH[:, : start - 2560])
    assert gain(TRUTH[row, start:], 0, flat(out)[row, start:]) > 8


def test_a_rebuilt_span_keeps_the_channels_offset():
    raw, offsets = spoilt("noisy", start=10000), np.linspace(-0.01, 0.02, len(TRUTH))[:, None] ** 2
    raw[:] = raw.get_data() + 30 * offsets
    assert np.abs(flat(run(raw)[0]) - 30 * offsets - TRUTH).max() < 2e-5


@pytest.mark.parametrize("has_positions", [True, False])
@pytest.mark.parametrize("start", [0, 10240])
def test_an_average_reference_is_kept_and_cleared_of_the_noise(has_positions, start):
    raw = spoilt("noisy", start=start).set_eeg_reference()
    out = run(raw if has_positions else nameless(raw))[0]
    good = mne.pick_types(out.info, eeg=True)
    got, want = out.get_data(good), TRUTH[good] - TRUTH[good].mean(axis=0)
    assert np.abs(got.sum(axis=0)).max() < 1e-15
    assert np.median(gain(want, raw.get_data(good), got)) > 20


def test_the_reference_electrode_and_the_users_bad_channels_stay():
    raw = spoilt("noisy", ["P4"]).set_eeg_reference(["Cz"])
    raw.info["bads"] = ["P4"]
    out, found = run(raw)
    assert not found and out.info["bads"] == ["P4"]
    assert_array_equal(out.get_data(), raw.get_data())


@pytest.mark.parametrize("name", ["visual32", "eyesclosed64", "eog22_oset", "ssvep20_dry"])
@pytest.mark.parametrize("reference", [[], "average"])
def test_blinks_and_alpha_make_no_channel_bad(read, name, reference):
    assert not run(read(name).set_eeg_reference(reference))[1]


@pytest.mark.parametrize(
    ("n_channels", "n_dead", "reason"), [(5, 1, "needs 8"), (12, 5, "too many")]
)
def test_it_declines_and_says_why(n_channels, n_dead, reason):
    raw = spoilt("zero", SOUND.ch_names[:n_dead]).pick(range(n_channels))
    with pytest.warns(RuntimeWarning, match=reason):
        out = denoise(raw, noise="bad_channels", verbose="warning")
    assert_array_equal(out.get_data(), raw.get_data())


def test_a_fit_rebuilds_a_channel_that_fails_in_other_data():
    got = MGWD(noise="bad_channels").fit(SOUND).transform(spoilt("noisy")).get_data()
    assert gain(TRUTH[AT("C3")], 0, got[AT("C3")]) > 8
    assert np.flatnonzero(np.any(got != TRUTH, axis=1)).tolist() == [AT("C3")]


def test_meg_is_interpolated_by_mne(read):
    raw = read("meg306").pick("mag").del_proj()
    raw.info["dev_head_t"] = read("meg_sss").info["dev_head_t"]
    raw[40] = 0
    out, found = run(raw)
    raw.info["bads"] = list(found)
    assert raw.ch_names[40] in found
    assert_allclose(
        out.get_data(), raw.interpolate_bads(origin=(0, 0, 0.04)).get_data(), atol=1e-20
    )


@pytest.mark.parametrize("change", [lambda raw: raw, nameless])
def test_the_plot_names_each_bad_channel(change):
    log = denoise(change(spoilt("off", ["C3", "O2"])), noise="bad_channels", return_log=True)[1]
    texts = {text.get_text() for text in log.plot_bad_channels().axes[0].texts} - {""}
    assert texts == set(log.bad_channels) and len(texts) == 2


def test_muscle_tone_on_the_forehead_is_not_bad_on_an_average_reference(read):
    names = [
        "Fp1",
        "Fp2",
        "F7",
        "F3",
        "Fz",
        "F4",
        "F8",
        "T7",
        "C3",
        "Cz",
        "C4",
        "T8",
        "P7",
        "Pz",
        "P8",
        "O1",
        "O2",
    ]
    assert not run(read("p300_64_session10").pick(names).filter(0.5, 45).set_eeg_reference())[1]

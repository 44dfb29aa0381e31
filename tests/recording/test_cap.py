"""What the channels are: their montage, their reference, their places and their heads."""

import mne
import numpy as np
import pytest
from helpers import CAP, dipole_patterns, eye_activity, flat, locked_size, pink, scalp_eeg
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD, denoise
from mne_mgwd.recording.positions import electrodes_named

BRAIN = scalp_eeg()
EYES, (BLINKS, _) = eye_activity(BRAIN.info, BRAIN.n_times)
CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2", "Fz Cz Pz")
PAIRS = [pair for chain in map(str.split, CHAINS) for pair in zip(chain, chain[1:], strict=False)]
BANANA = np.array([[(name == a) - (name == b) for name in CAP] for a, b in PAIRS])


def like(x, info=BRAIN.info):
    return mne.io.RawArray(np.array(x), info)


def bipolar(x):
    names = [f"{a}-{b}".upper() for a, b in PAIRS]
    return like(BANANA @ x, mne.create_info(names, BRAIN.info["sfreq"], "eeg"))


def noise(n_channels, seed=0):
    return pink((n_channels, BRAIN.n_times), np.random.default_rng(seed))


def run(raw, noise="auto"):
    out, log = denoise(raw, noise=noise, return_log=True)
    return out, log, " ".join(note for note in log.notes if note.startswith("warning"))


def placed(raw, positions):
    places = dict(zip(raw.ch_names, positions, strict=True))
    return raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))


@pytest.mark.parametrize(
    ("name", "want"),
    [
        ("EEG Fp1-Ref", "fp1"),
        ("Fc5.", "fc5"),
        ("EEG C3-A2", "c3"),
        ("FP1-F7", "fp1 f7"),
        ("T8-P8-1", "t8 p8"),
        ("P3-0", "p3"),
        ("P2_Cz", "cz"),
        ("A1", "a1"),
        ("E17", ""),
    ],
)
def test_names_give_electrodes(name, want):
    assert electrodes_named(name) == tuple(want.split())


def test_a_sound_recording_is_described_and_gets_no_warning():
    _, log, warned = run(like(flat(BRAIN)).set_montage(None).set_eeg_reference())
    assert "32 electrodes, average reference, placed by their names" in log._repr_html_()
    assert not warned


def test_spikes_stay_in_a_bipolar_montage():
    place = np.array([[0.04, 0, 0.035]])
    course = np.exp(-(((BRAIN.times % 6 - 3) / 0.025) ** 2))
    spikes = 2e-4 * dipole_patterns(BRAIN.info, place, place) * course
    without, with_them = (flat(run(bipolar(flat(BRAIN) + s * spikes))[0]) for s in (0, 1))
    assert np.sum((with_them - without) * (BANANA @ spikes)) > 0.8 * np.sum((BANANA @ spikes) ** 2)


def test_a_bipolar_channel_comes_from_another_chain_or_is_marked():
    raw = bipolar(flat(BRAIN))
    raw[["T7-P7", "FZ-CZ"]] = 0
    out = run(raw, "bad_channels")[0]
    assert_allclose(out.get_data("T7-P7"), bipolar(flat(BRAIN)).get_data("T7-P7"), atol=1e-12)
    assert out.info["bads"] == ["FZ-CZ"]


def test_the_eyes_go_from_current_source_density():
    given, want = (
        mne.preprocessing.compute_current_source_density(like(x))
        for x in (flat(BRAIN) + EYES, flat(BRAIN))
    )
    left, added = (locked_size(flat(x) - flat(want), BLINKS) for x in (run(given)[0], given))
    assert left < 0.15 * added


@pytest.mark.parametrize("fault", ["turned", "mirrored", "swapped", "unknown frame"])
def test_names_overrule_positions_that_contradict_them(fault):
    raw, at = like(flat(BRAIN) + EYES), np.array([ch["loc"][:3] for ch in BRAIN.info["chs"]])
    want = flat(denoise(raw.copy().set_montage(None), noise="eyes"))
    wrong = {"mirrored": at * [-1, 1, 1], "swapped": at[[29, *range(1, 29), 0, 30, 31]]}
    placed(raw, wrong.get(fault, at[:, [1, 0, 2]] * [1, -1, 1]))
    for channel in raw.info["chs"] if fault == "unknown frame" else ():
        channel["coord_frame"] = mne.io.constants.FIFF.FIFFV_COORD_UNKNOWN
    out, _, warned = run(raw, "eyes")
    assert_allclose(flat(out), want, atol=1e-12)
    assert ("contradict their standard names" in warned) == (fault != "unknown frame")


def test_two_heads_are_cleaned_apart():
    first = like(flat(BRAIN))
    first["P3"] = 0
    names = [f"{name}_{who}" for who in ("S1", "S2") for name in CAP]
    info = mne.create_info(names, BRAIN.info["sfreq"], "eeg")
    out = run(like(np.vstack([flat(first), flat(scalp_eeg(seed=1))]), info), "bad_channels")[0]
    assert_allclose(
        flat(out)[:32], flat(run(first.set_montage(None), "bad_channels")[0]), atol=1e-12
    )


def test_meg_without_a_head_position_is_marked(read):
    raw = read("meg_sss").pick("mag")
    raw.info["proc_history"].clear()
    raw.info["dev_head_t"] = None
    x = np.tile(flat(raw) - flat(raw).mean(axis=1, keepdims=True), 10)
    x[40] = 0
    assert raw.ch_names[40] in run(like(x, raw.info), "bad_channels")[0].info["bads"]


def test_a_projector_is_not_imposed_after_a_pick():
    raw = like(flat(BRAIN)).set_eeg_reference(projection=True).apply_proj().pick(range(20))
    raw["F3"] = 3e-4 * noise(1)
    out, log, _ = run(raw, "bad_channels")
    assert list(log.bad_channels) == ["F3"]
    assert_array_equal(np.delete(flat(out), 5, 0), np.delete(flat(raw), 5, 0))


def test_an_average_reference_holds_to_the_resolution_of_a_file():
    x = flat(BRAIN)
    x[15] += 5e-5 * noise(1)[0]
    x -= x.mean(axis=0)
    assert list(run(like(x.round(7)), "bad_channels")[1].bad_channels) == ["Cz"]
    exact, rounded = (MGWD(noise="artifacts").fit(like(y)) for y in (x, x.round(7)))
    assert np.std(flat(exact.transform(like(x.round(7)))) - flat(exact.transform(like(x)))) < 3e-7
    with pytest.raises(ValueError, match="reference"):
        rounded.transform(like(flat(BRAIN)))


@pytest.mark.parametrize("name", ["Cz", "Vertex Reference", "E129"])
def test_the_online_reference_stays_and_a_dead_electrode_does_not(name):
    raw = like(flat(BRAIN) - BRAIN.get_data("Cz")).rename_channels({"Cz": name})
    assert not run(raw, "bad_channels")[0].get_data(name).any()
    dead = like(flat(BRAIN))
    dead["Cz"] = 0
    assert list(run(dead, "bad_channels")[1].bad_channels) == ["Cz"]


def test_a_noisy_reference_is_named_in_a_warning_and_in_the_plot():
    assert "reference electrode" in run(like(flat(BRAIN) + 1e-4 * noise(1)), "bad_channels")[2]
    pops = 5e-4 * np.exp(-(BRAIN.times % 7) / 0.1)
    log = run(like(flat(BRAIN) + pops), "artifacts")[1]
    assert log.plot_patterns(0).axes[0].get_title() == "0: The reference"


@pytest.mark.parametrize("fault", ["shared noise", "gain"])
def test_channels_that_their_neighbours_predict_can_be_bad(fault):
    x, names = flat(BRAIN), ["CP5", "P7", "P3"] if fault == "shared noise" else ["FC1"]
    rows = [CAP.index(name) for name in names]
    x[rows] = 10 * x[rows] if fault == "gain" else x[rows] + 1e-4 * (noise(1) + 0.2 * noise(3, 1))
    assert list(run(like(x), "bad_channels")[1].bad_channels) == names

"""The user overrules a run with keep and remove."""

import mne
import numpy as np
import pytest
from helpers import dipole_patterns, eye_activity, flat, locked_size, pink, scalp_eeg

from mne_mgwd import MGWD, DenoiseLog, denoise, read_provenance
from mne_mgwd.cli import main

BRAIN = scalp_eeg()
EYES, (BLINKS, _) = eye_activity(BRAIN.info, BRAIN.n_times)
TIMES, NAMES = BRAIN.times, BRAIN.ch_names
#: A map that no source in the brain has, so its bursts go unless they are kept.
ODD = np.random.default_rng(0).standard_normal(32) + 0.7
BURSTS = np.outer(ODD, 1e-4 * np.exp(-0.5 * ((TIMES % 7 - 3) / 0.1) ** 2))


def plus(added=0):
    return mne.io.RawArray(flat(BRAIN) + EYES + added, BRAIN.info)


def as_evoked(pattern):
    return mne.EvokedArray(np.outer(pattern, [1, 2]), BRAIN.info)


def error_left(run, added, prepare=lambda raw: raw):
    """Return what ``run`` gets wrong of ``added``, as a share of its size."""
    given, plain = prepare(plus(added)), prepare(plus())
    truth = flat(given) - flat(plain)
    return np.linalg.norm(run(given) - run(plain) - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("reference", [[], "average", ["Cz"], ["T7", "T8"]])
def test_a_kept_map_passes_whole_under_any_reference_while_blinks_go(reference):
    def prepare(raw):
        return raw.set_eeg_reference(reference) if reference else raw

    keep = as_evoked(ODD).reorder_channels(NAMES[::-1])
    kept, usual = (MGWD(noise="auto", keep=k).fit(prepare(plus(BURSTS))) for k in (keep, None))
    assert error_left(lambda raw: flat(kept.transform(raw)), BURSTS, prepare) < 0.05
    assert error_left(lambda raw: flat(usual.transform(raw)), BURSTS, prepare) > 0.7
    left = flat(kept.transform(prepare(plus()))) - flat(prepare(BRAIN.copy()))
    assert locked_size(left, BLINKS) < 0.15 * locked_size(EYES, BLINKS)


def test_a_map_from_the_average_reference_is_whole_there():
    model = MGWD(noise="auto", keep=as_evoked(ODD).set_eeg_reference()).fit(plus(BURSTS))
    error = flat(model.transform(plus(BURSTS))) - flat(model.transform(plus())) - BURSTS
    assert np.linalg.norm(error - error.mean(axis=0)) < 0.1 * np.linalg.norm(BURSTS)


def test_a_saved_fit_keeps_and_removes_in_a_stream(tmp_path):
    other = dipole_patterns(BRAIN.info, np.array([[0.03, -0.04, 0.03]]), np.eye(3)[:1])[:, 0]
    hum = np.outer(other / np.abs(other).max(), 1e-5 * np.sin(2 * np.pi * 17 * TIMES))
    model = MGWD(noise="auto", keep=[as_evoked(ODD)], remove=[as_evoked(other), "C4"])
    model.fit(plus(BURSTS + hum)).save(tmp_path / "fit-mgwd.npz")
    model = MGWD.load(tmp_path / "fit-mgwd.npz")
    assert model.bad_channels_ == ["C4"] and model.steps_[-1] == "maps"
    assert {"Eyes", "Chosen"} == {pattern.label for pattern in model.patterns_}
    live = [model.live() for _ in range(3)]
    plain, with_bursts, with_hum = (
        np.delete(each.push(flat(plus(added)))[:, each.n_delay :], NAMES.index("C4"), 0)
        for each, added in zip(live, (0, BURSTS, hum), strict=True)
    )
    bursts = np.delete(BURSTS[:, : plain.shape[1]], NAMES.index("C4"), 0)
    assert np.linalg.norm(with_bursts - plain - bursts) < 0.15 * np.linalg.norm(bursts)
    assert np.linalg.norm(with_hum - plain) < 0.15 * np.linalg.norm(hum)


def test_patterns_have_the_numbers_of_the_plot_and_the_eyes_can_be_kept(tmp_path):
    denoise(plus(), noise="auto", return_log=True)[1].save(tmp_path / "log-mgwd.npz")
    log = DenoiseLog.load(tmp_path / "log-mgwd.npz")
    titles = [ax.get_title() for ax in log.plot_patterns([0, 1], show=False).axes]
    assert titles[0] == "0: Eyes" and titles[3] == f"1: {log.patterns[1].label}"
    with pytest.warns(RuntimeWarning, match="blinks or looks will stay"):
        clean = denoise(plus(), noise="eyes", keep=log.patterns[:2], verbose="warning")
    assert locked_size(flat(clean), BLINKS) > 0.9 * locked_size(EYES, BLINKS)
    with pytest.raises(AttributeError, match="keep="):
        log.exclude = [1]


def test_channels_are_kept_and_rebuilt_and_the_run_repeats_from_its_record():
    noise = np.zeros_like(EYES)
    noise[[3, 9]] = 3e-4 * pink((2, len(TIMES)), np.random.default_rng(0))
    options = {"keep": [NAMES[3], as_evoked(BURSTS[:, 750])], "remove": ["C4"]}
    clean, log = denoise(plus(noise), noise="auto", return_log=True, **options)
    assert {n: c["cause"] for n, c in log.bad_channels.items()} == {
        NAMES[9]: "noisy",
        "C4": "chosen",
    }
    assert repr(NAMES[3]) in log.description and "1 spatial map" in log.description
    params = read_provenance(clean)[-1]["params"]
    again = denoise(plus(noise), noise="auto", keep=params["keep"], remove=params["remove"])
    np.testing.assert_allclose(flat(again), flat(clean), atol=1e-9)
    assert list(denoise(plus(noise), remove="C4", return_log=True)[1].bad_channels) == ["C4"]


def test_the_command_takes_names_and_an_average(tmp_path):
    plus(BURSTS).save(source := tmp_path / "a_raw.fif")
    as_evoked(ODD).save(average := tmp_path / "odd-ave.fif")
    words = source, "--out-dir", tmp_path, "--noise", "auto", "--keep", average, "--remove", "C4"
    assert main(["denoise", *map(str, words)]) == 0
    want = denoise(plus(BURSTS), noise="auto", keep=as_evoked(ODD), remove="C4")
    np.testing.assert_allclose(
        flat(mne.io.read_raw(tmp_path / "a_mgwd_raw.fif")), flat(want), atol=1e-7
    )


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"keep": ["C44"]}, "'C44', which the data lack"),
        ({"keep": [1]}, "log.patterns"),
        ({"keep": "C4", "remove": "C4"}, "both keep and remove"),
        ({"keep": as_evoked(ODD), "remove": as_evoked(-ODD)}, "the same map"),
        ({"remove": as_evoked(ODD).rename_channels(str.lower)}, "Rename"),
        ({"remove": as_evoked(ODD).pick(range(8))}, "only 8 of the 32"),
        ({"remove": as_evoked(0 * ODD)}, "all zero"),
        ({"remove": "C4", "picks": NAMES[:3]}, "cannot be rebuilt"),
        ({"keep": as_evoked(ODD), "groups": "channel"}, "leaves nothing"),
    ],
)
def test_what_does_not_fit_is_refused(options, why):
    with pytest.raises((ValueError, TypeError), match=why):
        denoise(BRAIN, noise="artifacts", **options)

"""Lists of kinds, and noise="auto"."""

import mne
import numpy as np
import pytest
from helpers import SFREQ, assert_close, brain_and_artifacts, flat, scalp_eeg, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD, DenoiseLog, add_to_report, denoise, denoise_array, read_provenance

KINDS = ["bad_channels", "artifacts", "sensor"]


@pytest.fixture(scope="module")
def raw():
    raw = scalp_eeg()
    raw[:] = raw.get_data() + brain_and_artifacts(raw.info["nchan"], raw.n_times)[1]
    raw["C3"] = 0
    return raw


def kinds_of(inst):
    return [record["params"]["noise"] for record in read_provenance(inst)]


@pytest.mark.parametrize("as_epochs", [False, True])
def test_a_list_is_the_calls_in_turn(raw, as_epochs):
    inst = want = mne.make_fixed_length_epochs(raw, 2, preload=True) if as_epochs else raw
    for noise in KINDS:
        want = denoise(want, noise=noise)
    got, log = denoise(inst, noise=KINDS, return_log=True)
    assert_array_equal(got.get_data(), want.get_data())
    assert read_provenance(got) == read_provenance(want) == [s.provenance for s in log.steps]
    assert_array_equal(MGWD(noise=KINDS).fit(inst).transform(inst).get_data(), want.get_data())


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_later_steps_overwrite_no_margin_that_a_block_still_needs(raw, n_jobs, monkeypatch):
    monkeypatch.setattr("mne_mgwd.engine.rule.FrameRule.block_values", 1)
    long = mne.io.RawArray(np.tile(raw.get_data(), 2), raw.info)
    before, want = long.get_data(), denoise(denoise(long, noise="sensor"), noise="artifacts")
    got = denoise(long, noise=["sensor", "artifacts"], n_jobs=n_jobs)
    assert_array_equal(got.get_data(), want.get_data())
    assert_array_equal(long.get_data(), before)


def test_a_list_may_hold_a_recording_and_take_a_covariance():
    x, room = sum(brain_and_artifacts()), 1e-6 * np.random.default_rng(0).standard_normal((6, 4096))
    want, cov = denoise_array(x, noise="artifacts", sfreq=SFREQ), np.cov(room)
    got = denoise_array(x, noise=["artifacts", room], sfreq=SFREQ)
    assert_array_equal(got, denoise_array(want, noise=room, sfreq=SFREQ))
    got = denoise_array(x, noise=["artifacts", "white"], noise_cov=cov, sfreq=SFREQ)
    assert_array_equal(got, denoise_array(want, noise_cov=cov, sfreq=SFREQ))


@pytest.mark.parametrize(("noise", "message"), [([], "empty"), (["sensor", "blinks"], "blinks")])
def test_a_wrong_list_fails_before_any_work(raw, noise, message, monkeypatch):
    monkeypatch.delattr("mne_mgwd.pipeline.steps.fit")
    with pytest.raises(ValueError, match=message):
        denoise(raw, noise=noise)


def test_the_provenance_repeats_what_auto_chose(raw):
    few = raw.copy().pick(range(10))
    out, log = denoise(few, noise="auto", return_log=True)
    auto = read_provenance(out)[-1]["auto"]
    assert auto["chosen"] == kinds_of(out) and "16" in auto["skipped"]["poor_sensors"]
    assert_array_equal(denoise(few, noise=auto["chosen"]).get_data(), out.get_data())
    assert any(note.startswith("skipped poor_sensors") for note in log.notes)
    assert not any(note.startswith("warning") for note in log.notes)


@pytest.mark.parametrize("picks", [None, "all"])
@pytest.mark.parametrize("what", ["ecog", "seeg", "hbo", "ecg", "evoked"])
def test_auto_leaves_alone_where_what_stands_out_is_the_signal(what, picks):
    x = sum(brain_and_artifacts(20))
    inst = wrap(x, "evoked") if what == "evoked" else wrap(x, types=what)
    out, log = denoise(inst, picks, noise="auto", return_log=True)
    assert_array_equal(out.get_data(), x)
    assert out is not inst and read_provenance(out)[0]["auto"]["chosen"] == []
    assert "found nothing" in log.notes[0] and "no change" in repr(log)
    assert_array_equal(MGWD(picks, noise="auto").fit(inst).transform(inst).get_data(), x)


def test_auto_on_two_channels_touches_only_what_is_loud():
    truth, artifacts = brain_and_artifacts(2)
    out = denoise(wrap(truth + artifacts), noise="auto")
    assert kinds_of(out) == ["eyes", "artifacts"]
    assert np.mean(np.isclose(flat(out), truth, rtol=0, atol=1e-8)) > 0.7


@pytest.mark.parametrize(("name", "has_own_noise"), [("meg306", True), ("meg_sss", False)])
def test_auto_on_meg(read, name, has_own_noise):
    raw = read(name).pick("meg")
    raw = mne.concatenate_raws([raw.copy() for _ in range(1 if has_own_noise else 6)])
    assert ("bad_channels" in kinds_of(denoise(raw, noise="auto"))) == has_own_noise


def test_auto_is_lazy_and_guards_its_source(raw, tmp_path):
    raw.save(path := tmp_path / "a_raw.fif")
    lazy = denoise(mne.io.read_raw(path), noise="auto", preload=False)
    want = denoise(mne.io.read_raw(path), noise="auto")
    assert not lazy.preload and kinds_of(lazy) == kinds_of(want)
    assert_allclose(lazy.get_data(), want.get_data(), rtol=0, atol=1e-13)
    with pytest.raises(ValueError, match="source of these data"):
        lazy.save(path, overwrite=True)
    model = MGWD(noise="auto").fit(mne.io.read_raw(path))
    assert_close(flat(model.transform(mne.io.read_raw(path))), flat(want))


def test_auto_says_what_it_did_in_a_few_lines(raw, capsys):
    denoise(raw, noise="auto", mark_bad=True, verbose="info")
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 10 and "C3 (dead, interpolated)" in lines[2]


def test_one_log_saves_plots_and_reports_all_steps(raw, tmp_path):
    out, log = denoise(raw, noise=KINDS, return_log=True)
    log.save(tmp_path / "a-mgwd.npz")
    again, report = DenoiseLog.load(tmp_path / "a-mgwd.npz"), mne.Report()
    assert again.notes == log.notes and again.bad_channels == log.bad_channels
    assert [s.provenance for s in again.steps] == read_provenance(out)
    assert again.to_annotations() == again.steps[1].to_annotations() != mne.Annotations([], [], [])
    names = ["artifacts: eeg", "sensor: eeg"]
    assert list(again.rejected_fraction) == again.to_data_frame().group.unique().tolist() == names
    assert len(again.plot_scales("eeg").axes[0].lines) == 2
    assert "sensor noise" in again.plot_noise(names[1]).get_suptitle()
    add_to_report(report, raw, out, again)
    text = again.description
    assert text.count("Naveed") == 1 and "3 steps" in text and "C3: interpolated" in text


@pytest.mark.parametrize("n_channels, is_spared", [(32, True), (8, False)])
def test_the_description_says_whether_the_brain_was_spared(raw, n_channels, is_spared):
    log = denoise(raw.copy().pick(range(n_channels)), noise="artifacts", return_log=True)[1]
    assert ("inside the brain were kept." in log.description) == is_spared
    assert ("K-complexes" in log.description) != is_spared


def test_several_steps_of_a_referenced_fit_take_an_array(raw):
    referenced = raw.copy().drop_channels("C3").set_eeg_reference()
    model = MGWD(noise=["eyes", "artifacts"]).fit(referenced)
    assert_close(model.transform(flat(referenced)[None])[0], flat(model.transform(referenced)))
    with pytest.raises(ValueError, match="reference differ"):
        model.transform(flat(raw.copy().drop_channels("C3"))[None])


def test_the_description_has_the_time_repaired_and_the_share_marked(raw):
    out, log = denoise(raw, noise="artifacts", mark_bad=True, return_log=True)
    repaired = log.to_annotations().duration.sum() / (raw.n_times / raw.info["sfreq"])
    assert f"Large repairs covered {repaired:.1%} of the time" in log.description
    assert f"artifacts ({1 - log.quality.usable:.1%} of the data) was marked" in log.description

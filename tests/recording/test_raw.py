from datetime import datetime, timezone

import mne
import numpy as np
import pytest
from helpers import SFREQ, assert_close, flat, gain, signal_and_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import MGWD, denoise

TRUTH, NOISE = signal_and_noise()
NOISY = TRUTH + NOISE


def cropped(data, dated):
    """Return a Raw that starts 3 s into its recording."""
    raw = wrap(np.hstack([np.zeros((len(data), 768)), data]))
    if dated:
        raw.set_meas_date(datetime(2020, 1, 2, tzinfo=timezone.utc))
    return raw.crop(3)


def annotate(raw, start, n_samples, text):
    raw.annotations.append(raw.first_time + start / SFREQ, n_samples / SFREQ, text)
    return raw


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize(
    ("text", "start", "length"),
    [("EDGE boundary", 4001, 0), ("boundary", 4000.5, 900), ("New Segment/", 4001, 1)],
)
def test_each_side_of_a_join_is_transformed_alone(method, dated, text, start, length):
    step = np.where(np.arange(NOISY.shape[1]) > 4000, 0.01, 0)
    plain, stepped = (
        annotate(cropped(x, dated), start, length, text) for x in (NOISY, NOISY + step)
    )
    clean = denoise(stepped, method=method).get_data() - step
    assert_close(clean, denoise(plain, method=method).get_data(), 1e-6)
    near = np.s_[:, 3950:4050]
    assert gain(TRUTH[near], NOISY[near], clean[near]).mean() > 5


@pytest.mark.parametrize("dated", [False, True])
def test_skipped_spans_are_untouched_and_unseen(method, dated):
    spoilt = NOISY.copy()
    spoilt[:, 2000:3001] *= 1000
    clean, other = (
        denoise(annotate(cropped(x, dated), 2000, 1001, "BAD_ACQ_SKIP"), method=method).get_data()
        for x in (spoilt, NOISY)
    )
    skipped = np.all(clean == spoilt, axis=0)
    assert np.flatnonzero(skipped).tolist() == list(range(2000, 3001))
    assert_array_equal(clean[:, ~skipped], other[:, ~skipped])


def test_bad_spans_are_denoised_but_not_in_the_estimate(method):
    data = NOISY.copy()
    data[:, :5000] = TRUTH[:, :5000] + 3 * NOISE[:, :5000]
    out, log = denoise(annotate(wrap(data), 0, 5000, "BAD_motion"), method=method, return_log=True)
    assert_allclose(log._record.groups["eeg"].noise_level, 1e-5, rtol=0.1)
    same = denoise(annotate(wrap(NOISY), 0, 5000, "BAD_motion"), method=method).get_data()
    assert gain(TRUTH[:, :5000], NOISY[:, :5000], same[:, :5000]).min() > 7


@pytest.mark.parametrize("preload", [True, False])
@pytest.mark.parametrize("dated", [False, True])
def test_everything_else_is_kept(dated, preload):
    raw = annotate(cropped(NOISY, dated), 300, 50, "blink")
    raw.rename_channels(dict(zip(raw.ch_names, ["Fz", "Cz", "Pz", "Oz", "C3", "C4"], strict=True)))
    raw.set_montage("biosemi32").set_eeg_reference(projection=True)
    out = denoise(raw, preload=preload)
    assert out.first_samp == raw.first_samp == 768
    assert_allclose(out.annotations.onset, raw.annotations.onset, atol=2e-6)
    assert list(out.annotations.description) == ["blink"]
    assert out.get_montage() == raw.get_montage()
    assert out.info["meas_date"] == raw.info["meas_date"]
    assert [p["active"] for p in out.info["projs"]] == [False]


@pytest.fixture
def small_blocks(monkeypatch):
    def shrink():
        for rule in ("adaptive.AdaptiveRule", "paper.PaperRule"):
            monkeypatch.setattr(f"mne_mgwd.kinds.white.{rule}.block_values", 6 * 2**13)
        monkeypatch.setattr("mne_mgwd.kinds.white.adaptive._TILE_VALUES", 1)

    return shrink


def test_blocks_and_threads_do_not_change_the_result(method, small_blocks):
    raw = wrap(np.sum(signal_and_noise(n_times=50001), axis=0))
    options = {"method": method, "level": 4, "window": 9, "return_log": True}
    whole, log = denoise(raw, **options)
    small_blocks()
    pieced, pieced_log = denoise(raw, n_jobs=2, **options)
    # The ends are mirrored about their own block's trend.
    assert_close(pieced.get_data()[:, 300:-300], whole.get_data()[:, 300:-300])
    assert_allclose(pieced_log.rejected_fraction["eeg"], log.rejected_fraction["eeg"], atol=1e-3)


@pytest.fixture
def lazy_and_loaded(tmp_path, method, small_blocks):
    small_blocks()
    data = np.sum(signal_and_noise(n_times=40000), axis=0)
    data[1, 9000:9100] = 0
    raw = annotate(cropped(data, True), 20000, 300, "bad_acq_skip")
    raw.set_channel_types({"ch5": "misc"}, on_unit_change="ignore").set_eeg_reference(
        projection=True
    )
    for channel in raw.info["chs"]:
        channel["cal"] = 0.25
    raw.save(tmp_path / "source_raw.fif")
    source = mne.io.read_raw_fif(tmp_path / "source_raw.fif")
    lazy, loaded = (denoise(source, method=method, preload=p) for p in (False, True))
    assert not source.preload and not lazy.preload
    source.crop(0, 1).pick([0])
    return lazy, loaded


@pytest.mark.parametrize(
    "use",
    [
        lambda raw: raw,
        lambda raw: raw.copy().load_data(),
        lambda raw: raw.crop(30.1, 90).pick(["ch5", "ch3", "ch0"]),
        lambda raw: raw.apply_proj().crop(70),
        lambda raw: mne.make_fixed_length_epochs(raw, 7),
        lambda raw: mne.concatenate_raws([raw.copy().crop(100), raw.crop(0, 40)]),
    ],
)
def test_lazy_values_equal_the_loaded_result(lazy_and_loaded, use):
    lazy, loaded = (use(raw).get_data() for raw in lazy_and_loaded)
    assert_allclose(lazy, loaded, rtol=0, atol=1e-15)


def test_lazy_crop_can_renumber_the_samples(lazy_and_loaded):
    lazy, loaded = lazy_and_loaded
    lazy.crop(50, reset_first_samp=True) if mne.utils.check_version("mne", "1.12") else lazy.crop(
        50
    )
    assert_allclose(lazy.get_data(), loaded.crop(50).get_data(), rtol=0, atol=1e-15)


def test_lazy_saves_but_not_over_its_source(lazy_and_loaded, tmp_path):
    lazy, loaded = lazy_and_loaded
    lazy.save(tmp_path / "out_raw.fif")
    assert_close(mne.io.read_raw_fif(tmp_path / "out_raw.fif").get_data(), loaded.get_data(), 1e-5)
    with pytest.raises(ValueError, match="same file"):
        lazy.save(tmp_path / "source_raw.fif", overwrite=True)


def test_fit_reads_a_bounded_sample(monkeypatch):
    raw, counts = wrap(np.random.default_rng(0).standard_normal((2, 2**21))), []
    get_data = raw.get_data
    monkeypatch.setattr(raw, "get_data", lambda *a: counts.append(a[2] - a[1]) or get_data(*a))
    MGWD().fit(raw)
    assert 2**16 < sum(counts) < 2**19


def test_runs_with_unlike_noise_get_a_warning(method):
    runs = mne.concatenate_raws([wrap(NOISY), wrap(TRUTH + NOISE / 4), wrap(TRUTH - NOISE / 4)])
    notes = denoise(runs, method=method, return_log=True)[1].notes
    assert any("each run separately" in note for note in notes)


def test_logging_follows_mne(capsys):
    raw = wrap(NOISY)
    denoise(raw)
    assert capsys.readouterr().out == ""
    denoise(raw, verbose=True)
    assert "adaptive MGWD" in capsys.readouterr().out
    with mne.use_log_level("info"):
        denoise(raw, method="paper")
        assert "as published" in capsys.readouterr().out
        denoise(raw, verbose=False)
        assert capsys.readouterr().out == ""


@pytest.mark.parametrize("text", ["BAD_motion", "EDGE boundary", "BAD_ACQ_SKIP"])
def test_marks_count_as_a_brainvision_export_writes_them(text):
    data = NOISY.copy()
    data[:, :5000] *= 0.2
    plain, exported = (
        denoise(annotate(wrap(data), 0, 5000, prefix + text)) for prefix in ("", "Comment/")
    )
    assert_array_equal(exported.get_data(), plain.get_data())
    assert gain(TRUTH[:, 5100:], NOISY[:, 5100:], exported.get_data(start=5100)).min() > 7


@pytest.mark.parametrize("as_epochs", [False, True])
@pytest.mark.parametrize(
    ("text", "stop", "unchanged"),
    [("BAD_noisy", 8192, 8192), ("BAD_noisy", 4096, 0), ("bad_acq_skip", 4096, 4096)],
)
def test_a_mark_on_one_channel_is_of_that_channel(text, stop, unchanged, as_epochs):
    data = NOISY.copy()
    data[2, :stop] = 50 * NOISE[2, :stop]
    inst = wrap(data).set_annotations(mne.Annotations(0, stop / SFREQ, text, ch_names=[["ch2"]]))
    if as_epochs:
        inst = mne.make_fixed_length_epochs(inst, 2, preload=True, reject_by_annotation=False)
    clean = flat(denoise(inst))
    assert np.sum(clean[2] == data[2]) == unchanged
    assert np.delete(gain(TRUTH[:, 4200:], data[:, 4200:], clean[:, 4200:]), 2).min() > 7
    if unchanged:
        assert np.delete(gain(TRUTH, data, clean), 2).min() > 7


@pytest.mark.skipif(not mne.utils.check_version("mne", "1.12"), reason="needs reset_first_samp")
@pytest.mark.parametrize("start", [20, 40])
def test_cropping_joined_lazy_raws_leaves_the_parts_alone(start):
    raw = cropped(NOISY, False)
    want, second = denoise(raw).get_data(), denoise(raw, preload=False)
    joined = mne.concatenate_raws([denoise(raw, preload=False), second])
    got = joined.crop(start, reset_first_samp=True).get_data()
    assert_allclose(got, np.tile(want, 2)[:, int(start * SFREQ) :], rtol=0, atol=1e-15)
    assert_allclose(second.get_data(), want, rtol=0, atol=1e-15)


def test_resampling_a_lazy_result_denoises_it_once(monkeypatch):
    lazy, reads = denoise(wrap(NOISY), preload=False), []
    read = type(lazy)._read_segment_file
    monkeypatch.setattr(type(lazy), "_read_segment_file", lambda *a: reads.append(1) or read(*a))
    assert_close(lazy.resample(64).get_data(), denoise(wrap(NOISY)).resample(64).get_data())
    assert len(reads) == 1

import errno
import json
from pathlib import Path

import mne
import numpy as np
import pytest
from helpers import signal_and_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import DenoiseLog, denoise, read_provenance

TRUTH, NOISE = signal_and_noise()
FORMATS = Path(__file__).parents[1] / "formats"


def test_rejections_are_placed_in_time_and_scale(method):
    data = NOISE.copy()
    data[:, 6144:7168] += 5e-5 * np.sin(2 * np.pi * 45 * np.arange(1024) / 256)
    log = denoise(wrap(data[:1]), method=method, level=5, return_log=True)[1]
    rejected = log._record.groups["eeg"].by_time[0]
    assert np.nanmean(rejected[1, 380:432]) < 0.05 < 0.85 < np.nanmean(rejected[1, :360])
    table = log.to_data_frame().set_index("scale")
    assert (table.fmin[2], table.fmax[2]) == (32, 64)
    assert table.rejected_fraction[2] == pytest.approx(7 / 8, abs=0.12)
    assert table.removed_power[2] < 0.2


def test_round_trip(kind, tmp_path):
    log = denoise(wrap(TRUTH + NOISE, kind), groups={"ä/b.c": "eeg"}, return_log=True)[1]
    log.save(tmp_path / "a-mgwd.npz")
    with pytest.raises(FileExistsError, match="overwrite"):
        log.save(tmp_path / "a-mgwd.npz")
    again = DenoiseLog.load(tmp_path / "a-mgwd.npz")
    assert (again.provenance, again.notes, repr(again)) == (log.provenance, log.notes, repr(log))
    assert vars(again._record.timeline) == vars(log._record.timeline)
    for key, value in vars(log._record.groups["ä/b.c"]).items():
        assert_array_equal(getattr(again._record.groups["ä/b.c"], key), value)


def test_stays_small_for_long_recordings(tmp_path):
    raw = wrap(np.random.default_rng(0).standard_normal((2, 2_000_000)))
    raw.set_annotations(mne.Annotations(np.arange(7000), 0, [f"event {i}" for i in range(7000)]))
    denoise(raw, method="paper", return_log=True)[1].save(tmp_path / "a.npz")
    assert (tmp_path / "a.npz").stat().st_size < 50_000


def test_unreadable_files_are_refused(tmp_path):
    (tmp_path / "text.npz").write_text("hello")
    np.savez(tmp_path / "other.npz", x=np.array([{}]))
    np.savez(tmp_path / "new.npz", header=np.frombuffer(json.dumps({"version": 9}).encode(), "u1"))
    for name, message in {"text": "not a saved", "other": "not a saved", "new": "Upgrade"}.items():
        with pytest.raises(ValueError, match=message):
            DenoiseLog.load(tmp_path / f"{name}.npz")


def test_files_of_format_version_1_open():
    log = DenoiseLog.load(FORMATS / "v1-mgwd.npz")
    (record,) = read_provenance(mne.io.read_info(FORMATS / "v1-info.fif"))
    assert record == log.provenance and record["version"] == 1
    assert_allclose(log.rejected_fraction["eeg"], record["groups"]["eeg"]["rejected_fraction"])
    for plot in (log.plot_rejections, log.plot_scales, log.plot_test, log.plot_noise):
        assert plot(show=False).axes[0].has_data()


def test_a_log_of_format_version_2_opens():
    log = DenoiseLog.load(FORMATS / "v2-mgwd.npz")
    assert log.provenance["params"]["noise"] == "artifacts"
    assert_allclose(log.to_annotations().onset, [0.8, 4.8, 8.8, 12.8], atol=0.15)
    assert log.notes[-1].endswith("of the time was repaired")


def test_a_log_of_format_version_3_opens():
    log = DenoiseLog.load(FORMATS / "v3-mgwd.npz")
    assert [step.provenance["params"]["noise"] for step in log.steps] == log.provenance["auto"][
        "chosen"
    ]
    assert list(log.bad_channels) == ["C3"] and log.plot_bad_channels().axes[0].texts
    assert log.plot_patterns().axes[0].get_title() == "0: Eyes"


def test_a_log_of_format_version_4_has_its_quality_and_earlier_ones_have_none():
    quality = DenoiseLog.load(FORMATS / "v4-mgwd.npz").quality
    assert quality.usable == pytest.approx(14 / 15) and list(quality.annotations.onset) == [6]
    assert DenoiseLog.load(FORMATS / "v3-mgwd.npz").quality is None


def test_a_save_that_runs_out_of_room_says_so_and_leaves_nothing(tmp_path, monkeypatch):
    def fill(*args, **kwargs):
        raise OSError(errno.ENOSPC, "write failed")

    monkeypatch.setattr(np, "savez_compressed", fill)
    with pytest.raises(OSError, match="no room for .*a-mgwd.npz"):
        DenoiseLog.load(FORMATS / "v4-mgwd.npz").save(tmp_path / "a-mgwd.npz")
    assert not list(tmp_path.iterdir())

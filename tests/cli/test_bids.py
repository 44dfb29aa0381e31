import json
import shutil
import subprocess
import sys
from datetime import datetime, timezone
from pathlib import Path

import mne
import numpy as np
import pytest
from commands import shared_worker  # noqa: F401
from helpers import assert_close, flat, scalp_eeg, signal_and_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd import denoise
from mne_mgwd.cli import main
from mne_mgwd.cli.bids import derivative, reading
from mne_mgwd.cli.formats.inputs import inspect
from mne_mgwd.cli.formats.writing import write_fif

mne_bids = pytest.importorskip("mne_bids")
DATE = datetime(2020, 2, 3, tzinfo=timezone.utc)


def write(root, raw, datatype, form, room=None, **entities):
    raw.set_meas_date(DATE).info["line_freq"] = 50
    path = mne_bids.BIDSPath(root=root, datatype=datatype, **entities)
    options = {"allow_preload": True, "format": form, "empty_room": room, "overwrite": True}
    return mne_bids.write_raw_bids(raw, path, **options)


def add_eeg(root, subject="01", form="BrainVision", task="a", **entities):
    data = np.sum(signal_and_noise(8, seed=int(subject)), axis=0)
    data[7] = (np.arange(8192) // 99 == 5) * 255
    names = ["Fz", "Cz", "C3", "C4", "Pz", "Oz", "VEOG", "Status"]
    raw = wrap(data, types=["eeg"] * 6 + ["eog", "stim"], names=names).set_montage("biosemi32")
    raw.set_annotations(mne.Annotations([2, 5.5], [0, 1], ["go", "BAD_réveil, late"]))
    raw.info["bads"] = ["C3"]
    return write(root, raw, "eeg", form, subject=subject, task=task, **entities)


def add_meg(root):
    types = ["mag"] * 6 + ["eog"]
    truth, noise = signal_and_noise(7)
    raw, room = (
        wrap(1e-8 * (truth + noise), types=types),
        wrap(1e-8 * signal_and_noise(seed=1)[1], types="mag"),
    )
    room.set_meas_date(DATE).info.update(line_freq=50, bads=["ch1"])
    return write(root, raw, "meg", "FIF", room, subject="03", task="a")


def bids(root, *words):
    return main(["bids", str(root), str(root / "derivatives/mgwd"), "participant", *words])


def result_of(path):
    extension = ".fif" if path.datatype == "meg" else ".vhdr"
    return path.copy().update(
        root=path.root / "derivatives/mgwd", description="mgwd", extension=extension
    )


def sidecar(path, suffix, extension=".tsv"):
    return path.copy().update(suffix=suffix, extension=extension).fpath


def opened(path, scratch):
    return reading.read_with_sidecars(inspect(path.fpath), {}, scratch)


def assert_same_recording(raw, expected):
    assert raw.ch_names == expected.ch_names and raw.info["bads"] == expected.info["bads"]
    assert raw.get_channel_types() == expected.get_channel_types()
    assert raw.annotations.description.tolist() == expected.annotations.description.tolist()
    assert_allclose(raw.annotations.onset, expected.annotations.onset)
    assert raw.info["line_freq"] == 50 and raw.info["meas_date"] == DATE
    assert_close(flat(raw), flat(expected), 1e-5)


def validator_errors(root):
    program = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if program is None:
        pytest.skip("needs bids-validator-deno")
    done = subprocess.run([program, root, "--format", "json"], capture_output=True)
    issues = json.loads(done.stdout)["issues"]["issues"]
    return [issue for issue in issues if issue["severity"] == "error"]


def test_a_study_gives_a_valid_derivative(tmp_path, capsys):
    paths = [
        add_eeg(tmp_path),
        add_eeg(tmp_path, "02", "EDF", session="x", run=1),
        add_meg(tmp_path),
    ]
    for file in tmp_path.glob("sub-02/**/*_electrodes.json"):  # as in older data sets
        file.unlink()
    out = tmp_path / "derivatives/mgwd"
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    assert bids(tmp_path, "--participant-label", "sub-01", "--report") == 0
    assert len(list(out.glob("sub-*"))) == 1
    assert bids(tmp_path, "--jobs", "2") == 0
    assert "3 done, 1 skipped" in capsys.readouterr().out
    for path in paths:
        raw, result = (mne_bids.read_raw_bids(p) for p in (path, result_of(path)))
        assert_same_recording(result, denoise(raw))
        described = json.loads(sidecar(result_of(path), path.datatype, ".json").read_text())
        assert described["MGWD"]["provenance"]["params"]["noise"] == "white"
        if path.datatype == "eeg":
            assert_allclose(result.info["chs"][0]["loc"], raw.info["chs"][0]["loc"])
            assert_array_equal(mne.find_events(result), mne.find_events(raw))
    assert all(file.read_bytes() == content for file, content in before.items())
    assert 'href="sub-01/eeg/sub-01_task-a_desc-mgwd_eeg.html"' in (
        out / "mgwd_study.html"
    ).read_text("utf-8")
    assert validator_errors(out) == []

    result_of(paths[0]).fpath.with_suffix(".eeg").unlink()
    assert bids(tmp_path, "--participant-label", "01") == 0 and "1 done" in capsys.readouterr().out

    mne_bids.mark_channels(paths[0], ch_names="Oz", status="bad")
    assert bids(tmp_path, "--participant-label", "01") == 1
    assert "changed since (channels.tsv)" in capsys.readouterr().err


@pytest.mark.parametrize("column", ["trial_type", "value", None])
def test_marks_join_the_events(tmp_path, column):
    raw = scalp_eeg(seconds=60)
    off = (raw.times >= 20) & (raw.times < 30)
    raw[:] = flat(raw) + off * np.random.default_rng(0).normal(0, 1e-3, flat(raw).shape)
    path = write(tmp_path, raw, "eeg", "BrainVision", subject="01", task="a")
    if column:
        sidecar(path, "events").write_text(f"onset\tduration\t{column}\n5\t0\t7\n")
    assert bids(tmp_path, "--noise", "mains", "--mark-bad") == 0
    marks = mne_bids.read_raw_bids(result_of(path)).annotations
    assert list(marks.description) == ["7"] * bool(column) + ["BAD_mgwd"]
    assert_allclose([marks.onset[-1], marks.duration[-1]], [20, 10], atol=3)
    events = sidecar(result_of(path), "events")
    assert "BAD_mgwd" in events.read_text() and validator_errors(result_of(path).root) == []
    assert bids(tmp_path, "--noise", "mains", "--overwrite") == 0
    assert "BAD_mgwd" not in events.read_text() if column else not events.exists()


@pytest.mark.parametrize("is_named", [True, False])
def test_meg_takes_its_own_empty_room(tmp_path, is_named, capsys):
    path, _ = add_meg(tmp_path), add_eeg(tmp_path)
    room = mne_bids.read_raw_bids(path.find_empty_room()).load_data().filter(1, None)
    if not is_named:
        content = json.loads((file := sidecar(path, "meg", ".json")).read_text())
        del content["AssociatedEmptyRoom"]
        file.write_text(json.dumps(content))
    assert bids(tmp_path, "--noise", "emptyroom", "--highpass", "1") == 1
    assert "--datatype meg" in capsys.readouterr().err
    raw = mne_bids.read_raw_bids(path).load_data().filter(1, None)
    assert_same_recording(
        mne_bids.read_raw_bids(result_of(path)), denoise(raw, [0, 2, 3, 4, 5], noise=room)
    )
    assert [folder.name for folder in result_of(path).root.glob("sub-*")] == ["sub-03"]


def test_wrong_folders_and_labels_stop_at_once(tmp_path, capsys):
    add_eeg(tmp_path)
    for words, cause in (
        ([tmp_path / "sub-01", tmp_path / "o"], "top folder"),
        ([tmp_path, tmp_path], "another data set"),
        ([tmp_path, tmp_path / "o", "--task", "b"], "task-b; there are: a"),
    ):
        assert main(["bids", *map(str, words[:2]), "participant", *words[2:]]) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "o").exists()


def test_denoise_honours_sidecars_or_says_that_it_cannot(tmp_path, out, run, monkeypatch):
    path = add_eeg(tmp_path / "study")
    assert run(path.fpath) == 0
    result = mne.io.read_raw(out / "sub-01_task-a_proc-mgwd_eeg.fif")
    assert_same_recording(result, denoise(mne_bids.read_raw_bids(path)))
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert "mne-bids is missing" in opened(path, tmp_path / "scratch")[1][-1].text


def upper_header(text):
    header, _, rest = text.partition("\n")
    return f"{header.upper()}\n{rest}"


SAVED = {
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
}
TYPED = {
    "letter case": lambda text: (
        upper_header(text).replace("\tbad", "\tBad").replace("\tEOG", "\teog").replace("n/a", "N/A")
    ),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\t\t\n\n"),
    "empty cells": lambda text: text.replace("n/a", "").replace("\n", "\t\n"),
    "quotes": lambda text: text.replace("\tgo\t", '\t"go"\t').replace("C3\t", '"C3"\t'),
    "decimal comma": lambda text: text.replace("5.5", "5,5"),
}


@pytest.mark.parametrize("form", [*SAVED, *TYPED])
def test_sidecars_as_spreadsheets_save_them(tmp_path, form):
    path = add_eeg(tmp_path / "study")
    expected = mne_bids.read_raw_bids(path)
    for file in [*path.root.rglob("*.tsv"), *(path.root.rglob("*.json") if form in SAVED else ())]:
        text = file.read_text("utf-8-sig")
        file.write_bytes(SAVED[form](text) if form in SAVED else TYPED[form](text).encode())
    raw, notes = opened(path, tmp_path / "scratch")
    assert_same_recording(raw, expected)
    assert bool(notes) == (form == "Windows-1252")


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        ("channels", "\t", ";", "with tabs between"),
        ("channels", "\tbad", "\tnoisy", "line 4: status is 'noisy'"),
        ("channels", "C3", "c3", r"between sub-01.eeg.sub.*named and ordered as in the file"),
        ("events", "5.5", "5.5 s", "line 3: onset"),
    ],
)
def test_a_doubtful_sidecar_names_its_cause(tmp_path, suffix, old, new, cause):
    if old == "C3":
        pytest.importorskip("mne_bids", "0.18", reason="earlier ones rename the channels")
    path = add_eeg(tmp_path / "study")
    file = sidecar(path, suffix)
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=cause):
        opened(path, tmp_path / "scratch")


def test_sidecars_are_inherited(tmp_path):
    path = add_eeg(tmp_path / "study")
    expected = mne_bids.read_raw_bids(path)
    sidecar(path, "channels").rename(path.root / "channels.tsv")
    sidecar(path, "eeg", ".json").replace(path.root / "task-a_eeg.json")
    sidecar(path, "eeg", ".json").write_text('{"EEGReference": "Cz"}')
    (path.root / "task-b_eeg.json").write_text('{"PowerLineFrequency": 60}')
    assert_same_recording(opened(path, tmp_path / "scratch")[0], expected)


def test_split_results_are_named_as_bids_asks(tmp_path):
    raw = wrap(np.sum(signal_and_noise(n_times=100_000), axis=0), types="mag")
    draft = tmp_path / "sub-1_task-a_desc-mgwd_meg.fif"
    write_fif(draft, raw, raw, split_naming="bids", split_size="2MB")
    derivative._order_split_names(draft)
    whole = mne.io.read_raw(tmp_path / "sub-1_task-a_split-01_desc-mgwd_meg.fif")
    assert len(whole.filenames) > 2
    assert_close(flat(whole), flat(raw), 1e-5)

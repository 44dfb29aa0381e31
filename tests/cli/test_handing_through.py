"""A study comes out as it went in, but for what denoising changes."""

import json
import re

import mne
import numpy as np
import pytest
from commands import noisy_raw, shared_worker  # noqa: F401
from helpers import assert_close, flat, signal_and_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal
from test_bids import (
    DATE,
    add_eeg,
    add_meg,
    bids,
    mne_bids,
    result_of,
    sidecar,
    validator_errors,
    write,
)

from mne_mgwd.cli import main
from mne_mgwd.cli.bids.tables import read_table


def edit(file, old, new):
    assert old.encode() in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(old.encode(), new.encode()))


def with_units(path, unit):
    """Name the unit of the channels, which differs between versions of mne-bids."""
    table = sidecar(path, "channels")
    table.write_bytes(re.sub("\t(µV|V)\t".encode(), f"\t{unit}\t".encode(), table.read_bytes()))


def test_tables_keep_their_bytes_and_all_else_is_copied_or_named(tmp_path, capsys):
    path, meg = add_eeg(tmp_path, session="x"), add_meg(tmp_path)
    words = ['"Well', "then ", 'come"', "N/A", '"yes"', "5'10\""]
    rows = "".join(f"{i + 1}\t0\tword\t{word}\t2,50\r\n" for i, word in enumerate(words))
    sidecar(path, "events").write_bytes(
        f"onset\tduration\ttrial_type\ttext\tValue\r\n{rows}".encode()
    )
    with_units(path, "microV")
    edit(sidecar(path, "eeg", ".json"), 'Frequency": 50.0', 'Frequency": "50 Hz"')
    edit(tmp_path / "participants.tsv", "sub-01\tn/a", "sub-01\tNaN")
    copied = {
        "sub-01/sub-01_sessions.tsv": "session_id\tmood\nses-x\tN/A\n",
        "sub-01/ses-x/eeg/sub-01_ses-x_task-a_physio.json": "{}",
    }
    for name, text in (
        copied | {"sub-04/meg/sub-04_task-a_meg/c,rfDC": "0", "sub-01/anat/a.nii": "0"}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert bids(tmp_path) == 0
    result, out = result_of(path), result_of(path).root
    for suffix in ("events", "channels"):
        assert sidecar(result, suffix).read_bytes() == sidecar(path, suffix).read_bytes()
    assert {name: (out / name).read_text() for name in copied} == copied
    assert "sub-04/meg/sub-04_task-a_meg" in capsys.readouterr().out
    assert (out / "mgwd_left_out.txt").read_text().split() == [
        "README",
        "sub-01/anat",
        "sub-04/meg/sub-04_task-a_meg",
    ]
    before, after = (mne.io.read_raw(p.fpath) for p in (path, result))
    assert_close(after.get_data("C3"), before.get_data("C3"), 1e-5)
    assert after.info["meas_date"] == DATE
    assert result_of(meg).find_empty_room().fpath == result_of(meg.find_empty_room()).fpath
    (out / list(copied)[1]).unlink()
    assert validator_errors(out) == []


@pytest.mark.filterwarnings("ignore:Encountered unsupported non-voltage")
def test_other_units_keep_their_values(tmp_path):
    raw = wrap(np.sum(signal_and_noise(), axis=0), types=["eeg"] * 4 + ["gsr", "temperature"])
    path = write(tmp_path, raw, "eeg", "BrainVision", subject="01", task="a")
    text = path.fpath.read_text("utf-8").splitlines()
    units = {"Ch5": "µS", "Ch6": "°C"}
    path.fpath.write_text(
        "\n".join(f"{t.rpartition(',')[0]},{units[t[:3]]}" if t[:3] in units else t for t in text),
        "utf-8",
    )
    table = [
        line.split("\t") for line in sidecar(path, "channels").read_text("utf-8-sig").splitlines()
    ]
    table[5][2], table[6][2] = units.values()
    sidecar(path, "channels").write_text("".join("\t".join(row) + "\n" for row in table), "utf-8")
    assert bids(tmp_path) == 0
    before, after = (mne.io.read_raw(p.fpath).get_data([4, 5]) for p in (path, result_of(path)))
    assert_allclose(after, before, rtol=1e-6)


@pytest.mark.parametrize("events", ["", "onset\tduration\ttrial_type\tvalue\n1\t0\tn/a\t7\n"])
def test_empty_events_and_those_with_only_values_stay_so(tmp_path, events):
    pytest.importorskip("mne_bids", "0.19")  # early ones read no events without a trial type
    raw = noisy_raw().set_annotations(mne.Annotations(20, 2, "BAD_ACQ_SKIP"))
    path = write(tmp_path, raw, "eeg", "EDF", subject="01", task="a")
    sidecar(path, "events").write_text(events)
    assert bids(tmp_path) == 0
    assert ("7" in mne_bids.read_raw_bids(result_of(path)).annotations.description) == bool(events)


def test_filters_stop_at_the_files_own_pauses_and_edit_only_their_cells(tmp_path):
    with_units(path := add_eeg(tmp_path), "µV")
    raw = mne.io.read_raw(path.fpath, preload=True)
    values = np.fromfile(path.fpath.with_suffix(".eeg"), "<f4").reshape(-1, 8)
    values[4000:, :6] += 2e4
    values.tofile(path.fpath.with_suffix(".eeg"))
    with path.fpath.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=New Segment,,4001,1,0,20240101120500000000\n")
    assert bids(tmp_path, "--highpass", "1", "--notch", "50") == 0
    assert (
        np.abs(mne.io.read_raw(result_of(path).fpath).get_data(range(6))).max()
        < 2 * np.abs(flat(raw)[:6]).max()
    )
    old, new = (sidecar(p, "channels").read_text("utf-8-sig") for p in (path, result_of(path)))
    assert new == old.replace("EEG\tµV\t0.0", "EEG\tµV\t1") != old
    filters = json.loads(sidecar(result_of(path), "eeg", ".json").read_text())["SoftwareFilters"]
    assert filters["mne-mgwd notch"]["Frequencies (Hz)"] == [50]


def test_streamed_filters_give_mnes_values(tmp_path, out, run):
    raw = wrap(np.sum(signal_and_noise(8, 400_000), axis=0) + 1e-4, types=["eeg"] * 7 + ["eog"])
    raw.set_annotations(mne.Annotations(100, 0, "edge")).save(
        source := tmp_path / "a_raw.fif", fmt="double"
    )
    assert run(source, "--highpass", 0.5, "--notch", 50, 100, "--picks", "ch0") == 0
    got, want = (
        mne.io.read_raw(out / "a_mgwd_raw.fif"),
        raw.filter(0.5, None).notch_filter([50, 100]),
    )
    assert_close(flat(got)[1:], flat(want)[1:])
    assert got.info["highpass"] == 0.5


def test_double_epochs_a_long_filter_a_title_and_a_path_after_noise(tmp_path, out, capsys):
    epochs = wrap(np.sum(signal_and_noise(), axis=0), "epochs", ["eeg"] * 5 + ["misc"])
    epochs.save(source := tmp_path / "R&D-epo.fif", fmt="double")
    words = ["--out-dir", out, "--report", "--highpass", 0.5, "--noise", "artifacts", source]
    assert main(["denoise", *map(str, words)]) == 0
    assert "longer than" in capsys.readouterr().out
    assert_array_equal(
        mne.read_epochs(out / "R&D_mgwd-epo.fif").get_data("misc"), epochs.get_data("misc")
    )
    page = (out / "R&D_mgwd-epo.html").read_text("utf-8")
    assert "mne-mgwd: R&amp;D" in page and "R&amp;amp;D" not in page


def test_a_tab_or_a_line_break_within_quotes_stays_in_its_cell(tmp_path):
    rows = '1\t0\t"a\nb"\n2\t0\t"open\n3\t0\tshut"\n4\t0\t"c\td"\n'
    (file := tmp_path / "events.tsv").write_text(f"onset\tduration\ttext\n{rows}")
    assert [row["text"] for row in read_table(file, []).rows] == ["a b", '"open', 'shut"', "c d"]


def test_what_is_left_out_follows_the_derivative(tmp_path, capsys):
    path = add_eeg(tmp_path)
    add_eeg(tmp_path, subject="02")
    sidecar(path, "eeg", ".json").rename(tmp_path / "task-a_eeg.json")
    (tmp_path / "task-b_events.tsv").write_text("onset\tduration\n")
    listing = result_of(path).root / "mgwd_left_out.txt"
    assert bids(tmp_path, "--participant-label", "01") == 0
    assert "sub-02/eeg/sub-02_task-a_eeg.vhdr" in listing.read_text().split()
    assert "sub-02" not in capsys.readouterr().out
    assert bids(tmp_path) == 0
    assert listing.read_text().split() == ["README", "task-b_events.tsv"]


def test_an_added_notch_joins_those_that_the_table_lists(tmp_path):
    path = add_eeg(tmp_path)
    header, *rows = sidecar(path, "channels").read_text("utf-8-sig").splitlines()
    cells = ["60", "[60, 120]", "n/a", *["by hand"] * (len(rows) - 3)]
    lines = [f"{header}\tnotch", *(f"{row}\t{cell}" for row, cell in zip(rows, cells, strict=True))]
    sidecar(path, "channels").write_text("\n".join(lines) + "\n", "utf-8")
    assert bids(tmp_path, "--notch", "50") == 0
    got = [row["notch"] for row in read_table(sidecar(result_of(path), "channels"), []).rows]
    assert got[:4] == ["[50.0, 60.0]", "[50.0, 60.0, 120.0]", "[50.0]", "by hand"]

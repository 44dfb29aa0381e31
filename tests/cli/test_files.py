"""Files and shells as people have them."""

import datetime
import os
import struct
import subprocess

import mne
import numpy as np
import pytest
from commands import COMMAND, noisy_raw, save, shared_worker, summary  # noqa: F401
from helpers import signal_and_noise, wrap
from numpy.testing import assert_allclose, assert_array_equal

from mne_mgwd.cli.formats.inputs import inspect
from mne_mgwd.cli.formats.reading import read
from mne_mgwd.cli.formats.writing import write_fif
from mne_mgwd.cli.parser import name_and_value


@pytest.mark.parametrize(
    ("name", "naming"),
    [("x-epo.fif", "neuromag"), ("sub-1_epo.fif", "bids"), ("x-epo.fif.gz", "neuromag")],
)
def test_split_epochs_are_one_input(tmp_path, name, naming):
    epochs = wrap(np.sum(signal_and_noise(n_times=512 * 200), axis=0), "epochs")
    epochs.save(tmp_path / name, split_size="2MB", split_naming=naming)
    parts = set(tmp_path.iterdir())
    first = max(map(inspect, parts), key=lambda found: len(found.files))
    assert len(parts) > 2 and set(first.files) == parts and len(read(first, {})[0]) == 200


def test_a_changed_marker_file_is_not_already_done(tmp_path, out, run, capsys):
    noisy_raw().export(tmp_path / "a.vhdr")
    assert run(*tmp_path.glob("a.*")) == 0
    with (tmp_path / "a.vmrk").open("a") as file:
        file.write("Mk9=Stimulus,S  2,2000,1,0\n")
    assert run(tmp_path / "a.vhdr") == 1 and "changed since (a.vmrk)" in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_long_trigger_values_survive(tmp_path, kind):
    data = np.sum(signal_and_noise(), axis=0)
    data[5] = (np.arange(8192) == 7000) * (2**24 + 1)
    inst = wrap(data, kind, ["eeg"] * 5 + ["stim"])
    write_fif(path := tmp_path / "a.fif", inst, inst)
    assert read(inspect(path), {})[0].get_data("stim").max() == 2**24 + 1


@pytest.mark.parametrize("year", [1900, 2050])
def test_a_date_that_fif_cannot_hold_moves_to_the_notes(tmp_path, year):
    raw = noisy_raw().set_meas_date(datetime.datetime(year, 1, 1, tzinfo=datetime.timezone.utc))
    raw.set_annotations(mne.Annotations(9, 1, "go")).crop(4)
    (note,) = write_fif(tmp_path / "a_raw.fif", raw, raw.copy())
    events = (
        mne.events_from_annotations(r)[0] for r in (raw, mne.io.read_raw(tmp_path / "a_raw.fif"))
    )
    assert_array_equal(*events)
    assert note.is_warning and f"{year}-01-01" in note.text


def test_flat_maxshield_and_latin1_files_are_done_with_a_warning(tmp_path, out, run):
    wrap(np.zeros((3, 2048))).save(tmp_path / "flat_raw.fif")
    noisy_raw().set_annotations(mne.Annotations(1, 0, "rXveil")).export(edf := tmp_path / "a.edf")
    edf.write_bytes(edf.read_bytes().replace(b"rXveil", b"r\xe9veil"))
    # Mark the block of data as that of a MaxShield recording.
    fiff, shielded = mne.io.constants.FIFF, save(tmp_path / "shield_raw.fif")
    plain, marked = (
        struct.pack(">5i", fiff.FIFF_BLOCK_START, 3, 4, 0, kind)
        for kind in (fiff.FIFFB_RAW_DATA, fiff.FIFFB_IAS_RAW_DATA)
    )
    shielded.write_bytes(shielded.read_bytes().replace(plain, marked))
    assert run(tmp_path / "flat_raw.fif", edf, shielded) == 0
    notes = {name: row["notes"] for name, row in summary(out).items()}
    assert "warning: eeg: left unchanged" in notes["flat_raw.fif"] and "Latin-1" in notes["a.edf"]
    assert "réveil" in mne.io.read_raw(out / "a_mgwd_raw.fif").annotations.description
    assert "warning: MNE: This file contains raw Internal Active" in notes["shield_raw.fif"]
    with pytest.raises(ValueError, match="Active Shielding"):
        mne.io.read_raw(out / "shield_mgwd_raw.fif")


def test_a_neuroscan_file_gets_the_option_that_its_error_names(tmp_path):
    pytest.importorskip("mne", "1.13", reason="older readers guess the format")
    values = np.random.default_rng(0).integers(-99, 99, (500, 2)).astype("<i4")
    header = bytearray(900 + 2 * 75)
    struct.pack_into("<H4xH", header, 370, 2, 250)
    struct.pack_into("<i", header, 886, len(header) + values.nbytes)
    for start, name in ((900, b"C3"), (975, b"C4")):
        header[start : start + 2] = name
        struct.pack_into("<f8xf", header, start + 59, 204.8, 1)
        struct.pack_into("<2f", header, start + 19, start, 1)
    (path := tmp_path / "a.cnt").write_bytes(
        header + values.tobytes() + struct.pack("<Bii", 2, 0, 0)
    )
    with pytest.raises(ValueError, match="--reader-option (data_format=int16) or int32"):
        read(inspect(path), {})
    raw, _ = read(inspect(path), dict([name_and_value("data_format=int32")]))
    assert_allclose(raw.get_data(), 1e-6 * values.T, rtol=1e-5)


def test_advice_fits_the_error(tmp_path):
    noisy_raw().export(tmp_path / "a.vhdr")
    (tmp_path / "notes.xyz").touch()
    for name, options, advice in (
        ("a.vhdr", {"colour": 1}, "no such --reader-option"),
        ("notes.xyz", {}, "convert it"),
    ):
        with pytest.raises(ValueError, match=advice):
            read(inspect(tmp_path / name), options)
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(ValueError, match="files of a recording together"):
        read(inspect(tmp_path / "a.vhdr"), {})


def test_as_windows_calls_it(tmp_path):
    for name in ("Łódź", "z"):
        save(tmp_path / "day [1]" / f"{name}_raw.fif")
    home = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path), "PYTHONIOENCODING": "cp1252"}
    words = ["denoise", "~/day [1]/*_raw.fif", "--out-dir", "~/out"]
    subprocess.run([*COMMAND, *words], env=os.environ | home, cwd=tmp_path, check=True)
    assert list(summary(tmp_path / "out")) == ["z_raw.fif", "Łódź_raw.fif"]

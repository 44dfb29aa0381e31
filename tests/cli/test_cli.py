import hashlib
import json
import os
from pathlib import Path

import mne
import numpy as np
import pytest
from commands import noisy_raw, save, shared_worker, summary  # noqa: F401
from helpers import (
    assert_close,
    brain_and_artifacts,
    flat,
    scalp_eeg,
    signal_and_noise,
    wrap,
)

from mne_mgwd import denoise, read_provenance
from mne_mgwd.cli import main
from mne_mgwd.cli.formats.inputs import inspect
from mne_mgwd.cli.parser import make_parser
from mne_mgwd.cli.study.plan import output_stem, plan_files
from mne_mgwd.cli.study.request import Request
from mne_mgwd.cli.study.work import run_job
from mne_mgwd.engine.model import Model


def test_demo(out, capsys):
    assert main(["demo", "--out-dir", str(out)]) == 0
    recipe, steps, result = capsys.readouterr().out.split("\n\n")
    assert 'noise="auto"' in recipe and "CP1 (dead, interpolated)" in steps
    assert float(result.split()[4]) > float(result.split()[1]) + 3
    assert (out / "demo_report.html").exists()
    assert main(["demo", "--out-dir", str(out)]) == 2


@pytest.mark.parametrize(
    ("name", "is_epochs", "expected"),
    [
        ("S001R01.edf", False, "S001R01_mgwd_raw"),
        ("a.b_raw.fif.gz", False, "a.b_mgwd_raw"),
        ("rest-epo.fif", True, "rest_mgwd-epo"),
        ("sub-01_task-a_run-2_eeg.vhdr", False, "sub-01_task-a_run-2_proc-mgwd_eeg"),
        ("sub-01_proc-sss_split-01_meg.fif", False, "sub-01_proc-sssmgwd_split-01_meg"),
        ("sub-01_task-a_desc-x_epo.fif", True, "sub-01_task-a_proc-mgwd_desc-x_epo"),
        ("sub-01_task-a-epo.fif", True, "sub-01_task-a_proc-mgwd_epo"),
        ("sub-01.edf", False, "sub-01_proc-mgwd_raw"),
    ],
)
def test_output_names(name, is_epochs, expected):
    assert output_stem(Path(name), is_epochs) == expected


def test_results_equal_the_function(tmp_path, out, run):
    raw, epochs = save(tmp_path / "a_raw.fif"), save(tmp_path / "b-epo.fif", "epochs")
    assert run(raw, epochs, "--method", "paper", "--level", "3", "--report", "--jobs", "2") == 0
    for read, source, stem in (
        (mne.io.read_raw_fif, raw, "a_mgwd_raw"),
        (mne.read_epochs, epochs, "b_mgwd-epo"),
    ):
        result = read(out / f"{stem}.fif")
        assert_close(flat(result), flat(denoise(read(source), method="paper", level=3)), 1e-5)
        sidecar = json.loads((out / f"{stem}.json").read_text())
        assert [sidecar["provenance"]] == read_provenance(result)
        assert "Naveed" in (out / f"{stem}.html").read_text(encoding="utf-8")


def test_reruns_skip_and_never_overwrite(tmp_path, out, run, capsys):
    source, result = save(tmp_path / "a_raw.fif"), out / "a_mgwd_raw.fif"
    run(source)
    written = result.stat().st_mtime_ns
    assert run(source, result) == 0
    assert [row["status"] for row in summary(out).values()] == ["skipped"]
    assert run(source, "--report") == 0 and result.with_suffix(".html").exists()
    assert run(source, "--pfa", "0.01") == 1 and "--overwrite" in capsys.readouterr().err
    assert result.stat().st_mtime_ns == written
    assert run(source, "--pfa", "0.01", "--overwrite") == 0
    assert read_provenance(mne.io.read_info(result))[0]["params"]["pfa"] == 0.01
    assert not result.with_suffix(".html").exists()


def test_never_overwrites_an_input(out, run):
    first, second = save(out / "a_raw.fif"), save(out / "a_mgwd_raw.fif", seed=1)
    content = second.read_bytes()
    assert run(first, second, "--overwrite") == 1
    assert second.read_bytes() == content


@pytest.mark.parametrize("together", [True, False])
def test_inputs_with_one_name_do_not_collide(tmp_path, out, run, together):
    sources = [save(tmp_path / folder / "a_raw.fif", seed=i) for i, folder in enumerate("xy")]
    for files in [sources] if together else [sources[:1], sources[1:]]:
        assert run(*files) == 0
    assert run(*sources[::-1]) == run(sources[0]) == 0
    assert len({path.read_bytes()[-9000:] for path in out.glob("*.fif")}) == 2
    assert len(list(out.glob("*.fif"))) == 2


def test_one_bad_file_does_not_stop_the_others(tmp_path, out, run, capsys):
    (tmp_path / "broken_raw.fif").write_text("not a recording")
    good = tmp_path / "=1+1.vhdr"
    wrap(np.sum(signal_and_noise(4), axis=0), names=["Öz", "Oz", "脑", "Ã©"]).export(
        good, verbose="error"
    )
    assert run(tmp_path / "broken_raw.fif", tmp_path / "missing.edf", good) == 1
    assert len(capsys.readouterr().err.splitlines()) == 2
    rows = summary(out)
    assert [rows[name]["status"] for name in sorted(rows)] == ["done", "failed", "failed"]
    assert rows[good.name]["output"] == "'=1+1_mgwd_raw.fif"
    assert mne.io.read_info(out / "=1+1_mgwd_raw.fif").ch_names[:4] == ["Oz_", "Oz", "u8111", "e"]


def test_a_split_file_is_one_input(tmp_path, out, run):
    raw = wrap(np.sum(signal_and_noise(n_times=100_000), axis=0))
    raw.save(tmp_path / "big_raw.fif", split_size="2MB")
    parts = sorted(tmp_path.glob("*.fif"))
    assert len(parts) > 1 and run(*parts) == 0
    (result,) = out.glob("*.fif")
    assert mne.io.read_raw_fif(result).n_times == raw.n_times


def test_changed_or_truncated_data_are_noticed(tmp_path, run, capsys):
    raw = wrap(np.sum(signal_and_noise(), axis=0))
    for suffix in (".vhdr", ".edf"):
        raw.export(tmp_path / f"a{suffix}", verbose="error")
    assert run(tmp_path / "a.vhdr") == 0
    os.truncate(tmp_path / "a.eeg", 24 * 4096)
    assert run(tmp_path / "a.vhdr") == 1
    os.truncate(tmp_path / "a.edf", (tmp_path / "a.edf").stat().st_size // 2)
    assert run(tmp_path / "a.edf") == 0
    assert "does not match the file size" in capsys.readouterr().out


def test_bad_options_stop_at_once(tmp_path, out, run, capsys):
    assert run(tmp_path / "a_raw.fif", "--wavelet", "morl") == 2
    assert "orthogonal" in capsys.readouterr().err and not out.exists()


def test_kinds_of_noise_are_removed_in_turn_after_a_high_pass(tmp_path, out, run):
    source = tmp_path / "a_raw.fif"
    wrap(np.sum(brain_and_artifacts(), axis=0) + signal_and_noise(n_times=16384)[1]).save(source)
    for highpass in (None, 1):
        words = ["--highpass", highpass] if highpass else ["--report"]
        assert run(source, "--noise", "artifacts", "white", "--overwrite", *words) == 0
        raw = mne.io.read_raw(source, preload=True)
        raw = raw.filter(highpass, None) if highpass else raw
        result = mne.io.read_raw(out / "a_mgwd_raw.fif")
        assert_close(flat(result), flat(denoise(denoise(raw, noise="artifacts"))), 1e-5)
        assert [r["params"]["noise"] for r in read_provenance(result)] == ["artifacts", "white"]
    assert summary(out)["a_raw.fif"]["noise"] == "artifacts, white"


def test_a_file_of_the_noise_is_known_by_its_hash(tmp_path, out, run, capsys):
    source, room = save(tmp_path / "a_raw.fif"), tmp_path / "room_raw.fif"
    wrap(signal_and_noise(seed=1)[1]).save(room)
    assert run(source, "--noise", room) == 0
    expected = denoise(mne.io.read_raw(source), noise=mne.io.read_raw(room))
    assert_close(flat(mne.io.read_raw(out / "a_mgwd_raw.fif")), flat(expected), 1e-5)
    text = (out / "a_mgwd_raw.json").read_text()
    assert hashlib.sha256(room.read_bytes()).hexdigest() in text and room.name not in text
    wrap(signal_and_noise(seed=2)[1]).save(room, overwrite=True)
    assert run(source, "--noise", room) == 1 and "noise_recording" in capsys.readouterr().err


def test_each_block_is_denoised_once(tmp_path, monkeypatch):
    blocks, original = [], Model.noise_in

    def counted(self, source, rows, block, tally):
        blocks.append(block)
        return original(self, source, rows, block, tally)

    monkeypatch.setattr(Model, "noise_in", counted)
    source = save(tmp_path / "a_raw.fif", n_times=400_000)
    words = ["denoise", str(source), "--out-dir", str(tmp_path), "--report"]
    request = Request(make_parser().parse_args(words), None)
    assert run_job(*plan_files([inspect(source)], request)).status == "done"
    assert len(blocks) == len(set(blocks)) > 2


def test_a_study_finished_by_version_0_1_is_skipped(tmp_path, out, run):
    source = tmp_path / "a.vhdr"
    noisy_raw(n_times=2048).export(source)
    sidecar = json.loads((Path(__file__).parents[1] / "formats/v1-sidecar.json").read_text())
    size = sum((tmp_path / name).stat().st_size for name in ("a.vhdr", "a.eeg"))
    for file in tmp_path.glob("a.*"):
        os.utime(file, (sidecar["source"]["mtime"],) * 2)
    sidecar["source"] |= {"path": str(source), "size": size}
    result = save(out / "a_mgwd_raw.fif")
    result.with_suffix(".json").write_text(json.dumps(sidecar))
    assert run(source) == 0 and summary(out)["a.vhdr"]["status"] == "skipped"
    assert summary(out)["a.vhdr"]["usable"] == ""
    assert run(source, "--report") == 0 and "a_mgwd_raw.html" in (
        out / "mgwd_study.html"
    ).read_text("utf-8")


def test_auto_runs_as_in_python(tmp_path, out, run):
    raw = scalp_eeg()
    raw["C3"] = 0
    raw.save(source := tmp_path / "a_raw.fif")
    assert run(source, "--noise", "auto", "white") == 0
    got, want = mne.io.read_raw(out / "a_mgwd_raw.fif"), mne.io.read_raw(source)
    want = denoise(want, noise=["auto", "white"])
    assert_close(got.get_data(), want.get_data(), 1e-5)
    kinds = [[record["params"]["noise"] for record in read_provenance(x)] for x in (got, want)]
    assert kinds[0] == kinds[1] and len(kinds[0]) > 3


def test_advice_is_printed_with_its_flag(run, tmp_path, capsys):
    raw = wrap(sum(brain_and_artifacts()))
    raw[:] = raw.get_data() + 1e-4 * np.sin(2 * np.pi * 50 * raw.times)
    raw.save(tmp_path / "a_raw.fif")
    assert run(tmp_path / "a_raw.fif", "--noise", "artifacts") == 0
    assert "hides artifacts; remove it first, with --noise mains" in capsys.readouterr().out

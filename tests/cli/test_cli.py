import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pytest
from helpers import assert_close, flat, signal_and_noise, wrap

from mne_mgwd import denoise, read_provenance
from mne_mgwd.cli import main
from mne_mgwd.cli.study.names import output_stem


def save(path, kind="raw", seed=0, n_times=2048):
    path.parent.mkdir(exist_ok=True)
    wrap(np.sum(signal_and_noise(n_times=n_times, seed=seed), axis=0), kind).save(path)
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(out):
    return lambda *words: main(["denoise", *map(str, words), "--out-dir", str(out)])


def summary(out):
    with (out / "mgwd_summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return {Path(row["input"]).name: row for row in csv.DictReader(file)}


def test_demo(out, capsys):
    assert main(["demo", "--out-dir", str(out)]) == 0
    before, _, after = (
        float(line.split()[-2]) for line in capsys.readouterr().out.splitlines()[1:4]
    )
    assert after > before + 8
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
    wrap(np.sum(signal_and_noise(3), axis=0), names=["Öz", "Oz", "脑"]).export(
        good, verbose="error"
    )
    assert run(tmp_path / "broken_raw.fif", tmp_path / "missing.edf", good) == 1
    assert len(capsys.readouterr().err.splitlines()) == 2
    rows = summary(out)
    assert [rows[name]["status"] for name in sorted(rows)] == ["done", "failed", "failed"]
    assert rows[good.name]["output"] == "'=1+1_mgwd_raw.fif"
    assert mne.io.read_info(out / "=1+1_mgwd_raw.fif").ch_names[:3] == ["Oz_", "Oz", "u8111"]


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


def test_a_full_disk_leaves_no_half_file(tmp_path, out, run, monkeypatch):
    source = save(tmp_path / "a_raw.fif")

    def fill_up(self, fname, **options):
        Path(fname).write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(mne.io.BaseRaw, "save", fill_up)
    assert run(source) == 1
    assert [path.name for path in out.iterdir()] == ["mgwd_summary.csv"]
    assert "No space" in summary(out)["a_raw.fif"]["notes"]


def wait_for_draft(out, has_ended):
    while not list(out.glob(".partial-*fif-*")):
        assert not has_ended()
        time.sleep(0.002)


def test_a_killed_run_is_finished_by_the_next(tmp_path, out, run):
    source = save(tmp_path / "a_raw.fif", n_times=600_000)
    command = [sys.executable, "-m", "mne_mgwd", "denoise", source, "--out-dir", out]
    with subprocess.Popen(command) as process:
        wait_for_draft(out, lambda: process.poll() is not None)
        process.kill()
    assert not list(out.glob("[!.]*"))
    assert run(source) == 0
    assert sorted(p.name for p in out.iterdir()) == [
        "a_mgwd_raw.fif",
        "a_mgwd_raw.json",
        "mgwd_summary.csv",
    ]


def test_a_cluster_survives_a_killed_worker(tmp_path, out):
    distributed = pytest.importorskip("distributed")
    sources = [save(tmp_path / f"s{i}_raw.fif", seed=i, n_times=300_000) for i in range(3)]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        (worker,) = cluster.workers.values()
        victim = worker.pid
        command = [sys.executable, "-m", "mne_mgwd", "denoise", *sources, "--out-dir", out]
        with subprocess.Popen([*command, "--scheduler", cluster.scheduler_address]) as process:
            wait_for_draft(out, lambda: process.poll() is not None)
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            assert process.wait(200) == 0
        assert worker.pid != victim
    assert not list(out.glob(".partial*"))
    for source in sources:
        result = mne.io.read_raw_fif(out / source.name.replace("_raw", "_mgwd_raw"))
        assert_close(result.get_data(), denoise(mne.io.read_raw_fif(source)).get_data(), 1e-5)

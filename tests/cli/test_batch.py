"""A batch loses nothing, whatever happens to its processes."""

import errno
import os
import signal
import subprocess
import threading
import time

import mne
import psutil
import pytest
from commands import COMMAND, save, summary, wait_for_draft
from helpers import assert_close

from mne_mgwd import denoise
from mne_mgwd.cli.formats.inputs import inspect
from mne_mgwd.cli.parser import parse
from mne_mgwd.cli.study.plan import plan_files
from mne_mgwd.cli.study.request import Request
from mne_mgwd.cli.study.work import run_job
from mne_mgwd.files import locked

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def test_a_lock_has_one_holder_and_leaves_no_file(tmp_path):
    path = tmp_path / "count"
    path.write_text("0")

    def count():
        for _ in range(20):
            with locked(path):
                before = int(path.read_text())
                time.sleep(0.002)
                path.write_text(str(before + 1))

    threads = [threading.Thread(target=count) for _ in range(4)]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    assert path.read_text() == "80" and list(tmp_path.iterdir()) == [path]


def test_commands_at_once_keep_each_others_results(tmp_path, out):
    a, b = (
        save(tmp_path / n / "rest_raw.fif", seed=i, n_times=200_000) for i, n in enumerate("ab")
    )
    runs = [
        subprocess.Popen([*COMMAND, "denoise", source, "--out-dir", out], stdout=subprocess.PIPE)
        for source in (a, b, a)
    ]
    lines = sorted(run.communicate()[0].split()[1] for run in runs)
    assert lines == [b"done", b"done", b"skipped"]
    firsts = [mne.io.read_raw(path).get_data(0, 0, 9) for path in out.glob("*.fif")]
    assert len(firsts) == 2 and (firsts[0] != firsts[1]).all()
    assert (out / "mgwd_summary.csv").read_text("utf-8").count("rest_raw.fif") == 2


@pytest.mark.parametrize(("jobs", "name"), [("1", "crash_raw.fif"), ("2", "crash.edf")])
def test_a_crashing_reader_fails_only_its_file(tmp_path, out, jobs, name):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def crash(event, args):\n"
        f"    if event == 'open' and str(args[0]).endswith({name!r}): os._exit(139)\n"
        "sys.addaudithook(crash)\n"
    )
    (tmp_path / name).write_bytes(bytes(999))
    files = save(tmp_path / "a_raw.fif"), tmp_path / name, save(tmp_path / "z_raw.fif")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [*COMMAND, "denoise", *files, "--out-dir", out, "--jobs", jobs]
    done = subprocess.run(command, env=environment, stderr=subprocess.PIPE)
    assert len(done.stderr.splitlines()) == 1
    rows = summary(out)
    assert done.returncode == 1 and "reader crashed" in rows[name]["notes"]
    assert [row["status"] for row in rows.values()] == ["done", "failed", "done"]
    if jobs == "1":
        done = subprocess.run([*command, "--noise", files[1]], env=environment, capture_output=True)
        assert done.returncode == 2 and b"crashed on the file of --noise" in done.stderr


@posix
def test_a_full_disk_leaves_no_half_file(tmp_path, out):
    import resource

    subprocess.run(
        [*COMMAND, "denoise", save(tmp_path / "a_raw.fif"), "--out-dir", out],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)),
    )
    assert [path.name for path in out.iterdir()] == ["mgwd_summary.csv"]
    assert summary(out)["a_raw.fif"]["status"] == "failed"


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_lack_of_room_is_named_though_a_library_hides_it(tmp_path, out, monkeypatch, number):
    def hidden(*args, **options):
        try:
            raise OSError(number, os.strerror(number))
        except OSError:
            raise ValueError("I/O operation on closed file") from None

    args = parse(["denoise", str(source := save(tmp_path / "a_raw.fif")), "--out-dir", str(out)])
    monkeypatch.setattr(mne.io.BaseRaw, "save", hidden)
    (job,) = plan_files([inspect(source)], Request(args, None))
    assert f"{out} is full; free some room" in run_job(job).detail


@posix
@pytest.mark.parametrize(("sent", "status"), [("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_stopped_run_leaves_no_workers_and_the_next_finishes(tmp_path, out, run, sent, status):
    source = save(tmp_path / "a_raw.fif", n_times=1_000_000)
    with subprocess.Popen([*COMMAND, "denoise", source, "--out-dir", out]) as process:
        wait_for_draft(out, process)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(getattr(signal, sent))
    assert children and process.returncode == status
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert not list(out.glob("*" if sent == "SIGTERM" else "[!.]*"))
    assert run(source) == 0
    names = sorted(path.name for path in out.iterdir())
    assert names == ["a_mgwd_raw-mgwd.npz", "a_mgwd_raw.fif", "a_mgwd_raw.json", "mgwd_summary.csv"]


def test_a_cluster_says_that_it_waits_and_survives_a_killed_worker(tmp_path, out):
    distributed = pytest.importorskip("distributed")
    sources = [save(tmp_path / f"s{i}_raw.fif", seed=i, n_times=300_000) for i in range(3)]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        command = [*COMMAND, "denoise", *sources, "--out-dir", out]
        command += ["--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
            assert any(b"has no workers" in line for line in process.stderr)
            cluster.scale(1)
            wait_for_draft(out, process)
            (worker,) = cluster.workers.values()
            victim = worker.pid
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            assert process.wait(200) == 0
        assert worker.pid != victim
    assert not list(out.glob(".partial*"))
    for source in sources:
        result = mne.io.read_raw_fif(out / source.name.replace("_raw", "_mgwd_raw"))
        assert_close(result.get_data(), denoise(mne.io.read_raw_fif(source)).get_data(), 1e-5)

"""Inputs for the command, and ways to look at what it wrote."""

import csv
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from helpers import signal_and_noise, wrap

from mne_mgwd.cli import batch
from mne_mgwd.cli.study.workers import Workers

COMMAND = [sys.executable, "-m", "mne_mgwd"]


@pytest.fixture(autouse=True, scope="module")
def shared_worker():
    """Start one worker for all commands of a module that imports this, unless they need more."""
    with closing(Workers(1)) as workers, pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "close", lambda: None)
        patch.setattr(batch, "Workers", lambda n_jobs: workers if n_jobs == 1 else Workers(n_jobs))
        yield


def noisy_raw(**options):
    return wrap(np.sum(signal_and_noise(**options), axis=0))


def save(path, kind="raw", seed=0, n_times=2048):
    path.parent.mkdir(exist_ok=True)
    wrap(np.sum(signal_and_noise(n_times=n_times, seed=seed), axis=0), kind).save(path)
    return path


def summary(out):
    with (out / "mgwd_summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return {Path(row["input"]).name: row for row in csv.DictReader(file)}


def wait_for_draft(out, process):
    while not list(out.glob(".partial-*fif-*")):
        assert process.poll() is None
        time.sleep(0.002)

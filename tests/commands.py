"""Inputs for the command, and ways to look at what it wrote."""

import csv
import sys
import time
from pathlib import Path

import numpy as np
from helpers import signal_and_noise, wrap

COMMAND = [sys.executable, "-m", "mne_mgwd"]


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

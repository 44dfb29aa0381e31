"""
A BIDS study
============

Run a whole data set with one command, and open the derivative with mne-bids. This needs the
``bids`` extra. The data are three runs of the PhysioNet EEG Motor Movement/Imagery set (Schalk and
colleagues).
"""

# %%
# We make a small data set to work on, and mark one channel as bad in it.

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import mne_bids
import pandas as pd

import mne_mgwd

mne.set_log_level("error")
folder = tempfile.TemporaryDirectory()
study = Path(folder.name, "study")
files = mne.datasets.eegbci.load_data(1, [1, 2, 3], update_path=False)
for file, task in zip(files, ("eyesopen", "eyesclosed", "fist"), strict=True):
    raw = mne.io.read_raw(file, preload=True)
    mne.datasets.eegbci.standardize(raw)
    raw.info["line_freq"], raw.info["bads"] = 60, ["T10"]
    path = mne_bids.BIDSPath(subject="01", task=task, datatype="eeg", root=study)
    mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True)

# %%
# In a shell, the command starts with ``mne-mgwd``. It high-passes each recording, cleans it, and
# marks what is still unusable. Add ``--report`` for a page on each recording and one on the study,
# and ``--jobs`` to use more cores.

words = "bids study study/derivatives/mgwd participant --highpass 0.5 --noise auto --mark-bad"
command = [sys.executable, "-m", "mne_mgwd", *words.split()]
done = subprocess.run(command, cwd=folder.name, capture_output=True, check=True)
derivative = study / "derivatives" / "mgwd"
print(*sorted(file.name for file in derivative.glob("sub-01/eeg/*fist*")), sep="\n")

# %%
# The summary has a row for each recording, with its usable share before and after, and the share of
# the variance that went with the eyes.

summary = pd.read_csv(derivative / "mgwd_summary.csv")
summary.index = summary["output"].str.extract("task-([a-z]+)", expand=False).rename("task")
summary[["status", "usable_before", "usable", "eye_activity"]]

# %%
# The derivative opens like any BIDS data set, with its events and bad channels.

result = path.copy().update(root=derivative, description="mgwd")
clean = mne_bids.read_raw_bids(result)
print(clean.info["bads"], clean.annotations)
before = mne_bids.read_raw_bids(path).load_data().filter(0.5, None)
fig = mne_mgwd.plot_overlay(before, clean)

# %%
# BrainVision files have no place for the provenance, so it is in the JSON sidecar.

sidecar = json.loads(result.copy().update(suffix="eeg", extension=".json").fpath.read_text())
sidecar["MGWD"]["notes"]

# %%
# Running the same command again skips what is done, so an interrupted study goes on from where
# it stopped.

again = subprocess.run(command, cwd=folder.name, capture_output=True, text=True, check=True)
print(again.stdout.splitlines()[-1].partition(";")[0])
folder.cleanup()

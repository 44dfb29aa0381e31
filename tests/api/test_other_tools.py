"""The recipes of docs/other-tools.md, which shows these functions."""

import subprocess
import sysconfig
from operator import methodcaller
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from autoreject import AutoReject
from helpers import eye_activity, flat, scalp_eeg
from mne.decoding import Vectorizer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mne_mgwd

BRAIN = scalp_eeg()
EYES = eye_activity(BRAIN.info, BRAIN.n_times)[0]
RAW = mne.io.RawArray(flat(BRAIN) + EYES, BRAIN.info)


def with_autoreject(raw, events):
    clean = mne_mgwd.denoise(raw, noise="auto")
    epochs = mne.Epochs(clean, events, tmin=-0.2, tmax=0.8, preload=True)
    return AutoReject(n_interpolate=[4], cv=3, random_state=0).fit_transform(epochs)


def for_moabb():
    to_array = FunctionTransformer(methodcaller("get_data"))  # MOABB cannot cache a lambda
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return make_pipeline(mne_mgwd.MGWD(noise="auto"), to_array, Vectorizer(), classifier)


def beside_source(path):
    raw = mne_bids.read_raw_bids(path).load_data().filter(0.5, None)
    clean = mne_mgwd.denoise(raw, noise="auto", mark_bad=True)
    target = path.copy().update(processing="mgwd")
    return mne_bids.write_raw_bids(
        clean, target, allow_preload=True, format="BrainVision", overwrite=True
    )


def test_autoreject_gets_trials_without_blinks():
    epochs = with_autoreject(RAW, mne.make_fixed_length_events(RAW, start=1, duration=2))
    assert len(epochs) > 20 and np.abs(epochs.get_data("Fp1")).max() < np.abs(EYES).max() / 2


def with_targets():
    """Return the recording with an event each second, and a response to every other one."""
    data, second = flat(RAW).copy(), int(RAW.info["sfreq"])
    onsets = np.arange(1, 60)
    for onset in onsets[::2]:
        data[-8:, onset * second + 100 : onset * second + 150] += 2e-5
    marks = mne.Annotations(onsets, 0, np.where(onsets % 2, "Target", "NonTarget"))
    return mne.io.RawArray(data, RAW.info).set_annotations(marks)


def write_study(root):
    path = mne_bids.BIDSPath("01", task="p300", datatype="eeg", root=root)
    return mne_bids.write_raw_bids(with_targets(), path, allow_preload=True, format="BrainVision")


def test_a_pipeline_takes_epochs_as_moabb_gives_them():
    epochs = mne.Epochs(with_targets(), tmin=0, tmax=0.8, baseline=None, preload=True).resample(64)
    assert cross_val_score(for_moabb(), epochs, epochs.events[:, 2], cv=2).mean() > 0.8


@pytest.mark.filterwarnings("ignore:Creating a dataset without")  # h5py, to MOABB
def test_moabb_evaluates_the_pipeline(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))  # MOABB writes to MNE's configuration
    pytest.importorskip("moabb")
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.paradigms import P300

    class Blinking(FakeDataset):
        def _get_single_subject_data(self, subject):
            return {"0": {"0": with_targets()}}

    dataset = Blinking(("NonTarget", "Target"), 1, 1, 1, paradigm="p300")
    paradigm = P300(tmax=0.8, resample=64)
    evaluation = WithinSessionEvaluation(
        paradigm=paradigm, datasets=[dataset], return_epochs=True, hdf5_path=str(tmp_path)
    )
    assert evaluation.process({"mgwd": for_moabb()})["score"].min() > 0.8
    epochs = paradigm.get_data(dataset, return_epochs=True)[0]
    clean = for_moabb()[0].fit_transform(epochs)
    assert np.abs(clean.get_data("Fp1")).max() < np.abs(epochs.get_data("Fp1")).max() / 2


def test_a_result_is_found_by_its_proc_label(tmp_path):
    path = write_study(tmp_path)
    beside_source(path)
    found = mne_bids.read_raw_bids(path.update(processing="mgwd"))
    assert np.abs(found.get_data("Fp1")).max() < np.abs(EYES).max() / 2
    assert found.annotations.count()["Target"] == 30


def test_mne_bids_pipeline_makes_epochs_of_the_result(tmp_path):
    pytest.importorskip("mne_bids_pipeline")
    beside_source(write_study(tmp_path))
    settings = {
        "bids_root": str(tmp_path),
        "task": "p300",
        "ch_types": ["eeg"],
        "conditions": ["Target", "NonTarget"],
        "proc": "mgwd",
    }
    config = tmp_path / "config.py"
    config.write_text("".join(f"{name} = {value!r}\n" for name, value in settings.items()))
    program = Path(sysconfig.get_path("scripts"), "mne_bids_pipeline")
    subprocess.run([program, "--config", config, "--steps", "preprocessing"], check=True)
    (file,) = tmp_path.rglob("*_proc-clean_epo.fif")
    epochs = mne.read_epochs(file)
    assert len(epochs) > 50 and np.abs(epochs.get_data("Fp1")).max() < np.abs(EYES).max() / 2

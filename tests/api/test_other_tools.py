"""The recipes of docs/other-tools.md, which shows these functions."""

import mne
import mne_bids
import numpy as np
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
    to_array = FunctionTransformer(lambda epochs: epochs.get_data()[..., ::10])
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return make_pipeline(mne_mgwd.MGWD(noise="auto"), to_array, Vectorizer(), classifier)


def beside_source(path):
    clean = mne_mgwd.denoise(mne_bids.read_raw_bids(path), noise="auto", mark_bad=True)
    target = path.copy().update(processing="mgwd")
    return mne_bids.write_raw_bids(
        clean, target, allow_preload=True, format="BrainVision", overwrite=True
    )


def test_autoreject_gets_trials_without_blinks():
    epochs = with_autoreject(RAW, mne.make_fixed_length_events(RAW, start=1, duration=2))
    assert len(epochs) > 20 and np.abs(epochs.get_data("Fp1")).max() < np.abs(EYES).max() / 2


def test_a_pipeline_takes_epochs_as_moabb_gives_them():
    epochs = mne.make_fixed_length_epochs(RAW, 1, preload=True)
    labels = np.arange(len(epochs)) % 2
    epochs.get_data(copy=False)[labels == 1, -8:, 100:150] += 1e-5
    assert cross_val_score(for_moabb(), epochs, labels, cv=2).mean() > 0.8


def test_a_result_is_found_by_its_proc_label(tmp_path):
    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root=tmp_path)
    beside_source(mne_bids.write_raw_bids(RAW, path, allow_preload=True, format="BrainVision"))
    found = mne_bids.read_raw_bids(path.update(processing="mgwd"))
    assert np.linalg.norm(flat(found) - flat(BRAIN)) < np.linalg.norm(EYES) / 2

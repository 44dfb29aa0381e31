"""
Decoding
========

Use :class:`~mne_mgwd.MGWD` before a classifier, without letting the test data into the fit.
"""

# %%
# We simulate a recording with artifacts, and tell the stimuli from the pauses between them. The
# first half is for training, and the second for the test.

import mne
import numpy as np
from mne.decoding import Scaler, Vectorizer
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

import mne_mgwd
from mne_mgwd.simulation import simulate_raw

mne.set_log_level("error")
raw = simulate_raw(duration=240, noise="artifacts")[0].pick("eeg")
stimuli, _ = mne.events_from_annotations(raw)
events = np.stack([stimuli, stimuli + [250, 0, 1]], axis=1).reshape(-1, 3)


def score(recording, *first):
    """Return the AUC on the second half, with the steps ``first`` before the classifier."""
    epochs = mne.Epochs(recording, events, tmin=-0.2, tmax=0.7, preload=True)
    x, y = epochs.get_data(), epochs.events[:, 2]
    is_test = epochs.events[:, 0] > 121 * raw.info["sfreq"]
    classifier = RidgeClassifierCV(np.logspace(0, 6, 7))
    pipeline = make_pipeline(*first, Scaler(epochs.info), Vectorizer(), classifier)
    pipeline.fit(x[~is_test], y[~is_test])
    return roc_auc_score(y[is_test], pipeline.decision_function(x[is_test]))


print(f"uncleaned: AUC {score(raw):.3f}")

# %%
# Fit on the training part of the Raw
# -----------------------------------
# In continuous data every step can run: the heartbeat needs seconds on end, and a movement that
# fills a short epoch looks there like an offset, and stays.

model = mne_mgwd.MGWD(noise="auto").fit(raw.copy().crop(0, 120))
print(f"fitted on the Raw: AUC {score(model.transform(raw)):.3f}, with {model.steps_}")

# %%
# Or inside the pipeline
# ----------------------
# With only epochs, or with shuffled folds, make it the pipeline's first step. Pass ``info``: an
# array has no rate and no positions, and without them the brain cannot be told from artifacts.

print(f"in the pipeline: AUC {score(raw, mne_mgwd.MGWD(noise='auto', info=raw.info)):.3f}")

# %%
# These differences are small, as a linear classifier already learns to ignore artifacts that
# recur. The gain comes with rare, large ones. A score can also fall, if the classifier had been
# using blinks or muscle that go with the classes.

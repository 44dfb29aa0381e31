"""
Decoding
========

Use :class:`~mne_mgwd.MGWD` before a classifier, without letting the test data into the fit, and see
how much that gains.
"""

# %%
# We simulate recordings with artifacts, and tell the stimuli from the pauses between them, by each
# channel's means over 0.1 s. The first four minutes are for training, and the rest for the test.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import Vectorizer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from mne_mgwd import MGWD
from mne_mgwd.simulation import simulate_raw

mne.set_log_level("error")


def means(x):
    """Return the mean of each 25 samples."""
    return x.reshape(*x.shape[:2], -1, 25).mean(axis=-1)


def score(raw, *first):
    """Return the AUC on the second half, with the steps ``first`` before the classifier."""
    stimuli, _ = mne.events_from_annotations(raw)
    events = np.stack([stimuli, stimuli + [250, 0, 1]], axis=1).reshape(-1, 3)
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.696, preload=True)
    x, y = epochs.get_data(), epochs.events[:, 2]
    is_test = epochs.events[:, 0] > 241 * raw.info["sfreq"]
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    pipeline = make_pipeline(*first, FunctionTransformer(means), Vectorizer(), classifier)
    pipeline.fit(x[~is_test], y[~is_test])
    return roc_auc_score(y[is_test], pipeline.decision_function(x[is_test]))


# %%
# Two ways to fit
# ---------------
# **On the training part of the Raw**, every step can run: the heartbeat needs seconds on end, and
# a movement that fills a short epoch looks there like an offset, and stays.
#
# **In the pipeline**, it suits data that are only in epochs, and shuffled folds. Pass ``info``: an
# array has no rate and no positions, and without them the brain cannot be told from artifacts.
#
# One score varies by more than the gain, so we simulate five people. The same recording without
# its artifacts shows what perfect cleaning would give.

ways = ["Uncleaned", "In the pipeline", "Fitted on the Raw", "Without artifacts"]
scores = []
for person in range(5):
    raw, truth = (x.pick("eeg") for x in simulate_raw(duration=480, noise="artifacts", rng=person))
    step = MGWD(noise="auto", info=raw.info)
    model = MGWD(noise="auto").fit(raw.copy().crop(0, 240))
    scores.append([score(raw), score(raw, step), score(model.transform(raw)), score(truth)])

fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
people = ax.plot(ways, np.transpose(scores), ".-", color="0.7")
(mean,) = ax.plot(ways, np.mean(scores, axis=0), "o-", color="#0072B2", linewidth=2.5)
ax.legend([people[0], mean], ["One person", "Mean"])
ax.set_ylabel("AUC on the test half")
for way, auc in zip(ways, np.mean(scores, axis=0), strict=True):
    print(f"{way}: AUC {auc:.3f}")

# %%
# Fitted on the Raw, it gains in all five, and wins back about three quarters of what the artifacts
# cost. In the pipeline, on epochs of 0.9 s, there is no reliable gain.
#
# Even the first gain is small, as a linear classifier learns to ignore artifacts that recur. On
# real data a score can also fall, if the classifier had been using blinks or muscle that go with
# the classes.

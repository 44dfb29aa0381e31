"""
ERPs and decoding
=================

Use :class:`~mne_mgwd.MGWD` in a scikit-learn pipeline, and find out whether it helps.
Cleaner single trials do not have to mean a better average or a better classifier.
"""

# %%
# We cut simulated epochs around each stimulus, and as many from the pauses between them.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import Scaler, Vectorizer
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import mne_mgwd
from mne_mgwd.simulation import output_snr, simulate_raw

mne.set_log_level("warning")
raw, truth = simulate_raw(duration=240, snr=-5)
stimuli, _ = mne.events_from_annotations(raw)
pauses = stimuli + [250, 0, 1]
events = np.stack([stimuli, pauses], axis=1).reshape(-1, 3)
epochs, true_epochs = (
    mne.Epochs(x, events, {"stimulus": 1, "pause": 2}, -0.2, 0.7, picks="eeg", preload=True)
    for x in (raw, truth)
)

# %%
# The ERP
# -------
# Denoise all conditions together, so that they share one noise model and one filter.

clean = mne_mgwd.denoise(epochs)

fig, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
versions = {"noisy": (epochs, "#999999"), "truth": (true_epochs, "black")}
versions["denoised"] = (clean, "#0072B2")
for label, (version, colour) in versions.items():
    trials = version["stimulus"].get_data("Pz", units="uV")[:, 0]
    axes[0].plot(epochs.times, trials[0], color=colour)
    axes[1].plot(epochs.times, trials.mean(axis=0), color=colour, label=label)
for ax, title in zip(axes, ("One trial", "The average"), strict=True):
    ax.set(title=title, xlabel="Time (s)", ylabel="Pz (µV)")
legend = axes[1].legend()

for label, version in (("noisy", epochs), ("denoised", clean)):
    single = output_snr(true_epochs.get_data(), version.get_data()).mean()
    peak = version["stimulus"].average().get_data("Pz", "uV", 0.28, 0.32).mean()
    print(f"{label}: single trials at {single:.1f} dB, peak of {peak:.1f} µV")
print(
    f"true peak: {true_epochs['stimulus'].average().get_data('Pz', 'uV', 0.28, 0.32).mean():.1f} µV"
)

# %%
# Single trials gain much. The average had lost most of its noise anyway, and its peak
# shrinks a little: that is the price of a Wiener gain.
#
# Decoding
# --------
# Inside a pipeline, the noise model is fitted on each training fold alone. We compare with
# no denoising, and with the low-pass that one would otherwise use.

labels = epochs.events[:, 2]
inputs = {
    "nothing": (epochs, []),
    "15 Hz low-pass": (epochs.copy().filter(None, 15, method="iir"), []),
    "MGWD": (epochs, [mne_mgwd.MGWD(info=epochs.info)]),
}
folds, scores = StratifiedKFold(10, shuffle=True, random_state=0), {}
for name, (data, first) in inputs.items():
    classifier = RidgeClassifierCV(np.logspace(0, 6, 7))
    pipeline = make_pipeline(*first, Scaler(epochs.info), Vectorizer(), classifier)
    scores[name] = cross_val_score(pipeline, data.get_data(), labels, cv=folds, scoring="roc_auc")
    print(f"{name}: AUC {scores[name].mean():.3f}")

change = scores["MGWD"] - scores["nothing"]
error = change.std(ddof=1) / np.sqrt(len(change))
verdict = "made no clear difference"
if abs(change.mean()) > 2 * error:
    verdict = "helped" if change.mean() > 0 else "hurt"
print(f"MGWD {verdict}: {change.mean():+.3f} ± {error:.3f} (standard error over folds)")

# %%
# A regularised linear classifier already averages white noise away, so expect little from
# denoising before one. MGWD pays where single trials are measured or looked at directly.

"""
Saccades in the EOG
===================

In the EOG, the eyes are the signal, and EEG and muscle are the noise. ``noise="auto"`` chooses
``"steady"`` for a recording of EOG alone. It learns the noise from the fixations, and removes it
with little change to the saccades. A low-pass slows them, and leaves the slow noise.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy import ndimage

import mne_mgwd
from mne_mgwd.simulation import simulate_raw

# %%
# Two channels of known gaze, with a look about every second, under simulated EEG and its noise.

eeg = simulate_raw(noise="white")[0].filter(2, None).get_data(["F7", "Fz"])
rng = np.random.default_rng(0)
held = np.repeat(rng.normal(0, 60e-6, (2, 75)), 200, axis=1)
gaze = ndimage.uniform_filter1d(held, 8)
raw = mne.io.RawArray(gaze + eeg, mne.create_info(["HEOG", "VEOG"], 250, "eog"))

clean = mne_mgwd.denoise(raw, noise="auto")
results = {
    "Before": raw,
    "Low-pass at 15 Hz": raw.copy().filter(None, 15, picks="eog"),
    "After": clean,
}

# %%
# The fixations become quiet, and the saccades keep their size. Beside a saccade, a little noise
# stays.

fig, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(9, 6), layout="constrained")
shown = slice(2500, 3500)
for ax, (title, result) in zip(axes, results.items(), strict=True):
    ax.plot(raw.times[shown], 1e6 * gaze[0, shown], color="0.75", linewidth=3, label="Gaze")
    ax.plot(raw.times[shown], 1e6 * result.get_data()[0, shown], color="black", linewidth=1)
    ax.set(title=title, ylabel="HEOG (µV)")
axes[0].legend()
label = axes[-1].set_xlabel("Time (s)")

# %%
# The figure is too coarse to show a saccade's speed, so we measure it.

true_speed = np.diff(gaze)
for title, result in results.items():
    kept = np.sum(np.diff(result.get_data()) * true_speed) / np.sum(true_speed**2)
    print(f"{title}: {kept:.0%} of the true speed")

# %%
# Beside EEG, ``"auto"`` leaves the EOG as it is, as a witness of the eyes. To clean it too, pass
# ``picks=["eeg", "eog"]``. What is slower than about 2 Hz is never removed, so drift stays.

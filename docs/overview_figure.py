"""Draw the README's figure from a public recording: python docs/overview_figure.py."""

from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_mgwd

CHANNELS, SPAN, APART = ["Fp1", "AF8", "F7", "T8", "Cz", "Oz"], {"tmin": 55, "tmax": 73}, 500

raw = mne.io.read_raw(mne.datasets.eegbci.load_data(1, [3], update_path=False)[0], preload=True)
mne.datasets.eegbci.standardize(raw)
clean = mne_mgwd.denoise(raw.filter(0.5, None), noise="auto")

figure, ax = plt.subplots(figsize=(10, 3.8), layout="constrained")
offsets = -APART * np.arange(len(CHANNELS))
for recording, label, colour in (
    (raw, "Before", "#E69F00"),
    (clean, 'noise="auto"', "#0072B2"),
):
    data = recording.get_data(CHANNELS, units="uV", **SPAN).T
    times = SPAN["tmin"] + np.arange(len(data)) / raw.info["sfreq"]
    ax.plot(times, data + offsets, color=colour, linewidth=0.6)[0].set_label(label)
ax.set_yticks(offsets, CHANNELS)
ax.set(xlim=times[[0, -1]], xlabel="Time (s)", ylabel=f"{APART} µV apart")
for line in figure.legend(loc="outside upper right", ncols=2, frameon=False).get_lines():
    line.set_linewidth(2)
figure.savefig(Path(__file__).with_name("overview.png"), dpi=90)

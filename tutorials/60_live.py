"""
Cleaning a live stream
======================

Calibrate once, and then clean EEG as it arrives over Lab Streaming Layer (LSL). Here mne-lsl's
player stands in for the amplifier, and replays a simulated recording, whose truth is known. This
needs the ``live`` extra.
"""

# %%
# LSL searches the whole local network. :download:`This file </../tutorials/lsl_local.cfg>`, saved
# beside the tutorial, keeps the search on this machine. Leave it out to reach another computer.

import os
from pathlib import Path

folder = Path(globals().get("__file__", "notebook")).parent
os.environ["LSLAPICFG"] = str((folder / "lsl_local.cfg").resolve(strict=True))

import time
import uuid

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_lsl.player import PlayerLSL
from mne_lsl.stream import StreamLSL

from mne_mgwd import MGWD
from mne_mgwd.simulation import simulate_raw

mne.set_log_level("warning")

# %%
# Calibrate
# ---------
# Fit on a minute that was filtered as the stream will be: forwards only. ``model.save`` and
# ``MGWD.load`` would carry the fit to another program.

raw, truth = simulate_raw(duration=70, noise="artifacts")
causal = {"method": "iir", "phase": "forward"}
model = MGWD(noise="auto").fit(raw.copy().crop(0, 60).filter(0.5, None, **causal))
live = model.live(delay=0.25)
live

# %%
# Stream
# ------
# ``live`` is an mne-lsl callback, which runs after the stream's filters. The stream must be in the
# fit's units, here volts. A second connection keeps the uncleaned signal, for the figure.

name = f"replay-{uuid.uuid4().hex[:8]}"
with PlayerLSL(raw.copy().crop(60), name=name, annotations=False):
    plain, stream = (StreamLSL(10, name=name).connect(timeout=30) for _ in range(2))
    plain.filter(0.5, None)
    stream.filter(0.5, None)
    stream.add_callback(live)

    time.sleep(5.5)  # your application's loop
    after, after_times = stream.get_data(5, picks="eeg")
    before, before_times = plain.get_data(5, picks="eeg")
    plain.disconnect()
    stream.disconnect()

# %%
# The cleaned samples come a quarter of a second late, but each has its own timestamp. So the
# traces line up, and so would markers.

now, shown = before_times[-1], ["Fp1", "F7", "T7", "T8", "Oz"]
rows, levels = [raw.ch_names.index(ch) for ch in shown], -150 * np.arange(len(shown))
fig, ax = plt.subplots(figsize=(8, 5), layout="constrained")
for label, data, times, colour in (
    ("as it arrives", before, before_times, "#D55E00"),
    ("cleaned", after, after_times, "#0072B2"),
):
    lines = ax.plot(times - now, 1e6 * data[rows].T + levels, color=colour, linewidth=0.8)
    lines[0].set_label(label)
ax.axvspan(after_times[-1] - now, 0, color="0.9", label="delay")
ax.set(xlim=(-5, 0), xlabel="Time before now (s)", ylabel="Channels, 150 µV apart")
ax.set_yticks(levels, shown)
legend = fig.legend(loc="outside upper center", ncols=3)

# %%
# Without mne-lsl
# ---------------
# ``push`` takes chunks of any length from any source, and returns as many samples,
# ``live.n_delay`` late. That also lets you try a fit on a recording, faster than real time.

noisy, true = (x.copy().filter(0.5, None, **causal).get_data() for x in (raw, truth))
live.reset()
clean = np.hstack([live.push(chunk) for chunk in np.array_split(noisy, 70, axis=1)])
eeg, n = mne.pick_types(raw.info, eeg=True), live.n_delay
unseen = raw.times[:-n] > 60
for label, data in (("as it arrives", noisy[eeg, :-n]), ("cleaned", clean[eeg, n:])):
    error = 1e6 * (data - true[eeg, :-n])[:, unseen]
    print(f"RMS error after the calibration, {label}: {np.sqrt(np.mean(error**2)):.1f} µV")

# %%
# Without Python
# --------------
# ``mne-mgwd live STREAM`` filters, calibrates and publishes the result as a new LSL stream, for any
# viewer or recorder; see :doc:`/cli`.

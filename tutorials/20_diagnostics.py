"""
Reading the diagnostics
=======================

See what each plot of the log says for each kind of noise, and how a wrong model shows. The
recordings are simulated, so we know what the plots should find.
"""

# %%

import mne

import mne_mgwd
from mne_mgwd.simulation import output_snr, simulate_raw

mne.set_log_level("warning")

# %%
# Artifacts: when and where
# -------------------------
# *Rejected* means judged to be noise and removed. The upper map shows the moments and scales at
# which the test fired, and the lower one how much each channel lost. Blinks are frontal, muscle
# is at T7 and T8, and a pop is one channel alone.

raw, _ = simulate_raw(noise="artifacts")
_, log = mne_mgwd.denoise(raw, noise="artifacts", return_log=True)
fig = log.plot_rejections()

# %%
# On the left, the statistic passes its threshold at the muscle bursts and pops, and below 31 Hz at
# the blinks too. On the right, most distances fit the calm background, and the loudest are far
# above it.

fig = log.plot_test()

# %%
# Sensor noise: which electrode
# -----------------------------
# Each channel has noise in proportion to its signal, and T7 and PO4 have three times as much.

raw, _ = simulate_raw(noise="sensor", snr=10)
_, log = mne_mgwd.denoise(raw, "eeg", noise="sensor", return_log=True)
fig = log.plot_noise()

# %%
# White noise: the two methods
# ----------------------------
# The published method decides for all channels at once. In EEG some direction holds signal at
# nearly every scale, so it keeps nearly all but the finest. The adaptive method decides for each
# spatial direction.

raw, truth = simulate_raw()
for method in ("paper", "adaptive"):
    clean, log = mne_mgwd.denoise(raw, method=method, return_log=True)
    before, after = (output_snr(truth.get_data("eeg"), x.get_data("eeg")) for x in (raw, clean))
    print(f"{method}: from {before.mean():.1f} to {after.mean():.1f} dB")
    fig = log.plot_scales()

# %%
# Rejecting many coefficients need not remove much power: at coarse scales, nearly all the power
# is in the directions that are kept. What was removed should have a flat spectrum.

fig = mne_mgwd.plot_overlay(raw, clean)

# %%
# A wrong model
# -------------
# Curves far *below* the dashes are the ones to worry about: the data are quieter than the supposed
# noise, so signal will be taken for noise. Here we claim far too much of it, and are warned.

too_loud = mne.make_ad_hoc_cov(raw.info, {"eeg": 15e-6})
_, log = mne_mgwd.denoise(raw, "eeg", noise_cov=too_loud, level=5, return_log=True, verbose="error")
fig = log.plot_test()
log.notes

# %%
# :func:`~mne_mgwd.add_to_report` puts all these plots in an ``mne.Report``, with a methods
# paragraph for a paper.

"""
Cleaning real EEG from start to end
===================================

Remove blinks and muscle, look at what was repaired, remove the electrodes' own noise, and check
that the motor rhythm survives. The data are one run of the PhysioNet EEG Motor Movement/Imagery
set (Schalk and colleagues), in which a person opens and closes a fist.
"""

# %%
# MNE downloads the run on first use, unless ``MNE_DATASETS_EEGBCI_PATH`` points to a copy.
# The montage is only for the plots.

import matplotlib.pyplot as plt
import mne

import mne_mgwd

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, [3], update_path=False)
raw = mne.io.read_raw(path, preload=True)
mne.datasets.eegbci.standardize(raw)
montages = mne.channels.get_builtin_montages()
raw.set_montage("colin27_1005" if "colin27_1005" in montages else "standard_1005")

# %%
# Artifacts
# ---------
# High-pass first, as drift is not removed. :func:`~mne_mgwd.denoise` returns a copy.

raw.filter(0.5, None)
repaired, log = mne_mgwd.denoise(raw, noise="artifacts", return_log=True)
log

# %%
# The overlay opens where most was removed. Between the artifacts, next to nothing changes.

fig = mne_mgwd.plot_overlay(raw, repaired)

# %%
# A repaired span is an estimate, so look at where they are. On the input, they mark the
# artifacts that were found, each on its own channels.

spans = log.to_annotations()
shown = ["Fp1", "Fp2", "AF7", "AF8", "F7", "F8", "T7", "T8", "Cz", "Oz"]
view = {"start": 56, "duration": 16, "picks": shown, "scalings": {"eeg": 2e-4}}
fig = raw.copy().set_annotations(spans).plot(**view)

# %%
# The same seconds afterwards:

fig = repaired.copy().set_annotations(spans).plot(**view)

# %%
# Sensor noise
# ------------
# A second kind of noise is a second call. With 64 channels, what one electrode does not share
# with the others is mostly its own noise. Here T10 has by far the most, at high frequencies.

clean, sensor_log = mne_mgwd.denoise(repaired, noise="sensor", return_log=True)
fig = sensor_log.plot_scales()

# %%
# Did the effect survive?
# -----------------------
# The rest of the pipeline is as usual. Always compare the measure that your study rests on, with
# and without denoising. Movement should lower the power over the motor cortex either way.

fig, ax = plt.subplots(layout="constrained")
for label, recording, style in (("before", raw, ":"), ("after", clean, "-")):
    recording = recording.copy().filter(None, 40).set_eeg_reference()
    events, names = mne.events_from_annotations(recording, {"T0": 1, "T1": 2, "T2": 3})
    epochs = mne.Epochs(recording, events, names, 0.5, 3.5, baseline=None)
    powers = []
    for state, codes, colour in (("rest", "T0", "#0072B2"), ("moving", ["T1", "T2"], "#D55E00")):
        spectrum = epochs[codes].compute_psd("welch", 1, 35, picks=["C3", "C4"], n_fft=160)
        power = 1e12 * spectrum.get_data().mean(axis=(0, 1))
        ax.semilogy(spectrum.freqs, power, style, color=colour, label=f"{state}, {label}")
        powers.append(power[(spectrum.freqs >= 8) & (spectrum.freqs <= 30)].mean())
    print(f"{label}: 8-30 Hz power changes by {powers[1] / powers[0] - 1:+.1%} in movement")
ax.set(xlabel="Frequency (Hz)", ylabel="Power at C3 and C4 (µV²/Hz)")
legend = ax.legend()

# %%
# To drop the repaired epochs instead, cut epochs with the spans set: they start with ``BAD_``.

marked = clean.copy().set_annotations(spans)
kept = mne.make_fixed_length_epochs(marked, 1).drop_bad()
print(f"{kept.drop_log_stats():.0f}% of one-second epochs touch a repair")

# %%
# The provenance of both steps travels in ``info``, through epoching, averaging and saving as FIF.

print(epochs.average().info["description"])
[record["params"]["noise"] for record in mne_mgwd.read_provenance(epochs)]

"""
Replacing ICA in an ERP script
==============================

Go from a raw file to a checked average twice: with ICA, and with ``noise="auto"`` in its place.
The data are one run of the PhysioNet EEG Motor Movement/Imagery set (Schalk and colleagues). A
target appears on the left or right of a screen, and the person opens and closes that fist until it
goes.
"""

# %%
# Read and high-pass
# ------------------
# MNE downloads the run on first use, unless ``MNE_DATASETS_EEGBCI_PATH`` points to a copy.
# Both methods need the high-pass. The montage helps to tell the eyes from the brain.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_mgwd

mne.set_log_level("warning")
(path,) = mne.datasets.eegbci.load_data(1, [3], update_path=False)
raw = mne.io.read_raw(path, preload=True)
mne.datasets.eegbci.standardize(raw)
montages = mne.channels.get_builtin_montages()
raw.set_montage("colin27_1005" if "colin27_1005" in montages else "standard_1005")
raw.annotations.rename({"T0": "rest", "T1": "target", "T2": "target"})
raw = raw.filter(0.5, None)

# %%
# The step with ICA
# -----------------
# Fit on a copy above 1 Hz, choose the components, and remove them. There is no EOG channel, so
# frontal channels stand in for one. This finds the blinks; by eye, you might choose more.

ica = mne.preprocessing.ICA(20, method="fastica", random_state=0)
ica.fit(raw.copy().filter(1, None), decim=2)
ica.exclude, _ = ica.find_bads_eog(raw, ["Fp1", "AF7", "AF8"])
with_ica = ica.apply(raw.copy())
fig = ica.plot_components(ica.exclude)

# %%
# The step that replaces it
# -------------------------
# :func:`~mne_mgwd.denoise` returns a copy. It looks for mains, the heartbeat, bad channels, the
# eyes, other artifacts and poor electrodes in turn, and the log says what each step found.

clean, log = mne_mgwd.denoise(raw, noise="auto", return_log=True)
log

# %%
# Read the removed patterns as you would ICA's components. The two largest are frontal and come and
# go, as the eyes do. The third is this person's heartbeat, which never pauses. A large one that is
# called "like the brain" would be a reason for care.

fig = log.plot_patterns(slice(4))

# %%
# Look, disagree, run again
# -------------------------
# The patterns are in ``log.patterns`` under those numbers. Suppose that you take number 3 for
# brain activity, and know that T8 was loose. What has that map then passes every step.

again, other_log = mne_mgwd.denoise(
    raw, noise="auto", keep=[log.patterns[3]], remove=["T8"], return_log=True
)
other_log.bad_channels

# %%
# The rest of the script
# ----------------------
# Nothing changes after that step: low-pass, reference, cut epochs and average.


def cut(recording):
    """Return the epochs around the targets."""
    recording = recording.copy().filter(None, 30).set_eeg_reference()
    return mne.Epochs(recording, event_id="target", tmin=-0.2, tmax=0.8, preload=True)


epochs = {"uncleaned": cut(raw), "ICA": cut(with_ica), "MGWD": cut(clean)}
fig, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for ax, channel in zip(axes, ("Fp1", "Cz", "PO8"), strict=True):
    for (label, trials), colour in zip(epochs.items(), ("0.6", "#E69F00", "#0072B2"), strict=True):
        average = trials.average().get_data(channel, units="uV")[0]
        ax.plot(trials.times, average, color=colour, label=label)
    ax.set(title=channel, xlabel="Time (s)", ylabel="µV")
legend = axes[0].legend()

# %%
# Blinks follow the target by about 0.7 s. Uncleaned, they look like a response at Fp1, and through
# the reference at the other channels too. Both methods remove them.
#
# The standard error over trials says how noisy each average is. Smaller is better only if the
# response is still there, so that is checked next.

for label, trials in epochs.items():
    errors = trials.standard_error().get_data(units="uV")
    print(f"{label}: standard error of {np.sqrt(np.mean(errors**2)):.1f} µV over all channels")

# %%
# Check the average
# -----------------
# :func:`~mne_mgwd.plot_removed` averages what was taken out. Where that is flat within its
# confidence band, cleaning did not change the ERP. Look at the channels that your study rests on.

fig = mne_mgwd.plot_removed(epochs["uncleaned"], epochs["MGWD"], ["PO7", "PO8"], title="MGWD")

# %%
# It takes any two versions of the data, so ICA can be held to the same check. Both remove the late
# blinks. MGWD also lowers the wave before them, as it removes more sources than this ICA. The
# person may be looking toward the target then, but 15 trials cannot tell that from a loss of
# signal. In a study, repeat the check with all trials before you trust either amplitude.

fig = mne_mgwd.plot_removed(epochs["uncleaned"], epochs["ICA"], ["PO7", "PO8"], title="ICA")

# %%
# A span that the step for artifacts repaired is an estimate. To see whether a result depends on
# those, drop the epochs that they touch. The eyes are removed throughout and have no spans, though
# the figures above count blinks too.

unrepaired = log.mark_repaired(epochs["MGWD"], drop=True)
print(f"{len(unrepaired)} of {len(epochs['MGWD'])} epochs have no repaired span")

# %%
# What was done travels in ``info``, through epoching, averaging and saving as FIF.

evoked = epochs["MGWD"].average()
[record["params"]["noise"] for record in mne_mgwd.read_provenance(evoked)]

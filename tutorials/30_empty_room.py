"""
MEG with an empty room
======================

Give :func:`~mne_mgwd.denoise` a recording of the noise alone, and it removes noise with that
spectrum and spatial pattern. The data are simulated, so that we can measure the gain.
"""

# %%
# Two dipoles under 102 magnetometers: one with alpha, and one with a response every second.

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy import signal

import mne_mgwd
from mne_mgwd.simulation import output_snr

mne.set_log_level("warning")
rng, sfreq = np.random.default_rng(0), 300.0
times = np.arange(60 * sfreq) / sfreq
helmet = mne.channels.read_meg_canonical_info("neuromag")
helmet = mne.pick_info(helmet, mne.pick_types(helmet, "mag"))
info = mne.create_info(helmet.ch_names, sfreq, "mag")
info["dev_head_t"] = helmet["dev_head_t"] = mne.transforms.Transform("meg", "head")
for channel, known in zip(info["chs"], helmet["chs"], strict=True):
    channel.update(loc=known["loc"], coil_type=known["coil_type"])

places, directions = [[0, -0.05, 0.03], [0.05, 0, 0.04]], [[1, 0, 0], [0, 1, 0]]
dipoles = mne.Dipole(np.arange(2), places, np.ones(2), directions, np.ones(2))
sphere = mne.make_sphere_model((0, 0, 0), None)
leads = mne.make_forward_dipole(dipoles, sphere, info)[0]["sol"]["data"]
alpha = mne.filter.filter_data(rng.standard_normal(times.size), sfreq, 9, 11)
response = np.exp(-0.5 * ((times % 1 - 0.3) / 0.03) ** 2)
truth = 2e-8 * leads @ [alpha / alpha.std(), response]

# %%
# The room has slow fields from three far sources, mains, and the sensors' own noise. We record it
# twice: once with the subject, and once empty.

normals = np.array([channel["loc"][9:12] for channel in info["chs"]])


def room():
    """Return one minute of the room's noise, in tesla."""
    slow = signal.lfilter([1], [1, -0.97], rng.standard_normal((3, times.size)))
    mains = np.sin(2 * np.pi * 50 * times + rng.uniform(0, 6))
    own = rng.standard_normal(truth.shape)
    return 1e-13 * (2 * normals @ slow + 4 * np.outer(normals[:, 0], mains) + 0.6 * own)


raw, empty_room, true_raw = (
    mne.io.RawArray(data, info).filter(0.5, None) for data in (truth + room(), room(), truth.copy())
)

# %%
# Both recordings must have the same sampling rate, filters and, if any, SSS. High-pass them, as
# drift is not removed. Bad channels of either must be marked as bad in the data.
#
# This room is far louder than the brain, so the log warns that over 90% of the variance went, and
# on the room's scale the result looks flat. Its spectrum shows the alpha and the response.

clean, log = mne_mgwd.denoise(raw, noise=empty_room, return_log=True, verbose="error")
fig = mne_mgwd.plot_overlay(raw, clean)

# %%
# The model shows what was learnt from the room: its level, and its strong correlation.

fig = log.plot_noise()

# %%
# The usual use of an empty room is to project out its strongest patterns. That (SSP) removes
# the far sources at all frequencies, with whatever of the brain's fields looks like them, and
# leaves the sensors' noise.

projectors = mne.compute_proj_raw(empty_room, n_mag=3)
results = {"input": raw, "SSP": raw.copy().add_proj(projectors).apply_proj(), "MGWD": clean}
sources = mne.filter.filter_data([alpha / alpha.std(), response], sfreq, 0.5, None)
for name, result in results.items():
    data = result.get_data()
    fields = np.linalg.lstsq(sources.T, data.T, rcond=None)[0].T
    kept = np.sum(fields * leads, axis=0) / np.sum(2e-8 * leads**2, axis=0)
    snr = output_snr(true_raw.get_data().ravel(), data.ravel())
    print(f"{name}: {snr:.1f} dB; amplitude of alpha {kept[0]:.0%}, of the response {kept[1]:.0%}")

# %%
# MGWD keeps the alpha whole, because at 10 Hz the room is quiet enough to tell them apart. At the
# response's frequencies it is not: even the input gets the amplitude wrong, and both methods lose
# the part of its field that looks like the room's. Unlike SSP, MGWD leaves no projector that a
# forward model could allow for, so apply SSP or SSS first if you will estimate sources.

best = info.ch_names[np.abs(leads[:, 1]).argmax()]
fig, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(9, 5), layout="constrained")
for ax, name, colour in zip(axes, ("SSP", "MGWD"), ("#E69F00", "#0072B2"), strict=True):
    true, found = (x.get_data(best, 3000, 3900, units="fT")[0] for x in (true_raw, results[name]))
    ax.plot(times[:900], found, colour, linewidth=1, label=name)
    ax.plot(times[:900], true, "k", linewidth=0.8, label="truth")
    ax.set_ylabel("fT")
    ax.legend(loc="lower right")
axes[0].set_title(f"Three single trials at {best}")
label = axes[1].set_xlabel("Time (s)")

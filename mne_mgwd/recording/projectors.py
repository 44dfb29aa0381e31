"""What an ``info`` says was done across channels."""

from itertools import compress

import mne
import numpy as np

from ..numerics.arrays import Floats


def has_sss(info: mne.Info) -> bool:
    """Tell whether the MEG channels went through SSS."""
    records = (record.get("max_info", {}) for record in info["proc_history"])
    return any(record.get("sss_info", {}).get("in_order") for record in records)


def ties_in(info: mne.Info) -> list[tuple[str, set[str]]]:
    """Return the name of each thing that has mixed channels, and those channels."""
    ties, types = [], dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    for proj in (proj for proj in info["projs"] if proj["active"]):
        mixed = compress(proj["data"]["col_names"], np.any(proj["data"]["data"], axis=0))
        ties.append((f"projector {proj['desc']!r}", types.keys() & mixed))
    if has_sss(info):
        ties.append(("SSS subspace", {n for n in types if types[n] in ("mag", "grad")}))
    if info["custom_ref_applied"]:
        eeg = {name for name in types if types[name] == "eeg"}
        ties.append(("EEG reference, if it is an average,", eeg))
    return ties


def active_projector(info: mne.Info) -> Floats:
    """Return the matrix by which the active projectors have multiplied the channels."""
    active = [proj.copy() for proj in info["projs"] if proj["active"]]
    if not active:
        return np.eye(info["nchan"])
    # MNE gives the matrix publicly only by applying it.
    bare = mne.create_info(info.ch_names, info["sfreq"], info.get_channel_types())
    bare["bads"] = list(info["bads"])
    probe = mne.io.RawArray(np.eye(info["nchan"]), bare, verbose="error")
    fresh = [mne.Projection(data=proj["data"], desc=str(i)) for i, proj in enumerate(active)]
    return probe.add_proj(fresh, verbose="error").apply_proj(verbose="error").get_data()

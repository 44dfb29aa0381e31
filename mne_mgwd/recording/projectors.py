"""What an ``info`` says was done across channels."""

import mne
import numpy as np

from ..numerics.arrays import Floats


def has_sss(info: mne.Info) -> bool:
    """Tell whether the MEG channels went through SSS."""
    records = (record.get("max_info", {}) for record in info["proc_history"])
    return any(record.get("sss_info", {}).get("in_order") for record in records)


def projector_channels(proj: mne.Projection) -> set[str]:
    """Return the channels that a projector mixes."""
    used = np.any(proj["data"]["data"], axis=0)
    return {name for name, on in zip(proj["data"]["col_names"], used, strict=True) if on}


def bare_info(info: mne.Info) -> mne.Info:
    """Return only the names, types and rate of the channels, and which are bad."""
    bare = mne.create_info(info.ch_names, info["sfreq"], info.get_channel_types())
    bare["bads"] = list(info["bads"])
    return bare


def active_projector(info: mne.Info) -> Floats:
    """Return the matrix by which the active projectors have multiplied the channels."""
    active = [proj.copy() for proj in info["projs"] if proj["active"]]
    if not active:
        return np.eye(info["nchan"])
    # MNE gives the matrix publicly only by applying it.
    probe = mne.io.RawArray(np.eye(info["nchan"]), bare_info(info), verbose="error")
    fresh = [mne.Projection(data=proj["data"], desc=str(i)) for i, proj in enumerate(active)]
    return probe.add_proj(fresh, verbose="error").apply_proj(verbose="error").get_data()
